/* Gaps in warming, and the second thread that writes points. */
#include "flexpoint/library.h"
#include "tests/functional-warm/bare.h"

enum { FREE_RAM = 0x40800000, PHASE_CYCLES = BARE_PHASE_ROUNDS * BARE_ROUND_CYCLES };
#define PAGES UINT64_C(0x80000000)

static struct qf_point continuous, spanned;

/* A point at phase 7. With a span of 2 phases, the gap runs from the threshold, 1, to phase 5. */
static struct qf_point take_point(uint64_t span_phases)
{
    struct bare_options options = {.points = {.threshold = BARE_PHASE_ROUNDS,
                                              .offset = 6 * BARE_PHASE_ROUNDS,
                                              .interval = 10 * BARE_PHASE_ROUNDS,
                                              .window = 2 * BARE_PHASE_ROUNDS,
                                              .count = 1,
                                              .span = span_phases * BARE_PHASE_ROUNDS}};
    return bare_point(bare_run("gaps", options), 0);
}

static void take_points(void)
{
    continuous = take_point(0);
    spanned = take_point(2);
}

static size_t lines_from(const struct qf_warm_cache *cache, uint64_t paddr)
{
    size_t count = 0;
    for (size_t i = 0; i < cache->count; i++) {
        count += cache->lines[i].line >= paddr / QF_LINE_BYTES;
    }
    return count;
}

START_TEST(a_gap_leaves_the_caches_as_they_were)
{
    ck_assert_uint_eq(lines_from(&continuous.warm.l2, FREE_RAM), 16 + 50);
    ck_assert_uint_eq(lines_from(&spanned.warm.l2, FREE_RAM), 16);
    ck_assert_uint_eq(lines_from(&spanned.warm.l2, FREE_RAM + 0x200000), 0);
}
END_TEST

/* Of the 16 lines, the span read one again, though only in the L1D. */
START_TEST(a_point_says_how_much_of_the_l2_its_span_left_stale)
{
    double lines = BARE_CORES * (double)spanned.target.l2.slice_size / QF_LINE_BYTES;
    double others = (double)spanned.warm.l2.count - 16; /* code and page tables */
    ck_assert_uint_eq(spanned.origin.span_cycles, 2 * PHASE_CYCLES);
    ck_assert_double_ge(spanned.origin.l2_stale * lines, 15);
    /* The loop that awaits a phase takes 6 lines or more, which the span has run. */
    ck_assert_double_le(spanned.origin.l2_stale * lines, 15 + others - 6);
    ck_assert(continuous.origin.span_cycles == 0 && continuous.origin.l2_stale == 0);
}
END_TEST

static unsigned pages_in(const struct qf_warm_tlb *tlb)
{
    unsigned mask = 0;
    for (size_t i = 0; i < tlb->count; i++) {
        uint64_t page = (tlb->entries[i].vaddr - PAGES) / 4096;
        mask |= page < 16 && tlb->entries[i].shift == 12 ? 1U << page : 0;
    }
    return mask;
}

START_TEST(a_tlbi_in_a_gap_takes_effect_from_a_core_and_from_a_client)
{
    ck_assert_uint_eq(pages_in(&spanned.warm.cores[0].dtlb), 0xfffc);
    ck_assert_uint_eq(pages_in(&spanned.warm.cores[0].stlb), 0xfffc);
}
END_TEST

START_TEST(a_page_that_moved_in_a_gap_has_its_new_address)
{
    const struct qf_program *program = &spanned.window.program;
    unsigned found = 0;
    for (size_t i = 0; i < program->page_count; i++) {
        if (program->pages[i].vaddr == PAGES) {
            ck_assert_uint_eq(program->pages[i].paddr, FREE_RAM + 0x100000);
            found++;
        }
    }
    ck_assert_uint_eq(found, 1);
}
END_TEST

START_TEST(a_gap_changes_nothing_that_the_guest_does)
{
    ck_assert_uint_gt(spanned.origin.instructions[0], 6 * PHASE_CYCLES);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        const struct qf_events *ours = &spanned.window.cores[core],
                               *theirs = &continuous.window.cores[core];
        ck_assert_uint_eq(spanned.origin.instructions[core], continuous.origin.instructions[core]);
        ck_assert_uint_eq(ours->count, theirs->count);
        ck_assert(memcmp(ours->items, theirs->items, ours->count * sizeof *ours->items) == 0);
    }
}
END_TEST

/* Each window ends just where the next span begins. */
START_TEST(points_too_close_for_gaps_are_warmed_continuously)
{
    struct bare_options options = {
        .points = {.offset = 300, .interval = 400, .window = 200, .count = 3, .span = 200}};
    uint64_t asked = bare_point(bare_run("gaps", options), 2).checksum;
    options.points.span = 0;
    ck_assert_uint_eq(asked, bare_point(bare_run("gaps", options), 2).checksum);
}
END_TEST

/* The windows end in consecutive rounds, so each point has to wait for the one before it. */
START_TEST(a_second_thread_writes_the_same_points_and_reports_them_in_order)
{
    enum { POINTS = 12 };
    struct bare_options options = {.points = {.interval = 1, .window = 100, .count = POINTS}};
    uint64_t checksums[POINTS];
    struct bare_run run = bare_run("gaps", options);
    for (unsigned i = 0; i < POINTS; i++) {
        checksums[i] = bare_point(run, i).checksum;
    }
    options.has_spare_core = true;
    run = bare_run("gaps", options);
    ck_assert_uint_eq(run.points->len, POINTS);
    for (unsigned i = 0; i < POINTS; i++) {
        const struct qf_report *report = &g_array_index(run.points, struct qf_report, i);
        ck_assert_uint_eq(report->point.index, i);
        ck_assert_uint_eq(report->point.checksum, checksums[i]);
        ck_assert_uint_eq(bare_point(run, i).checksum, checksums[i]);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, take_points, NULL);
    tcase_add_test(tests, a_gap_leaves_the_caches_as_they_were);
    tcase_add_test(tests, a_point_says_how_much_of_the_l2_its_span_left_stale);
    tcase_add_test(tests, a_tlbi_in_a_gap_takes_effect_from_a_core_and_from_a_client);
    tcase_add_test(tests, a_page_that_moved_in_a_gap_has_its_new_address);
    tcase_add_test(tests, a_gap_changes_nothing_that_the_guest_does);
    tcase_add_test(tests, points_too_close_for_gaps_are_warmed_continuously);
    tcase_add_test(tests, a_second_thread_writes_the_same_points_and_reports_them_in_order);
}
