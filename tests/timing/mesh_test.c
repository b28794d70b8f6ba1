#include "timing/network/mesh.h"

#include "tests/support/suite.h"

/* 4 columns and 3 rows; a router takes 2 cycles and a link 3, so a hop takes 5. */
static struct qf_mesh *new_mesh(void)
{
    struct qf_target target = {
        .mesh = {4, 3}, .network = {.router_latency = 2, .link_latency = 3, .link_bytes = 16}};
    return qf_mesh_new(&target);
}

START_TEST(a_message_takes_its_routers_its_links_and_its_length)
{
    struct qf_mesh *mesh = new_mesh();
    ck_assert_uint_eq(qf_mesh_send(mesh, 0, 1, 1, 100), 100 + 2 * 2 + 3);
    /* Corner to corner is 3 + 2 hops, either way. */
    ck_assert_uint_eq(qf_mesh_send(mesh, 0, 11, 5, 200), 200 + 6 * 2 + 5 * 3 + 4);
    ck_assert_uint_eq(qf_mesh_send(mesh, 11, 0, 5, 200), 200 + 6 * 2 + 5 * 3 + 4);
    qf_mesh_free(mesh);
}
END_TEST

START_TEST(part_of_a_flit_takes_a_whole_one)
{
    struct qf_mesh *mesh = new_mesh();
    ck_assert_uint_eq(qf_mesh_flits(mesh, 8), 1);
    ck_assert_uint_eq(qf_mesh_flits(mesh, 64), 4);
    ck_assert_uint_eq(qf_mesh_flits(mesh, 72), 5);
    qf_mesh_free(mesh);
}
END_TEST

START_TEST(a_link_carries_one_flit_in_a_cycle)
{
    struct qf_mesh *mesh = new_mesh();
    for (uint64_t i = 0; i < 100; i++) {
        ck_assert_uint_eq(qf_mesh_send(mesh, 0, 1, 5, 0), 7 + 4 + 5 * i);
    }
    qf_mesh_free(mesh);
}
END_TEST

START_TEST(routes_go_along_the_row_first)
{
    struct qf_mesh *mesh = new_mesh();
    qf_mesh_send(mesh, 0, 4, 50, 0);
    qf_mesh_send(mesh, 4, 5, 50, 0);
    ck_assert_uint_eq(qf_mesh_send(mesh, 0, 5, 1, 0), 3 * 2 + 2 * 3);
    /* This holds the link from 1 down to 5 for cycles 102 to 151; then come a link and a router. */
    qf_mesh_send(mesh, 1, 5, 50, 100);
    ck_assert_uint_eq(qf_mesh_send(mesh, 0, 5, 1, 100), 152 + 3 + 2);
    qf_mesh_free(mesh);
}
END_TEST

START_TEST(a_near_message_crosses_before_a_far_one_if_it_fits)
{
    struct qf_mesh *mesh = new_mesh();
    /* The far one has the link from 2 to 3 for cycles 12 to 16. Cycles 2 to 11 are free. */
    qf_mesh_send(mesh, 0, 3, 5, 0);
    ck_assert_uint_eq(qf_mesh_send(mesh, 2, 3, 6, 0), 2 + 5 + 5);
    ck_assert_uint_eq(qf_mesh_send(mesh, 2, 3, 5, 0), 17 + 5 + 4);
    ck_assert_uint_eq(qf_mesh_send(mesh, 2, 3, 4, 0), 8 + 5 + 3);
    ck_assert_uint_eq(qf_mesh_send(mesh, 2, 3, 1, 0), 22 + 5);
    qf_mesh_free(mesh);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_message_takes_its_routers_its_links_and_its_length);
    tcase_add_test(tests, part_of_a_flit_takes_a_whole_one);
    tcase_add_test(tests, a_link_carries_one_flit_in_a_cycle);
    tcase_add_test(tests, routes_go_along_the_row_first);
    tcase_add_test(tests, a_near_message_crosses_before_a_far_one_if_it_fits);
}
