/* Kernels that miss in the TLBs. Their data always hits, so that only translation costs time. */
#include "tests/timing/kernel.h"

#define NO_WALK_CACHE "target.walk.cache: lru\ntarget.walk.cache_entries: 0\n"

enum leaf { LEAF_IN_L2, LEAF_IN_MEMORY };

/* Page n of the kernel, an alias of line 0's page. Its leaf descriptor has a line to itself. */
static uint64_t alias(uint64_t n, enum leaf leaf)
{
    uint64_t address = PAGE(8 * (1 + n)), descriptor = rig_map(address);
    rig_page(address)->paddr = LINE(0);
    if (leaf == LEAF_IN_L2) {
        rig_warm_l2(descriptor);
    }
    return address;
}

static struct kernel_span visit_pages(const char *settings, uint32_t load, unsigned pages,
                                      enum leaf leaf)
{
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(load);
        LOADS(0, alias(i % pages, leaf));
    }
    kernel_replays_compete = load == LDR(1, 0) && leaf == LEAF_IN_L2;
    return kernel_time();
}

START_TEST(a_chase_through_48_pages_hits)
{
    struct kernel_span span = visit_pages("", LDR(0, 0), 48, LEAF_IN_L2);
    ASSERT_CYCLES(span, HIT);
}
END_TEST

START_TEST(a_chase_through_49_pages_adds_the_second_level)
{
    struct kernel_span span = visit_pages("", LDR(0, 0), 49, LEAF_IN_L2);
    ASSERT_CYCLES(span, STLB + HIT);
    ASSERT_COUNT(span, dtlb_misses, 1);
    ASSERT_COUNT(span, stlb_misses, 0);
}
END_TEST

START_TEST(a_chase_through_new_pages_adds_a_walk)
{
    struct kernel_span span = visit_pages("", LDR(0, 0), KERNEL_TURNS, LEAF_IN_MEMORY);
    ASSERT_CYCLES(span, STLB + FROM_MEMORY + HIT);
    ASSERT_COUNT(span, stlb_misses, 1);
    /* The first cycle of translating is the base, in which the turn before retires. */
    ASSERT_COUNT(span, cycles_dtlb, STLB + FROM_MEMORY - 1);
    ASSERT_COUNT(span, cycles_l1d, HIT);
}
END_TEST

/* All pages share the two upper descriptors, which therefore hit. */
START_TEST(a_walk_reads_its_levels_one_after_another)
{
    struct kernel_span span = visit_pages(NO_WALK_CACHE, LDR(0, 0), KERNEL_TURNS, LEAF_IN_L2);
    ASSERT_CYCLES(span, STLB + HIT + HIT + FROM_L2 + HIT);
    ASSERT_COUNT(span, walk_reads, 3);
}
END_TEST

/* One page in 64 is the first of its 2 MiB, and reads the level above its leaf too. */
START_TEST(the_walk_cache_skips_the_upper_levels)
{
    struct kernel_span span =
        visit_pages("target.walk.cache: lru", LDR(0, 0), KERNEL_TURNS, LEAF_IN_L2);
    ASSERT_CYCLES(span, STLB + FROM_L2 + HIT + HIT / 64.0);
}
END_TEST

/* A burst of independent misses keeps 1, 2, 3 and 4 walkers busy. */
START_TEST(walkers_bound_the_walks_under_way)
{
    g_autofree char *settings = g_strdup_printf("target.walk.walkers: %d", _i);
    struct kernel_span span = visit_pages(settings, LDR(1, 0), KERNEL_TURNS, LEAF_IN_MEMORY);
    ASSERT_CYCLES(span, (double)FROM_MEMORY / _i);
}
END_TEST

/* Look-ups are pipelined, so these go as fast as they are fetched. */
START_TEST(hits_in_the_second_level_overlap)
{
    struct kernel_span span = visit_pages("", LDR(1, 0), 96, LEAF_IN_L2);
    ASSERT_CYCLES(span, 1);
    ASSERT_COUNT(span, dtlb_misses, 1);
}
END_TEST

START_TEST(misses_on_one_page_share_a_walk)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_4(LDR(1, 0)));
        for (unsigned load = 0; load < 4; load++) {
            LOADS(load, alias(i, LEAF_IN_MEMORY));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, FROM_MEMORY / 2.0);
    ASSERT_COUNT(span, stlb_misses, 1);
    ASSERT_COUNT(span, dtlb_misses, 1);
}
END_TEST

/* A chain of 50 hits and 200 cycles, in the shadow of a walk. */
START_TEST(hits_go_on_during_a_walk)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(0, 0), TIMES_2(TIMES_5(TIMES_5(LDR(1, 1)))));
        LOADS(0, alias(i, LEAF_IN_MEMORY));
        for (unsigned load = 1; load <= 50; load++) {
            LOADS(load, LINE(0));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, MAX(STLB + FROM_MEMORY + HIT, 50 * HIT));
}
END_TEST

/* Jumps round 64 pages, spread over the sets of the L1I and BTB. Fetching a jump takes one cycle.
 */
START_TEST(a_fetch_that_misses_the_itlb_adds_the_second_level)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        rig_map(rig.pc);
        BLOCK(B_AHEAD);
        rig_jump(RIG_CODE + (i + 1) % 64 * (4096 + 36));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, STLB + 1);
    ASSERT_REFILL(span, cycles_itlb, STLB, 1);
}
END_TEST

/* Every load in flight waits for a walk. The walks take turns in the one MSHR, which is free as
 * soon as a line has come. */
START_TEST(a_burst_of_tlb_misses_does_not_deadlock)
{
    struct kernel_span span =
        visit_pages("target.l1d.mshrs: 1\ntarget.dtlb.entries: 1\ntarget.walk.walkers: 16",
                    LDR(1, 0), KERNEL_TURNS, LEAF_IN_MEMORY);
    ASSERT_CYCLES(span, FROM_MEMORY - HIT);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_burst_of_tlb_misses_does_not_deadlock);
    tcase_add_test(tests, a_chase_through_48_pages_hits);
    tcase_add_test(tests, a_chase_through_49_pages_adds_the_second_level);
    tcase_add_test(tests, a_chase_through_new_pages_adds_a_walk);
    tcase_add_test(tests, a_walk_reads_its_levels_one_after_another);
    tcase_add_test(tests, the_walk_cache_skips_the_upper_levels);
    tcase_add_loop_test(tests, walkers_bound_the_walks_under_way, 1, 5);
    tcase_add_test(tests, hits_in_the_second_level_overlap);
    tcase_add_test(tests, misses_on_one_page_share_a_walk);
    tcase_add_test(tests, hits_go_on_during_a_walk);
    tcase_add_test(tests, a_fetch_that_misses_the_itlb_adds_the_second_level);
}
