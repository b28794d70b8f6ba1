/*
 * Kernels as real binaries: run under QEMU, written as a point, and timed from it on the
 * out-of-order core. docs/core.md and docs/coherence.md give the terms of each sum.
 */
#include "tests/functional-warm/bare.h"
#include "tests/timing/kernel-span.h"

enum { HIT = 4, STLB = 5, DIVIDE = 20, PENALTY = 11 };
/* To the home, its look-up, to the owner, its look-up, two hops back, and the L1D. */
enum { FROM_OTHER_L1 = 5 + 10 + 5 + 4 + 10 + HIT };
/* Every loop has two more instructions, which count its turns and are off its critical path. */
enum { LOOP = 2 };

static const char settings[] = "target.core.model: ooo\n"
                               "target.l1i.prefetcher: none\n"
                               "target.l1d.prefetcher: none\n"
                               "target.walk.cache: lru\n"
                               "target.memory.model: fixed\n"
                               "target.memory.latency: 200\n";

/* Measures `turns` turns of a core's loop of `length` instructions, after half as many. */
static struct kernel_span time_guest(const char *guest, unsigned core, uint64_t length,
                                     uint64_t turns)
{
    struct bare_options options = bare_one_point(2, 1);
    options.points.threshold -= 20;
    options.target = settings;
    struct qf_point point = bare_point(bare_run(guest, options), 0);

    struct qf_error error;
    struct qf_target target;
    struct qf_window_stream stream;
    assert_ok(qf_target_parse(&target, settings, &error), &error);
    qf_window_stream_init(&stream, &point.window);
    struct qf_chip *chip = qf_chip_new(&target, &point.warm, &stream.stream, &error);
    assert_ok(chip != NULL, &error);
    struct kernel_span span = kernel_span_of(chip, core, length, turns / 2, turns);
    qf_chip_free(chip);
    qf_point_release(&point);
    return span;
}

/* A multiply, an add, a shifted EOR and a multiply of 32 bits. */
START_TEST(a_chain_takes_the_sum_of_its_latencies)
{
    struct kernel_span span = time_guest("kernel-compute", 0, 4 + LOOP, 1000);
    ASSERT_CYCLES(span, 4 + 1 + 1 + 2);
}
END_TEST

/* 14 adds, and the loop's subtraction. */
START_TEST(independent_adds_fill_the_three_integer_ports)
{
    struct kernel_span span = time_guest("kernel-compute", 1, 14 + LOOP, 1000);
    ASSERT_CYCLES(span, (14 + 1) / 3.0);
}
END_TEST

/*
 * The generator's chain takes 3 cycles. After a mispredict it starts the penalty late, and a cycle
 * more for fetching the loop's end. No predictor beats a coin: of 1600 tosses it loses 800, with a
 * standard deviation of 20.
 */
START_TEST(a_random_branch_costs_the_penalty_half_the_time)
{
    struct kernel_span span = time_guest("kernel-compute", 2, 4 + LOOP, 1600);
    double mispredicts = (double)span.counts.branch_mispredicts;
    ck_assert_double_eq_tol(mispredicts, 800, 4 * 20);
    /* Either end of the span may part a mispredict from its cost. */
    ck_assert_double_eq_tol((double)span.cycles, 1600 * 3 + mispredicts * (PENALTY + 1),
                            PENALTY + 1 + 0.5);
}
END_TEST

START_TEST(a_chase_in_the_l1d_takes_its_latency)
{
    struct kernel_span span = time_guest("kernel-compute", 3, 1 + LOOP, 1000);
    ASSERT_CYCLES(span, HIT);
}
END_TEST

START_TEST(a_chase_in_the_l2_takes_a_round_trip)
{
    struct kernel_span span = time_guest("kernel-chase", 1, 1 + LOOP, 800);
    ASSERT_CYCLES(span, 1 + 10 + 1 + HIT);
    ASSERT_COUNT(span, l1d_from_l2, 1);
}
END_TEST

START_TEST(a_chase_in_memory_adds_its_latency)
{
    struct kernel_span span = time_guest("kernel-chase", 0, 1 + LOOP, 800);
    ASSERT_CYCLES(span, 1 + 10 + 1 + 200 + 1 + 1 + HIT);
    ASSERT_COUNT(span, l1d_from_memory, 1);
}
END_TEST

START_TEST(a_chase_through_256_pages_adds_the_second_level_tlb)
{
    struct kernel_span span = time_guest("kernel-chase", 2, 1 + LOOP, 800);
    ASSERT_CYCLES(span, STLB + HIT);
    ASSERT_COUNT(span, dtlb_misses, 1);
    ASSERT_COUNT(span, stlb_misses, 0);
}
END_TEST

/* The walk cache has the upper levels, and the L1D has the 16 KiB of leaves. */
START_TEST(a_chase_through_2048_pages_adds_a_walk)
{
    struct kernel_span span = time_guest("kernel-chase", 3, 1 + LOOP, 1600);
    ASSERT_CYCLES(span, STLB + HIT + HIT);
    ASSERT_COUNT(span, stlb_misses, 1);
    ASSERT_COUNT(span, walk_reads, 1);
}
END_TEST

START_TEST(false_sharing_costs_a_transfer_in_each_turn)
{
    struct kernel_span span = time_guest("kernel-false-sharing", (unsigned)_i, 6 + LOOP, 50);
    ASSERT_CYCLES(span, FROM_OTHER_L1 + 5 * DIVIDE);
    ASSERT_COUNT(span, cache_transfers, 1);
}
END_TEST

/* The lock's line, then the counter's, then the add. The two stores leave behind the divides. */
START_TEST(a_lock_hands_over_its_line_and_then_its_data)
{
    struct kernel_span span = time_guest("kernel-lock", (unsigned)_i, 16 + LOOP, 24);
    ASSERT_CYCLES(span, FROM_OTHER_L1 + FROM_OTHER_L1 + 1 + 10 * DIVIDE);
    ASSERT_COUNT(span, cache_transfers, 2);
    ASSERT_COUNT(span, l1d_upgrades, 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_chain_takes_the_sum_of_its_latencies);
    tcase_add_test(tests, independent_adds_fill_the_three_integer_ports);
    tcase_add_test(tests, a_random_branch_costs_the_penalty_half_the_time);
    tcase_add_test(tests, a_chase_in_the_l1d_takes_its_latency);
    tcase_add_test(tests, a_chase_in_the_l2_takes_a_round_trip);
    tcase_add_test(tests, a_chase_in_memory_adds_its_latency);
    tcase_add_test(tests, a_chase_through_256_pages_adds_the_second_level_tlb);
    tcase_add_test(tests, a_chase_through_2048_pages_adds_a_walk);
    tcase_add_loop_test(tests, false_sharing_costs_a_transfer_in_each_turn, 1, 3);
    tcase_add_loop_test(tests, a_lock_hands_over_its_line_and_then_its_data, 1, 3);
}
