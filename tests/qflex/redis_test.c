/* The quickstart, on real Redis. `make test` takes a short population; `make validate` all, twice.
 */
#include <sys/stat.h>

#include "tests/qflex/study-tools.h"

static struct test_outcome run_quickstart(const char *folder)
{
    if (g_getenv("QFLEX_LONG_TESTS")) {
        return test_qflex("run", "recipes/quickstart.yaml", "-o", folder, "--json");
    }
    return test_qflex("run", "recipes/quickstart.yaml", "-o", folder, "--json", "--set",
                      "sampling.population=10ms", "--set", "sampling.initial_size=30", "--set",
                      "sampling.error=20%");
}

START_TEST(the_quickstart_samples_a_saturated_server)
{
    struct test_outcome first = run_quickstart(test_path("first"));
    assert_status(first, 0);
    json_t *results = test_json(first.out);
    ck_assert_double_ge(number_at(results, "uipc.n"), 30);
    ck_assert_uint_eq(json_array_size(json_object_get(results, "cores")), 4);
    ck_assert_uint_eq(json_array_size(json_object_get(results, "warnings")), 0);
    ck_assert_double_lt(number_at(results, "metrics.idle_share.mean"), 0.02);
    /* The data overflows the L2, and both Redis and the kernel's network stack are measured. */
    ck_assert_double_ge(number_at(results, "library.l2_fill_first"), 0.99);
    ck_assert_double_gt(number_at(results, "metrics.l2_mpki.mean"), 0.5);
    ck_assert_double_eq_tol(number_at(results, "metrics.user_share.mean"), 0.5, 0.4);
    for (unsigned i = 0; i < number_at(results, "uipc.n"); i++) {
        struct stat status;
        g_autofree char *name = g_strdup_printf("first/library/%06u.flex", i);
        ck_assert_int_eq(stat(test_path(name), &status), 0);
        ck_assert_int_le(status.st_size, 2 << 20);
    }
    /* 5000 rounds of 1000 cycles, on 4 busy cores at 0.5 instructions a cycle. */
    ck_assert_double_eq_tol((double)audit_study(test_path("first"), 5000), 1e7, 1e6);

    const char *second = g_getenv("QFLEX_LONG_TESTS") ? test_path("second")
                                                      : copy_folder(test_path("first"), "second");
    ck_assert_int_eq(test_run((const char *[]){"rm", "-rf", test_path("second/library"),
                                               test_path("second/units"), NULL})
                         .status,
                     0);
    ck_assert_str_eq(run_quickstart(second).out, first.out);
    ck_assert_str_eq(text_of(test_path("second/samples.csv")),
                     text_of(test_path("first/samples.csv")));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_quickstart_samples_a_saturated_server);
}
