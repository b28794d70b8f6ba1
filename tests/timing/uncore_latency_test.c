/*
 * Latencies, worked by hand on the rig's machine. Tiles 0 1 are above 2 3, a line's home is
 * line % 4, and memory is on tile 0. A message takes 1 cycle within a tile. Between tiles it takes
 * 2 * (hops + 1) + hops, and 2 more if it has data, whose 72 bytes are 3 flits.
 */
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"
#include "timing/memory/memory.h"

enum { LOCAL = 1, ONE_HOP = 5, TWO_HOPS = 8, DATA = 2, L1 = 4, L2 = 10, MEMORY = 200 };

START_TEST(a_miss_to_memory_adds_the_trip_from_the_home_to_the_controller)
{
    struct uncore_rig *rig = uncore_rig_new("");
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 0),
                      LOCAL + L2 + LOCAL + MEMORY + LOCAL + LOCAL);
    ck_assert_uint_eq(uncore_rig_access(rig, 1, WRITE, 3),
                      ONE_HOP + L2 + TWO_HOPS + MEMORY + TWO_HOPS + DATA + ONE_HOP + DATA);
    ck_assert_uint_eq(rig->counters[1].l1d_misses, 1);
    ck_assert_uint_eq(rig->counters[1].l2_misses, 1);
    /* The request and the unblock; the read of memory and the data; the data. */
    ck_assert_uint_eq(rig->counters[1].network_flits, 1 + 1);
    ck_assert_uint_eq(rig->counters[3].network_flits, 1 + 3);
    ck_assert_uint_eq(rig->counters[0].network_flits, 3);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(memory_latency_in_time_follows_the_frequency)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 frequency=3GHz memory.latency=500ns");
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 0), 4 * LOCAL + L2 + 1500);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_l2_hit_costs_the_look_up_and_the_way_there_and_back)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_access(rig, 1, FETCH, 3);
    ck_assert_uint_eq(uncore_rig_access(rig, 3, READ, 3), LOCAL + L2 + LOCAL);
    ck_assert_uint_eq(uncore_rig_access(rig, 2, READ, 3), ONE_HOP + L2 + ONE_HOP + DATA);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, FETCH, 3), TWO_HOPS + L2 + TWO_HOPS + DATA);
    ck_assert_uint_eq(rig->counters[0].l1i_misses, 1);
    ck_assert_uint_eq(rig->counters[0].l1d_misses + rig->counters[0].l2_misses, 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(narrow_links_make_data_longer)
{
    struct uncore_rig *rig = uncore_rig_new("network.link_bytes=4B");
    uncore_rig_access(rig, 1, FETCH, 3);
    /* 8 bytes are 2 flits, and 72 are 18. */
    ck_assert_uint_eq(uncore_rig_access(rig, 2, READ, 3), ONE_HOP + 1 + L2 + ONE_HOP + 17);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(the_home_is_the_line_modulo_any_number_of_tiles)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=3x1");
    uncore_rig_access(rig, 1, FETCH, 8);
    ck_assert_uint_eq(uncore_rig_access(rig, 2, READ, 8), LOCAL + L2 + LOCAL);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_line_that_another_core_wrote_comes_in_three_hops)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_access(rig, 3, WRITE, 1);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 1),
                      ONE_HOP + L2 + ONE_HOP + L1 + TWO_HOPS + DATA);
    ck_assert_uint_eq(rig->counters[0].cache_transfers, 1);
    ck_assert_uint_eq(rig->counters[3].cache_transfers, 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_upgrade_waits_for_the_farthest_acknowledgement)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_access(rig, 1, READ, 1);
    uncore_rig_access(rig, 3, READ, 1);
    uncore_rig_access(rig, 0, READ, 1);
    /*
     * Core 3's takes ONE_HOP + L1 + TWO_HOPS, and core 1's only LOCAL + L1 + ONE_HOP. The home's
     * router takes in one flit a cycle, so the invalidation starts 1 behind the grant.
     */
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 1),
                      ONE_HOP + L2 + 1 + ONE_HOP + L1 + TWO_HOPS);
    ck_assert_uint_eq(rig->counters[0].l1d_upgrades, 1);
    ck_assert_uint_eq(rig->counters[0].l1d_misses, 1);
    ck_assert_uint_eq(rig->counters[0].invalidations, 0);
    ck_assert_uint_eq(rig->counters[1].invalidations, 1);
    ck_assert_uint_eq(rig->counters[3].invalidations, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(two_replies_queue_for_one_link)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_access(rig, 3, FETCH, 1);
    uncore_rig_access(rig, 3, FETCH, 5);
    uint64_t start = rig->queue.now;
    uncore_rig_start(rig, 0, READ, 1, 1);
    uncore_rig_start(rig, 0, READ, 5, 2);
    uncore_rig_settle(rig);
    ck_assert_uint_eq(rig->completed_at[1] - start, ONE_HOP + L2 + ONE_HOP + DATA);
    ck_assert_uint_eq(rig->completed_at[2] - rig->completed_at[1], 3);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_controller_starts_one_line_in_each_interval)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    for (uint64_t i = 0; i < 8; i++) {
        uncore_rig_start(rig, 0, READ, i, i);
    }
    uncore_rig_settle(rig);
    for (uint64_t i = 0; i < 8; i++) {
        ck_assert_uint_eq(rig->completed_at[i], 4 * LOCAL + L2 + MEMORY + 6 * i);
    }
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_write_back_occupies_the_controller)
{
    struct uncore_rig *rig =
        uncore_rig_new("mesh=1x1 l1d.size=64B l1d.ways=1 l2.slice_size=128B l2.ways=2");
    uncore_rig_access(rig, 0, WRITE, 0);
    uncore_rig_access(rig, 0, READ, 1);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 2), 4 * LOCAL + L2 + 6 + MEMORY);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(controllers_work_side_by_side)
{
    struct uncore_rig *rig = uncore_rig_new("memory.controllers=2");
    uncore_rig_start(rig, 0, READ, 0, 0);
    uncore_rig_start(rig, 3, READ, 3, 1);
    uncore_rig_settle(rig);
    ck_assert_uint_eq(rig->completed_at[0], 4 * LOCAL + L2 + MEMORY);
    ck_assert_uint_eq(rig->completed_at[1], 4 * LOCAL + L2 + MEMORY);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(four_controllers_lie_on_the_diagonal_of_sixteen_tiles)
{
    struct qf_target target = {.mesh = {4, 4}, .memory.controllers = 4};
    for (unsigned i = 0; i < 4; i++) {
        ck_assert_uint_eq(qf_memory_controller_tile(&target, i), 5 * (uint64_t)i);
    }
}
END_TEST

START_TEST(a_slice_with_one_mshr_serves_one_request_at_a_time)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l2.mshrs=1");
    uncore_rig_start(rig, 0, READ, 0, 0);
    uncore_rig_start(rig, 0, READ, 1, 1);
    uncore_rig_settle(rig);
    /* The first one's unblock, and then the second one's trip to memory and its reply. */
    ck_assert_uint_eq(rig->completed_at[1] - rig->completed_at[0], LOCAL + 3 * LOCAL + MEMORY);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_miss_is_counted_in_the_cycle_that_it_happens)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_start(rig, 0, READ, 1, 0);
    ck_assert_uint_eq(rig->counters[0].l1d_misses, 1);
    qf_event_queue_run(&rig->queue, ONE_HOP + L2);
    ck_assert_uint_eq(rig->counters[0].l2_misses, 0);
    qf_event_queue_run(&rig->queue, ONE_HOP + L2 + 1);
    ck_assert_uint_eq(rig->counters[0].l2_misses, 1);
    uncore_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_miss_to_memory_adds_the_trip_from_the_home_to_the_controller);
    tcase_add_test(tests, memory_latency_in_time_follows_the_frequency);
    tcase_add_test(tests, an_l2_hit_costs_the_look_up_and_the_way_there_and_back);
    tcase_add_test(tests, narrow_links_make_data_longer);
    tcase_add_test(tests, the_home_is_the_line_modulo_any_number_of_tiles);
    tcase_add_test(tests, a_line_that_another_core_wrote_comes_in_three_hops);
    tcase_add_test(tests, an_upgrade_waits_for_the_farthest_acknowledgement);
    tcase_add_test(tests, two_replies_queue_for_one_link);
    tcase_add_test(tests, a_controller_starts_one_line_in_each_interval);
    tcase_add_test(tests, a_write_back_occupies_the_controller);
    tcase_add_test(tests, controllers_work_side_by_side);
    tcase_add_test(tests, four_controllers_lie_on_the_diagonal_of_sixteen_tiles);
    tcase_add_test(tests, a_slice_with_one_mshr_serves_one_request_at_a_time);
    tcase_add_test(tests, a_miss_is_counted_in_the_cycle_that_it_happens);
}
