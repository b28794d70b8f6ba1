/*
 * Multicasts, on the mesh    0  1  2  3
 *                            4  5  6  7
 *                            8  9 10 11
 * with routers of 2 cycles and links of 1, on which a flit takes 3 * hops + 2 cycles.
 */
#include <glib.h>

#include "tests/support/suite.h"
#include "timing/network/mesh.h"

enum { TILES = 12, ALL = (1 << TILES) - 1 };

static struct qf_mesh *mesh;
static struct qf_timing_counters counters[TILES];
static uint64_t arrivals[TILES];

static void set_up(void)
{
    static const struct qf_target target = {.mesh = {4, 3},
                                            .network = {.router_latency = 2,
                                                        .link_latency = 1,
                                                        .link_bytes = 16,
                                                        .virtual_channels = 2,
                                                        .buffer_flits = 8}};
    mesh = qf_mesh_new(&target);
    memset(counters, 0, sizeof counters);
    memset(arrivals, 0, sizeof arrivals);
    qf_mesh_count_into(mesh, counters);
}

static void tear_down(void)
{
    qf_mesh_free(mesh);
}

static void broadcast(unsigned from, unsigned flits, uint64_t now)
{
    qf_mesh_multicast(mesh, QF_NETWORK_REQUEST, from, ALL & ~(1U << from), flits, now, arrivals);
}

static uint64_t link_flits(void)
{
    uint64_t sum = 0;
    for (const struct qf_timing_counters *n = counters; n < counters + TILES; n++) {
        sum += n->link_flits_east + n->link_flits_west + n->link_flits_south + n->link_flits_north;
    }
    return sum;
}

/* The second cycle is past where the mesh sets its clock back. */
START_TEST(a_broadcast_crosses_each_link_of_a_tree_once_and_waits_nowhere)
{
    uint64_t now = _i % 2 ? UINT64_C(1) << 33 : 100;
    broadcast((unsigned)_i, 1, now);
    for (int tile = 0; tile < TILES; tile++) {
        unsigned hops = (unsigned)(abs(tile % 4 - _i % 4) + abs(tile / 4 - _i / 4));
        ck_assert_uint_eq(arrivals[tile], hops ? now + 3 * hops + 2 : 0);
        ck_assert_uint_eq(counters[tile].network_messages, hops ? 1 : 0);
        ck_assert_uint_eq(counters[tile].network_cycles, hops ? 3 * hops + 2 : 0);
        ck_assert_uint_eq(counters[tile].network_wait_cycles, 0);
    }
    ck_assert_uint_eq(link_flits(), TILES - 1);
    ck_assert_uint_eq(counters[_i].network_flits, 1);
}
END_TEST

/* East from 0 to 2, and south from 1 to 5 and from 2 to 10. */
START_TEST(a_multicast_takes_only_the_links_that_lead_to_its_tiles)
{
    qf_mesh_multicast(mesh, QF_NETWORK_REQUEST, 0, 1 << 5 | 1 << 10, 1, 0, arrivals);
    ck_assert_uint_eq(link_flits(), 2 + 1 + 2);
    ck_assert(arrivals[5] == 8 && arrivals[10] == 14);
    ck_assert(arrivals[1] == 0 && counters[1].network_messages == 0);
}
END_TEST

/* Five flits have the link from 1 to 2 in cycles 0 to 4. The broadcast wants it in cycle 3. */
START_TEST(a_busy_link_holds_up_only_the_tiles_behind_it)
{
    qf_mesh_send_on(mesh, QF_NETWORK_RESPONSE, 1, 2, 5, 0);
    broadcast(0, 1, 0);
    ck_assert(arrivals[1] == 5 && arrivals[9] == 11);
    ck_assert(arrivals[2] == 8 + 2 && arrivals[11] == 17 + 2);
    ck_assert_uint_eq(counters[11].network_wait_cycles, 2);
}
END_TEST

/* The broadcast has the link from 1 to 2 in cycle 3. */
START_TEST(a_broadcast_holds_up_other_messages)
{
    broadcast(0, 1, 0);
    ck_assert_uint_eq(qf_mesh_send_on(mesh, QF_NETWORK_RESPONSE, 1, 3, 1, 3), 3 + 8 + 1);
}
END_TEST

/* A tile takes one flit in a cycle, so 11 * 100 of them take 1,100 cycles at least. */
START_TEST(broadcasts_are_bounded_by_what_a_tile_can_take)
{
    uint64_t last = 0;
    for (uint64_t now = 0; now < 100; now++) {
        for (unsigned from = 0; from < TILES; from++) {
            broadcast(from, 1, now);
            last = MAX(last, arrivals[5]);
        }
    }
    ck_assert(last >= 1100 && last < 2200);
}
END_TEST

/* From the corner, the other tiles are 6 + 10 + 14 hops away, row by row. */
START_TEST(a_longer_message_goes_to_each_tile_in_turn)
{
    broadcast(0, 2, 0);
    ck_assert_uint_eq(link_flits(), 2 * 30);
    ck_assert_uint_eq(counters[0].network_flits, 2 * 11);
    ck_assert_uint_eq(arrivals[11], 2 * 10 + 17 + 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, a_broadcast_crosses_each_link_of_a_tree_once_and_waits_nowhere, 0,
                        TILES);
    tcase_add_test(tests, a_multicast_takes_only_the_links_that_lead_to_its_tiles);
    tcase_add_test(tests, a_busy_link_holds_up_only_the_tiles_behind_it);
    tcase_add_test(tests, a_broadcast_holds_up_other_messages);
    tcase_add_test(tests, broadcasts_are_bounded_by_what_a_tile_can_take);
    tcase_add_test(tests, a_longer_message_goes_to_each_tile_in_turn);
}
