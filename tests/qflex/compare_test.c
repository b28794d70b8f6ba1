/* qflex compare on tables and on folders whose samples are given, so that all is known by hand. */
#include <unistd.h>

#include "tests/qflex/study-tools.h"
#include "tests/support/browser.h"

#define FIRST_RELEASE "tests/formats/v1/study"

/* A study of the first release's form, with these rows of point and UIPC. */
static const char *write_study(const char *name, const char *library, unsigned planned,
                               const double (*rows)[2], size_t count)
{
    g_autoptr(GString) csv = g_string_new("point,cycles,uipc\n");
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        g_string_append_printf(csv, "%g,2000,%.17g\n", rows[i][0], rows[i][1]);
        sum += rows[i][1];
    }
    g_autofree char *results = g_strdup_printf(
        "{\"uipc\": {\"n\": %zu, \"mean\": %.17g}, \"library\": {\"id\": \"%s\", \"points\": %u}}",
        count, sum / (double)count, library, planned);
    test_write(in(name, "samples.csv"), csv->str);
    test_write(in(name, "results.json"), results);
    test_write(in(name, "recipe.yaml"), text_of(FIRST_RELEASE "/recipe.yaml"));
    return test_path(name);
}

/*
 * A's mean is 2 and its variance 1/6. B loses 0.08, 0.10, 0.12 and 0.10, so the change is -5% with
 * a deviation of sqrt(0.0008 / 3) / 2 = 0.008165. t is 3.182446, which gives +- 1.29923%.
 */
static const double before[][2] = {{0, 1.5}, {1, 2}, {2, 2.5}, {3, 2}};
static const double after[][2] = {{0, 1.42}, {1, 1.9}, {2, 2.38}, {3, 1.9}};
static const char *a, *b;

static void write_pair(void)
{
    a = write_study("a", "one", 4, before, 4);
    b = write_study("b", "one", 4, after, 4);
}

static json_t *json_of(struct test_outcome outcome)
{
    assert_status(outcome, 0);
    return test_json(outcome.out);
}

START_TEST(one_library_gives_matched_pairs)
{
    struct test_outcome compared = test_qflex("compare", a, b, "--json", "-o", test_path("out"));
    json_t *results = json_of(compared);
    ck_assert_double_eq_tol(number_at(results, "change.mean"), -0.05, 1e-12);
    ck_assert_double_eq_tol(number_at(results, "change.stddev"), 0.00816497, 1e-8);
    ck_assert_double_eq_tol(number_at(results, "change.ci_low"), -0.0629923, 1e-7);
    ck_assert_double_eq_tol(number_at(results, "change.ci_high"), -0.0370077, 1e-7);
    ck_assert_double_eq(number_at(results, "change.required_n"), 41); /* (1.96 * 0.1633 / 0.05)^2 */
    ck_assert_double_eq(number_at(results, "pairs_needed"), 3); /* (3.2415 * 0.1633)^2 + 1.92 */
    /* B's variance is 0.1536, and that of the differences 0.0008 / 3. */
    ck_assert_double_eq_tol(number_at(results, "saving"), 1201, 1e-6);
    ck_assert(json_is_true(json_object_get(results, "significant")));
    ck_assert(json_is_true(json_object_get(results, "paired")));
    ck_assert_uint_eq(json_array_size(json_object_get(results, "warnings")), 0);
    ck_assert_str_eq(compared.out, text_of(test_path("out/results.json")));

    json_t *again =
        json_of(test_qflex("stats", test_path("out/pairs.csv"), "--column", "change", "--json"));
    ck_assert_double_eq_tol(number_at(again, "ci_low"), -0.0629923, 1e-7);
    assert_contains(test_qflex("compare", a, b).out,
                    "-5.00%, from -6.30% to -3.70% at 95% confidence: significant");
    /* t is 5.840909 at 99%. */
    results = json_of(test_qflex("compare", a, b, "--json", "--confidence", "99%"));
    ck_assert_double_eq_tol(number_at(results, "change.ci_high"), -0.0261546, 1e-7);
}
END_TEST

START_TEST(other_libraries_get_welchs_interval_and_are_told_so)
{
    const char *other = write_study("other", "two", 4, after, 4);
    struct test_outcome compared = test_qflex("compare", a, other, "--json", "--quiet");
    json_t *results = json_of(compared);
    assert_contains(compared.err, "share no library, so this is Welch's interval");
    ck_assert(json_is_false(json_object_get(results, "paired")));
    ck_assert(json_is_false(json_object_get(results, "significant")));
    /* The error is sqrt((1/6 + 0.1536) / 4) = 0.28296, and t is 2.4479 at 5.990 degrees. */
    ck_assert_double_eq_tol(number_at(results, "degrees_of_freedom"), 5.990, 1e-3);
    ck_assert_double_eq_tol(number_at(results, "change.ci_high"), -0.05 + 0.34633, 1e-4);
    compared = test_qflex("compare", a, other, "--paired");
    assert_status(compared, 2);
    assert_contains(compared.err, "share no library");
}
END_TEST

START_TEST(pairs_are_matched_by_point_and_not_by_row)
{
    static const double some[][2] = {{1, 2.2}, {3, 2.2}};
    struct test_outcome compared =
        test_qflex("compare", a, write_study("some", "one", 4, some, 2), "--json");
    ck_assert_double_eq_tol(number_at(json_of(compared), "change.ci_low"), 0.1, 1e-12);
    assert_contains(compared.err, "only the 2 points that both timed are compared, of A's 4");

    /* A library that grew has numbered its points anew. */
    compared = test_qflex("compare", a, write_study("grown", "one", 8, after, 4), "--json");
    ck_assert(json_is_false(json_object_get(json_of(compared), "paired")));
    assert_contains(compared.err, "the library grew");
}
END_TEST

START_TEST(a_table_that_was_cut_short_or_saved_again_is_noticed_or_alike)
{
    const char *copy = copy_folder(b, "copy");
    test_write("copy/samples.csv", "\xef\xbb\xbfPoint;Cycles;UIPC\r\n0;2000;1,42\r\n1;2000;1,9\r\n"
                                   "2;2000;2,38\r\n3;2000;1,9\r\n");
    struct test_outcome compared = test_qflex("compare", a, copy, "--json");
    ck_assert_double_eq_tol(number_at(json_of(compared), "change.ci_low"), -0.0629923, 1e-7);
    ck_assert_str_eq(compared.err, "");
    test_write("copy/samples.csv",
               "point,cycles,uipc\n0,2000,1.42\n1,2000,1.9\n2,2000,2.38\n3,2000,1");
    assert_contains(test_qflex("compare", a, copy).err, "is not what its results.json was made of");
    test_write("copy/samples.csv", "point,cycles,uipc\n1,2000,1.9\n1,2000,1.9\n");
    assert_contains(test_qflex("compare", a, copy).err, "has point 1 after point 1");
    test_write("copy/results.json", "{\"uipc\": {");
    compared = test_qflex("compare", a, copy);
    assert_status(compared, 1);
    assert_contains(compared.err, "results.json:1: the file is damaged");
}
END_TEST

/* B / A is from 0.9469 to 0.9531. */
static const struct {
    const char *option, *limit, *more, *verdict, *element;
    int status;
} gates[] = {
    {"--fail-below", "-2%", "-q", "failed", "failure", 3},
    {"--fail-below",
     "\xe2\x88\x92"
     "0.02",
     "-q", "failed", "failure", 3},
    {"--fail-below", "-8%", "--require", "passed", "system-out", 0},
    {"--fail-below", "-5%", "-q", "undecided", "skipped", 0},
    {"--fail-below", "-5%", "--require", "undecided", "failure", 3},
    {"--fail-above", "+1%", "-q", "passed", "system-out", 0},
    {"--fail-above", "-8%", "-q", "failed", "failure", 3},
};

static const char *xpath(const char *file, const char *query)
{
    struct test_outcome found = test_run((const char *[]){"xmllint", "--xpath", query, file, NULL});
    assert_status(found, 0);
    return g_strchomp(found.out);
}

START_TEST(a_gate_sets_the_status_and_both_reports)
{
    const char *junit = test_path("reports/junit.xml"), *markdown = test_path("summary.md");
    struct test_outcome compared =
        test_qflex("compare", a, b, gates[_i].option, gates[_i].limit, gates[_i].more, "--junit",
                   junit, "--markdown", markdown);
    assert_status(compared, gates[_i].status);
    g_autofree char *verdict = g_strconcat(gates[_i].verdict, ": the change ", NULL);
    assert_contains(compared.out, verdict);
    assert_contains(text_of(markdown), verdict);
    ck_assert_str_eq(xpath(junit, "name(/testsuites/testsuite/testcase/*[1])"), gates[_i].element);
    ck_assert_str_eq(xpath(junit, "string(//testsuite/@failures)"), gates[_i].status ? "1" : "0");
    /* A job's log shows that the gate decided nothing, whichever form has standard output. */
    ck_assert(!strstr(compared.err, "undecided") == (strcmp(gates[_i].verdict, "undecided") != 0));
}
END_TEST

START_TEST(no_change_passes_a_gate_at_zero)
{
    struct test_outcome compared =
        test_qflex("compare", a, a, "--fail-below", "0%", "--require", "--json");
    ck_assert(json_is_false(json_object_get(json_of(compared), "significant")));
}
END_TEST

START_TEST(tables_pair_only_when_asked)
{
    const char *x = test_write("x.txt", "1.5\n2\n2.5\n2\n");
    const char *y = test_write("y.csv", "run,ipc\na,1.42\nb,1.9\nc,2.38\nd,1.9\n");
    const char *shorter = test_write("z.txt", "1\n2\n"),
               *z = test_write("w.txt", "1.42\n1.9\n2.38\n1.9\n");
    json_t *results = json_of(test_qflex("compare", x, z, "--paired", "--json"));
    ck_assert_double_eq_tol(number_at(results, "change.ci_low"), -0.0629923, 1e-7);
    struct test_outcome compared = test_qflex("compare", y, y, "--metric", "IPC", "--json");
    ck_assert(json_is_false(json_object_get(json_of(compared), "paired")));
    assert_contains(compared.err, "give --paired");
    compared = test_qflex("compare", x, shorter, "--paired");
    assert_status(compared, 2);
    assert_contains(compared.err, "has 4 samples");
    const char *sorted = test_write("sorted.csv", "run,ipc\na,1.42\nb,1.9\nd,1.9\nc,2.38\n");
    compared = test_qflex("compare", y, sorted, "--paired", "--metric", "ipc");
    assert_status(compared, 2);
    assert_contains(compared.err, "the same cases in another order");
    compared = test_qflex("compare", y, y, "--paired", "--metric", "ipc", "--fail-above", "1%");
    assert_status(compared, 0);
    assert_contains(compared.err, "was --fail-below meant?");
}
END_TEST

static const struct {
    const char *option, *value, *message;
} refused[] = {
    {"--fail-below", "-2", "write a percentage"},
    {"--fail-below", "-1", "write a percentage"},
    {"--fail-below", "--2%", "write a percentage"},
    {"--fail-below", "nan", "write a percentage"},
    {"--confidence", "100%", "below 100%"},
    {"--metric", "l2_mpik", "did you mean 'l2_mpki'"},
    {"--metric", "l2_mpki", "has no value of l2_mpki"},
    {"--markdown", "--fail-below=-2%", "needs a path"},
    {"--dumps", "0", "is not a range"},
    {"--require", "-q", "there is none"},
    {"--paired", "--unpaired", "not both"},
    {"--json", "--markdown=-", "only one of"},
};

START_TEST(bad_options_are_refused)
{
    struct test_outcome compared =
        test_qflex("compare", a, b, refused[_i].option, refused[_i].value);
    assert_status(compared, 2);
    assert_contains(compared.err, refused[_i].message);
    ck_assert_str_eq(compared.out, "");
}
END_TEST

/* After a boot at an IPC of 0.1, A's dumps have 1 and 2, and B's 1.1 and 2.2. */
START_TEST(gem5s_dumps_compare_without_their_boot)
{
    static const unsigned instructions[2][3] = {{100, 1000, 2000}, {100, 1100, 2200}};
    const char *files[2] = {NULL};
    for (size_t side = 0; side < 2; side++) {
        g_autoptr(GString) text = g_string_new(NULL);
        for (size_t dump = 0; dump < 3; dump++) {
            g_string_append_printf(text,
                                   "---------- Begin Simulation Statistics ----------\n"
                                   "system.cpu.numCycles 1000\nsystem.cpu.committedInsts %u\n"
                                   "---------- End Simulation Statistics   ----------\n",
                                   instructions[side][dump]);
        }
        files[side] = test_write(side ? "b.txt" : "a.txt", text->str);
    }
    json_t *results = json_of(test_qflex("compare", files[0], files[1], "--dumps", "2-",
                                         "--counters", "reset", "--paired", "--json"));
    ck_assert_double_eq_tol(number_at(results, "change.mean"), 0.1, 1e-12);
}
END_TEST

START_TEST(a_mean_of_zero_and_one_sample_are_explained)
{
    struct test_outcome compared = test_qflex("compare", FIRST_RELEASE, b);
    assert_status(compared, 2);
    assert_contains(compared.err,
                    "is 0, and a change is a share of a mean above zero; B - A is 1.9");
    compared = test_qflex("compare", a, test_write("one.txt", "2\n"));
    assert_status(compared, 2);
    assert_contains(compared.err, "has one sample");
    /* The first release's own files: 32 misses in 128 instructions at each point. */
    json_t *results = json_of(
        test_qflex("compare", FIRST_RELEASE, FIRST_RELEASE, "--metric", "l1d_mpki", "--json"));
    ck_assert_double_eq_tol(number_at(results, "a.mean"), 250, 1e-9);
}
END_TEST

START_TEST(nothing_of_a_study_or_of_the_user_is_overwritten)
{
    const char *kept = text_of(in(a, "results.json"));
    assert_status(test_qflex("compare", a, b, "-o", a), 2);
    ck_assert_str_eq(text_of(in(a, "results.json")), kept);
    assert_status(test_qflex("compare", a, b, "--junit", in(a, "results.json")), 2);
    ck_assert_str_eq(text_of(in(a, "results.json")), kept);
    const char *notes = test_write("notes/summary.md", "mine");
    assert_status(test_qflex("compare", a, b, "-o", test_path("notes")), 2);
    ck_assert_str_eq(text_of(notes), "mine");

    ck_assert_int_eq(symlink(notes, test_path("link.md")), 0);
    assert_status(test_qflex("compare", a, b, "--markdown", test_path("link.md")), 0);
    assert_contains(text_of(notes), "### UIPC");

    assert_status(test_qflex("compare", a, b, "-o", test_path("twice")), 0);
    assert_status(test_qflex("compare", a, b, "-o", test_path("twice"), "--unpaired"), 0);
    ck_assert(!g_file_test(test_path("twice/pairs.csv"), G_FILE_TEST_EXISTS));
    ck_assert(!g_file_test(test_path("twice/plots/pairs.svg"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(the_page_plots_the_pairs_and_names_stay_text)
{
    static const char name[] = "=<script>alert(\"x\")<|script>, *it's* ]]> \xff\n";
    const char *odd = copy_folder(b, name), *out = test_path("page");
    assert_status(test_qflex("compare", a, odd, "-o", out, "--fail-below", "-2%"), 3);
    json_t *page = test_page_check(out);
    assert_contains(test_page_text(page), "=<script>alert(\"x\")<|script>, *it's* ]]>");
    assert_contains(test_page_text(page), "we compared 4 matched pairs");
    json_t *pairs = test_page_values(page, "pairs", "points", "A pair");
    for (size_t i = 0; i < 4; i++) {
        ck_assert_double_eq_tol(test_page_value(pairs, i, 0), before[i][1], 1e-3);
        ck_assert_double_eq_tol(test_page_value(pairs, i, 1), after[i][1], 1e-3);
    }
    assert_contains(xpath(in(out, "junit.xml"), "string(//testcase/@classname)"),
                    "<script>alert(\"x\")");
    assert_contains(text_of(in(out, "summary.md")),
                    "=\\<script\\>alert(\"x\")\\<\\|script\\>, \\*it's\\*");

    const char *written = text_of(in(out, "report.html"));
    ck_assert_int_eq(unlink(in(out, "report.html")), 0);
    assert_status(test_qflex("report", out), 0);
    ck_assert(strcmp(text_of(in(out, "report.html")), written) == 0);

    assert_status(test_qflex("compare", a, odd, "-o", out, "--unpaired"), 0);
    assert_contains(test_page_text(test_page_check(out)), "by Welch's interval");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, write_pair, NULL);
    tcase_add_test(tests, one_library_gives_matched_pairs);
    tcase_add_test(tests, other_libraries_get_welchs_interval_and_are_told_so);
    tcase_add_test(tests, pairs_are_matched_by_point_and_not_by_row);
    tcase_add_test(tests, a_table_that_was_cut_short_or_saved_again_is_noticed_or_alike);
    tcase_add_loop_test(tests, a_gate_sets_the_status_and_both_reports, 0, G_N_ELEMENTS(gates));
    tcase_add_test(tests, no_change_passes_a_gate_at_zero);
    tcase_add_test(tests, tables_pair_only_when_asked);
    tcase_add_loop_test(tests, bad_options_are_refused, 0, G_N_ELEMENTS(refused));
    tcase_add_test(tests, gem5s_dumps_compare_without_their_boot);
    tcase_add_test(tests, a_mean_of_zero_and_one_sample_are_explained);
    tcase_add_test(tests, nothing_of_a_study_or_of_the_user_is_overwritten);
    tcase_add_test(tests, the_page_plots_the_pairs_and_names_stay_text);
}
