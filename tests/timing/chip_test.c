/* The whole chip: what it accepts, and what it counts when cores share lines. */
#include <stdio.h>

#include "tests/timing/rig.h"

/* The first random machines have a seed, and come with either core. The rest have odd sizes too. */
enum { SEEDS = 12, PLAIN_MACHINES = 2 * SEEDS, CYCLES = 100 * 1000 * 1000 };

static void assert_refused(enum qf_status status, const char *part)
{
    struct qf_error error;
    ck_assert_ptr_null(qf_chip_new(&rig.target, &rig.warm, &rig.stream, &error));
    assert_contains(error.message, part);
    ck_assert_int_eq(error.status, status);
}

START_TEST(a_missing_predictor_part_is_refused_by_name)
{
    rig_start("target.mesh: 2x1");
    rig_rewind();
    rig.warm.cores[1].predictor_count--;
    assert_refused(QF_BAD_INPUT, rig.warm.cores[1].predictors[QF_PREDICTOR_PARTS - 1].name);
    assert_refused(QF_BAD_INPUT, "core 1");
}
END_TEST

START_TEST(a_damaged_predictor_part_is_refused)
{
    rig_start("");
    rig_rewind();
    /* The rig keeps the direction predictor last, and every target has one. */
    GBytes **state = &rig.warm.cores[0].predictors[QF_PREDICTOR_PARTS - 1].state;
    g_bytes_unref(*state);
    *state = g_bytes_new("x", 1);
    assert_refused(QF_FAILED, "core 0");
}
END_TEST

START_TEST(a_stream_that_does_not_fit_is_refused)
{
    rig_start("target.mesh: 2x1");
    rig_rewind();
    rig.stream.frequency = 0;
    assert_refused(QF_FAILED, "frequency");
    rig.stream.cores = 3;
    assert_refused(QF_BAD_INPUT, "target.mesh has 2");
}
END_TEST

START_TEST(without_warm_state_everything_is_cold)
{
    rig_start("");
    BLOCK(NOP);
    rig_end_asleep();
    rig_rewind();
    struct qf_error error;
    struct qf_chip *chip = qf_chip_new(&rig.target, NULL, &rig.stream, &error);
    struct qf_timing_counters counts;
    struct qf_shortfall shortfall;
    ck_assert(qf_chip_run(chip, 1000, &counts, &shortfall));
    ck_assert_uint_eq(counts.instructions, 1);
    ck_assert_uint_eq(counts.l1i_misses, 1);
    ck_assert_uint_eq(counts.l2_misses, 1);
    qf_chip_free(chip);
}
END_TEST

START_TEST(a_core_that_only_hits_still_loses_its_line_to_a_writer)
{
    rig_start("target.mesh: 2x1");
    rig_warm_l1d(LINE(0), QF_LINE_SHARED);
    for (int i = 0; i < 100; i++) {
        BLOCK(LDR(0, 0));
        LOADS(0, LINE(0));
    }
    rig.core = 1;
    EVENT(SPIN, .value = 100);
    BLOCK(STR(0, 0));
    STORES(0, LINE(0));
    rig_time();
    ck_assert_uint_eq(rig.counts[0].invalidations, 1);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 1);
    ck_assert_uint_eq(rig.counts[0].cache_transfers, 1);
}
END_TEST

static GRand *dice;
static struct qf_timing_counters added[RIG_CORES];

static unsigned roll(unsigned sides)
{
    return (unsigned)g_rand_int_range(dice, 0, (int)sides);
}

/* Mostly a few lines that all cores fight over; otherwise code, or any of 16 pages, the last a
 * device. */
static uint64_t random_address(void)
{
    if (roll(50) == 0) {
        return RIG_CODE + 64 * roll(6);
    }
    return roll(8) ? LINE(roll(6)) + 8 * roll(2) : PAGE(roll(16)) + 64 * roll(64);
}

/* Any instruction may have any accesses, as in a stream that only decoding shows to be wrong. */
static void add_random_accesses(unsigned index)
{
    while (roll(4) == 0) {
        enum qf_event_kind kind = QF_EVENT_LOAD + roll(roll(4) ? 2 : 4);
        rig_access(kind, index, random_address());
        added[rig.core].loads += kind == QF_EVENT_LOAD;
        added[rig.core].stores += kind == QF_EVENT_STORE;
    }
}

static void add_random_block(void)
{
    unsigned d = roll(8), n = roll(8);
    const uint32_t common[] = {NOP,       ADD(d, n), MUL(d, n),   FADD(d, n),
                               LDR(d, n), STR(d, n), CBZ_AHEAD(n)};
    const uint32_t rare[] = {UDIV(d, n), LDAR(d, n), STLR(d, n), STXR(d, n),  LDADDAL(d, n), DMB,
                             PRFM(n),    ISB,        SVC,        UNALLOCATED, BR(n)};
    uint32_t words[8];
    unsigned length = 1 + roll(G_N_ELEMENTS(words));
    for (unsigned i = 0; i < length; i++) {
        words[i] = roll(12) ? common[roll(G_N_ELEMENTS(common))] : rare[roll(G_N_ELEMENTS(rare))];
    }
    rig.kernel = roll(2);
    rig_block(words, length);
    rig_jump(RIG_CODE + 40 * roll(8));
    for (unsigned i = 0; i < length; i++) {
        add_random_accesses(i);
    }
    added[rig.core].instructions += length;
    added[rig.core].user_instructions += rig.kernel ? 0 : length;
}

static void add_strided_loop(void)
{
    uint64_t pc = rig.pc, first = PAGE(1 + roll(8)), stride = UINT64_C(16) * roll(16) - 128;
    unsigned turns = roll(12);
    for (unsigned i = 0; i < turns; i++) {
        BLOCK(LDR(1, 1));
        rig_jump(pc);
        LOADS(0, first + i * stride);
    }
    added[rig.core].instructions += turns;
    added[rig.core].user_instructions += rig.kernel ? 0 : turns;
    added[rig.core].loads += turns;
}

static void add_random_event(unsigned step)
{
    unsigned waker = rig.core;
    switch (roll(40)) {
    case 0:
        EVENT(EXCEPTION, .ref = QF_EXCEPTION_INTERRUPT);
        break;
    case 1:
        EVENT(SPIN, .value = roll(60));
        break;
    case 2:
        EVENT(TLB_FLUSH, .size = QF_TLB_ALL);
        break;
    case 3:
        EVENT(WAKE, .ref = (waker + 1) % RIG_CORES);
        rig.core = (waker + 1) % RIG_CORES;
        EVENT(IDLE, .ref = waker + 1);
        break;
    case 4:
        EVENT(IDLE, .value = 30 * step); /* which has often passed */
        break;
    case 5:
        add_strided_loop();
        break;
    default:
        break;
    }
}

/* Each key is left alone, or gets its least value, one more, or its greatest. */
static void add_odd_sizes(GString *settings)
{
    static const char *const odd[] = {"core.*",           "l1?.mshrs",    "l2.mshrs",
                                      "*.prefetch_lines", "l1d.latency",  "stlb.latency",
                                      "itlb.entries",     "walk.walkers", "network.*"};
    for (size_t i = 0; i < qf_target_keys.count * G_N_ELEMENTS(odd); i++) {
        const struct qf_key *key = &qf_target_keys.rows[i / G_N_ELEMENTS(odd)];
        g_autofree char *name = g_strdup_printf("target.%s:", key->name);
        if (g_pattern_match_simple(odd[i % G_N_ELEMENTS(odd)], key->name) &&
            key->type == QF_KEY_COUNT && !strstr(settings->str, name) && roll(2)) {
            uint64_t value = roll(3) ? g_ascii_strtoull(key->min, NULL, 10) + roll(2)
                                     : g_ascii_strtoull(key->max, NULL, 10);
            g_string_append_printf(settings, "\n%s %" G_GUINT64_FORMAT, name, value);
        }
    }
}

static bool is_in_order(int machine)
{
    return machine % (3 * SEEDS) < SEEDS;
}

static void build_random_streams(int machine)
{
    int seed = machine < PLAIN_MACHINES ? machine % SEEDS : machine;
    dice = g_rand_new_with_seed((guint32)seed);
    bool plain = seed % 4 == 0;
    g_autoptr(GString) settings = g_string_new(NULL);
    g_string_printf(
        settings,
        "target.mesh: 2x2\ntarget.l1d.size: 512B\ntarget.l1d.ways: 2\ntarget.l1d.mshrs: %d\n"
        "target.l2.slice_size: 1KiB\ntarget.l2.ways: 2\ntarget.dtlb.entries: %d\n"
        "target.core.store_buffer: %d\ntarget.memory.latency: 30\n"
        "target.core.engine: %s\ntarget.core.model: %s\ntarget.l1i.prefetcher: "
        "%s\ntarget.l1d.prefetcher: %s\n"
        "target.walk.cache: %s\ntarget.walk.cache_entries: %d\ntarget.memory.model: %s",
        1 + seed % 5, 1 + seed % 2, 1 + seed % 3 * 2, machine % 3 ? "booked" : "stepped",
        is_in_order(machine) ? "inorder" : "ooo", plain ? "none" : "next-line",
        plain ? "none" : "stride", plain ? "perfect" : "lru", seed % 3,
        seed % 4 == 3 ? "ddr4" : "fixed");
    if (machine >= PLAIN_MACHINES) {
        add_odd_sizes(settings);
        g_string_append(settings, machine % 5 == 0 ? "\ntarget.coherence: token" : "");
    }
    rig_start(settings->str);
    rig.cold_code = true;
    rig_map(RIG_CODE);
    for (unsigned i = 0; i < 16; i++) {
        rig_map(PAGE(i));
    }
    rig_page(PAGE(15))->device = true;
    memset(added, 0, sizeof added);
    for (unsigned i = 0; i < 1200; i++) {
        rig.core = roll(RIG_CORES);
        add_random_block();
        add_random_event(i);
    }
    g_rand_free(dice);
    rig_end_asleep();
}

static void assert_cycles_add_up(const struct qf_timing_counters *counts, uint64_t cycles)
{
    uint64_t stack = 0, asleep = counts->idle_cycles + counts->spin_cycles;
    /* Any part that went below 0 would be huge, and cancel in a sum. */
    uint64_t most = MAX(counts->user_cycles, counts->kernel_cycles);
    most = MAX(most, MAX(counts->idle_cycles, counts->spin_cycles));
#define ADD_TO_STACK(name, unit, help) stack += counts->name, most = MAX(most, counts->name);
    QF_STACK_COUNTERS(ADD_TO_STACK)
    uint64_t modes = counts->user_cycles + counts->kernel_cycles;
    if (stack + asleep != cycles || modes != stack || most > cycles) {
        ck_abort_msg("of %lu cycles, %lu are asleep, %lu in the stack and %lu in a mode; the "
                     "largest part is %lu",
                     cycles, asleep, stack, modes, most);
    }
}

static void run_in_pieces(struct qf_chip *chip, uint64_t cycles, uint64_t piece,
                          struct qf_timing_counters sums[RIG_CORES])
{
    memset(sums, 0, RIG_CORES * sizeof *sums);
    for (uint64_t done = 0; done < cycles; done += piece) {
        struct qf_timing_counters counts[RIG_CORES];
        struct qf_shortfall shortfall;
        if (!qf_chip_run(chip, MIN(piece, cycles - done), counts, &shortfall)) {
            ck_abort_msg("core %u ran out", shortfall.core);
        }
        for (unsigned core = 0; core < RIG_CORES; core++) {
            rig_add_counts(&sums[core], &counts[core]);
        }
    }
}

START_TEST(the_counts_are_the_same_however_a_run_is_cut)
{
    build_random_streams(_i);
    enum { SPANS = 20, SPAN_CYCLES = 503 };
    static struct qf_timing_counters whole[SPANS][RIG_CORES], cut[RIG_CORES];
    const uint64_t pieces[] = {SPAN_CYCLES, 1, 7, 33};
    for (size_t i = 0; i < G_N_ELEMENTS(pieces); i++) {
        struct qf_chip *chip = rig_chip();
        for (unsigned span = 0; span < SPANS; span++) {
            run_in_pieces(chip, SPAN_CYCLES, pieces[i], i == 0 ? whole[span] : cut);
            ck_assert(i == 0 || memcmp(cut, whole[span], sizeof cut) == 0);
        }
        qf_chip_free(chip);
    }
    uint64_t late_instructions = 0;
    for (unsigned span = SPANS / 2; span < SPANS; span++) {
        late_instructions += whole[span][0].instructions + whole[span][1].instructions;
    }
    ck_assert(late_instructions > 0 || _i >= PLAIN_MACHINES); /* which may be very slow */
}
END_TEST

START_TEST(each_cycle_of_any_run_is_counted_once)
{
    build_random_streams(_i);
    struct qf_chip *chip = rig_chip();
    struct qf_timing_counters counts[RIG_CORES];
    /* Runs of 1 to 100 cycles, and then one for all the rest. */
    enum { RUNS = 1500 };
    for (uint64_t run = 0; run <= RUNS; run++) {
        uint64_t cycles = run < RUNS ? 1 + run * 37 % 100 : CYCLES;
        run_in_pieces(chip, cycles, cycles, counts);
        for (unsigned core = 0; core < RIG_CORES; core++) {
            assert_cycles_add_up(&counts[core], cycles);
        }
    }
    qf_chip_free(chip);
}
END_TEST

START_TEST(all_that_a_stream_holds_is_counted_once_on_its_core)
{
    build_random_streams(_i);
    struct qf_chip *chip = rig_chip();
    struct qf_timing_counters counts[RIG_CORES];
    run_in_pieces(chip, CYCLES, CYCLES, counts);
    for (unsigned core = 0; core < RIG_CORES; core++) {
        ck_assert_uint_eq(counts[core].instructions, added[core].instructions);
        ck_assert_uint_eq(counts[core].user_instructions, added[core].user_instructions);
        ck_assert_uint_eq(counts[core].loads, added[core].loads);
        ck_assert_uint_eq(counts[core].stores, added[core].stores);
    }
    qf_chip_free(chip);
}
END_TEST

static uint64_t cycles_at_work(enum qf_core_engine engine)
{
    rig.target.core.model = QF_CORE_OOO;
    rig.target.core.engine = engine;
    struct qf_chip *chip = rig_chip();
    struct qf_timing_counters counts[RIG_CORES];
    run_in_pieces(chip, CYCLES, CYCLES, counts);
    qf_chip_free(chip);
    uint64_t cycles = 0;
    for (unsigned core = 0; core < RIG_CORES; core++) {
        cycles += counts[core].user_cycles + counts[core].kernel_cycles;
    }
    return cycles;
}

/* Cores that fight over so few lines are chaotic, so only the sum of many machines is close. */
START_TEST(both_engines_take_as_long)
{
    int machines = PLAIN_MACHINES + (test_is_long() ? 600 : 3 * SEEDS);
    double sum = 0;
    for (int machine = SEEDS; machine < machines; machine++) {
        build_random_streams(machine);
        double ratio =
            (double)cycles_at_work(QF_ENGINE_BOOKED) / (double)cycles_at_work(QF_ENGINE_STEPPED);
        ck_assert_msg(ratio > 0.8 && ratio < 1.25, "machine %d: %.3f", machine, ratio);
        sum += ratio;
    }
    if (test_is_long()) {
        printf("booked cycles over stepped, in the mean: %.4f\n", sum / (machines - SEEDS));
    }
    ck_assert_double_eq_tol(sum / (machines - SEEDS), 1, 0.01);
}
END_TEST

/* Over the random machines of each model in turn. */
START_TEST(every_counter_moves)
{
    struct qf_timing_counters counts[RIG_CORES], sums = {0};
    for (int machine = 0; machine < 6 * SEEDS; machine++) {
        if (is_in_order(machine) == (_i == 0)) {
            build_random_streams(machine);
            struct qf_chip *chip = rig_chip();
            run_in_pieces(chip, CYCLES, CYCLES, counts);
            for (unsigned core = 0; core < RIG_CORES; core++) {
                rig_add_counts(&sums, &counts[core]);
            }
            qf_chip_free(chip);
        }
    }
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        const char *name = qf_timing_counter_table[i].name;
        /* The in-order core has no renaming and no store queue. */
        bool applies = _i == 1 || !(g_str_has_suffix(name, "_full_cycles") ||
                                    strcmp(name, "failed_forwards") == 0);
        ck_assert_msg((qf_counter_get(&sums, i) > 0) == applies, "%s", name);
    }
}
END_TEST

void test_register(TCase *tests)
{
    int machines = PLAIN_MACHINES + (test_is_long() ? 600 : 3 * SEEDS);
    tcase_add_test(tests, a_missing_predictor_part_is_refused_by_name);
    tcase_add_test(tests, a_damaged_predictor_part_is_refused);
    tcase_add_test(tests, a_stream_that_does_not_fit_is_refused);
    tcase_add_test(tests, without_warm_state_everything_is_cold);
    tcase_add_test(tests, a_core_that_only_hits_still_loses_its_line_to_a_writer);
    tcase_add_loop_test(tests, the_counts_are_the_same_however_a_run_is_cut, 0, machines);
    tcase_add_loop_test(tests, each_cycle_of_any_run_is_counted_once, 0, machines);
    tcase_add_loop_test(tests, all_that_a_stream_holds_is_counted_once_on_its_core, 0, machines);
    tcase_add_test(tests, both_engines_take_as_long);
    tcase_add_loop_test(tests, every_counter_moves, 0, 2);
}
