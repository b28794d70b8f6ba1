#include "tests/timing/rig.h"

#include <inttypes.h>

enum { TIMED_CYCLES = 2000, PAGE_BYTES = 4096 };

struct rig rig;

static struct {
    struct qf_program program; /* all that was added */
    struct qf_program pulled;  /* the part that the pulls so far cover */
    struct qf_events events[RIG_CORES];
    size_t latest_block, positions[RIG_CORES];
    struct qf_warm_core cores[RIG_CORES];
    struct qf_warm_predictor predictors[QF_PREDICTOR_PARTS];
} built;

/* The place for one more item. The array doubles whenever its count reaches a power of two. */
#define APPEND(array, count)                                                    \
    (*((array) = ((count) & ((count)-1)) == 0                                   \
                     ? g_realloc_n(array, MAX(2 * (count), 1), sizeof *(array)) \
                     : (array),                                                 \
       &(array)[(count)++]))

static struct qf_events pull(struct qf_stream *stream, unsigned core)
{
    (void)stream;
    const struct qf_events *all = &built.events[core];
    size_t first = built.positions[core], end = first;
    if (first == all->count) {
        return (struct qf_events){0};
    }
    do {
        end++;
    } while (end < all->count && qf_event_is_access(&all->items[end]));
    built.positions[core] = end;
    const struct qf_event *event = &all->items[first];
    if (event->kind == QF_EVENT_BLOCK && event->ref >= built.pulled.block_count) {
        const struct qf_block *block = &built.program.blocks[event->ref];
        built.pulled.block_count = event->ref + 1;
        built.pulled.word_count = block->first_word + block->length;
    }
    return (struct qf_events){all->items + first, end - first};
}

void rig_start(const char *settings)
{
    memset(&built, 0, sizeof built);
    rig = (struct rig){.pc = RIG_CODE};
    static const char *const plain[][2] = {{"target.mesh:", "1x1"},
                                           {"target.core.model:", "inorder"},
                                           {"target.l1i.prefetcher:", "none"},
                                           {"target.l1d.prefetcher:", "none"},
                                           {"target.walk.cache:", "perfect"},
                                           {"target.branch.indirect:", "btb"}};
    g_autoptr(GString) yaml = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(plain); i++) {
        if (!strstr(settings, plain[i][0])) {
            g_string_append_printf(yaml, "%s %s\n", plain[i][0], plain[i][1]);
        }
    }
    struct qf_error error;
    assert_ok(qf_target_parse(&rig.target, g_string_append(yaml, settings)->str, &error), &error);
    unsigned cores = qf_target_cores(&rig.target);
    ck_assert_uint_le(cores, RIG_CORES);
    rig.stream = (struct qf_stream){&built.pulled, cores, rig.target.frequency, pull};
    rig.warm = (struct qf_warm_state){.cores = built.cores, .core_count = cores};
    rig.predictor = qf_predictor_new(&rig.target);
}

struct qf_page *rig_page(uint64_t address)
{
    struct qf_program *program = &built.program;
    uint64_t base = address / PAGE_BYTES * PAGE_BYTES;
    for (size_t i = 0; i < program->page_count; i++) {
        if (program->pages[i].vaddr == base) {
            return &program->pages[i];
        }
    }
    struct qf_page *page = &APPEND(program->pages, program->page_count);
    *page = (struct qf_page){.vaddr = base, .paddr = base, .shift = 12};
    return page;
}

static uint32_t page_index(uint64_t address)
{
    const struct qf_page *page = rig_page(address);
    return (uint32_t)(page - built.program.pages);
}

uint64_t rig_map(uint64_t address)
{
    struct qf_page *page = rig_page(address);
    page->asid = 1;
    page->levels = 3;
    page->walk[0] = RIG_TABLES - 2 * PAGE_BYTES;
    page->walk[1] = RIG_TABLES - PAGE_BYTES;
    page->walk[2] = RIG_TABLES + 8 * (address / PAGE_BYTES);
    return page->walk[2];
}

static void warm_line(struct qf_warm_cache *cache, uint64_t address, enum qf_line_state state)
{
    for (size_t i = 0; i < cache->count; i++) {
        if (cache->lines[i].line == address / QF_LINE_BYTES) {
            return;
        }
    }
    APPEND(cache->lines, cache->count) =
        (struct qf_warm_line){.line = address / QF_LINE_BYTES, .state = state};
}

void rig_warm_l2(uint64_t address)
{
    warm_line(&rig.warm.l2, address, QF_LINE_SHARED);
}

void rig_warm_l1d(uint64_t address, enum qf_line_state state)
{
    rig_warm_l2(address);
    warm_line(&built.cores[rig.core].l1d, address, state);
}

void rig_warm_tlb(struct qf_warm_tlb *tlb, uint64_t address)
{
    APPEND(tlb->entries, tlb->count) = (struct qf_warm_translation){address, 1, 12, false};
}

void rig_event(struct qf_event event)
{
    struct qf_events *events = &built.events[rig.core];
    APPEND(events->items, events->count) = event;
}

void rig_block(const uint32_t *words, size_t count)
{
    struct qf_program *program = &built.program;
    struct qf_block block = {rig.pc, page_index(rig.pc), (uint32_t)program->word_count,
                             (uint16_t)count, !rig.kernel};
    for (size_t i = 0; i < count; i++, rig.pc += 4) {
        APPEND(program->words, program->word_count) = words[i];
        if (!rig.cold_code) {
            rig_warm_l2(rig.pc);
            warm_line(&built.cores[rig.core].l1i, rig.pc, QF_LINE_SHARED);
        }
    }
    built.latest_block = built.events[rig.core].count;
    EVENT(BLOCK, .ref = (uint32_t)program->block_count, .value = rig.pc);
    APPEND(program->blocks, program->block_count) = block;
}

void rig_jump(uint64_t pc)
{
    built.events[rig.core].items[built.latest_block].value = rig.pc = pc;
}

void rig_access(enum qf_event_kind kind, unsigned index, uint64_t address)
{
    rig_event((struct qf_event){address, page_index(address), (uint16_t)index, 8, (uint8_t)kind});
}

void rig_end_asleep(void)
{
    for (rig.core = 0; rig.core < rig.stream.cores; rig.core++) {
        EVENT(IDLE, .value = UINT64_MAX);
    }
    rig.core = 0;
}

void rig_rewind(void)
{
    memset(built.positions, 0, sizeof built.positions);
    built.pulled = built.program;
    built.pulled.block_count = built.pulled.word_count = 0;
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        struct qf_warm_predictor *saved = &built.predictors[QF_PREDICTOR_PARTS - 1 - part];
        g_free(saved->name);
        g_bytes_unref(saved->state);
        saved->name = g_strdup(qf_predictor_part_name(rig.predictor, part));
        saved->state = qf_predictor_save(rig.predictor, part);
    }
    for (unsigned core = 0; core < RIG_CORES; core++) {
        built.cores[core].predictors = built.predictors;
        built.cores[core].predictor_count = QF_PREDICTOR_PARTS;
    }
}

struct qf_chip *rig_chip(void)
{
    rig_rewind();
    struct qf_error error;
    struct qf_chip *chip = qf_chip_new(&rig.target, &rig.warm, &rig.stream, &error);
    assert_ok(chip, &error);
    return chip;
}

void rig_add_counts(struct qf_timing_counters *sums, const struct qf_timing_counters *counts)
{
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        qf_counter_set(sums, i, qf_counter_get(sums, i) + qf_counter_get(counts, i));
    }
}

static void note_cycle(unsigned core, uint64_t cycle, const struct qf_timing_counters *counts)
{
    uint64_t first = rig.counts[core].instructions;
    for (uint64_t i = first; i < MIN(first + counts->instructions, RIG_MAX_ISSUES); i++) {
        rig.issue_cycles[core][i] = cycle;
    }
    rig_add_counts(&rig.counts[core], counts);
}

void rig_time(void)
{
    rig_end_asleep();
    struct qf_chip *chip = rig_chip();
    struct qf_timing_counters counts[RIG_CORES];
    struct qf_shortfall shortfall;
    for (uint64_t cycle = 0; cycle < TIMED_CYCLES; cycle++) {
        if (!qf_chip_run(chip, 1, counts, &shortfall)) {
            ck_abort_msg("core %u ran out at cycle %" PRIu64, shortfall.core, shortfall.cycle);
        }
        for (unsigned core = 0; core < rig.stream.cores; core++) {
            note_cycle(core, cycle, &counts[core]);
        }
    }
    qf_chip_free(chip);
}

static char *format_cycles(const uint64_t *cycles, size_t count)
{
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < count; i++) {
        g_string_append_printf(text, " %" PRIu64, cycles[i]);
    }
    return g_string_free(text, false);
}

void rig_assert_issues(const uint64_t *cycles, size_t count)
{
    rig_time();
    g_autofree char *expected = format_cycles(cycles, count);
    g_autofree char *issued =
        format_cycles(rig.issue_cycles[0], MIN(rig.counts[0].instructions, RIG_MAX_ISSUES));
    ck_assert_str_eq(issued, expected);
}
