#include <glib.h>

#include "tests/support/suite.h"
#include "timing/network/mesh-private.h"

static unsigned up_to(GRand *random, unsigned most)
{
    return 1 + g_rand_int(random) % most;
}

/* Sends the same traffic through two meshes, of which one takes every message flit by flit. */
static unsigned count_differences(const struct qf_target *target, GRand *random)
{
    struct qf_mesh *quick = qf_mesh_new(target), *plain = qf_mesh_new(target);
    plain->train_flits = 0;
    plain->usual = false;
    unsigned tiles = qf_target_cores(target), differences = 0;
    unsigned in_a_cycle = up_to(random, 8), networks = up_to(random, QF_VIRTUAL_NETWORKS);
    uint64_t now = 0;
    for (unsigned i = 0; i < 2000; i++) {
        now += up_to(random, 300) == 1 ? up_to(random, 2000) : up_to(random, in_a_cycle) == 1;
        unsigned from = up_to(random, tiles) - 1, to = up_to(random, tiles) - 1;
        unsigned network = up_to(random, networks) - 1, flits = up_to(random, 5);
        differences += qf_mesh_send_on(quick, network, from, to, flits, now) !=
                       qf_mesh_send_on(plain, network, from, to, flits, now);
    }
    qf_mesh_free(quick);
    qf_mesh_free(plain);
    return differences;
}

START_TEST(a_train_takes_as_long_as_its_flits_one_by_one)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (unsigned i = 0; i < 100; i++) {
        struct qf_target target = {0};
        target.mesh.columns = up_to(random, 8);
        target.mesh.rows = up_to(random, 8);
        target.network.router_latency = up_to(random, 6);
        target.network.link_latency = up_to(random, 9);
        target.network.virtual_channels = up_to(random, 4);
        target.network.buffer_flits = up_to(random, 10);
        ck_assert_uint_eq(count_differences(&target, random), 0);
    }
}
END_TEST

START_TEST(the_default_router_has_code_of_its_own_which_gives_the_same_times)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    struct qf_target target;
    struct qf_error error;
    assert_ok(qf_target_parse(&target, "", &error), &error);
    for (unsigned i = 0; i < 30; i++) {
        target.mesh.columns = up_to(random, 8);
        target.mesh.rows = up_to(random, 8);
        struct qf_mesh *mesh = qf_mesh_new(&target);
        ck_assert(mesh->usual);
        qf_mesh_free(mesh);
        ck_assert_uint_eq(count_differences(&target, random), 0);
    }
}
END_TEST

/* The sum of the latencies of a burst that jams the mesh, which starts at `start`. */
static uint64_t jam(struct qf_mesh *mesh, uint64_t start)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(3);
    uint64_t sum = 0;
    for (unsigned i = 0; i < 2000; i++) {
        uint64_t now = start + i / 8;
        unsigned from = up_to(random, 9) - 1, to = up_to(random, 9) - 1;
        unsigned network = up_to(random, QF_VIRTUAL_NETWORKS) - 1;
        sum += qf_mesh_send_on(mesh, network, from, to, up_to(random, 3), now) - now;
    }
    return sum;
}

START_TEST(setting_the_clock_back_amid_a_jam_changes_no_time)
{
    struct qf_target target;
    struct qf_error error;
    assert_ok(qf_target_parse(&target, "", &error), &error);
    target.mesh.columns = target.mesh.rows = 3;
    struct qf_mesh *mesh = qf_mesh_new(&target);
    uint64_t expected = jam(mesh, 1);
    ck_assert_uint_eq(jam(mesh, QF_MESH_CLOCK_END - QF_MESH_CLOCK_START - 100), expected);
    ck_assert_uint_ne(mesh->origin, -(uint64_t)QF_MESH_CLOCK_START);
    ck_assert_uint_eq(jam(mesh, UINT64_C(1) << 32), expected);
    ck_assert_uint_eq(jam(mesh, UINT64_C(1) << 61), expected);
    qf_mesh_free(mesh);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_train_takes_as_long_as_its_flits_one_by_one);
    tcase_add_test(tests, the_default_router_has_code_of_its_own_which_gives_the_same_times);
    tcase_add_test(tests, setting_the_clock_back_amid_a_jam_changes_no_time);
}
