#include <glib.h>
#include <math.h>
#include <unistd.h>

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

/* The only warning, on standard error and in the JSON alike. */
static json_t *assert_warned(struct test_outcome outcome, const char *part)
{
    json_t *json = json_of(outcome), *warnings = json_object_get(json, "warnings");
    ck_assert_msg(json_array_size(warnings) == 1, "%s", outcome.err);
    assert_contains(json_string_value(json_array_get(warnings, 0)), part);
    assert_contains(outcome.err, part);
    return json;
}

START_TEST(json_holds_every_field_in_full)
{
    json_t *json = json_of(test_qflex("stats", five_samples(), "--json"));
    ck_assert_uint_eq(json_object_size(json), 14);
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
    ck_assert_double_eq_tol(number(json, "skewness"), 0, 1e-15);
    ck_assert_str_eq(json_string_value(json_object_get(json, "column")), "uipc");
    ck_assert(json_is_array(json_object_get(json, "warnings")));
    ck_assert_uint_eq(json_array_size(json_object_get(json, "warnings")), 0);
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
    assert_warned(test_qflex("stats", path, "--json"), "the mean is zero");
    assert_warned(test_qflex("stats", test_write("near", "0.1\n0.2\n-0.3\n"), "--json"),
                  "the mean may be zero");
    assert_warned(test_qflex("stats", test_write("zeros", "0\n0\n"), "--json"),
                  "all 2 samples are zero");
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
    assert_bad_input(test_qflex("stats", path, "--confidence", "5"), "could mean 5% or 95%");
    assert_bad_input(test_qflex("stats", path, "--confidence", "1"), "could mean 1% or 100%");
    assert_bad_input(test_qflex("stats", path, "--confidence", "100"), "--confidence must be");
    assert_bad_input(test_qflex("stats", path, "--error", "5"), "write 5%");
    assert_bad_input(test_qflex("stats", path, "--format", "gme5"), "did you mean gem5?");
    assert_bad_input(test_qflex("stats", path, "--seed", "2"), "without --bootstrap");
    assert_bad_input(test_qflex("stats", path, "--dumps", "3-2"), "not a range");
    assert_bad_input(test_qflex("stats", path, "--dumps", ""), "not a range");
    assert_bad_input(test_qflex("stats", path, "--confidence", "100%"), "--confidence must be");
    assert_bad_input(test_qflex("stats", path, "--error", "0"), "--error must be");
    assert_bad_input(test_qflex("stats", path, "--error", "1"), "--error must be");
    assert_bad_input(test_qflex("stats", path, "--column", ""), "--column needs a name");
}
END_TEST

START_TEST(confidence_is_a_percentage_a_fraction_or_a_bare_number)
{
    const char *text = (const char *[]){"99.73%", "0.9973", "99.73", "99.73 %"}[_i];
    json_t *json = json_of(test_qflex("stats", five_samples(), "--json", "--confidence", text));
    ck_assert_double_eq(number(json, "confidence"), 0.9973);
}
END_TEST

/* NIST's NumAcc1 to NumAcc3, from their definitions, with the certified values. */
START_TEST(reference_sets_match_with_and_without_a_preamble)
{
    static const struct {
        const char *first, *pair;
        unsigned pairs;
        double mean, stddev, lag1, tolerance;
    } sets[] = {
        {"10000001\n", "10000003\n10000002\n", 1, 10000002, 1, -0.5, 1e-14},
        {"1.2\n", "1.1\n1.3\n", 500, 1.2, 0.1, -0.999, 1e-14},
        {"1000000.2\n", "1000000.1\n1000000.3\n", 500, 1000000.2, 0.1, -0.999, 1e-9},
    };
    g_autoptr(GString) text = g_string_new(sets[_i].first);
    for (unsigned i = 0; i < sets[_i].pairs; i++) {
        g_string_append(text, sets[_i].pair);
    }
    for (unsigned form = 0; form < 2; form++) {
        json_t *json = json_of(test_qflex("stats", test_write("set.dat", text->str), "--json"));
        double tolerance = sets[_i].tolerance;
        ck_assert_double_eq_tol(number(json, "mean") / sets[_i].mean, 1, tolerance);
        ck_assert_double_eq_tol(number(json, "stddev") / sets[_i].stddev, 1, tolerance);
        ck_assert_double_eq_tol(number(json, "lag1_autocorrelation") / sets[_i].lag1, 1, tolerance);
        g_string_prepend(text,
                         "Name: a set\n\n   2  Parameters : a, b\nMean: 7\n\nData: Y\n------\n");
    }
}
END_TEST

static const char *gem5_run(const char *name, unsigned instructions, unsigned cycles)
{
    g_autofree char *text = g_strdup_printf(
        "---------- Begin Simulation Statistics ----------\nsim_insts %u\n"
        "system.cpu.numCycles %u\n---------- End Simulation Statistics ----------\n",
        instructions, cycles);
    return test_write(name, text);
}

START_TEST(one_dump_gives_its_ipc_and_no_interval)
{
    const char *path = gem5_run("m5out/stats.txt", 200, 300);
    json_t *json = assert_warned(test_qflex("stats", test_path("m5out"), "--json", "--bootstrap"),
                                 "one sample shows no spread");
    ck_assert_double_eq(number(json, "n"), 1);
    ck_assert_double_eq(number(json, "mean"), 2.0 / 3);
    const char *const absent[] = {"stddev", "ci_low", "ci_high", "required_n", "bootstrap"};
    for (size_t i = 0; i < G_N_ELEMENTS(absent); i++) {
        ck_assert(json_is_null(json_object_get(json, absent[i])));
    }
    ck_assert(json_is_false(json_object_get(json, "sufficient")));
    assert_contains(test_qflex("stats", path).out, "ipc\n  mean         0.6666667\n");
    ck_assert_int_eq(test_qflex("stats", path, "--require").status, 3);
    assert_bad_input(test_qflex("stats", path, "--dumps", "2-"), "no dump 2");
}
END_TEST

START_TEST(runs_pool_and_say_what_their_mean_hides)
{
    const char *fast = gem5_run("fast", 100, 100);
    json_t *json = assert_warned(test_qflex("stats", fast, gem5_run("copy", 100, 100), "--json"),
                                 "all 2 samples are equal");
    ck_assert_double_eq(number(json, "mean"), 1);
    json = assert_warned(test_qflex("stats", fast, gem5_run("slow", 100, 400), "--json"),
                         "together give 0.4."); /* 200 / 500 */
    ck_assert_double_eq(number(json, "mean"), 0.625);
}
END_TEST

START_TEST(skew_is_warned_of_and_stretches_the_bootstrap_interval)
{
    const char *path = test_write("skewed", "1\n3\n2\n1\n30\n2\n4\n1\n2\n6\n1\n3\n");
    json_t *json =
        assert_warned(test_qflex("stats", path, "--json", "--bootstrap"), "above Student's");
    json_t *bootstrap = json_object_get(json, "bootstrap");
    ck_assert_double_gt(number(bootstrap, "ci_low"), number(json, "ci_low"));
    ck_assert_double_gt(number(bootstrap, "ci_high"), number(json, "ci_high"));
    const char *text = test_qflex("stats", path, "--bootstrap").out;
    assert_contains(text, "from 9999 resamples with seed 1\n");
    ck_assert_str_eq(test_qflex("stats", path, "--bootstrap", "--seed", "1").out, text);
    json = json_of(test_qflex("stats", path, "--json", "--bootstrap", "--seed", "2"));
    ck_assert_double_ne(number(json_object_get(json, "bootstrap"), "ci_high"),
                        number(bootstrap, "ci_high"));
}
END_TEST

START_TEST(drift_is_warned_of_and_drawn_in_blocks)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (unsigned i = 0; i < 100; i++) {
        g_string_append_printf(text, "%u\n", i);
    }
    const char *path = test_write("drift", text->str);
    assert_warned(test_qflex("stats", path, "--json"), "probably too narrow");
    struct test_outcome outcome = test_qflex("stats", path, "--bootstrap");
    assert_contains(outcome.out, "resamples of 10 blocks");
    assert_contains(outcome.err, "too narrow as well");
}
END_TEST

/* The file is one hole, and reading it would find a NUL. */
START_TEST(file_past_the_limit_is_refused_by_its_size)
{
    const char *path = test_write("huge", "");
    ck_assert_int_eq(truncate(path, (off_t)1 << 40), 0);
    assert_bad_input(test_qflex("stats", path), "larger than the limit of 1");
    const char *const argv[] = {test_built("bin/qflex"), "stats", "-", NULL};
    assert_bad_input(test_run_with_input(argv, path), "larger than the limit of 1GiB");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, confidence_is_a_percentage_a_fraction_or_a_bare_number, 0, 4);
    tcase_add_loop_test(tests, reference_sets_match_with_and_without_a_preamble, 0, 3);
    tcase_add_test(tests, one_dump_gives_its_ipc_and_no_interval);
    tcase_add_test(tests, runs_pool_and_say_what_their_mean_hides);
    tcase_add_test(tests, skew_is_warned_of_and_stretches_the_bootstrap_interval);
    tcase_add_test(tests, drift_is_warned_of_and_drawn_in_blocks);
    tcase_add_test(tests, file_past_the_limit_is_refused_by_its_size);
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
