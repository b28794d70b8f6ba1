/* Components on a small Linux guest, through the command line. */
#include "tests/qflex/study-tools.h"

/* Their order is not the alphabet's. One never calls the kernel, and the other seldom leaves it. */
static const char workload[] =
    "components: {sums: 1, copies: 1}\n"
    "run: |\n"
    "  taskset -c $QFLEX_CPUS_SUMS sh -c 'while :; do i=$((i + 1)); done' &\n"
    "  taskset -c $QFLEX_CPUS_COPIES dd if=/dev/zero of=/dev/null bs=256k\n"
    "ready: sleep 0.01\n";

static const char *recipe, *study;
static struct test_outcome run;

static void run_study(void)
{
    recipe = write_small_recipe(workload);
    study = test_path("study");
    run = test_qflex("run", recipe, "-o", study, "--set", "sampling.window=200k");
    assert_status(run, 0);
}

static json_t *components_in(const char *folder)
{
    return json_object_get(test_json(text_of(in(folder, "results.json"))), "components");
}

START_TEST(each_component_shows_what_ran_on_its_cores)
{
    json_t *results = test_json(text_of(in(study, "results.json")));
    json_t *components = components_in(study);
    ck_assert_uint_eq(json_array_size(components), 2);
    ck_assert_str_eq(json_string_value(json_object_get(json_array_get(components, 0), "name")),
                     "sums");
    ck_assert_double_gt(number_at(components, "0.metrics.user_share.mean"), 0.9);
    ck_assert_double_lt(number_at(components, "1.metrics.user_share.mean"), 0.1);
    ck_assert_double_lt(number_at(components, "1.metrics.idle_share.mean"), 0.01);
    ck_assert_double_eq_tol(number_at(components, "0.uipc.mean") +
                                number_at(components, "1.uipc.mean"),
                            number_at(results, "uipc.mean"), 1e-12);
    assert_contains(run.out, "\nsums           0 ");
    assert_contains(run.out, "\ncopies         1 ");
}
END_TEST

START_TEST(its_column_of_samples_gives_its_estimate)
{
    json_t *stats = test_json(test_qflex("stats", study, "--column", "uipc_sums", "--json").out);
    ck_assert_double_eq_tol(number_at(stats, "ci_low"),
                            number_at(components_in(study), "0.uipc.ci_low"), 1e-12);
}
END_TEST

START_TEST(a_library_alone_keeps_its_components)
{
    const char *library = copy_folder(in(study, "library"), "alone"), *timed = test_path("timed");
    struct test_outcome outcome = test_qflex("time", library, "-o", timed);
    assert_status(outcome, 0);
    ck_assert(json_equal(components_in(timed), components_in(study)));
}
END_TEST

START_TEST(the_reference_has_them_too)
{
    struct test_outcome outcome =
        test_qflex("reference", recipe, "-o", study, "--set", "sampling.window=200k");
    assert_status(outcome, 0);
    assert_contains(outcome.out, "\ncopies         1 ");
    json_t *results = test_json(text_of(in(study, "reference/results.json")));
    ck_assert_double_eq_tol(number_at(results, "components.0.uipc") +
                                number_at(results, "components.1.uipc"),
                            number_at(results, "uipc"), 1e-12);
    ck_assert_double_gt(number_at(results, "components.0.metrics.user_share"), 0.9);
    ck_assert_double_lt(number_at(results, "components.1.metrics.user_share"), 0.1);
}
END_TEST

START_TEST(a_component_without_a_core_is_refused_before_the_folder_is_made)
{
    struct test_outcome outcome =
        test_qflex("run", recipe, "-o", test_path("refused"), "--set", "target.mesh=1x1", "--set",
                   "target.memory.controllers=1");
    assert_status(outcome, 2);
    assert_contains(outcome.err, "workload.components");
    assert_contains(outcome.err, "copies gets none of the target's 1 cores");
    ck_assert(!g_file_test(test_path("refused"), G_FILE_TEST_EXISTS));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_study, NULL);
    tcase_add_test(tests, each_component_shows_what_ran_on_its_cores);
    tcase_add_test(tests, its_column_of_samples_gives_its_estimate);
    tcase_add_test(tests, a_library_alone_keeps_its_components);
    tcase_add_test(tests, the_reference_has_them_too);
    tcase_add_test(tests, a_component_without_a_core_is_refused_before_the_folder_is_made);
}
