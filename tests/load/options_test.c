/* The load.* keys, as a recipe gives them. */
#include "qflex/study/recipe.h"
#include "tests/qflex/study-tools.h"

static struct qf_recipe recipe;
static struct qf_error error;

static bool load(const char *text)
{
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    qf_recipe_release(&recipe);
    return qf_recipe_load(&recipe, test_write("recipe.yaml", text), (char *[]){NULL}, &error);
}

static const struct {
    const char *text, *spelt;
    double share, limit_seconds;
} objectives[] = {
    {"p99 < 1ms", "p99 < 1ms", 0.99, 1e-3},
    {"P99<=1000 us", "p99 < 1ms", 0.99, 1e-3},
    {"p99.9 under 5ms", "p99.9 < 5ms", 0.999, 5e-3},
    {"mean \u2264 200\u00b5s", "mean < 200us", 0, 2e-4},
};

START_TEST(an_objective_is_read_in_its_usual_spellings)
{
    g_autofree char *text =
        g_strdup_printf("workload: redis-load\nload:\n  objective: %s\n", objectives[_i].text);
    assert_ok(load(text), &error);
    ck_assert_int_eq(recipe.load.goal, QF_GOAL_OBJECTIVE);
    ck_assert_str_eq(recipe.load.objective_text, objectives[_i].spelt);
    ck_assert_double_eq_tol(recipe.load.objective.share, objectives[_i].share, 1e-12);
    ck_assert_double_eq(recipe.load.objective.limit_seconds, objectives[_i].limit_seconds);
}
END_TEST

static const char *const refusals[][2] = {
    {"objective: fast", "load.objective: 'fast' is not an objective"},
    {"objective: p999 < 1ms", "p999 is not a percentile"},
    {"objective: p99 > 1ms", "is not an objective"},
    {"objective: p99 < 1", "load.objective"},
    {"objective: p99 < 1h", "is not from 100ns to 10s"},
    {"rate: 5k/s, in_flight: 4", "load.in_flight: load.rate decides the load already"},
    {"rate: 0.1/s", "under 1/s"},
    {"kernel_share: 140%", "load.kernel_share"},
};

START_TEST(a_bad_load_is_refused_with_its_line)
{
    g_autofree char *text = g_strdup_printf("workload: redis-load\nload: {%s}\n", refusals[_i][0]);
    ck_assert(!load(text));
    assert_contains(error.message, "recipe.yaml:2");
    assert_contains(error.message, refusals[_i][1]);
}
END_TEST

START_TEST(an_objective_beside_a_rate_is_only_checked)
{
    assert_ok(load("workload: redis-load\nload: {rate: 5k/s, objective: p99 < 1ms}\n"), &error);
    ck_assert_int_eq(recipe.load.goal, QF_GOAL_RATE);
    ck_assert_double_eq(recipe.load.objective.limit_seconds, 1e-3);
}
END_TEST

START_TEST(a_workload_with_no_client_takes_no_load)
{
    test_write("own/workload.yaml", "run: md5sum /dev/zero\n");
    ck_assert(!load("workload: own\nload.in_flight: 4\n"));
    assert_contains(error.message, "load.in_flight: the workload has no client");
    assert_contains(error.hint, "qflex-load");
}
END_TEST

START_TEST(redis_gives_way_to_its_twin_only_when_more_is_asked)
{
    assert_ok(load("workload: redis\nload.objective: p99 < 1ms\n"), &error);
    ck_assert_str_eq(recipe.workload_name, "redis-load");
    assert_ok(load("workload: redis\nworkload.parameters.keys: 1k\n"), &error);
    ck_assert_str_eq(recipe.workload_name, "redis-load");
    assert_ok(load("workload: redis\n"), &error);
    g_autofree char *resolved = qf_recipe_text(&recipe);
    assert_ok(load(resolved), &error);
    ck_assert_str_eq(recipe.workload_name, "redis");
}
END_TEST

START_TEST(tune_needs_a_goal_and_then_makes_no_folder)
{
    struct test_outcome tuned =
        test_qflex("tune", test_write("plain.yaml", "workload: redis\n"), "-o", test_path("study"));
    assert_status(tuned, 2);
    assert_contains(tuned.err, "does not say what load to tune to");
    ck_assert(!g_file_test(test_path("study"), G_FILE_TEST_EXISTS));
}
END_TEST

static const char *const fixed_keys[] = {"load.rate=5k", "workload.parameters.keys=5",
                                         "sampling.pilot=1M"};

START_TEST(a_library_is_not_timed_under_another_load)
{
    struct test_outcome timed = test_qflex("time", "tests/formats/v1/study", "-o",
                                           test_path("timed"), "--set", fixed_keys[_i]);
    assert_status(timed, 2);
    assert_contains(timed.err, "fixed when the library was warmed");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, an_objective_is_read_in_its_usual_spellings, 0,
                        G_N_ELEMENTS(objectives));
    tcase_add_loop_test(tests, a_bad_load_is_refused_with_its_line, 0, G_N_ELEMENTS(refusals));
    tcase_add_test(tests, an_objective_beside_a_rate_is_only_checked);
    tcase_add_test(tests, a_workload_with_no_client_takes_no_load);
    tcase_add_test(tests, redis_gives_way_to_its_twin_only_when_more_is_asked);
    tcase_add_test(tests, tune_needs_a_goal_and_then_makes_no_folder);
    tcase_add_loop_test(tests, a_library_is_not_timed_under_another_load, 0,
                        G_N_ELEMENTS(fixed_keys));
}
