/* Kernels of barriers, acquires, atomics and exclusives, and of lines that two cores share. */
#include "tests/timing/kernel.h"

#define DMB_LD 0xd50339bfU
#define DMB_ST 0xd5033abfU
#define DSB 0xd5033b9fU
#define LDAPR(t, n) (0xf8bfc000U | (n) << 5 | (t))
#define LDXR(t, n) (0xc85f7c00U | (n) << 5 | (t))

/* A new line that only the L2 has. */
static uint64_t in_l2(uint64_t turn)
{
    rig_warm_l2(LINE(1 + turn));
    return LINE(1 + turn);
}

/* Alone, the stores would take their 16 cycles four at a time. */
static struct kernel_span fenced_stores(uint32_t barrier)
{
    kernel_start("target.core.store_buffer: 4");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(STR(1, 0), barrier);
        STORES(0, in_l2(i));
    }
    return kernel_time();
}

/* The next store is done by then, and retires with the barrier. */
START_TEST(a_dmb_waits_for_the_store_buffer)
{
    struct kernel_span span = fenced_stores(DMB);
    ASSERT_CYCLES(span, FROM_L2 + 1);
    ASSERT_COUNT(span, cycles_ordering, FROM_L2);
}
END_TEST

/* The next store is renamed only as it retires: a cycle to issue, and one to be done. */
START_TEST(a_dsb_also_holds_back_renaming)
{
    struct kernel_span span = fenced_stores(DSB);
    ASSERT_CYCLES(span, FROM_L2 + 1 + 1 + 1);
}
END_TEST

START_TEST(a_dmb_of_loads_or_of_stores_lets_write_misses_overlap)
{
    struct kernel_span span = fenced_stores(_i == 0 ? DMB_LD : DMB_ST);
    ASSERT_CYCLES(span, FROM_L2 / 4.0);
}
END_TEST

static struct kernel_span fenced_loads(uint32_t load, uint32_t barrier)
{
    kernel_start("target.core.load_queue: 4");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(load, barrier);
        LOADS(0, in_l2(i));
    }
    return kernel_time();
}

START_TEST(a_dmb_keeps_read_misses_apart)
{
    struct kernel_span span = fenced_loads(LDR(1, 0), _i == 0 ? DMB : DMB_LD);
    ASSERT_CYCLES(span, FROM_L2 + 1);
}
END_TEST

/* Each holds one of 4 entries of the load queue, from the cycle before it issues. */
START_TEST(a_dmb_of_stores_lets_read_misses_overlap)
{
    struct kernel_span span = fenced_loads(LDR(1, 0), DMB_ST);
    ASSERT_CYCLES(span, (1 + FROM_L2) / 4.0);
}
END_TEST

START_TEST(acquiring_loads_do_not_overlap)
{
    struct kernel_span span = fenced_loads(LDAR(1, 0), NOP);
    ASSERT_CYCLES(span, FROM_L2);
}
END_TEST

static struct kernel_span release_then(uint32_t load)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(STLR(1, 0), load);
        STORES(0, in_l2(i)), LOADS(1, LINE(0));
    }
    return kernel_time();
}

START_TEST(an_acquire_waits_for_an_older_release)
{
    struct kernel_span span = release_then(LDAR(2, 0));
    ASSERT_CYCLES(span, FROM_L2 + HIT);
}
END_TEST

/* It waits only for the one before it, which hits. */
START_TEST(ldapr_passes_an_older_release)
{
    struct kernel_span span = release_then(LDAPR(2, 0));
    ASSERT_CYCLES(span, HIT);
}
END_TEST

START_TEST(atomics_do_not_overlap)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDADD(1, 0), LDADD(2, 0));
        STORES(0, LINE(0)), STORES(1, in_l2(i));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, HIT + FROM_L2);
}
END_TEST

START_TEST(only_a_releasing_atomic_waits_for_the_store_buffer)
{
    bool releases = _i == 1;
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(STR(1, 0), releases ? LDADDAL(2, 0) : LDADD(2, 0));
        STORES(0, in_l2(i)), STORES(1, LINE(0));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, (releases ? FROM_L2 : 0) + HIT);
}
END_TEST

/* The load waits for the store before it, whose status takes a cycle more than a hit. */
START_TEST(an_exclusive_increment_is_two_hits_in_a_row)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDXR(1, 0), ADD(1, 1), STXR(2, 0));
        LOADS(0, LINE(0)), STORES(2, LINE(0));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, HIT + 1 + HIT + 1);
}
END_TEST

/*
 * Cores 0 and 3 each add to a word of their own, and then work for 100 cycles on the result. The
 * home of line 1 is one hop from both, and they are two apart. Core 3 starts half a turn later, so
 * that they alternate: a core that wants the line just before it loses it would hit.
 */
static struct kernel_span two_counters(uint64_t first, uint64_t second)
{
    kernel_start("target.mesh: 2x2");
    rig_warm_l2(first);
    for (unsigned core = 0; core <= 3; core += 3) {
        rig.core = core;
        EVENT(SPIN, .value = core == 0 ? 1 : 60);
        for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
            TURN(LDADD(1, 0), TIMES_5(UDIV(1, 1)));
            STORES(0, core == 0 ? first : second);
        }
    }
    return kernel_time();
}

START_TEST(counters_in_two_lines_always_hit)
{
    struct kernel_span span = two_counters(LINE(1), LINE(5));
    ASSERT_CYCLES(span, HIT + 5 * DIVIDE);
}
END_TEST

START_TEST(counters_in_one_line_take_it_from_each_other)
{
    struct kernel_span span = two_counters(LINE(1), LINE(1) + 8);
    ASSERT_CYCLES(span, 5 + 10 + 5 + 4 + 10 + HIT + 5 * DIVIDE);
    ASSERT_COUNT(span, cycles_remote_l1, 5 + 4 + 10 + HIT);
    ASSERT_COUNT(span, invalidations, 1);
}
END_TEST

/*
 * Both write back the word that they read, and the next load's address takes 200 cycles. The store
 * is in flight when that load is renamed, but has left, and so has its line, when the load issues.
 */
START_TEST(a_store_that_has_left_forwards_nothing)
{
    kernel_start("target.mesh: 2x2");
    rig_warm_l2(LINE(1));
    for (rig.core = 0; rig.core <= 3; rig.core += 3) {
        EVENT(SPIN, .value = rig.core == 0 ? 1 : 120);
        for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
            TURN(LDR(1, 1), STR(1, 0), TIMES_2(TIMES_5(UDIV(1, 1))));
            LOADS(0, LINE(1)), STORES(1, LINE(1));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 5 + 10 + 5 + 4 + 10 + HIT + 10 * DIVIDE);
    ASSERT_COUNT(span, forwarded_loads, 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_dmb_waits_for_the_store_buffer);
    tcase_add_test(tests, a_dsb_also_holds_back_renaming);
    tcase_add_loop_test(tests, a_dmb_of_loads_or_of_stores_lets_write_misses_overlap, 0, 2);
    tcase_add_loop_test(tests, a_dmb_keeps_read_misses_apart, 0, 2);
    tcase_add_test(tests, a_dmb_of_stores_lets_read_misses_overlap);
    tcase_add_test(tests, acquiring_loads_do_not_overlap);
    tcase_add_test(tests, an_acquire_waits_for_an_older_release);
    tcase_add_test(tests, ldapr_passes_an_older_release);
    tcase_add_test(tests, atomics_do_not_overlap);
    tcase_add_loop_test(tests, only_a_releasing_atomic_waits_for_the_store_buffer, 0, 2);
    tcase_add_test(tests, an_exclusive_increment_is_two_hits_in_a_row);
    tcase_add_test(tests, counters_in_two_lines_always_hit);
    tcase_add_test(tests, counters_in_one_line_take_it_from_each_other);
    tcase_add_test(tests, a_store_that_has_left_forwards_nothing);
}
