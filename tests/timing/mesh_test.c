#include "timing/network/mesh.h"

#include <glib.h>

#include "tests/support/suite.h"

/*
 * Unless a test says otherwise, the mesh is    0  1  2  3
 *                                              4  5  6  7
 *                                              8  9 10 11
 * with routers of 2 cycles and links of 1. A flit can win its first crossbar in the cycle of its
 * sending, and each next one 3 cycles later. It arrives 2 cycles after the last. A credit takes 2
 * cycles back along a link, and 4 back to a tile.
 */
static const struct qf_target usual = {.mesh = {4, 3},
                                       .network = {.router_latency = 2,
                                                   .link_latency = 1,
                                                   .link_bytes = 16,
                                                   .virtual_channels = 2,
                                                   .buffer_flits = 8}};

static struct qf_target target;
static struct qf_mesh *mesh;
static struct qf_timing_counters counters[QF_MAX_CORES];

/* Replaces the mesh with an idle one for `target`. */
static void build(void)
{
    g_clear_pointer(&mesh, qf_mesh_free);
    memset(counters, 0, sizeof counters);
    mesh = qf_mesh_new(&target);
    qf_mesh_count_into(mesh, counters);
}

static void set_up(void)
{
    target = usual;
    build();
}

static void tear_down(void)
{
    g_clear_pointer(&mesh, qf_mesh_free);
}

static void use_buffers(unsigned channels, unsigned flits)
{
    target.network.virtual_channels = channels;
    target.network.buffer_flits = flits;
    build();
}

static uint64_t request(unsigned from, unsigned to, unsigned flits, uint64_t now)
{
    return qf_mesh_send(mesh, from, to, flits, now);
}

static uint64_t respond(unsigned from, unsigned to, unsigned flits, uint64_t now)
{
    return qf_mesh_send_on(mesh, QF_NETWORK_RESPONSE, from, to, flits, now);
}

static unsigned hops(unsigned from, unsigned to)
{
    int columns = (int)target.mesh.columns, a = (int)from, b = (int)to;
    return (unsigned)(abs(a % columns - b % columns) + abs(a / columns - b / columns));
}

static const struct qf_shape shapes[] = {{1, 1}, {2, 1}, {1, 2}, {64, 1}, {1, 64}, {3, 5}, {8, 8}};

START_TEST(an_idle_message_takes_its_routers_its_links_and_its_length)
{
    static const unsigned latencies[][2] = {{1, 1}, {2, 1}, {3, 2}, {4, 1}, {5, 8}, {100, 100}};
    target.mesh = shapes[_i];
    unsigned tiles = qf_target_cores(&target), wrong = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(latencies); i++) {
        uint64_t router = target.network.router_latency = latencies[i][0];
        uint64_t link = target.network.link_latency = latencies[i][1];
        build();
        uint64_t now = UINT64_C(1) << 40;
        for (unsigned pair = 0; pair < tiles * tiles; pair += tiles == 64 ? 21 : 1) {
            unsigned from = pair / tiles, to = pair % tiles, flits = 1 + pair % 8;
            uint64_t due = now + (hops(from, to) + 1) * router + hops(from, to) * link + flits - 1;
            wrong += request(from, to, flits, now) != due || counters[to].network_wait_cycles;
            now = due + link + 4;
        }
    }
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(part_of_a_flit_takes_a_whole_one)
{
    ck_assert_uint_eq(qf_mesh_flits(mesh, 8), 1);
    ck_assert_uint_eq(qf_mesh_flits(mesh, 64), 4);
    ck_assert_uint_eq(qf_mesh_flits(mesh, 72), 5);
}
END_TEST

START_TEST(a_target_without_buffer_keys_gets_the_largest_buffers)
{
    target.network.link_latency = 50;
    use_buffers(0, 0);
    ck_assert_uint_eq(request(0, 1, 200, 0), 2 * 2 + 50 + 199);
}
END_TEST

START_TEST(a_link_carries_one_flit_in_a_cycle)
{
    for (uint64_t i = 0; i < 1000; i++) {
        ck_assert_uint_eq(request(0, 1, 5, 0), 5 + 4 + 5 * i);
    }
}
END_TEST

START_TEST(a_tile_sends_one_flit_in_a_cycle)
{
    ck_assert_uint_eq(request(5, 6, 5, 0), 4 + 3 + 2);
    /* Another link and another network, but the same input: it crosses in cycles 5 to 9. */
    ck_assert_uint_eq(respond(5, 4, 5, 0), 9 + 3 + 2);
}
END_TEST

START_TEST(a_tile_takes_one_flit_in_a_cycle)
{
    /* Both reach router 5 in cycle 3. The first crosses in cycles 3 to 5, the second in 6 to 8. */
    ck_assert_uint_eq(request(4, 5, 3, 0), 5 + 2);
    ck_assert_uint_eq(respond(6, 5, 3, 0), 8 + 2);
}
END_TEST

START_TEST(messages_that_share_no_port_cross_a_router_together)
{
    ck_assert_uint_eq(request(4, 6, 5, 0), 4 + 2 * 3 + 2);
    ck_assert_uint_eq(request(1, 9, 5, 0), 4 + 2 * 3 + 2);
    ck_assert_uint_eq(request(6, 4, 5, 0), 4 + 2 * 3 + 2);
}
END_TEST

START_TEST(the_channels_of_an_input_share_one_way_into_the_crossbar)
{
    /* Router 1's way out is taken until cycle 5, so 0's first message crosses in cycles 6 to 8. */
    request(1, 1, 6, 0);
    ck_assert_uint_eq(request(0, 1, 3, 0), 8 + 2);
    /* This is in the other channel by cycle 6, with a free output, but must wait until 9. */
    ck_assert_uint_eq(request(0, 2, 1, 0), 9 + 3 + 2);
}
END_TEST

START_TEST(routes_go_along_the_row_first)
{
    /* This has the link from 1 down to 5 in cycles 0 to 7. */
    request(1, 9, 8, 0);
    ck_assert_uint_eq(request(0, 5, 1, 0), 8 + 3 + 2);
}
END_TEST

START_TEST(a_near_message_crosses_before_a_far_one)
{
    /* The far one has the link from 2 to 3 in cycles 6 to 10. */
    request(0, 3, 5, 0);
    ck_assert_uint_eq(request(2, 3, 4, 0), 3 + 3 + 2);
    /* Its flits cross in cycles 4, 5 and 11. */
    ck_assert_uint_eq(request(2, 3, 3, 0), 11 + 3 + 2);
}
END_TEST

START_TEST(messages_do_not_interleave_in_a_channel)
{
    use_buffers(1, 8);
    request(0, 3, 5, 0);
    ck_assert_uint_eq(request(2, 3, 4, 0), 3 + 3 + 2);
    /* It cannot be out of the only channel by cycle 6, so it crosses in cycles 11 to 13. */
    ck_assert_uint_eq(request(2, 3, 3, 0), 13 + 3 + 2);
}
END_TEST

START_TEST(a_message_longer_than_a_buffer_waits_for_credits)
{
    /* A credit is back 3 + 2 cycles after its flit: the flits cross in cycles 0, 1, 5, 6 and 10. */
    use_buffers(2, 2);
    ck_assert_uint_eq(request(0, 1, 5, 0), 10 + 3 + 2);
    ck_assert_uint_eq(request(0, 3, 5, 100), 100 + 10 + 3 * 3 + 2);
    /* Buffers of 5 cover that loop. */
    use_buffers(2, 5);
    ck_assert_uint_eq(request(0, 3, 18, 0), 17 + 3 * 3 + 2);
}
END_TEST

START_TEST(waiting_for_ones_own_credits_is_part_of_the_idle_latency)
{
    uint64_t waits = 0;
    for (unsigned i = 0; i < 6 * 3 * 10; i++) {
        target.network.router_latency = 1 + i % 6;
        target.network.link_latency = 1 + 4 * (i / 6 % 3);
        use_buffers(1, 1 + i / 18);
        for (unsigned j = 0; j < 12 * 18; j++) {
            request(0, j % 12, 1 + j / 12, UINT64_C(10000) * j);
            waits |= counters[j % 12].network_wait_cycles;
        }
    }
    ck_assert_uint_eq(waits, 0);
}
END_TEST

START_TEST(a_long_link_runs_out_of_credits)
{
    /* A hop takes 10 cycles, and a credit 9 back. The buffers hold 8 messages of 2 flits. */
    target.network.link_latency = 8;
    build();
    for (uint64_t i = 0; i < 8; i++) {
        ck_assert_uint_eq(request(0, 1, 2, 0), 2 * i + 1 + 10 + 2);
    }
    ck_assert_uint_eq(request(0, 1, 2, 0), 19 + 1 + 10 + 2);
}
END_TEST

START_TEST(a_channel_routes_and_allocates_for_one_head_at_a_time)
{
    /* In a router of 4 cycles those take 2, and the crossbar a third. Three channels hide that. */
    target.network.router_latency = 4;
    for (unsigned channels = 1; channels <= 3; channels += 2) {
        use_buffers(channels, 8);
        for (uint64_t i = 0; i < 50; i++) {
            ck_assert_uint_eq(request(0, 1, 1, 0), 2 * 4 + 1 + i * 3 / channels);
        }
    }
}
END_TEST

START_TEST(a_blocked_head_holds_up_its_channel_but_not_the_next)
{
    for (unsigned channels = 1; channels <= 2; channels++) {
        use_buffers(channels, 8);
        /* Tile 1 takes this in cycles 3 to 10, and so the next in cycle 11. */
        request(5, 1, 8, 0);
        ck_assert_uint_eq(request(0, 1, 1, 0), 11 + 2);
        /* This crosses router 1 behind it in cycle 12, or beside it in cycle 1 + 3. */
        ck_assert_uint_eq(request(0, 2, 1, 0), (channels == 1 ? 12 : 4) + 3 + 2);
    }
}
END_TEST

START_TEST(a_blocked_head_holds_up_a_channel_that_is_already_booked_behind_it)
{
    use_buffers(1, 8);
    /* Router 3's way out is taken until cycle 19. The far message is to cross it in cycle 9. */
    request(3, 3, 20, 0);
    ck_assert_uint_eq(request(0, 7, 1, 0), 9 + 3 + 2);
    /* This gets into that channel first, and leaves it in cycle 20. */
    ck_assert_uint_eq(request(2, 3, 1, 0), 20 + 2);
    /* So the far one should have left in cycle 21, and one behind both leaves in 22. */
    ck_assert_uint_eq(request(2, 7, 1, 10), 22 + 3 + 2);
}
END_TEST

/* Tile 1 takes nothing from a link until cycle 40, and 4 flits from tile 0 wait for it. */
static void jam_requests(unsigned buffer_flits)
{
    use_buffers(1, buffer_flits);
    request(1, 1, 40, 0);
    ck_assert_uint_eq(request(0, 1, 4, 0), 43 + 2);
}

START_TEST(full_buffers_push_back_to_the_sender)
{
    /*
     * The first message fills router 1's buffer, and its credits come back from cycle 42 on. The
     * second fills router 0's until then. Tile 0 gets a credit in cycle 42 + 4, for an idle route.
     */
    jam_requests(4);
    ck_assert_uint_eq(request(0, 1, 4, 0), 45 + 3 + 2);
    ck_assert_uint_eq(request(0, 4, 1, 0), 46 + 3 + 2);
    /* With room for both in router 1, it leaves straight after their 8 flits. */
    jam_requests(8);
    ck_assert_uint_eq(request(0, 1, 4, 0), 47 + 2);
    ck_assert_uint_eq(request(0, 4, 1, 0), 8 + 3 + 2);
}
END_TEST

START_TEST(full_buffers_do_not_hold_up_another_network)
{
    jam_requests(4);
    for (unsigned i = 0; i < 100; i++) {
        request(0, 1, 4, 0);
    }
    /* By the same queue, input and link. */
    ck_assert_uint_eq(respond(0, 2, 3, 10), 10 + 2 + 2 * 3 + 2);
    ck_assert_uint_eq(qf_mesh_send_on(mesh, QF_NETWORK_FORWARD, 0, 2, 1, 20), 20 + 2 * 3 + 2);
    ck_assert_uint_gt(request(0, 2, 1, 20), 40 + 400);
}
END_TEST

START_TEST(a_backlog_takes_turns_with_another_network)
{
    /* These have router 0 in cycles 0 to 499, and router 1 in cycles 3 to 502. */
    for (unsigned i = 0; i < 100; i++) {
        request(0, 1, 5, 0);
    }
    /* At each it lets 4 other inputs and 2 * 2 other channels have their turns. */
    ck_assert_uint_eq(respond(0, 1, 1, 0), 8 + 3 + 8 + 2);
    /* That was the 501st flit on the link, so the next crosses in cycle 501. */
    ck_assert_uint_eq(request(0, 1, 1, 0), 501 + 3 + 2);
}
END_TEST

START_TEST(networks_that_take_turns_share_one_links_bandwidth)
{
    /* Each keeps its own number of messages of 3 flits on their way. */
    static const unsigned windows[QF_VIRTUAL_NETWORKS] = {32, 1, 8};
    enum { CYCLES = 60000 };
    uint64_t arrivals[QF_VIRTUAL_NETWORKS][32] = {{0}}, flits[QF_VIRTUAL_NETWORKS] = {0};
    for (uint64_t now = 0; now < CYCLES; now++) {
        for (unsigned network = 0; network < QF_VIRTUAL_NETWORKS; network++) {
            for (unsigned i = 0; i < windows[network]; i++) {
                if (arrivals[network][i] == now) {
                    arrivals[network][i] = qf_mesh_send_on(mesh, network, 0, 1, 3, now);
                    flits[network] += 3;
                }
            }
        }
    }
    ck_assert_double_eq_tol((double)(flits[0] + flits[1] + flits[2]) / CYCLES, 1, 0.01);
    /* In order of sending, the one message would get 1 / 41 of the link. */
    ck_assert_uint_gt(flits[1], 2 * CYCLES / 41);
}
END_TEST

START_TEST(a_message_is_counted_at_its_ends_and_on_its_links)
{
    request(4, 5, 3, 0);
    respond(6, 5, 3, 0);
    request(0, 6, 2, 100);
    request(11, 2, 5, 200);
    /* The first two took 7 and 10 cycles, as in a_tile_takes_one_flit_in_a_cycle. */
    static const struct qf_timing_counters expected[QF_MAX_CORES] = {
        [0] = {.network_flits = 2, .link_flits_east = 2},
        [1] = {.link_flits_east = 2},
        [2] = {.network_messages = 1, .network_cycles = 3 * 3 + 2 + 4, .link_flits_south = 2},
        [4] = {.network_flits = 3, .link_flits_east = 3},
        [5] = {.network_messages = 2, .network_cycles = 7 + 10, .network_wait_cycles = 3},
        [6] = {.network_flits = 3,
               .network_messages = 1,
               .network_cycles = 3 * 3 + 2 + 1,
               .link_flits_west = 3,
               .link_flits_north = 5},
        [10] = {.link_flits_north = 5},
        [11] = {.network_flits = 5, .link_flits_west = 5}};
    ck_assert_mem_eq(counters, expected, sizeof expected);
}
END_TEST

START_TEST(links_end_at_the_edges)
{
    static const unsigned expected[G_N_ELEMENTS(shapes)] = {0, 2, 2, 126, 126, 44, 224};
    target.mesh = shapes[_i];
    unsigned links = 0, last = qf_target_cores(&target) - 1;
    for (unsigned i = 0; i < (last + 1) * QF_MESH_DIRECTIONS; i++) {
        links += qf_mesh_has_link(&target, i / QF_MESH_DIRECTIONS, i % QF_MESH_DIRECTIONS);
    }
    ck_assert_uint_eq(links, expected[_i]);
    ck_assert_uint_eq(qf_mesh_links(&target), expected[_i]);
    ck_assert(qf_mesh_has_link(&target, 0, QF_MESH_EAST) == (target.mesh.columns > 1));
    ck_assert(qf_mesh_has_link(&target, last, QF_MESH_NORTH) == (target.mesh.rows > 1));
    ck_assert(!qf_mesh_has_link(&target, 0, QF_MESH_WEST));
    ck_assert(!qf_mesh_has_link(&target, last, QF_MESH_SOUTH));
}
END_TEST

static unsigned pick(GRand *random, unsigned count)
{
    return (unsigned)g_rand_int_range(random, 0, (int)count);
}

/* Overloads the mesh in bursts, checks what must always hold, and returns a hash of the times. */
static uint64_t flood(unsigned seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    uint64_t now = 0, hash = 0, flit_hops = 0, early = 0;
    unsigned tiles = qf_target_cores(&target);
    build();
    for (unsigned i = 0; i < 600; i++) {
        unsigned from = pick(random, tiles), to = pick(random, tiles), flits = 1 + i * i % 19 % 18;
        now += pick(random, 200) ? pick(random, 2) : 3000;
        uint64_t waited = counters[to].network_wait_cycles;
        uint64_t arrival =
            qf_mesh_send_on(mesh, pick(random, QF_VIRTUAL_NETWORKS), from, to, flits, now);
        early += counters[to].network_wait_cycles - waited >= arrival - now;
        flit_hops += flits * hops(from, to);
        hash = hash * 31 + arrival;
    }
    for (unsigned tile = 0; tile < tiles; tile++) {
        flit_hops -= counters[tile].link_flits_east + counters[tile].link_flits_west +
                     counters[tile].link_flits_south + counters[tile].link_flits_north;
    }
    ck_assert_uint_eq(early, 0);
    ck_assert_uint_eq(flit_hops, 0);
    return hash;
}

START_TEST(floods_drain_and_repeat_at_the_ends_of_every_keys_range)
{
    target.mesh = shapes[_i];
    for (unsigned corner = 0; corner < 8; corner++) {
        target.network.virtual_channels = corner & 1 ? 16 : 1;
        target.network.buffer_flits = corner & 2 ? 256 : 1;
        target.network.router_latency = target.network.link_latency = corner & 4 ? 100 : 1;
        ck_assert_uint_eq(flood(corner), flood(corner));
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, an_idle_message_takes_its_routers_its_links_and_its_length, 0,
                        G_N_ELEMENTS(shapes));
    tcase_add_test(tests, part_of_a_flit_takes_a_whole_one);
    tcase_add_test(tests, a_target_without_buffer_keys_gets_the_largest_buffers);
    tcase_add_test(tests, a_link_carries_one_flit_in_a_cycle);
    tcase_add_test(tests, a_tile_sends_one_flit_in_a_cycle);
    tcase_add_test(tests, a_tile_takes_one_flit_in_a_cycle);
    tcase_add_test(tests, messages_that_share_no_port_cross_a_router_together);
    tcase_add_test(tests, the_channels_of_an_input_share_one_way_into_the_crossbar);
    tcase_add_test(tests, routes_go_along_the_row_first);
    tcase_add_test(tests, a_near_message_crosses_before_a_far_one);
    tcase_add_test(tests, messages_do_not_interleave_in_a_channel);
    tcase_add_test(tests, a_message_longer_than_a_buffer_waits_for_credits);
    tcase_add_test(tests, waiting_for_ones_own_credits_is_part_of_the_idle_latency);
    tcase_add_test(tests, a_long_link_runs_out_of_credits);
    tcase_add_test(tests, a_channel_routes_and_allocates_for_one_head_at_a_time);
    tcase_add_test(tests, a_blocked_head_holds_up_its_channel_but_not_the_next);
    tcase_add_test(tests, a_blocked_head_holds_up_a_channel_that_is_already_booked_behind_it);
    tcase_add_test(tests, full_buffers_push_back_to_the_sender);
    tcase_add_test(tests, full_buffers_do_not_hold_up_another_network);
    tcase_add_test(tests, a_backlog_takes_turns_with_another_network);
    tcase_add_test(tests, networks_that_take_turns_share_one_links_bandwidth);
    tcase_add_test(tests, a_message_is_counted_at_its_ends_and_on_its_links);
    tcase_add_loop_test(tests, links_end_at_the_edges, 0, G_N_ELEMENTS(shapes));
    tcase_add_loop_test(tests, floods_drain_and_repeat_at_the_ends_of_every_keys_range, 0,
                        G_N_ELEMENTS(shapes));
}
