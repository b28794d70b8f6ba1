/* Two commands on one folder. The first is held at a file event until the second waits for it. */
#include "tests/qflex/fault-tools.h"

#define TWO "--set", "sampling.epochs=2", "--set", "sampling.threshold=2.4ms"
/* No sample reaches this error, so the 6 points grow to 10, and `run` ends with status 3. */
#define GROWING TWO, "--set", "sampling.error=0.001%", "--set", "sampling.max_size=10"

static const char *recipe, *small, *grown;

static void run_alone(void)
{
    recipe = write_small_recipe(slowly_filling_workload);
    small = test_path("small");
    struct test_outcome run = test_qflex("run", recipe, "-o", small, TWO);
    assert_status(run, 0);
    grown = copy_folder(small, "grown");
    run = test_qflex("run", recipe, "-o", grown, GROWING);
    assert_status(run, 3);
}

static const char *outcome_of(struct qf_child *child, int status)
{
    struct test_outcome outcome = await_outcome(child);
    assert_status(outcome, status);
    return outcome.out;
}

/* Half of its points are set aside, and it has no list. */
static struct qf_child start_growing(const char *study)
{
    pid_t held;
    return start_until_event(QFLEX("run", recipe, "-o", study, GROWING), "rename */spare/*", 3,
                             &held);
}

START_TEST(commands_wait_for_a_growing_study_and_see_all_of_it)
{
    const char *study = copy_folder(small, "growing"), *library = in(study, "library");
    struct qf_child first = start_growing(study);
    struct qf_child run = start_waiting(study, "run", recipe, "-o", study, GROWING);
    struct qf_child time = start_waiting(study, "time", library, "-o", test_path("timed"));
    struct qf_child verify = start_waiting(study, "verify", study);
    struct qf_child inspect = start_waiting(study, "inspect", library, "--json");
    struct qf_child calibrate = start_waiting(study, "calibrate", library);
    struct qf_child reference = start_waiting(study, "reference", recipe, "-o", study, GROWING);
    release_held();
    outcome_of(&first, 3);
    assert_contains(outcome_of(&run, 3), "0 points timed, 10 kept");
    outcome_of(&time, 0);
    assert_contains(outcome_of(&verify, 0), "ok, 10 points");
    assert_contains(outcome_of(&inspect, 0), "\"points\": 10");
    assert_contains(outcome_of(&calibrate, 0), "by 200 units after point");
    outcome_of(&reference, 0);
    assert_same_study(study, grown);
    assert_same_files(in(study, "results.json"), in(grown, "results.json"));
    assert_same_files(test_path("timed/samples.csv"), in(grown, "samples.csv"));
    /* The reference judges all 10 points, each of 40k of the population's 5M cycles. */
    json_t *judged = test_json(text_of(in(study, "reference/results.json")));
    ck_assert_double_eq(number_at(judged, "sample.timed_share"), 10 * 40e3 / 5e6);
}
END_TEST

START_TEST(readers_wait_for_a_study_that_has_no_library_yet)
{
    const char *study = copy_checkpoint(small, "young");
    pid_t held;
    struct qf_child first = start_until_event(QFLEX("run", recipe, "-o", study, TWO),
                                              "rename */decisions/size.json", 1, &held);
    ck_assert(!exists(in(study, "library")));
    struct qf_child time = start_waiting(study, "time", study, "-o", test_path("early"));
    struct qf_child verify = start_waiting(study, "verify", in(study, "library/"));
    struct qf_child inspect = start_waiting(study, "inspect", study, "--json");
    release_held();
    outcome_of(&first, 0);
    outcome_of(&time, 0);
    assert_contains(outcome_of(&verify, 0), "ok, 6 points");
    assert_contains(outcome_of(&inspect, 0), "\"points\": 6");
    assert_same_files(test_path("early/samples.csv"), in(small, "samples.csv"));
}
END_TEST

START_TEST(a_run_of_another_recipe_waits_and_ends_with_its_own_results)
{
    const char *study = copy_folder(small, "contested");
    struct qf_child first = start_growing(study);
    struct qf_child second = start_waiting(study, "run", recipe, "-o", study, TWO);
    assert_same_files(in(study, "recipe.yaml"), in(grown, "recipe.yaml"));
    release_held();
    assert_contains(outcome_of(&first, 3), "the sample has 10 points");
    outcome_of(&second, 0);
    assert_same_study(study, small);
    assert_same_files(in(study, "results.json"), in(small, "results.json"));
}
END_TEST

START_TEST(a_run_waits_while_its_library_is_timed_and_readers_do_not)
{
    const char *study = copy_folder(small, "read");
    pid_t held;
    struct qf_child time = start_until_event(QFLEX("time", study, "-o", test_path("reader")),
                                             "rename *.unit", 2, &held);
    assert_contains(test_qflex("verify", study).out, "ok, 6 points");
    struct qf_child run = start_waiting(study, "run", recipe, "-o", study, GROWING);
    release_held();
    outcome_of(&time, 0);
    outcome_of(&run, 3);
    assert_same_files(test_path("reader/samples.csv"), in(small, "samples.csv"));
    assert_same_study(study, grown);
}
END_TEST

START_TEST(a_run_waits_for_an_epoch_and_keeps_its_points)
{
    const char *study = copy_checkpoint(small, "by-hand");
    pid_t held;
    struct qf_child epoch = start_until_event(
        QFLEX("warm", recipe, "-o", study, "--epoch", "1", TWO), "rename *.flex", 2, &held);
    struct qf_child run = start_waiting(study, "run", recipe, "-o", study, TWO);
    release_held();
    outcome_of(&epoch, 0);
    assert_contains(outcome_of(&run, 0), "3 of the 6 points are in");
    assert_same_study(study, small);
}
END_TEST

START_TEST(inspect_does_not_wait_for_a_list_that_is_there)
{
    const char *study = copy_folder(small, "listed");
    pid_t held;
    struct qf_child run = start_until_event(QFLEX("run", recipe, "-o", study, TWO),
                                            "rename */results.json", 1, &held);
    ck_assert_double_eq(number_at(test_json(test_qflex("inspect", study, "--json").out), "points"),
                        6);
    release_held();
    outcome_of(&run, 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_alone, NULL);
    tcase_add_test(tests, commands_wait_for_a_growing_study_and_see_all_of_it);
    tcase_add_test(tests, readers_wait_for_a_study_that_has_no_library_yet);
    tcase_add_test(tests, a_run_of_another_recipe_waits_and_ends_with_its_own_results);
    tcase_add_test(tests, a_run_waits_while_its_library_is_timed_and_readers_do_not);
    tcase_add_test(tests, a_run_waits_for_an_epoch_and_keeps_its_points);
    tcase_add_test(tests, inspect_does_not_wait_for_a_list_that_is_there);
}
