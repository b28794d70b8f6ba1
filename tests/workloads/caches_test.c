/* The redis-load and memcached workloads in small guests, from one core to sixteen. */
#include "tests/qflex/study-tools.h"

static const struct {
    const char *workload, *mesh;
} guests[] = {
    {"memcached", "1x1"}, {"redis-load", "1x1"}, {"memcached", "4x4"}, {"redis-load", "4x4"}};

static struct test_outcome run(const char *command, const char *workload, const char *mesh,
                               const char *more)
{
    g_autofree char *text = g_strdup_printf("workload: %s\nworkload.parameters.keys: 200\n"
                                            "target: server-4\ntarget.mesh: %s\n"
                                            "sampling.ipc: 0.8\n%s\n",
                                            workload, mesh, more);
    g_autofree char *folder = g_uuid_string_random();
    return test_qflex(command, test_write("recipe.yaml", text), "-o", test_path(folder), "-j", "1",
                      "--json", "--quiet");
}

START_TEST(an_ordered_load_keeps_every_core_busy)
{
    int in_flight = strcmp(guests[_i].mesh, "1x1") == 0 ? 16 : 256;
    g_autofree char *load =
        g_strdup_printf("load: {in_flight: %d, settle: 300us, trial: 2ms}", in_flight);
    struct test_outcome outcome = run("tune", guests[_i].workload, guests[_i].mesh, load);
    assert_status(outcome, 0);
    const json_t *trial = json_array_get(json_object_get(test_json(outcome.out), "trials"), 0);
    /* The host finds this by Little's law, from the rate and the latencies. */
    ck_assert_double_eq_tol(number_at(trial, "in_flight"), in_flight, 0.1 * in_flight);
    ck_assert_double_gt(number_at(trial, "busy_share"), 0.97);
    ck_assert_double_lt(number_at(trial, "client_busy_share"), 0.8);
}
END_TEST

START_TEST(a_refused_value_fails_the_study)
{
    struct test_outcome outcome =
        run("prepare", "memcached", "1x1", "workload.parameters.value_size: 1MiB");
    assert_status(outcome, 1);
    assert_contains(outcome.err, "object too large for cache");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, an_ordered_load_keeps_every_core_busy, 0,
                        test_is_long() ? G_N_ELEMENTS(guests) : 1);
    if (test_is_long()) {
        tcase_add_test(tests, a_refused_value_fails_the_study);
    }
}
