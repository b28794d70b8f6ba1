/* Kernels that chase pointers at each level, prefetch, and forward stores to loads. */
#include "tests/timing/kernel.h"

/* Nothing is evicted from this, so that the mesh carries one message at a time. */
#define LARGE_L1D "target.l1d.size: 1MiB\n"

static void warm_core_3(uint64_t address)
{
    rig.core = 3;
    rig_warm_l1d(address, QF_LINE_MODIFIED);
    rig.core = 0;
}

/* Line `first`, and each `step`-th after it. `warm` may be NULL. */
static struct kernel_span chase(const char *settings, unsigned first, unsigned step,
                                void (*warm)(uint64_t address))
{
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(0, 0));
        LOADS(0, LINE(first + step * i));
        if (warm) {
            warm(LINE(first + step * i));
        }
    }
    return kernel_time();
}

/* In each chase, the load and the jump retire together: one cycle is the base. */
START_TEST(a_chase_in_the_l1d_takes_its_latency)
{
    struct kernel_span span = chase("", 0, 0, NULL);
    ASSERT_CYCLES(span, HIT); /* as llvm-mca 19.1.7 */
    ASSERT_COUNT(span, cycles_l1d, HIT - 1);
}
END_TEST

START_TEST(a_chase_in_the_l2_takes_a_round_trip)
{
    struct kernel_span span = chase("", 1, 1, rig_warm_l2);
    ASSERT_CYCLES(span, 1 + 10 + 1 + HIT);
    ASSERT_COUNT(span, cycles_l2, FROM_L2 - 1);
}
END_TEST

START_TEST(a_chase_in_a_far_slice_adds_the_mesh)
{
    struct kernel_span span = chase(LARGE_L1D "target.mesh: 2x2", 3, 4, rig_warm_l2);
    ASSERT_CYCLES(span, 8 + 10 + 10 + HIT);
}
END_TEST

/* The home is tile 1. It turns to the owner 5 + 10 cycles after the base cycle. */
START_TEST(a_chase_in_another_l1_takes_three_messages)
{
    struct kernel_span span = chase(LARGE_L1D "target.mesh: 2x2", 1, 4, warm_core_3);
    ASSERT_CYCLES(span, 5 + 10 + 5 + 4 + 10 + HIT);
    ASSERT_COUNT(span, cycles_l2, 5 + 10 - 1);
    ASSERT_COUNT(span, cycles_remote_l1, 5 + 4 + 10 + HIT);
}
END_TEST

/* The home turns to memory 1 + 10 cycles after the base cycle. */
START_TEST(a_chase_in_memory_adds_its_latency)
{
    struct kernel_span span = chase("", 1, 1, NULL);
    ASSERT_CYCLES(span, 1 + 10 + 1 + 200 + 1 + 1 + HIT);
    ASSERT_COUNT(span, cycles_l2, 1 + 10 - 1);
    ASSERT_COUNT(span, cycles_memory, 1 + 200 + 1 + 1 + HIT);
}
END_TEST

START_TEST(four_chases_take_no_longer_than_one)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(0, 0), LDR(1, 1), LDR(2, 2), LDR(3, 3));
        for (unsigned load = 0; load < 4; load++) {
            LOADS(load, LINE(1 + 4 * i + load));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, FROM_MEMORY);
}
END_TEST

START_TEST(work_hides_under_a_miss)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(0, 0), TIMES_2(TIMES_5(UDIV(1, 1))));
        LOADS(0, LINE(1 + i));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, MAX(FROM_MEMORY, 10 * DIVIDE));
}
END_TEST

/* The base is ready in a cycle, so the loads' 4 cycles overlap. */
START_TEST(a_post_indexed_load_does_not_hold_up_the_next)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_3(LDR_POST(1, 0)));
        LOADS(0, LINE(0)), LOADS(1, LINE(0) + 8), LOADS(2, LINE(0) + 16);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 3 * 1);
}
END_TEST

/* Three loads of two lines each take 6 turns on the 2 ports. */
START_TEST(a_load_of_two_lines_issues_twice)
{
    kernel_start("");
    rig_warm_l1d(LINE(1), QF_LINE_MODIFIED);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_3(LDP(1, 2, 0)));
        for (unsigned load = 0; load < 3; load++) {
            LOADS(load, LINE(1) - 8), LOADS(load, LINE(1));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 6.0 / 2);
}
END_TEST

/*
 * A chase with a divide in each step, which prefetches 4 and then 10 steps ahead. With 4, a step
 * ends a miss and a divide after the one 4 before it began: five steps. With 10, each load hits.
 */
START_TEST(a_software_prefetch_hides_as_much_as_its_distance)
{
    unsigned distance = _i == 0 ? 4 : 10;
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(PRFM(0), LDR(0, 0), UDIV(0, 0));
        rig_access(QF_EVENT_PREFETCH_READ, 0, LINE(1 + i + distance));
        LOADS(1, LINE(1 + i));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, MAX((FROM_MEMORY + DIVIDE) / (distance + 1.0), HIT + DIVIDE));
}
END_TEST

/* Four hits cover the L2's 12 cycles, so only the first line of each page misses. */
START_TEST(the_stride_prefetcher_turns_a_regular_chase_into_hits)
{
    struct kernel_span span =
        chase("target.l1d.prefetcher: stride\ntarget.l1d.prefetch_lines: 4", 1, 1, rig_warm_l2);
    ASSERT_CYCLES(span, (FROM_L2 + 63 * HIT) / 64.0);
}
END_TEST

/* A counter in memory: the load reads `offset` bytes past the store. */
static struct kernel_span counter(unsigned offset)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(1, 0), ADD(1, 1), STR(1, 0));
        LOADS(0, LINE(0) + offset), STORES(2, LINE(0));
    }
    return kernel_time();
}

START_TEST(a_store_forwards_as_fast_as_a_hit)
{
    struct kernel_span span = counter(0);
    ASSERT_CYCLES(span, HIT + 1);
    ASSERT_COUNT(span, failed_forwards, 0);
}
END_TEST

/* The store retires with the add, and takes as long to reach the L1D as the load does to read. */
START_TEST(a_partial_overlap_waits_for_the_store_to_be_written)
{
    struct kernel_span span = counter(4);
    ASSERT_CYCLES(span, HIT + 1 + HIT);
    ASSERT_COUNT(span, failed_forwards, 1);
}
END_TEST

/* Nothing links the turns, so they go as fast as they are fetched. */
START_TEST(a_load_does_not_wait_for_a_store_to_the_bytes_beside_it)
{
    struct kernel_span span = counter(8);
    ASSERT_CYCLES(span, 4.0 / 4);
}
END_TEST

/* Each store misses, and its load is served by the buffer long before the line comes. */
START_TEST(a_store_forwards_while_its_line_is_missing)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(STR(1, 0), UDIV(2, 1), LDR(1, 2));
        STORES(0, LINE(1 + i)), LOADS(2, LINE(1 + i));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, DIVIDE + HIT);
    ASSERT_COUNT(span, forwarded_loads, 1);
}
END_TEST

/* The chain is the pair, the multiply and the second store. */
START_TEST(two_stores_forward_to_a_pair)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDP(1, 2, 0), MUL(2, 2), STR(1, 0), STR(2, 0));
        kernel_access(QF_EVENT_LOAD, 0, LINE(0), 16);
        STORES(2, LINE(0)), STORES(3, LINE(0) + 8);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, HIT + 4);
    ASSERT_COUNT(span, failed_forwards, 0);
}
END_TEST

/* Were the load to wait for the store's address, the multiply would be in the chain. */
START_TEST(a_load_passes_a_store_whose_address_is_late)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(0, 0), MUL(1, 0), STR(2, 1));
        LOADS(0, LINE(0)), STORES(2, LINE(0) + 8);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, HIT);
}
END_TEST

/* The two ports would allow them in 2 cycles. */
START_TEST(stores_reach_the_l1d_one_line_in_a_cycle)
{
    kernel_start("");
    rig_warm_l1d(LINE(1), QF_LINE_MODIFIED);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_4(STR(1, 0)));
        for (unsigned store = 0; store < 4; store++) {
            STORES(store, LINE(store % 2));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 4 * 1);
}
END_TEST

START_TEST(loads_from_a_device_do_not_overlap)
{
    kernel_start("");
    rig_page(PAGE(1))->device = true;
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(1, 0));
        LOADS(0, PAGE(1));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 100);
    ASSERT_COUNT(span, cycles_device, 100 - 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_chase_in_the_l1d_takes_its_latency);
    tcase_add_test(tests, a_chase_in_the_l2_takes_a_round_trip);
    tcase_add_test(tests, a_chase_in_a_far_slice_adds_the_mesh);
    tcase_add_test(tests, a_chase_in_another_l1_takes_three_messages);
    tcase_add_test(tests, a_chase_in_memory_adds_its_latency);
    tcase_add_test(tests, four_chases_take_no_longer_than_one);
    tcase_add_test(tests, work_hides_under_a_miss);
    tcase_add_test(tests, a_post_indexed_load_does_not_hold_up_the_next);
    tcase_add_test(tests, a_load_of_two_lines_issues_twice);
    tcase_add_loop_test(tests, a_software_prefetch_hides_as_much_as_its_distance, 0, 2);
    tcase_add_test(tests, the_stride_prefetcher_turns_a_regular_chase_into_hits);
    tcase_add_test(tests, a_store_forwards_as_fast_as_a_hit);
    tcase_add_test(tests, a_partial_overlap_waits_for_the_store_to_be_written);
    tcase_add_test(tests, a_load_does_not_wait_for_a_store_to_the_bytes_beside_it);
    tcase_add_test(tests, a_store_forwards_while_its_line_is_missing);
    tcase_add_test(tests, two_stores_forward_to_a_pair);
    tcase_add_test(tests, a_load_passes_a_store_whose_address_is_late);
    tcase_add_test(tests, stores_reach_the_l1d_one_line_in_a_cycle);
    tcase_add_test(tests, loads_from_a_device_do_not_overlap);
}
