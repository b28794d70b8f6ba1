#include <glib.h>
#include <math.h>

#include "tests/support/command.h"

/* The mean is 2, the variance 10 / 4, and t for 4 degrees of freedom at 95% is 2.776445. */
static const char *five_samples(void)
{
    return test_write("five.csv", "point,cycles,uipc\n0,7,0\n1,7,1\n2,7,2\n3,7,3\n4,7,4\n");
}

static json_t *json_of(struct test_outcome outcome)
{
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    return test_json(outcome.out);
}

static double number(const json_t *json, const char *field)
{
    ck_assert_msg(json_is_number(json_object_get(json, field)), "%s is no number", field);
    return json_number_value(json_object_get(json, field));
}

static void assert_bad_input(struct test_outcome outcome, const char *message)
{
    ck_assert_int_eq(outcome.status, 2);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, message);
}

START_TEST(json_holds_every_field_in_full)
{
    json_t *json = json_of(test_qflex("stats", five_samples(), "--json"));
    ck_assert_uint_eq(json_object_size(json), 11);
    ck_assert_int_eq(json_integer_value(json_object_get(json, "n")), 5);
    ck_assert_double_eq(number(json, "mean"), 2);
    ck_assert_double_eq(number(json, "stddev"), sqrt(2.5));
    ck_assert_double_eq(number(json, "cv"), sqrt(2.5) / 2);
    ck_assert_double_eq(number(json, "confidence"), 0.95);
    ck_assert_double_eq_tol(number(json, "ci_low"), 2 - 1.963243, 1e-6); /* t sqrt(2.5 / 5) */
    ck_assert_double_eq_tol(number(json, "ci_high"), 2 + 1.963243, 1e-6);
    ck_assert_double_eq_tol(number(json, "rel_error"), 1.963243 / 2, 1e-6);
    ck_assert_int_eq(json_integer_value(json_object_get(json, "required_n")), 961);
    ck_assert(json_is_false(json_object_get(json, "sufficient")));
    ck_assert_double_eq(number(json, "lag1_autocorrelation"), 0.4);
}
END_TEST

START_TEST(text_gives_interval_cv_and_sizes)
{
    struct test_outcome outcome = test_qflex("stats", five_samples());
    ck_assert_int_eq(outcome.status, 0);
    ck_assert_str_eq(outcome.out,
                     "uipc\n"
                     "  mean         2 +/- 98.2%\n"
                     "  interval     0.036757 to 3.9632, at 95% confidence\n"
                     "  CV           0.7906\n"
                     "  sample size  5\n"
                     "  required     961 for an error of 5%: the sample is too small\n");
}
END_TEST

START_TEST(options_choose_column_confidence_and_error)
{
    json_t *json = json_of(
        test_qflex("stats", five_samples(), "--json", "--confidence", "99%", "--error=0.1"));
    ck_assert_double_eq(number(json, "required_n"), 415); /* 2.575829^2 * 0.625 / 0.01 = 414.7 */
    json = json_of(test_qflex("stats", five_samples(), "--json", "--column", "Cycles"));
    ck_assert_double_eq(number(json, "mean"), 7);
}
END_TEST

START_TEST(require_turns_a_short_sample_into_status_3)
{
    struct test_outcome outcome = test_qflex("stats", five_samples(), "--json", "--require");
    ck_assert_int_eq(outcome.status, 3);
    ck_assert_double_eq(number(test_json(outcome.out), "n"), 5);
    assert_contains(outcome.err, "take 961 samples");
    ck_assert_int_eq(test_qflex("stats", five_samples(), "--require", "--error", "70%").status, 0);
}
END_TEST

START_TEST(mean_of_zero_prints_null)
{
    const char *path = test_write("zero", "-1\n1\n");
    json_t *json = json_of(test_qflex("stats", path, "--json"));
    ck_assert(json_is_null(json_object_get(json, "cv")));
    ck_assert(json_is_null(json_object_get(json, "rel_error")));
    ck_assert(json_is_null(json_object_get(json, "required_n")));
    ck_assert(json_is_false(json_object_get(json, "sufficient")));
    assert_contains(test_qflex("stats", path).out, "none, since the mean is zero");
}
END_TEST

START_TEST(files_folders_and_standard_input_pool)
{
    test_write("study/samples.csv", "point;UIPC\r\n0;5,5\r\n");
    const char *const argv[] = {
        test_built("bin/qflex"), "stats", five_samples(), test_path("study"), "-", "--json", NULL};
    const char *utf16 = test_write_bytes("utf16", "\xff\xfe.\0005\0", 6);
    json_t *json = json_of(test_run_with_input(argv, utf16));
    ck_assert_double_eq(number(json, "n"), 7);
    ck_assert_double_eq(number(json, "mean"), (10 + 5.5 + 0.5) / 7);
}
END_TEST

START_TEST(only_distinct_files_of_one_quantity_pool)
{
    const char *path = five_samples();
    assert_bad_input(test_qflex("stats", path, path), "given twice");
    assert_bad_input(test_qflex("stats", path, test_write("other", "latency\n1\n")),
                     "holds 'latency'");
}
END_TEST

START_TEST(blank_rows_between_samples_are_reported)
{
    struct test_outcome outcome =
        test_qflex("stats", test_write("gaps", "\n1\n\n\n2\n\n3\n\n"), "--json");
    ck_assert_double_eq(number(json_of(outcome), "n"), 3);
    assert_contains(outcome.err, "gaps:3: skipped a blank row between samples (3 in all)");
}
END_TEST

START_TEST(bad_files_give_status_2_and_no_result)
{
    assert_bad_input(test_qflex("stats", test_path("absent")), "absent: No such file");
    assert_bad_input(test_qflex("stats", test_scratch()), "holds no samples.csv");
    assert_bad_input(test_qflex("stats", "-"), "standard input holds no samples");
    assert_bad_input(test_qflex("stats", test_write("one", "1\n")), "at least 2 samples");
    assert_bad_input(test_qflex("stats", test_write("nan", "1\nnan\n"), "--json"), "nan:2:");
}
END_TEST

START_TEST(bad_options_give_status_2_and_no_result)
{
    const char *path = five_samples();
    assert_bad_input(test_qflex("stats"), "FILE");
    assert_bad_input(test_qflex("stats", path, "--confidence", "95"), "write 95%");
    assert_bad_input(test_qflex("stats", path, "--confidence", "100%"), "--confidence must be");
    assert_bad_input(test_qflex("stats", path, "--error", "0"), "--error must be");
    assert_bad_input(test_qflex("stats", path, "--error", "1"), "--error must be");
    assert_bad_input(test_qflex("stats", path, "--column", ""), "--column needs a name");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, json_holds_every_field_in_full);
    tcase_add_test(tests, text_gives_interval_cv_and_sizes);
    tcase_add_test(tests, options_choose_column_confidence_and_error);
    tcase_add_test(tests, require_turns_a_short_sample_into_status_3);
    tcase_add_test(tests, mean_of_zero_prints_null);
    tcase_add_test(tests, files_folders_and_standard_input_pool);
    tcase_add_test(tests, only_distinct_files_of_one_quantity_pool);
    tcase_add_test(tests, blank_rows_between_samples_are_reported);
    tcase_add_test(tests, bad_files_give_status_2_and_no_result);
    tcase_add_test(tests, bad_options_give_status_2_and_no_result);
}
