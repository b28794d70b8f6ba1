/* A study folder of each released version opens whole. tests/formats/README.md describes them. */
#include "tests/qflex/study-tools.h"

#define STUDY "tests/formats/v1/study"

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

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_study_of_version_1_is_verified_and_described);
    tcase_add_test(tests, a_library_of_version_1_is_timed);
    tcase_add_test(tests, samples_of_version_1_give_their_results);
}
