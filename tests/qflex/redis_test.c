/* The quickstart, on real Redis. `make test` takes a short population; `make validate` all, twice.
 */
#include <math.h>
#include <sys/stat.h>

#include "tests/qflex/stage-tools.h"

static struct test_outcome run_quickstart(const char *folder)
{
    if (test_is_long()) {
        return test_qflex("run", "recipes/quickstart.yaml", "-o", folder, "--json");
    }
    return test_qflex("run", "recipes/quickstart.yaml", "-o", folder, "--json", "--set",
                      "sampling.population=10ms", "--set", "sampling.initial_size=30", "--set",
                      "sampling.error=20%");
}

static double assumed_ipc(const char *recipe)
{
    const char *key = "\nsampling.ipc: ";
    assert_contains(text_of(recipe), key);
    return g_ascii_strtod(strstr(text_of(recipe), key) + strlen(key), NULL);
}

static double sum_of_means(const json_t *owner, const char *const *metrics)
{
    double sum = 0;
    for (; *metrics; metrics++) {
        sum += number_at(json_object_get(json_object_get(owner, "metrics"), *metrics), "mean");
    }
    return sum;
}

#define SUM(owner, ...) sum_of_means((owner), (const char *[]){__VA_ARGS__, NULL})

/* `owner` is the chip or a core. Different parts of the model count the two sides of each sum. */
static void assert_parts_add_up(const json_t *owner, double cpi)
{
    const char *name;
    json_t *part;
    double stack = 0;
    json_object_foreach(json_object_get(owner, "cpi_stack"), name, part)
    {
        stack += number_at(part, "mean");
    }
    ck_assert_double_eq_tol(stack, cpi, 1e-9);
    ck_assert_double_eq_tol(SUM(owner, "cpi"), cpi, 1e-9);
    ck_assert_double_eq_tol(
        SUM(owner, "user_cycle_share", "kernel_cycle_share", "spin_share", "idle_share"), 1, 1e-9);
    ck_assert_double_gt(SUM(owner, "conditional_branch_mpki"), 0);
    ck_assert_double_ge(SUM(owner, "return_mpki"), 0);
    ck_assert_double_lt(SUM(owner, "l1d_from_l2_latency"), SUM(owner, "l1d_from_memory_latency"));
    ck_assert_double_eq(SUM(owner, "unknown_pki"), 0);
}

static void assert_explained(const json_t *results)
{
    assert_parts_add_up(results, 4 / number_at(results, "metrics.ipc.mean"));
    for (size_t i = 0; i < 4; i++) {
        const json_t *core = json_array_get(json_object_get(results, "cores"), i);
        assert_parts_add_up(core, number_at(core, "cycles") / number_at(core, "instructions"));
    }
    /* A 2x2 mesh has 8 links, so no flit was counted on a link that it lacks. */
    double use = 0;
    for (size_t i = 0; i < 8; i++) {
        use += number_at(json_array_get(json_object_get(results, "links"), i), "use.mean");
    }
    ck_assert_double_gt(use, 0);
    ck_assert_double_eq_tol(use / 8, SUM(results, "link_use"), 1e-12);
    ck_assert_double_gt(SUM(results, "dram_bandwidth"), 0);
    ck_assert_double_lt(SUM(results, "dram_read_latency"), SUM(results, "l1d_from_memory_latency"));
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
    assert_explained(results);
    for (unsigned i = 0; i < number_at(results, "uipc.n"); i++) {
        struct stat status;
        g_autofree char *name = g_strdup_printf("first/library/%06u.flex", i);
        ck_assert_int_eq(stat(test_path(name), &status), 0);
        ck_assert_int_le(status.st_size, 2 << 20);
    }
    /* 5000 rounds of 1000 cycles, on 4 busy cores at the recipe's IPC. */
    double expected = 5000.0 * 1000 * 4 * assumed_ipc(test_path("first/recipe.yaml"));
    ck_assert_double_eq_tol((double)audit_study(test_path("first"), 5000), expected, expected / 10);

    const char *second =
        test_is_long() ? test_path("second") : copy_folder(test_path("first"), "second");
    ck_assert_int_eq(test_run((const char *[]){"rm", "-rf", test_path("second/library"),
                                               test_path("second/units"), NULL})
                         .status,
                     0);
    ck_assert_str_eq(run_quickstart(second).out, first.out);
    ck_assert_str_eq(text_of(test_path("second/samples.csv")),
                     text_of(test_path("first/samples.csv")));
}
END_TEST

static double half_interval(const json_t *results)
{
    return number_at(results, "uipc.ci_high") - number_at(results, "uipc.mean");
}

/* These are two samples, so the interval of their difference joins both of theirs. */
START_TEST(two_epochs_agree_with_one)
{
    struct test_outcome first = run_quickstart(test_path("first")); /* kept from the test above */
    assert_status(first, 0);
    struct test_outcome split = test_qflex("run", "recipes/quickstart.yaml", "-o",
                                           copy_checkpoint(test_path("first"), "split"), "--json",
                                           "--set", "sampling.epochs=2");
    assert_status(split, 0);
    ck_assert_uint_eq(library_in(test_path("split"))->epochs, 2);
    json_t *one = test_json(first.out), *two = test_json(split.out);
    printf("UIPC with one epoch %.3f +- %.3f, with two %.3f +- %.3f\n", number_at(one, "uipc.mean"),
           half_interval(one), number_at(two, "uipc.mean"), half_interval(two));
    ck_assert_double_eq_tol(number_at(two, "uipc.mean"), number_at(one, "uipc.mean"),
                            hypot(half_interval(one), half_interval(two)));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_quickstart_samples_a_saturated_server);
    if (test_is_long()) {
        tcase_add_test(tests, two_epochs_agree_with_one);
    }
}
