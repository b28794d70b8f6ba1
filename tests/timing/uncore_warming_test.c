/*
 * Functional warming is a second implementation of the same caches. Given the same accesses one
 * at a time, the two must miss on the same ones, also after warm state has passed between them.
 */
#include "functional-warm/caches.h"
#include "functional-warm/qemu-internals.h"
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"

enum { CORES = 6, LINES = 256, ACCESSES = 20000 };

struct qf_ram qf_ram = {.bytes = (uint64_t)LINES * QF_LINE_BYTES};

static struct qf_warm_l1 l1is[CORES], l1ds[CORES];
static struct qf_warm_counters warmed[CORES];

static struct uncore_rig *start_both(const char *keys)
{
    /* Only a core prefetches in timing, and here there is none. */
    g_autofree char *all =
        g_strconcat(strstr(keys, "prefetcher") ? "" : "l1i.prefetcher=none ", keys, NULL);
    struct uncore_rig *rig = uncore_rig_new(all);
    qf_caches_init(&rig->target);
    memset(warmed, 0, sizeof warmed);
    for (unsigned core = 0; core < qf_target_cores(&rig->target); core++) {
        qf_caches_add_l1(&l1is[core], core, true, &warmed[core]);
        qf_caches_add_l1(&l1ds[core], core, false, &warmed[core]);
    }
    return rig;
}

/* With no rig, only warming sees the access. */
static void access_both(struct uncore_rig *rig, unsigned core, enum access access, uint64_t number)
{
    uint64_t line = QF_RAM_BASE / QF_LINE_BYTES + number;
    qf_next_stamp();
    qf_warm_l1_use(access == FETCH ? &l1is[core] : &l1ds[core], line, access == WRITE);
    if (rig) {
        uncore_rig_access(rig, core, access, line);
    }
}

static void access_at_random(GRand *dice, struct uncore_rig *rig)
{
    unsigned core = g_rand_int(dice) % CORES;
    enum access access = g_rand_int(dice) % 8 < 5 ? READ : g_rand_boolean(dice) ? WRITE : FETCH;
    uint32_t lines = g_rand_boolean(dice) ? LINES : LINES / 16;
    access_both(rig, core, access, g_rand_int(dice) % lines);
}

static struct qf_warm_state save(const struct uncore_rig *rig, uint64_t round_cycles)
{
    unsigned cores = qf_target_cores(&rig->target);
    struct qf_warm_state state = {.cores = g_new0(struct qf_warm_core, cores), .core_count = cores};
    qf_caches_save(&state, qf_last_stamp >> QF_STAMP_ROUND_SHIFT, round_cycles);
    return state;
}

static void hand_over(struct uncore_rig *rig)
{
    struct qf_warm_state state = save(rig, 1);
    struct qf_error error;
    assert_ok(qf_uncore_load(rig->uncore, &state, &error), &error);
    qf_warm_state_release(&state);
    memset(warmed, 0, sizeof warmed);
}

static void assert_agreement(const char *keys)
{
    struct uncore_rig *rig = start_both(keys);
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    for (unsigned i = 0; i < 300; i++) {
        access_at_random(dice, NULL);
    }
    hand_over(rig);
    for (unsigned i = 0; i < ACCESSES; i++) {
        access_at_random(dice, rig);
    }
    for (unsigned core = 0; core < CORES; core++) {
        ck_assert_uint_eq(rig->counters[core].l1i_misses, warmed[core].l1i_misses);
        ck_assert_uint_eq(rig->counters[core].l1d_misses, warmed[core].l1d_misses);
        ck_assert_uint_eq(rig->counters[core].l1d_upgrades, warmed[core].l1d_upgrades);
        ck_assert_uint_eq(rig->counters[core].l2_misses, warmed[core].l2_misses);
        ck_assert(warmed[core].l1d_upgrades > 0 && warmed[core].l2_misses > 0);
    }
    uncore_rig_free(rig);
}

START_TEST(timing_misses_where_warming_does_when_the_l2_holds_everything)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4");
}
END_TEST

START_TEST(timing_misses_where_warming_does_when_the_l2_evicts)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4 "
                     "l2.slice_size=768B l2.ways=3");
}
END_TEST

START_TEST(timing_misses_where_warming_does_under_srrip)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4 "
                     "l2.slice_size=768B l2.ways=3 l2.replacement=srrip");
}
END_TEST

START_TEST(timing_misses_where_warming_does_under_srrip_with_32_ways)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4 "
                     "l2.slice_size=2KiB l2.ways=32 l2.replacement=srrip");
}
END_TEST

START_TEST(timing_misses_where_warming_does_under_token_coherence)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4 "
                     "l2.slice_size=768B l2.ways=3 coherence=token");
}
END_TEST

/* One set of four ways, behind an L1D so small that every access reaches it. */
#define ONE_SET "mesh=1x1 l1d.size=64B l1d.ways=1 l2.slice_size=256B l2.ways=4 "
#define LRU ONE_SET "l2.replacement=lru"
#define SRRIP ONE_SET "l2.replacement=srrip"

/* Reads a line for each letter, and expects a miss of the L2 in both models at each capital. */
static void assert_misses(struct uncore_rig *rig, const char *letters)
{
    for (const char *letter = letters; *letter; letter++) {
        uint64_t expected = warmed[0].l2_misses + (g_ascii_isupper(*letter) ? 1 : 0);
        access_both(rig, 0, READ, (uint64_t)(g_ascii_tolower(*letter) - 'a'));
        ck_assert_msg(warmed[0].l2_misses == expected, "warming, at %s", letter);
        ck_assert_msg(!rig || rig->counters[0].l2_misses == expected, "timing, at %s", letter);
    }
}

static void assert_misses_from_cold(const char *keys, const char *letters)
{
    struct uncore_rig *rig = start_both(keys);
    assert_misses(rig, letters);
    uncore_rig_free(rig);
}

START_TEST(a_scan_flushes_lru)
{
    assert_misses_from_cold(LRU, "ABabSTUVAB");
}
END_TEST

/*
 * A and B are at 0 after their hits, and S and T at 2. Each further pair of the scan ages the set
 * by one step and replaces the pair before it, so after six lines A and B are at 2.
 */
START_TEST(a_scan_of_three_times_the_spare_ways_does_not_flush_srrip)
{
    assert_misses_from_cold(SRRIP, "ABabSTUVWXab");
}
END_TEST

/* The seventh ages all four lines to 3, and of those A is the oldest. */
START_TEST(a_longer_scan_flushes_srrip_too)
{
    assert_misses_from_cold(SRRIP, "ABabSTUVWXYbA");
}
END_TEST

START_TEST(srrip_does_not_protect_a_line_that_never_hit)
{
    assert_misses_from_cold(SRRIP, "ABCDEbcdA");
}
END_TEST

/* E ages the set from 0 to 3. By way it would replace A, but C has been unused for longest. */
START_TEST(srrip_breaks_ties_by_recency)
{
    assert_misses_from_cold(SRRIP, "ABCDcadbEabdC");
}
END_TEST

START_TEST(srrip_state_passes_from_warming_to_timing)
{
    struct uncore_rig *rig = start_both(SRRIP);
    assert_misses(NULL, "ABabSTU");
    struct qf_warm_state state = save(rig, 1);
    static const uint8_t oldest_first[] = {1, 1, 3, 2}; /* A, B, T, U */
    ck_assert_uint_eq(state.l2.count, 4);
    for (size_t i = 0; i < 4; i++) {
        ck_assert_uint_eq(state.l2.lines[i].policy_state, oldest_first[i]);
    }
    qf_warm_state_release(&state);
    hand_over(rig);
    assert_misses(rig, "VWXYbA");
    uncore_rig_free(rig);
}
END_TEST

/* A and B get stamps just below 2^32, and C and D just above: cut short, those look the oldest. */
static void assert_order_across_2_to_the_32(const char *keys)
{
    struct uncore_rig *rig = start_both(keys);
    qf_last_stamp = (UINT64_C(1) << 32) - 3;
    qf_event_queue_run(&rig->queue, (UINT64_C(1) << 32) - 2000);
    assert_misses(rig, "ABCDEFcdAB");
    uncore_rig_free(rig);
}

START_TEST(recency_stamps_are_not_cut_to_32_bits_under_lru)
{
    assert_order_across_2_to_the_32(LRU);
}
END_TEST

START_TEST(recency_stamps_are_not_cut_to_32_bits_under_srrip)
{
    assert_order_across_2_to_the_32(SRRIP);
}
END_TEST

START_TEST(recency_stamps_are_not_cut_to_32_bits_in_a_point)
{
    struct uncore_rig *rig = start_both("mesh=1x1 l1d.size=128B l1d.ways=2");
    qf_last_stamp = 100;
    assert_misses(NULL, "A");
    qf_last_stamp = UINT64_C(1) << 32;
    assert_misses(NULL, "B");
    struct qf_warm_state state = save(rig, 1 << 30);
    const struct qf_warm_cache *caches[] = {&state.l2, &state.cores[0].l1d};
    for (size_t i = 0; i < G_N_ELEMENTS(caches); i++) {
        ck_assert_uint_eq(caches[i]->lines[0].line + 1, caches[i]->lines[1].line);
        /* 2^32 stamps are 16 rounds. */
        ck_assert_uint_eq(caches[i]->lines[0].age, UINT64_C(16) << 30);
        ck_assert_uint_eq(caches[i]->lines[1].age, 0);
    }
    qf_warm_state_release(&state);
    hand_over(rig);
    assert_misses(rig, "C");
    ck_assert(uncore_rig_holds(rig, 0, READ, QF_RAM_BASE / QF_LINE_BYTES + 1));
    uncore_rig_free(rig);
}
END_TEST

/* A page has 64 lines. Fetching 10 brings 11 and 12 too; fetching 62 brings only 63. */
START_TEST(warming_keeps_the_next_line_prefetchers_lines_in_the_l2)
{
    struct uncore_rig *rig = start_both("mesh=1x1 l1i.prefetcher=next-line l1i.prefetch_lines=2");
    access_both(NULL, 0, FETCH, 10);
    access_both(NULL, 0, FETCH, 62);
    access_both(NULL, 0, READ, 20);
    struct qf_warm_state state = save(rig, 1);
    uint64_t held = 0;
    for (size_t i = 0; i < state.l2.count; i++) {
        held |= UINT64_C(1) << state.l2.lines[i].line % 64;
    }
    ck_assert_uint_eq(held, 7 << 10 | 1 << 20 | UINT64_C(3) << 62);
    ck_assert_uint_eq(state.l2.count, 6);
    ck_assert_uint_eq(state.cores[0].l1i.count, 2);
    qf_warm_state_release(&state);
    uncore_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, warming_keeps_the_next_line_prefetchers_lines_in_the_l2);
    tcase_add_test(tests, timing_misses_where_warming_does_when_the_l2_holds_everything);
    tcase_add_test(tests, timing_misses_where_warming_does_when_the_l2_evicts);
    tcase_add_test(tests, timing_misses_where_warming_does_under_srrip);
    tcase_add_test(tests, timing_misses_where_warming_does_under_srrip_with_32_ways);
    tcase_add_test(tests, timing_misses_where_warming_does_under_token_coherence);
    tcase_add_test(tests, a_scan_flushes_lru);
    tcase_add_test(tests, a_scan_of_three_times_the_spare_ways_does_not_flush_srrip);
    tcase_add_test(tests, a_longer_scan_flushes_srrip_too);
    tcase_add_test(tests, srrip_does_not_protect_a_line_that_never_hit);
    tcase_add_test(tests, srrip_breaks_ties_by_recency);
    tcase_add_test(tests, srrip_state_passes_from_warming_to_timing);
    tcase_add_test(tests, recency_stamps_are_not_cut_to_32_bits_under_lru);
    tcase_add_test(tests, recency_stamps_are_not_cut_to_32_bits_under_srrip);
    tcase_add_test(tests, recency_stamps_are_not_cut_to_32_bits_in_a_point);
}
