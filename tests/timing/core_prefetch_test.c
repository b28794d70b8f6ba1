/* The hardware prefetchers: which lines they choose, and what the in-order core gains by them. */
#include "tests/timing/rig.h"

enum { HIT = 4, L2 = RIG_L2_CYCLES, FETCH = 2, PAGE_LINES = 64 };

/* The code's first two pages are only in the L2. */
static void start_next_line(const char *settings)
{
    g_autofree char *all = g_strconcat("target.l1i.prefetcher: next-line\n", settings, NULL);
    rig_start(all);
    rig.cold_code = true;
    for (unsigned i = 0; i < 2 * PAGE_LINES; i++) {
        rig_warm_l2(RIG_CODE + 64 * i);
    }
}

/* One instruction in that line of the code. */
static void run_in_line(unsigned line, uint32_t word)
{
    rig.pc = RIG_CODE + 64 * line;
    BLOCK(word);
}

static void pause_for_lines(void)
{
    EVENT(SPIN, .value = 100);
}

START_TEST(next_line_keeps_its_lines_ahead_of_fetch)
{
    start_next_line("target.l1i.prefetch_lines: 3\ntarget.l1i.mshrs: 8");
    for (unsigned line = 0; line < 10; line++) {
        run_in_line(line, NOP);
        pause_for_lines();
    }
    rig_time();
    ck_assert_uint_eq(rig.counts[0].l1i_misses, 1);
    ck_assert_uint_eq(rig.counts[0].l1i_prefetches, 9 + 3);
    ck_assert_uint_eq(rig.counts[0].l1i_useful_prefetches, 9);
    ck_assert_uint_eq(rig.counts[0].l1i_late_prefetches, 0);
}
END_TEST

START_TEST(next_line_stops_at_the_end_of_4_kib)
{
    start_next_line("target.l1i.prefetch_lines: 2");
    for (unsigned line = PAGE_LINES - 2; line <= PAGE_LINES; line++) {
        run_in_line(line, NOP);
        pause_for_lines();
    }
    rig_time();
    ck_assert_uint_eq(rig.counts[0].l1i_misses, 2);
    ck_assert_uint_eq(rig.counts[0].l1i_prefetches, 1 + 2);
}
END_TEST

START_TEST(a_prefetch_leaves_the_last_mshr_for_demand)
{
    start_next_line("target.l1i.prefetch_lines: 16\ntarget.l1i.mshrs: 4");
    run_in_line(0, NOP);
    ASSERT_ISSUES(L2 + FETCH);
    ck_assert_uint_eq(rig.counts[0].l1i_prefetches, 4 - 1 - 1);
}
END_TEST

/* Only hits come before the prefetch, so the core is 20 cycles ahead of the queue by then. */
START_TEST(a_core_that_runs_ahead_prefetches_at_its_own_cycle)
{
    start_next_line("target.l1i.prefetch_lines: 1");
    rig.cold_code = false;
    run_in_line(0, UDIV(0, 0));
    BLOCK(ADD(0, 0));
    run_in_line(1, MUL(1, 1));
    BLOCK(ADD(1, 1));
    rig.cold_code = true;
    run_in_line(2, NOP);
    /* Line 2 is asked for at 20, on entering line 1, and needed at 24. */
    ASSERT_ISSUES(0, 20, 20, 24, 20 + L2 + FETCH);
    ck_assert_uint_eq(rig.counts[0].l1i_late_prefetches, 1);
}
END_TEST

START_TEST(code_in_a_device_page_is_not_prefetched)
{
    start_next_line("");
    rig_page(RIG_CODE)->device = true;
    run_in_line(0, NOP);
    rig_time();
    ck_assert_uint_eq(rig.counts[0].l1i_prefetches, 0);
}
END_TEST

/* The data's first two pages are only in the L2. The prefetcher keeps four lines ahead. */
static void start_stride(const char *settings)
{
    g_autofree char *all = g_strconcat(
        "target.l1d.prefetcher: stride\ntarget.l1d.prefetch_lines: 4\n", settings, NULL);
    rig_start(all);
    for (unsigned i = 0; i < 2 * PAGE_LINES; i++) {
        rig_warm_l2(LINE(i));
    }
}

/* The load is instruction `slot` of the code. Its lines have all come before the next block. */
static void load_at(unsigned slot, uint64_t address)
{
    rig.pc = RIG_CODE + 4 * slot;
    BLOCK(LDR(1, 0));
    LOADS(0, address);
    EVENT(SPIN, .value = 40);
}

static void load_with_stride(uint64_t first, int stride, int count)
{
    for (int i = 0; i < count; i++) {
        load_at(0, first + (uint64_t)(int64_t)(i * stride));
    }
}

static void assert_data_counts(uint64_t misses, uint64_t prefetches, uint64_t useful)
{
    rig_time();
    ck_assert_uint_eq(rig.counts[0].l1d_misses, misses);
    ck_assert_uint_eq(rig.counts[0].l1d_prefetches, prefetches);
    ck_assert_uint_eq(rig.counts[0].l1d_useful_prefetches, useful);
}

/* The lines that the first four loads touch miss. All later ones hit, and four more are fetched. */
static const struct {
    unsigned offset;
    int stride, loads;
    unsigned misses, later_lines;
} streams[] = {
    {0, 8, 24, 1, 2},       /* lines 0 to 2 */
    {4088, -8, 24, 1, 2},   /* 63 to 61 */
    {0, 48, 12, 3, 6},      /* 0, 0, 1, 2, and on to 8 */
    {0, 64, 12, 4, 8},      /* 0 to 11 */
    {0, 96, 12, 4, 8},      /* 0, 1, 3, 4, 6, and on to 16 */
    {0, 256, 12, 4, 8},     /* every fourth */
    {4032, -192, 12, 4, 8}, /* every third, from 63 down to 30 */
};

START_TEST(stride_keeps_distinct_lines_ahead_of_any_stride)
{
    start_stride("");
    load_with_stride(PAGE(0) + streams[_i].offset, streams[_i].stride, streams[_i].loads);
    assert_data_counts(streams[_i].misses, streams[_i].later_lines + 4, streams[_i].later_lines);
}
END_TEST

START_TEST(three_loads_are_too_few_to_trust)
{
    start_stride("");
    load_with_stride(LINE(0), 64, 3);
    assert_data_counts(3, 0, 0);
}
END_TEST

START_TEST(an_irregular_load_prefetches_nothing)
{
    start_stride("");
    for (unsigned i = 0; i < 10; i++) {
        load_at(0, LINE(i * (i + 1) / 2));
    }
    assert_data_counts(10, 0, 0);
}
END_TEST

START_TEST(a_trusted_stride_outlasts_one_jump)
{
    start_stride("");
    load_with_stride(LINE(0), 64, 5);
    load_with_stride(LINE(30), 64, 3);
    /* Lines 4 to 8 are prefetched. Lines 30 and 31 miss, and then come 32 to 36. */
    assert_data_counts(4 + 2, 5 + 5, 1 + 1);
}
END_TEST

START_TEST(a_new_stride_replaces_a_trusted_one)
{
    start_stride("");
    load_with_stride(LINE(0), 64, 5);
    load_with_stride(LINE(30), 128, 6);
    /* Three steps wear the confidence down, and two build it up: the sixth load has lines 42 to 48
     * fetched. Line 48 was not on the old stride's way. */
    load_at(1, LINE(48));
    assert_data_counts(4 + 5, 5 + 5, 1 + 2);
}
END_TEST

/* The stream needs no training in its second page, but that page's first line misses. */
START_TEST(stride_stops_at_either_end_of_a_page)
{
    start_stride("");
    rig_page(PAGE(1))->paddr = PAGE(0), rig_page(PAGE(0))->paddr = PAGE(1);
    load_with_stride(_i == 0 ? LINE(PAGE_LINES - 6) : LINE(PAGE_LINES + 5), _i == 0 ? 64 : -64, 8);
    assert_data_counts(4 + 1, 2 + 5, 2 + 1);
}
END_TEST

START_TEST(stride_crosses_4_kib_inside_a_larger_page)
{
    start_stride("");
    rig_page(PAGE(0))->shift = 21;
    load_with_stride(LINE(PAGE_LINES - 4), 64, 4);
    load_at(1, LINE(PAGE_LINES + 3));
    assert_data_counts(4, 4, 1);
}
END_TEST

/* With one entry, each of the two loads takes it from the other. */
START_TEST(each_load_has_its_own_entry_if_the_table_has_room)
{
    start_stride(_i == 0 ? "target.l1d.prefetch_entries: 2" : "target.l1d.prefetch_entries: 1");
    for (unsigned i = 0; i < 6; i++) {
        load_at(0, LINE(i));
        load_at(1, LINE(63 - 2 * i));
    }
    if (_i == 0) {
        assert_data_counts(2 * 4, 2 * (2 + 4), 2 * 2);
    } else {
        assert_data_counts(2 * 6, 0, 0);
    }
}
END_TEST

START_TEST(a_load_of_two_lines_is_one_step)
{
    start_stride("");
    for (unsigned i = 0; i < 4; i++) {
        rig.pc = RIG_CODE;
        BLOCK(LDP(1, 2, 0));
        LOADS(0, LINE(4 * i + 1) - 8), LOADS(0, LINE(4 * i + 1));
    }
    assert_data_counts(2 * 4, 4, 0);
}
END_TEST

START_TEST(stores_and_devices_train_nothing)
{
    start_stride("");
    rig_page(PAGE(1))->device = true;
    for (unsigned i = 0; i < 6; i++) {
        rig.pc = RIG_CODE;
        BLOCK(STR(0, 0), LDR(1, 0));
        STORES(0, LINE(i)), LOADS(1, LINE(PAGE_LINES + i));
    }
    assert_data_counts(6, 0, 0);
}
END_TEST

START_TEST(a_strided_chase_goes_from_misses_to_hits)
{
    rig_start("target.l1d.prefetcher: stride\ntarget.l1d.prefetch_lines: 1");
    /* The divide leaves each prefetch 20 cycles, and an L2 hit needs 12. */
    for (unsigned i = 0; i < 6; i++) {
        rig_warm_l2(LINE(i));
        rig.pc = RIG_CODE;
        BLOCK(LDR(0, 0), UDIV(0, 0));
        LOADS(0, LINE(i));
    }
    rig_time();
    for (unsigned i = 0; i < 6; i++) {
        const uint64_t *issued = &rig.issue_cycles[0][2 * i];
        ck_assert_uint_eq(issued[1] - issued[0], i < 4 ? L2 + HIT : HIT);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, next_line_keeps_its_lines_ahead_of_fetch);
    tcase_add_test(tests, next_line_stops_at_the_end_of_4_kib);
    tcase_add_test(tests, a_prefetch_leaves_the_last_mshr_for_demand);
    tcase_add_test(tests, a_core_that_runs_ahead_prefetches_at_its_own_cycle);
    tcase_add_test(tests, code_in_a_device_page_is_not_prefetched);
    tcase_add_loop_test(tests, stride_keeps_distinct_lines_ahead_of_any_stride, 0,
                        G_N_ELEMENTS(streams));
    tcase_add_test(tests, three_loads_are_too_few_to_trust);
    tcase_add_test(tests, an_irregular_load_prefetches_nothing);
    tcase_add_test(tests, a_trusted_stride_outlasts_one_jump);
    tcase_add_test(tests, a_new_stride_replaces_a_trusted_one);
    tcase_add_loop_test(tests, stride_stops_at_either_end_of_a_page, 0, 2);
    tcase_add_test(tests, stride_crosses_4_kib_inside_a_larger_page);
    tcase_add_loop_test(tests, each_load_has_its_own_entry_if_the_table_has_room, 0, 2);
    tcase_add_test(tests, a_load_of_two_lines_is_one_step);
    tcase_add_test(tests, stores_and_devices_train_nothing);
    tcase_add_test(tests, a_strided_chase_goes_from_misses_to_hits);
}
