/* A study folder of each released version opens whole. tests/formats/README.md describes them. */
#include "qflex/study/warm.h"
#include "tests/qflex/study-tools.h"

#define STUDY "tests/formats/v1/study"
#define LIBRARY_2 "tests/formats/v2/library"
#define LIBRARY_3 "tests/formats/v3/library"
#define LIBRARY_4 "tests/formats/v4/library"
#define CHECKPOINTS "tests/formats/v3/checkpoints"

START_TEST(a_study_of_version_1_is_verified_and_described)
{
    struct test_outcome verified = test_qflex("verify", STUDY);
    assert_status(verified, 0);
    assert_contains(verified.out, "ok, 2 points");
    json_t *library = test_json(test_qflex("inspect", STUDY, "--json").out);
    ck_assert(
        json_equal(library, json_object_get(test_json(text_of(STUDY "/results.json")), "library")));
    ck_assert_double_eq(number_at(library, "interval_cycles"), 5000);
}
END_TEST

START_TEST(a_library_of_version_1_is_timed)
{
    struct test_outcome timed = test_qflex("time", STUDY, "-o", test_path("timed"), "--json");
    assert_status(timed, 0);
    ck_assert_double_eq(number_at(test_json(timed.out), "uipc.n"), 2);
    ck_assert_double_gt(number_at(test_json(timed.out), "metrics.ipc.mean"), 0);
}
END_TEST

START_TEST(samples_of_version_1_give_their_results)
{
    json_t *estimate =
        test_json(test_qflex("stats", STUDY, "--column", "instructions", "--json").out);
    json_t *results = test_json(text_of(STUDY "/results.json"));
    ck_assert_double_eq_tol(number_at(estimate, "mean") / number_at(results, "unit_cycles"),
                            number_at(results, "metrics.ipc.mean"), 1e-12);
}
END_TEST

START_TEST(a_recipe_of_version_1_still_names_its_library)
{
    struct qf_error error;
    struct qf_recipe recipe;
    struct qf_library library;
    struct qf_job job;
    assert_ok(qf_recipe_read_resolved(&recipe, STUDY "/recipe.yaml", &error) &&
                  qf_library_read(&library, STUDY "/library", &error) &&
                  qf_warm_job(&job, &recipe, library.checkpoint,
                              (struct qf_library_size){library.count, library.window_cycles}, "",
                              &error),
              &error);
    ck_assert_str_eq(job.points.library.text, library.id.text);
    qf_library_release(&library);
    qf_recipe_release(&recipe);
}
END_TEST

START_TEST(keys_that_version_1_lacks_mean_what_it_did)
{
    struct test_outcome timed = test_qflex("time", STUDY, "-o", test_path("plain"));
    assert_status(timed, 0);
    static const char *const implied[] = {"branch.indirect: btb", "walk.cache: perfect",
                                          "l2.replacement: lru", "l1i.prefetcher: none",
                                          "l1d.prefetcher: none"};
    for (size_t i = 0; i < G_N_ELEMENTS(implied); i++) {
        assert_contains(text_of(test_path("plain/recipe.yaml")), implied[i]);
    }
}
END_TEST

#define SIZES_OF_VERSION_1 "branch.table_entries: 64\nl1d.size: 4KiB\nl2.slice_size: 16KiB\n"

START_TEST(a_default_gives_way_to_what_a_library_of_version_1_has)
{
    struct test_outcome timed =
        test_qflex("time", STUDY, "-o", test_path("default"), "--quiet", "--target",
                   test_write("target.yaml", SIZES_OF_VERSION_1));
    assert_status(timed, 0);
    assert_contains(timed.err, "target.walk.cache is timed as perfect");
    assert_contains(timed.err, "target.branch.indirect is timed as btb");
    assert_contains(text_of(test_path("default/recipe.yaml")), "walk.cache: perfect");
    assert_contains(text_of(test_path("default/recipe.yaml")), "branch.indirect: btb");
}
END_TEST

START_TEST(what_the_user_asks_of_a_library_of_version_1_never_gives_way)
{
    static const char *const asked[][2] = {
        {"walk.cache: lru", "target.walk.cache is lru"},
        {"walk.cache_entries: 8", "target.walk.cache is lru"},
        {"branch.indirect: ittage", "target.branch.indirect is ittage"}};
    for (size_t i = 0; i < G_N_ELEMENTS(asked); i++) {
        g_autofree char *keys = g_strconcat(SIZES_OF_VERSION_1, asked[i][0], NULL);
        struct test_outcome refused = test_qflex("time", STUDY, "-o", test_path("asked"),
                                                 "--target", test_write("asked.yaml", keys));
        assert_status(refused, 2);
        assert_contains(refused.err, asked[i][1]);
    }
}
END_TEST

START_TEST(a_library_of_version_2_is_verified_and_described)
{
    assert_contains(test_qflex("verify", LIBRARY_2).out, "ok, 2 points");
    struct test_outcome library = test_qflex("inspect", LIBRARY_2, "--json");
    ck_assert_double_eq(number_at(test_json(library.out), "version"), 2);
    assert_contains(library.out, "ittage");
    assert_contains(library.out, "gshare counters=64 history=4");
    struct test_outcome point = test_qflex("inspect", in(LIBRARY_2, "000001.flex"), "--json");
    assert_contains(point.out, "target.l2.replacement: srrip");
    /* The guest's 16 tables and the one above them overfill a walk cache of 8. */
    ck_assert_double_eq(number_at(test_json(point.out), "cores.0.walk_cache_entries"), 8);
}
END_TEST

START_TEST(a_library_of_version_2_is_timed_with_each_of_its_predictors)
{
    static const char *const predictors[] = {"target.branch.predictor=tage",
                                             "target.branch.predictor=gshare",
                                             "target.branch.predictor=bimodal"};
    struct test_outcome timed = test_qflex("time", LIBRARY_2, "-o", test_path("timed-2"), "--json",
                                           "--set", predictors[_i]);
    assert_status(timed, 0);
    ck_assert_double_eq(number_at(test_json(timed.out), "uipc.n"), 2);
    ck_assert_double_gt(number_at(test_json(timed.out), "metrics.ipc.mean"), 0);
}
END_TEST

START_TEST(a_library_of_version_3_is_verified_and_described)
{
    struct test_outcome verified = test_qflex("verify", LIBRARY_3);
    assert_contains(verified.out, "ok, 4 points");
    assert_contains(verified.err, "missing: 2 (within epochs 0 to 1), 4 (within epoch 1)");
    json_t *library = test_json(test_qflex("inspect", LIBRARY_3, "--json").out);
    ck_assert_double_eq(number_at(library, "planned_points"), 6);
    ck_assert_double_eq(number_at(library, "base_points"), 4);
    ck_assert_double_eq(number_at(library, "epochs"), 2);
    ck_assert_double_eq(number_at(library, "gaps.1.first_point"), 4);
    assert_contains(test_qflex("inspect", LIBRARY_3).out, "epoch 1, points 2, l2 levelled off");
    json_t *point = test_json(test_qflex("inspect", in(LIBRARY_3, "000005.flex"), "--json").out);
    ck_assert_double_eq(number_at(point, "epoch"), 1);
    ck_assert_double_eq(number_at(point, "start_cycle"), 20000);
    ck_assert_double_eq(number_at(point, "l2_fill"), 1);
}
END_TEST

START_TEST(libraries_of_version_3_are_merged_and_timed)
{
    const char *whole = test_path("whole");
    assert_status(test_qflex("merge", LIBRARY_3, "tests/formats/v3/rest", "-o", whole), 0);
    struct test_outcome timed = test_qflex("time", _i ? whole : LIBRARY_3, "-o",
                                           test_path(_i ? "timed-6" : "timed-4"), "--json");
    assert_status(timed, 0);
    ck_assert_double_eq(number_at(test_json(timed.out), "uipc.n"), _i ? 6 : 4);
}
END_TEST

START_TEST(a_shared_checkpoint_names_its_parent)
{
    json_t *parent =
        test_json(test_qflex("inspect", in(CHECKPOINTS, "ready.checkpoint"), "--json").out);
    json_t *shared = test_json(
        test_qflex("inspect", in(CHECKPOINTS, "epochs/1/start.checkpoint"), "--json").out);
    ck_assert_ptr_null(json_object_get(parent, "parent"));
    ck_assert_str_eq(json_string_value(json_object_get(shared, "parent")),
                     "../../ready.checkpoint");
    ck_assert(json_equal(json_object_get(shared, "parent_id"), json_object_get(parent, "id")));
    ck_assert_double_gt(number_at(shared, "shared_bytes"), 0);
    ck_assert_double_lt(number_at(shared, "shared_bytes"), number_at(shared, "state_bytes"));
}
END_TEST

START_TEST(verify_checks_the_checkpoint_of_each_epoch)
{
    const char *folders[] = {copy_folder(CHECKPOINTS, "epochs"), test_path("epochs/epochs/1")};
    copy_folder(LIBRARY_3, "epochs/library");
    copy_folder(LIBRARY_3, "epochs/epochs/1/library");
    assert_status(test_qflex("verify", folders[0], folders[1]), 0);
    test_write("epochs/epochs/1/start.checkpoint", "QFLEX");
    for (size_t i = 0; i < G_N_ELEMENTS(folders); i++) {
        struct test_outcome verified = test_qflex("verify", folders[i]);
        assert_status(verified, 1);
        assert_contains(verified.err, "epochs/1/start.checkpoint is damaged");
    }
}
END_TEST

START_TEST(a_library_of_version_4_has_its_requests)
{
    assert_contains(test_qflex("verify", LIBRARY_4).out, "ok, 4 points");
    struct test_outcome timed = test_qflex("time", LIBRARY_4, "-o", test_path("four"), "--json");
    assert_status(timed, 0);
    ck_assert_double_eq(number_at(test_json(timed.out), "requests.per_second"), 10000);
    ck_assert_double_eq(number_at(test_json(timed.out), "requests.latency.p50.value"), 200e-6);
    assert_contains(text_of(test_path("four/service-times.csv")), "\n0.0001216368,1\n");
    assert_contains(text_of(test_path("four/recipe.yaml")), "load.in_flight: 2\n");
}
END_TEST

START_TEST(lists_of_versions_3_and_4_are_merged_in_either_order)
{
    const char *parts[] = {LIBRARY_4, "tests/formats/v3/rest"},
               *whole = test_path(_i ? "new-first" : "old-first");
    assert_status(test_qflex("merge", parts[!_i], parts[_i], "-o", whole), 0);
    struct test_outcome timed = test_qflex("time", whole, "-o", test_path("mixed"), "--json");
    ck_assert_double_eq(number_at(test_json(timed.out), "uipc.n"), 6);
    ck_assert_double_eq(number_at(test_json(timed.out), "requests.count"), 300);
}
END_TEST

START_TEST(a_list_of_version_5_has_its_spans)
{
    const char *library = "tests/formats/v5/spans";
    assert_contains(test_qflex("verify", library).out, "ok, 4 points");
    struct test_outcome timed = test_qflex("time", library, "-o", test_path("five"), "--json");
    assert_status(timed, 0);
    ck_assert_double_eq(number_at(test_json(timed.out), "library.span_cycles"), 1000);
    ck_assert_double_eq(number_at(test_json(timed.out), "library.l2_stale_mean"), 0.125);
    assert_contains(timed.err, "did not refill the L2 at 1 of the 4 points: up to 25% of it");
}
END_TEST

/* The IPC falls from 0.9105 to 0.461. */
START_TEST(results_of_each_kind_give_their_report)
{
    static const char *const cases[][2] = {
        {"timed", "0.46"}, {"comparison", "-49.37%"}, {"sweep", "-49.37%"}};
    const char *copy = copy_folder(in("tests/formats/v6", cases[_i][0]), cases[_i][0]);
    struct test_outcome reported = test_qflex("report", copy);
    assert_status(reported, 0);
    assert_contains(text_of(in(copy, "report.html")), cases[_i][1]);
}
END_TEST

START_TEST(a_mix_gives_its_report_and_is_compared)
{
    const char *copy = copy_folder("tests/formats/v7/consolidation", "mix");
    assert_status(test_qflex("report", copy), 0);
    assert_contains(text_of(in(copy, "report.html")), "1.019"); /* VM 0's slowdown */
    assert_contains(text_of(in(copy, "report.html")), "1.974"); /* the fixed-work run's UIPC */
    struct test_outcome compared =
        test_qflex("compare", copy, copy, "--metric", "ipc_vm1", "--json");
    assert_status(compared, 0);
    ck_assert_double_eq(number_at(test_json(compared.out), "change.n"), 5);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_mix_gives_its_report_and_is_compared);
    tcase_add_loop_test(tests, results_of_each_kind_give_their_report, 0, 3);
    tcase_add_test(tests, a_list_of_version_5_has_its_spans);
    tcase_add_test(tests, a_library_of_version_4_has_its_requests);
    tcase_add_loop_test(tests, lists_of_versions_3_and_4_are_merged_in_either_order, 0, 2);
    tcase_add_test(tests, a_study_of_version_1_is_verified_and_described);
    tcase_add_test(tests, a_library_of_version_1_is_timed);
    tcase_add_test(tests, samples_of_version_1_give_their_results);
    tcase_add_test(tests, a_recipe_of_version_1_still_names_its_library);
    tcase_add_test(tests, keys_that_version_1_lacks_mean_what_it_did);
    tcase_add_test(tests, a_default_gives_way_to_what_a_library_of_version_1_has);
    tcase_add_test(tests, what_the_user_asks_of_a_library_of_version_1_never_gives_way);
    tcase_add_test(tests, a_library_of_version_2_is_verified_and_described);
    tcase_add_loop_test(tests, a_library_of_version_2_is_timed_with_each_of_its_predictors, 0, 3);
    tcase_add_test(tests, a_library_of_version_3_is_verified_and_described);
    tcase_add_loop_test(tests, libraries_of_version_3_are_merged_and_timed, 0, 2);
    tcase_add_test(tests, a_shared_checkpoint_names_its_parent);
    tcase_add_test(tests, verify_checks_the_checkpoint_of_each_epoch);
}
