#include "tests/fuzz/random-point.h"

#include "flexpoint/codec.h"
#include "tests/fuzz/mutation.h"
#include "uarch/a64/decode.h"
#include "uarch/branch/predictor.h"

enum { MOST_PAGES = 12, MOST_BLOCKS = 24, MOST_RUNS = 120, MOST_ACCESSES = 40, PAGE_WORDS = 1024 };

static void choose_target(struct qf_point *point, GRand *random)
{
    static const char *const choices[][3] = {
        {"mesh: 1x1", "mesh: 2x1", "mesh: 2x2"},
        {"l1i.size: 256B", "l1i.size: 1KiB", "l1i.size: 4KiB"},
        {"l1d.size: 256B", "l1d.size: 1KiB", "l1d.size: 4KiB"},
        {"l2.slice_size: 512B", "l2.slice_size: 2KiB", "l2.slice_size: 16KiB"},
        {"l2.replacement: lru", "l2.replacement: lru", "l2.replacement: srrip"},
        {"itlb.entries: 1", "itlb.entries: 4", "itlb.entries: 48"},
        {"dtlb.entries: 1", "dtlb.entries: 4", "dtlb.entries: 48"},
        {"stlb.entries: 5", "stlb.entries: 10", "stlb.entries: 40"},
        {"walk.cache: perfect", "walk.cache: lru", "walk.cache_entries: 0"},
        {"l1i.prefetcher: none", "l1i.prefetcher: next-line", "l1i.prefetch_lines: 4"},
        {"branch.predictor: bimodal", "branch.predictor: gshare", "branch.predictor: tage"},
        {"branch.indirect: btb", "branch.indirect: btb", "branch.indirect: ittage"}};
    g_autoptr(GString) yaml =
        g_string_new("target: {branch.table_entries: 64, branch.counters: 16, "
                     "branch.indirect_entries: 16, branch.btb_entries: 12, branch.return_stack: 4");
    for (size_t i = 0; i < G_N_ELEMENTS(choices); i++) {
        g_string_append_printf(yaml, ", %s", FUZZ_ANY(random, choices[i]));
    }
    struct qf_error error;
    fuzz_require(qf_target_parse(&point->target, g_string_append_c(yaml, '}')->str, &error), "%s",
                 error.message);
}

static struct qf_page random_page(GRand *random)
{
    static const uint8_t shifts[] = {12, 12, 12, 12, 16, 21, 30};
    static const uint64_t halves[] = {0, 0, UINT64_C(0xffff) << 48};
    struct qf_page page = {.shift = FUZZ_ANY(random, shifts),
                           .levels = (uint8_t)fuzz_below(random, QF_MAX_WALK + 1),
                           .global = g_rand_boolean(random),
                           .device = fuzz_one_in(random, 12)};
    uint64_t span_mask = (UINT64_C(1) << QF_PADDR_BITS) - (UINT64_C(1) << page.shift);
    page.vaddr = FUZZ_ANY(random, halves) | (fuzz_number(random) << page.shift & span_mask);
    page.paddr = fuzz_number(random) << page.shift & span_mask;
    page.asid = page.global ? 0 : (uint16_t)fuzz_below(random, 3);
    for (unsigned level = 0; level < page.levels; level++) {
        page.walk[level] = fuzz_number(random) << QF_DESCRIPTOR_SHIFT & span_mask;
    }
    return page;
}

/* One of each kind that the cores treat apart, with any registers; or any word at all. */
static uint32_t random_word(GRand *random, bool is_last)
{
    static const uint32_t on_registers[] = {0x8b000000 /* add */,    0xeb000000 /* subs */,
                                            0x9b000000 /* madd */,   0x9ac00c00 /* sdiv */,
                                            0x1e602800 /* fadd */,   0x1e601800 /* fdiv */,
                                            0xf9400000 /* ldr */,    0xf9000000 /* str */,
                                            0xf8408400 /* ldr! */,   0xa9400400 /* ldp */,
                                            0xa9800400 /* stp! */,   0x4c400000 /* ld4 */,
                                            0x4c000000 /* st4 */,    0xc85ffc00 /* ldaxr */,
                                            0xc800fc00 /* stlxr */,  0xc8dffc00 /* ldar */,
                                            0xc89ffc00 /* stlr */,   0xf8e00000 /* ldaddal */,
                                            0x4860fc00 /* caspal */, 0xf9800000 /* prfm */};
    static const uint32_t whole[] = {0xd5033bbf /* dmb */,
                                     0xd5033f9f /* dsb */,
                                     0xd5033fdf /* isb */,
                                     0xd50b7420 /* dc zva */,
                                     0xd503201f /* nop */,
                                     0xd5181000 /* msr */,
                                     0xd508831f /* tlbi */};
    static const uint32_t endings[] = {0x54000041 /* b.ne */,
                                       0xb4000040 /* cbz */,
                                       0x14000002 /* b */,
                                       0x94000002 /* bl */,
                                       0xd61f0020 /* br */,
                                       0xd63f0020 /* blr */,
                                       0xd65f03c0 /* ret */,
                                       0xd4000001 /* svc */,
                                       0xd69f03e0 /* eret */,
                                       0xd503207f /* wfi */,
                                       0xd503205f /* wfe */};
    uint32_t word = is_last && !fuzz_one_in(random, 4) ? FUZZ_ANY(random, endings)
                    : fuzz_one_in(random, 10)          ? g_rand_int(random)
                    : fuzz_one_in(random, 16)
                        ? FUZZ_ANY(random, whole)
                        : FUZZ_ANY(random, on_registers) | (g_rand_int(random) & 0x42);
    struct qf_insn insn;
    qf_a64_decode(word, &insn);
    return is_last || insn.branch == QF_BRANCH_NONE ? word : on_registers[0];
}

static void make_program(struct qf_program *program, GRand *random)
{
    program->page_count = 1 + fuzz_below(random, MOST_PAGES);
    program->pages = g_new(struct qf_page, program->page_count);
    for (size_t i = 0; i < program->page_count; i++) {
        program->pages[i] = random_page(random);
    }
    program->block_count = 1 + fuzz_below(random, MOST_BLOCKS);
    program->blocks = g_new(struct qf_block, program->block_count);
    program->words = g_new(uint32_t, program->block_count * QF_MAX_BLOCK_LENGTH);
    for (size_t i = 0; i < program->block_count; i++) {
        uint32_t page = fuzz_below(random, program->page_count);
        unsigned length = 1 + fuzz_below(random, fuzz_one_in(random, 40) ? QF_MAX_BLOCK_LENGTH : 8);
        uint64_t start = fuzz_below(random, PAGE_WORDS - length + 1);
        program->blocks[i] =
            (struct qf_block){program->pages[page].vaddr + 4 * start, page,
                              (uint32_t)program->word_count, (uint16_t)length, i % 3 > 0};
        for (unsigned j = 0; j < length; j++) {
            program->words[program->word_count++] = random_word(random, j + 1 == length);
        }
    }
}

/* In an odd point, an instruction may have any number of accesses, of any kind. */
static void add_accesses(GArray *events, const struct qf_program *program,
                         const struct qf_block *block, bool is_odd, GRand *random)
{
    for (uint16_t index = 0; index < block->length; index++) {
        uint32_t word = program->words[block->first_word + index];
        bool is_memory = (word & 0x0a000000) == 0x08000000, is_load = word >> 22 & 1;
        unsigned count = is_odd && fuzz_one_in(random, 16) ? fuzz_below(random, MOST_ACCESSES)
                         : is_memory                       ? 1U + fuzz_one_in(random, 8)
                                                           : 0;
        while (count-- > 0) {
            uint32_t page = (g_rand_boolean(random) ? word : g_rand_int(random)) %
                            (uint32_t)program->page_count;
            uint8_t size = (uint8_t)(1 << fuzz_below(random, 7));
            uint64_t offset = g_rand_boolean(random) ? events->len * 16 : fuzz_below(random, 256);
            struct qf_event access = {
                program->pages[page].vaddr + offset % 4096 / size * size, page, index, size,
                (uint8_t)(QF_EVENT_LOAD + (is_odd ? fuzz_below(random, 4) : !is_load))};
            g_array_append_val(events, access);
        }
    }
}

static struct qf_event other_event(unsigned cores, GRand *random)
{
    uint64_t cycles = fuzz_one_in(random, 16) ? fuzz_number(random) % QF_MAX_STORED_CYCLES
                                              : fuzz_below(random, 500);
    const struct qf_event events[] = {
        {.kind = QF_EVENT_EXCEPTION, .ref = fuzz_below(random, QF_EXCEPTION_KINDS)},
        {.kind = QF_EVENT_IDLE, .value = cycles},
        {.kind = QF_EVENT_IDLE, .value = cycles, .ref = fuzz_below(random, cores + 1)},
        {.kind = QF_EVENT_WAKE, .ref = fuzz_below(random, cores)},
        {.kind = QF_EVENT_WAKE, .ref = fuzz_below(random, cores)},
        {.kind = QF_EVENT_SPIN, .value = cycles},
        {.kind = QF_EVENT_TLB_FLUSH,
         .value = fuzz_number(random) << QF_PAGE_SHIFT,
         .ref = fuzz_below(random, 3),
         .size = (uint8_t)fuzz_below(random, QF_TLB_SCOPES)}};
    return FUZZ_ANY(random, events);
}

static struct qf_events make_events(const struct qf_window *window, bool is_odd, GRand *random)
{
    const struct qf_program *program = &window->program;
    GArray *events = g_array_new(false, false, sizeof(struct qf_event));
    uint32_t block = 0;
    for (unsigned runs = fuzz_below(random, MOST_RUNS); runs > 0; runs--) {
        uint32_t next = fuzz_below(random, g_rand_boolean(random) ? program->block_count : 1);
        struct qf_event event = {program->blocks[next].pc, block, .kind = QF_EVENT_BLOCK};
        event.value = is_odd && fuzz_one_in(random, 8) ? fuzz_number(random) : event.value;
        g_array_append_val(events, event);
        add_accesses(events, program, &program->blocks[block], is_odd, random);
        while (fuzz_one_in(random, 16)) {
            event = other_event(window->core_count, random);
            g_array_append_val(events, event);
        }
        block = next;
    }
    struct qf_event sleep = {.value = 1000000, .kind = QF_EVENT_IDLE};
    size_t count = g_array_append_val(events, sleep)->len;
    return (struct qf_events){(struct qf_event *)g_array_free(events, false), count};
}

static void add_line(struct qf_warm_cache *cache, uint64_t line, enum qf_line_state state)
{
    cache->lines = g_renew(struct qf_warm_line, cache->lines, cache->count + 1);
    cache->lines[cache->count] = (struct qf_warm_line){line, 1000 - 10 * cache->count, state, 0};
    cache->count++;
}

static void warm_tlb(struct qf_warm_tlb *tlb, const struct qf_page *page)
{
    struct qf_warm_translation entry = {page->vaddr, page->asid, page->shift, page->global};
    *tlb = (struct qf_warm_tlb){g_memdup2(&entry, sizeof entry), 1};
}

static void warm_predictor(struct qf_warm_core *core, const struct qf_point *point, GRand *random)
{
    g_autoptr(QfPredictor) predictor = qf_predictor_new(&point->target);
    for (unsigned i = 0; i < 100; i++) {
        qf_predictor_step(predictor, QF_BRANCH_CONDITIONAL + fuzz_below(random, QF_BRANCH_RETURN),
                          UINT64_C(4) * fuzz_below(random, 16),
                          UINT64_C(4) * fuzz_below(random, 16));
    }
    core->predictors = g_new(struct qf_warm_predictor, QF_PREDICTOR_PARTS);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        if (qf_predictor_part_has_state(predictor, part)) {
            core->predictors[core->predictor_count++] =
                (struct qf_warm_predictor){g_strdup(qf_predictor_part_name(predictor, part)),
                                           qf_predictor_save(predictor, part)};
        }
    }
}

/* The first lines of the first page, in as many states as the smallest caches have room for. */
static void make_warm_state(struct qf_point *point, GRand *random)
{
    struct qf_warm_state *warm = &point->warm;
    const struct qf_page *page = point->window.program.pages;
    warm->core_count = point->window.core_count;
    warm->cores = g_new0(struct qf_warm_core, warm->core_count);
    for (uint64_t i = 0; i < 4; i++) {
        uint64_t line = (page->paddr >> QF_LINE_SHIFT) + i;
        enum qf_line_state state = fuzz_below(random, QF_LINE_MODIFIED + 1);
        unsigned owner = fuzz_below(random, warm->core_count);
        add_line(&warm->l2, line, g_rand_boolean(random) ? QF_LINE_SHARED : QF_LINE_MODIFIED);
        add_line(&warm->cores[owner].l1d, line, state);
        if (state == QF_LINE_SHARED || state == QF_LINE_OWNED) {
            add_line(&warm->cores[fuzz_below(random, warm->core_count)].l1i, line, QF_LINE_SHARED);
        }
    }
    for (struct qf_warm_core *core = warm->cores; core < warm->cores + warm->core_count; core++) {
        warm_tlb(&core->itlb, page);
        warm_tlb(&core->dtlb, page);
        warm_tlb(&core->stlb, page);
        warm_predictor(core, point, random);
    }
    struct qf_first_touch touch = {page->paddr >> QF_PAGE_SHIFT, warm->core_count - 1};
    warm->touches = g_memdup2(&touch, sizeof touch);
    warm->touch_count = 1;
}

struct qf_point random_point(GRand *random)
{
    struct qf_point point = {
        .origin = {.library = qf_id_of("library", 7), .checkpoint = qf_id_of("checkpoint", 10)}};
    choose_target(&point, random);
    struct qf_window *window = &point.window;
    *window = (struct qf_window){.cycles = 10000,
                                 .frequency = point.target.frequency,
                                 .core_count = qf_target_cores(&point.target)};
    make_program(&window->program, random);
    window->cores = g_new(struct qf_events, window->core_count);
    bool is_odd = g_rand_boolean(random);
    for (unsigned core = 0; core < window->core_count; core++) {
        window->cores[core] = make_events(window, is_odd, random);
    }
    make_warm_state(&point, random);
    return point;
}
