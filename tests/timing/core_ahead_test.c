/*
 * What a core works out ahead of time changes no count. With one block in a pull it can predict
 * nothing early, and with one cycle in a run the in-order core's fast loop can hardly move.
 */
#include "tests/timing/rig.h"

enum { BLOCKS = 24, LONGEST = 20, PAGES = 8, EVENTS = 12000, CYCLES = 6000, MACHINES = 6 };

static struct {
    struct qf_stream stream;
    struct qf_program program;
    struct qf_page pages[PAGES]; /* the first two hold code */
    struct qf_block blocks[BLOCKS];
    uint32_t words[BLOCKS * LONGEST];
    struct qf_event events[EVENTS + 2 * LONGEST + 1];
    size_t count, position, pull_events;
} loop;

static GRand *dice;

static unsigned roll(unsigned sides)
{
    return (unsigned)g_rand_int_range(dice, 0, (int)sides);
}

static struct qf_events pull(struct qf_stream *stream, unsigned core)
{
    (void)stream, (void)core;
    size_t first = loop.position, end = MIN(first + loop.pull_events, loop.count);
    while (end < loop.count && qf_event_is_access(&loop.events[end])) {
        end++;
    }
    loop.position = end;
    return (struct qf_events){loop.events + first, end - first};
}

static void make_block(unsigned index)
{
    unsigned length = 1 + roll(roll(4) ? 6 : LONGEST), page = index % 2;
    uint32_t *words = &loop.words[index * LONGEST];
    for (unsigned i = 0; i < length; i++) {
        unsigned d = roll(6), n = roll(6);
        const uint32_t choices[] = {NOP,       ADD(d, n), ADD(n, d),      MUL(d, n),    FADD(d, n),
                                    LDR(d, n), STR(d, n), LDR_POST(d, 7), LDP(d, 6, n), LDAR(d, n)};
        words[i] = choices[roll(G_N_ELEMENTS(choices) - (roll(4) != 0))];
    }
    const uint32_t endings[] = {CBZ_AHEAD(1), CBZ_AHEAD(2), B_AHEAD, BR(3), ADD(4, 4)};
    words[length - 1] = endings[roll(G_N_ELEMENTS(endings))];
    loop.blocks[index] = (struct qf_block){loop.pages[page].vaddr + 100 * index, page,
                                           index * LONGEST, (uint16_t)length, index % 8 != 0};
}

static void add_accesses(const struct qf_block *block)
{
    for (uint16_t i = 0; i < block->length; i++) {
        struct qf_insn insn;
        qf_a64_decode(loop.words[block->first_word + i], &insn);
        uint8_t kind = insn.insn_class == QF_CLASS_STORE ? QF_EVENT_STORE : QF_EVENT_LOAD;
        for (unsigned lines = insn.memory_bytes ? 1U + (roll(30) == 0) : 0; lines > 0; lines--) {
            uint32_t page = 2 + roll(roll(10) ? 2 : PAGES - 2);
            uint64_t offset = roll(10) ? 8 * roll(32) : 64 * roll(64);
            loop.events[loop.count++] =
                (struct qf_event){loop.pages[page].vaddr + offset, page, i, 8, kind};
        }
    }
}

static void start(const char *settings, unsigned seed)
{
    rig_start(settings);
    dice = g_rand_new_with_seed(seed);
    for (unsigned i = 0; i < PAGES; i++) {
        loop.pages[i] = (struct qf_page){.vaddr = PAGE(i),
                                         .paddr = PAGE(3 * i + 101),
                                         .walk = {RIG_TABLES + 8 * i},
                                         .asid = 1,
                                         .shift = 12,
                                         .levels = 1};
    }
    for (unsigned i = 0; i < BLOCKS; i++) {
        make_block(i);
    }
    loop.program =
        (struct qf_program){loop.pages, loop.blocks, loop.words, PAGES, BLOCKS, BLOCKS * LONGEST};
    loop.stream = (struct qf_stream){&loop.program, 1, rig.target.frequency, pull};
    loop.count = 0;
}

static struct qf_chip *new_chip(size_t pull_events)
{
    loop.position = 0;
    loop.pull_events = pull_events;
    struct qf_error error;
    struct qf_chip *chip = qf_chip_new(&rig.target, NULL, &loop.stream, &error);
    assert_ok(chip, &error);
    return chip;
}

static struct qf_timing_counters run(struct qf_chip *chip, uint64_t cycles, uint64_t piece)
{
    struct qf_timing_counters sums = {0}, counts;
    for (uint64_t done = 0; done < cycles; done += piece) {
        struct qf_shortfall shortfall;
        if (!qf_chip_run(chip, piece, &counts, &shortfall)) {
            ck_abort_msg("the stream ran out");
        }
        rig_add_counts(&sums, &counts);
    }
    return sums;
}

static const char *const models[] = {"target.core.model: inorder", "target.core.model: ooo"};

START_TEST(long_pulls_and_runs_count_as_the_shortest_do)
{
    g_autofree char *settings = g_strdup_printf(
        "%s\ntarget.l1i.prefetcher: next-line\ntarget.l1d.prefetcher: stride\n"
        "target.l1i.size: 2KiB\ntarget.l1d.size: 2KiB\ntarget.l1d.mshrs: %d\n"
        "target.dtlb.entries: 3\ntarget.itlb.entries: %d\ntarget.core.store_buffer: %d\n"
        "target.core.width: %d\ntarget.memory.latency: 10",
        models[_i / MACHINES], 1 + _i % 3 * 2, 1 + _i % 2, 1 + _i % 4 * 2, 4 - _i % 3);
    start(settings, (unsigned)_i);
    for (unsigned index = 0; loop.count < EVENTS; index = (index + 1 + (roll(8) == 0)) % BLOCKS) {
        const struct qf_block *block = &loop.blocks[index];
        uint64_t end = block->pc + UINT64_C(4) * block->length;
        loop.events[loop.count++] = (struct qf_event){
            .value = (index % 3 == 0) != (roll(20) == 0) ? end + 64 : end, .ref = index};
        add_accesses(block);
        if (roll(200) == 0) {
            loop.events[loop.count++] = (struct qf_event){.kind = QF_EVENT_TLB_FLUSH};
        }
    }
    struct qf_chip *slow = new_chip(1);
    struct qf_timing_counters expected = run(slow, CYCLES, 1);
    qf_chip_free(slow);
    struct qf_chip *fast = new_chip(_i % 2 ? EVENTS : 100);
    struct qf_timing_counters found = run(fast, CYCLES, CYCLES);
    qf_chip_free(fast);
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        ck_assert_msg(qf_counter_get(&found, i) == qf_counter_get(&expected, i), "%s",
                      qf_timing_counter_table[i].name);
    }
    ck_assert(found.branches > 4 * BLOCKS && found.branch_mispredicts > 0 && found.l1d_misses > 0);
    g_rand_free(dice);
}
END_TEST

static void add_turns(uint32_t index, uint64_t until_cycle)
{
    const struct qf_block *block = &loop.blocks[index];
    for (unsigned turn = 0; turn < 5; turn++) {
        loop.events[loop.count++] = (struct qf_event){.value = block->pc + 8, .ref = index};
        loop.events[loop.count++] = (struct qf_event){loop.pages[2].vaddr, 2, 0, 8, QF_EVENT_LOAD};
    }
    loop.events[loop.count++] = (struct qf_event){.value = until_cycle, .kind = QF_EVENT_IDLE};
}

static void write_block(uint32_t index, uint32_t last_word)
{
    loop.blocks[index].length = 2;
    loop.words[index * LONGEST] = LDR(0, 1);
    loop.words[index * LONGEST + 1] = last_word;
}

/* Block 1 has run when it is forgotten. Block 2 has not, but may have been prepared with it. */
START_TEST(a_forgotten_block_and_a_reused_page_are_read_again)
{
    start(models[_i / 2], 0);
    uint32_t reused = 1 + (uint32_t)_i % 2;
    write_block(1, ADD(2, 2));
    write_block(2, ADD(2, 2));
    add_turns(1, CYCLES + 1);
    struct qf_chip *chip = new_chip(1);
    struct qf_timing_counters before = run(chip, CYCLES, CYCLES);
    ck_assert(before.instructions == 10 && before.branches == 0 && before.dtlb_misses == 1);

    qf_chip_forget_block(chip, reused);
    write_block(reused, CBZ_AHEAD(2));
    loop.pages[2].vaddr = PAGE(50);
    add_turns(reused, UINT64_MAX);
    struct qf_timing_counters after = run(chip, CYCLES, CYCLES);
    ck_assert(after.instructions == 10 && after.branches == 5 && after.dtlb_misses == 1);
    qf_chip_free(chip);
    g_rand_free(dice);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, long_pulls_and_runs_count_as_the_shortest_do, 0, 2 * MACHINES);
    tcase_add_loop_test(tests, a_forgotten_block_and_a_reused_page_are_read_again, 0, 4);
}
