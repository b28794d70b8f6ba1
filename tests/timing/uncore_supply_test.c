/*
 * Who served a miss and how long it took, and hardware prefetches. The sums are for one tile, where
 * a message takes 1 cycle, and the other L1 is the same core's.
 */
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"

enum {
    AT_HOME = 1 + 10,                    /* the request and its look-up */
    FROM_L2 = AT_HOME + 1,               /* the data */
    FROM_L1 = AT_HOME + 1 + 4 + 1,       /* the probe, its look-up and its answer */
    FROM_MEMORY = AT_HOME + 1 + 200 + 2, /* the read, memory, and the data twice */
};

static const struct qf_supply *start(struct uncore_rig *rig, enum access access, uint64_t line)
{
    ck_assert_int_eq(uncore_rig_start(rig, 0, access, line, access), QF_L1_PENDING);
    return uncore_rig_port(rig, 0, access)->supply;
}

static void wait_cycles(struct uncore_rig *rig, uint64_t cycles)
{
    qf_event_queue_run(&rig->queue, rig->queue.now + cycles);
}

/* Starts an access, and expects the home to turn to `supplier` as it ends its look-up. */
static void assert_turns_to(struct uncore_rig *rig, enum access access, uint64_t line,
                            enum qf_supplier supplier)
{
    uint64_t cycle = rig->queue.now + AT_HOME;
    const struct qf_supply *supply = start(rig, access, line);
    wait_cycles(rig, AT_HOME);
    ck_assert_int_eq(supply->supplier, QF_FROM_L2);
    wait_cycles(rig, 1);
    ck_assert_int_eq(supply->supplier, supplier);
    ck_assert(supplier == QF_FROM_L2 || supply->since == cycle);
    uncore_rig_settle(rig);
}

START_TEST(each_miss_of_the_l1d_goes_to_its_supplier_with_its_latency)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    uncore_rig_access(rig, 0, FETCH, 2);
    uncore_rig_access(rig, 0, FETCH, 3);
    assert_turns_to(rig, READ, 1, QF_FROM_MEMORY);
    assert_turns_to(rig, READ, 2, QF_FROM_L2);
    assert_turns_to(rig, WRITE, 3, QF_FROM_L1); /* the data is the L2's, but the L1I must answer */
    ck_assert(counters->l1d_from_memory == 1 && counters->l1d_from_l2 == 1 &&
              counters->l1d_from_l1 == 1);
    ck_assert_uint_eq(counters->l1d_from_memory_cycles, FROM_MEMORY);
    ck_assert_uint_eq(counters->l1d_from_l2_cycles, FROM_L2);
    ck_assert_uint_eq(counters->l1d_from_l1_cycles, FROM_L1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(each_miss_of_the_l1i_goes_to_its_supplier_with_its_latency)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1i.size=64B l1i.ways=1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    uncore_rig_access(rig, 0, WRITE, 2);
    assert_turns_to(rig, FETCH, 1, QF_FROM_MEMORY);
    assert_turns_to(rig, FETCH, 2, QF_FROM_L1);
    assert_turns_to(rig, FETCH, 1, QF_FROM_L2);
    ck_assert(counters->l1i_from_memory == 1 && counters->l1i_from_l2 == 1 &&
              counters->l1i_from_l1 == 1);
    ck_assert_uint_eq(counters->l1i_from_memory_cycles, FROM_MEMORY);
    ck_assert_uint_eq(counters->l1i_from_l2_cycles, FROM_L2);
    ck_assert_uint_eq(counters->l1i_from_l1_cycles, FROM_L1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_supplier_is_counted_when_the_miss_ends)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    start(rig, READ, 1);
    wait_cycles(rig, FROM_MEMORY);
    ck_assert_uint_eq(rig->counters[0].l1d_from_memory, 0);
    wait_cycles(rig, 1);
    ck_assert_uint_eq(rig->counters[0].l1d_from_memory, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_miss_behind_anothers_fill_waits_for_memory)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    start(rig, READ, 1);
    wait_cycles(rig, 50);
    assert_turns_to(rig, FETCH, 1, QF_FROM_MEMORY);
    ck_assert_uint_eq(rig->counters[0].l1i_from_memory, 1);
    /* After the first miss: its unblock, then the probe, its look-up and the L1D's data. */
    ck_assert_uint_eq(rig->counters[0].l1i_from_memory_cycles, FROM_MEMORY - 50 + 1 + 1 + 4 + 1);
    ck_assert_uint_eq(rig->counters[0].l2_misses, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_upgrade_is_counted_apart_from_the_miss_before_it)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    uncore_rig_access(rig, 0, FETCH, 1);
    start(rig, READ, 1);
    start(rig, WRITE, 1);
    uncore_rig_settle(rig);
    ck_assert(counters->l1d_from_l2 == 1 && counters->l1d_from_l1 == 0);
    ck_assert_uint_eq(counters->l1d_from_l2_cycles, FROM_L2);
    ck_assert_uint_eq(counters->l1d_granted_upgrades, 1);
    ck_assert_uint_eq(counters->l1d_upgrade_cycles, FROM_L1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_upgrade_with_no_other_holder_turns_to_nobody)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1i.size=64B l1i.ways=1");
    uncore_rig_access(rig, 0, FETCH, 1);
    uncore_rig_access(rig, 0, READ, 1);
    uncore_rig_access(rig, 0, FETCH, 2);
    assert_turns_to(rig, WRITE, 1, QF_FROM_L2);
    ck_assert_uint_eq(rig->counters[0].l1d_upgrade_cycles, FROM_L2);
    uncore_rig_free(rig);
}
END_TEST

static bool prefetch(struct uncore_rig *rig, enum access access, uint64_t line)
{
    return qf_l1_prefetch(uncore_rig_port(rig, 0, access), line);
}

START_TEST(a_prefetch_is_no_miss_of_the_l1_but_is_one_of_the_l2)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    ck_assert(prefetch(rig, READ, 1) && prefetch(rig, FETCH, 2));
    uncore_rig_settle(rig);
    ck_assert(counters->l1d_prefetches == 1 && counters->l1i_prefetches == 1);
    ck_assert_uint_eq(counters->l1d_misses + counters->l1i_misses, 0);
    ck_assert_uint_eq(counters->l1d_from_memory + counters->l1i_from_memory, 0);
    ck_assert_uint_eq(counters->l2_misses, 2);
    ck_assert_uint_eq(rig->completed_at[0], 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_line_is_expected_from_its_request_to_its_eviction)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1d.size=128B l1d.ways=2");
    struct qf_l1_port *port = uncore_rig_port(rig, 0, READ);
    ck_assert(!qf_l1_expects(port, 0));
    prefetch(rig, READ, 0);
    ck_assert(qf_l1_expects(port, 0) && !prefetch(rig, READ, 0));
    uncore_rig_access(rig, 0, READ, 1);
    ck_assert(qf_l1_expects(port, 1) && qf_l1_expects(port, 0));
    /* To ask did not make line 0 the newer, nor useful. */
    uncore_rig_access(rig, 0, READ, 2);
    ck_assert(!qf_l1_expects(port, 0) && qf_l1_expects(port, 1));
    uncore_rig_access(rig, 0, READ, 2);
    ck_assert_uint_eq(rig->counters[0].l1d_useful_prefetches, 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_prefetch_is_useful_once_at_its_first_hit)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    for (enum access access = READ; access <= FETCH; access++) {
        prefetch(rig, access, access);
        uncore_rig_settle(rig);
        ck_assert_uint_eq(uncore_rig_access(rig, 0, access, access), 0);
        ck_assert_uint_eq(uncore_rig_access(rig, 0, access, access), 0);
        ck_assert(qf_l1_hits_plainly(uncore_rig_port(rig, 0, access), access, false));
    }
    ck_assert(counters->l1d_useful_prefetches == 2 && counters->l1i_useful_prefetches == 1);
    ck_assert_uint_eq(counters->l1d_late_prefetches + counters->l1i_late_prefetches, 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_access_that_joins_a_prefetch_is_a_late_miss_from_then_on)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    prefetch(rig, READ, 1);
    wait_cycles(rig, 150);
    const struct qf_supply *supply = start(rig, READ, 1);
    ck_assert(supply->supplier == QF_FROM_MEMORY && supply->since == AT_HOME);
    start(rig, WRITE, 1);
    uncore_rig_settle(rig);
    uncore_rig_access(rig, 0, READ, 1);
    ck_assert_uint_eq(rig->completed_at[READ], FROM_MEMORY);
    ck_assert(counters->l1d_misses == 1 && counters->l1d_from_memory == 1 &&
              counters->l2_misses == 1);
    ck_assert_uint_eq(counters->l1d_from_memory_cycles, FROM_MEMORY - 150);
    ck_assert(counters->l1d_late_prefetches == 1 && counters->l1d_useful_prefetches == 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_write_to_a_shared_prefetched_line_uses_it_and_upgrades)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    const struct qf_timing_counters *counters = &rig->counters[0];
    uncore_rig_access(rig, 0, FETCH, 1);
    prefetch(rig, READ, 1);
    uncore_rig_settle(rig);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 1), FROM_L1);
    ck_assert(counters->l1d_useful_prefetches == 1 && counters->l1d_late_prefetches == 0);
    ck_assert(counters->l1d_upgrades == 1 && counters->l1d_misses == 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_prefetched_line_that_is_invalidated_was_of_no_use)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1i.size=64B l1i.ways=1");
    prefetch(rig, FETCH, 1);
    uncore_rig_access(rig, 0, WRITE, 1);
    uncore_rig_access(rig, 0, FETCH, 1);
    uncore_rig_access(rig, 0, FETCH, 1);
    ck_assert(rig->counters[0].l1i_misses == 1 && rig->counters[0].l1i_useful_prefetches == 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_prefetch_takes_its_victim_out_of_the_fast_path)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1d.size=64B l1d.ways=1");
    uncore_rig_access(rig, 0, READ, 1);
    ck_assert(prefetch(rig, READ, 2));
    ck_assert(!qf_l1_read_hits(uncore_rig_port(rig, 0, READ), 1));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(prefetches_leave_the_last_mshr_and_never_wait)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1d.mshrs=3");
    ck_assert(prefetch(rig, READ, 1) && prefetch(rig, READ, 2) && !prefetch(rig, READ, 3));
    start(rig, READ, 4);
    uncore_rig_settle(rig);
    ck_assert_uint_eq(rig->counters[0].l1d_prefetches, 2);
    ck_assert(rig->retries == 0 && !uncore_rig_holds(rig, 0, READ, 3));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(latencies_are_right_across_cycle_2_to_the_32)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    qf_event_queue_run(&rig->queue, (UINT64_C(1) << 32) - 5);
    assert_turns_to(rig, READ, 1, QF_FROM_MEMORY);
    assert_turns_to(rig, READ, 2, QF_FROM_MEMORY);
    ck_assert_uint_eq(rig->counters[0].l1d_from_memory_cycles, FROM_MEMORY + FROM_MEMORY);
    uncore_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_miss_of_the_l1d_goes_to_its_supplier_with_its_latency);
    tcase_add_test(tests, each_miss_of_the_l1i_goes_to_its_supplier_with_its_latency);
    tcase_add_test(tests, a_supplier_is_counted_when_the_miss_ends);
    tcase_add_test(tests, a_miss_behind_anothers_fill_waits_for_memory);
    tcase_add_test(tests, an_upgrade_is_counted_apart_from_the_miss_before_it);
    tcase_add_test(tests, an_upgrade_with_no_other_holder_turns_to_nobody);
    tcase_add_test(tests, a_prefetch_is_no_miss_of_the_l1_but_is_one_of_the_l2);
    tcase_add_test(tests, a_line_is_expected_from_its_request_to_its_eviction);
    tcase_add_test(tests, a_prefetch_is_useful_once_at_its_first_hit);
    tcase_add_test(tests, an_access_that_joins_a_prefetch_is_a_late_miss_from_then_on);
    tcase_add_test(tests, a_write_to_a_shared_prefetched_line_uses_it_and_upgrades);
    tcase_add_test(tests, a_prefetched_line_that_is_invalidated_was_of_no_use);
    tcase_add_test(tests, a_prefetch_takes_its_victim_out_of_the_fast_path);
    tcase_add_test(tests, prefetches_leave_the_last_mshr_and_never_wait);
    tcase_add_test(tests, latencies_are_right_across_cycle_2_to_the_32);
}
