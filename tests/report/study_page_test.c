/* A study's report as Chromium draws it, against values that follow by hand from made-up units. */
#include <math.h>
#include <sys/stat.h>

#include "qflex/report/study-private.h"
#include "qflex/version.h"
#include "tests/report/made-up-study.h"
#include "tests/support/browser.h"

#define HOSTILE "a\"b', <script>alert(1)</script> ]]> --> &amp; \x1b[1m"
#define HOSTILE_SHOWN "a\"b', <script>alert(1)</script> ]]> --> &amp; \\x1b[1m"

static double four(size_t point)
{
    return (const double[]){1.5, 3, 4.5, 9}[point];
}

static double ramp(size_t point)
{
    return 2 + (double)point / 200;
}

static double waves(size_t point)
{
    return 20 + 6 * sin((double)point / 90) + 4 * sin((double)(point * point));
}

static double zero(size_t point)
{
    return 0 * (double)point;
}

static const char *text_of(const json_t *page, const char *figure)
{
    const char *text = json_string_value(
        json_object_get(json_object_get(json_object_get(page, "figures"), figure), "text"));
    ck_assert_msg(text != NULL, "there is no figure %s", figure);
    return text;
}

static json_t *check_whole_page(const struct made_up *study)
{
    static const char *const always[] = {"uipc",      "histogram", "interval",        "llc-fill",
                                         "cpi-stack", "mesh",      "detailed-warming"};
    json_t *page = test_page_check(write_report(make_up_study(study)));
    for (size_t i = 0; i < G_N_ELEMENTS(always); i++) {
        text_of(page, always[i]);
    }
    ck_assert_uint_eq(json_array_size(json_object_get(page, "missing")), 0);
    return page;
}

/*
 * UIPCs of 1.5, 3, 4.5 and 9 have a mean of 4.5 and a deviation of sqrt(31.5 / 3) = 3.24037. With
 * Student's 3.182446, the margin is 5.15615, or 114.58%. (1.959964 x 0.720082 / 0.05)^2 is 796.7.
 */
static void check_sample_by_hand(const json_t *page)
{
    assert_contains(test_page_text(page), "toy on 2 out-of-order cores\nUIPC 4.5 \u00b1 5.2\n");
    assert_contains(test_page_text(page),
                    "from \u22120.7 to 9.7 at 95% confidence, which is \u00b1115%");
    assert_contains(test_page_text(page),
                    "too small: it has 4 points, and an error of 5% needs 797");
    assert_drawn(page, "uipc", "points", "Measured unit", 0.25, 1.5, 1.25, 4.5, 2.25, 9);
    assert_drawn(page, "uipc", "points", "Added as the sample grew", 0.75, 3);
    assert_drawn(page, "uipc", "rule", NULL, 0, 4.5, 3, 4.5);
    assert_drawn(page, "uipc", "strip", NULL, 0, -0.65615, 3, 9.65615);
    /* Epoch 1 starts at interval 3 / 2, rounded down. */
    assert_drawn(page, "uipc", "zone", NULL, 0, NAN, 1, NAN, 1, NAN, 3, NAN);
    assert_drawn(page, "uipc", "line", NULL, 0.25, 2.25, 0.75, 2.25, 1.25, 6.75, 2.25, 6.75);
    assert_drawn(page, "histogram", "bins", NULL, 0, 0, 2, 1, 2, 0, 4, 1, 4, 0, 6, 1, 8, 0, 10, 1);
    assert_drawn(page, "interval", "points", NULL, 4, 114.58);
    assert_drawn(page, "interval", "rule", "Error asked, 5%", NAN, 5, NAN, 5);
    assert_drawn(page, "interval", "rule", "Size required, 797", 797, NAN, 797, NAN);
    /* At two points, 12.7062 x 0.720082 / sqrt(2). */
    const json_t *expected = test_page_values(page, "interval", "line", "Expected from the CV");
    ck_assert_double_eq_tol(test_page_value(expected, 0, 0), 2, 0.01);
    ck_assert_double_eq_tol(test_page_value(expected, 0, 1), 646.97, 1);
}

static void check_warming_by_hand(const json_t *page)
{
    assert_drawn(page, "llc-fill", "points", NULL, 0.25, 96, 1.25, 96.2, 2.25, 96.3, 0.75, 96.1);
    assert_drawn(page, "detailed-warming", "zone", NULL, 0, NAN, 24, NAN, 24, NAN, 34, NAN);
    /* The fourth slice is the first of 14 from cycle 10,000 to 24,000; the last, one of 5 after. */
    const json_t *slices = test_page_values(page, "detailed-warming", "points", NULL);
    ck_assert_uint_eq(json_array_size(slices), 22);
    ck_assert_double_eq_tol(test_page_value(slices, 3, 0), 10.5, 0.01);
    ck_assert_double_eq_tol(test_page_value(slices, 3, 1), 2.25, 0.01);
    ck_assert_double_eq_tol(test_page_value(slices, 21, 0), 33, 0.01);
    ck_assert_double_eq_tol(test_page_value(slices, 21, 1), 4.5, 0.01);
    const json_t *band = test_page_values(page, "detailed-warming", "band", NULL);
    ck_assert_double_eq_tol(test_page_value(band, 43, 1), 9.65615, 0.01);
}

/* The cores retire 1.5 and 3 in a cycle, so the CPIs are 2 / 4.5 for the chip, 2 / 3 and 1 / 3. */
static void check_chip_by_hand(const json_t *page)
{
    assert_drawn(page, "cpi-stack", "bar", "base", 0, NAN, 0.22222, NAN, 0, NAN, 0.33333, NAN, 0,
                 NAN, 0.16667, NAN);
    assert_drawn(page, "cpi-stack", "bar", "memory", 0.30667, NAN, 0.44, NAN, 0.46, NAN, 0.66, NAN,
                 0.23, NAN, 0.33, NAN);
    assert_drawn(page, "cpi-stack", "bar", "other", 0.44, NAN, 0.44444, NAN, 0.66, NAN, 0.66667,
                 NAN, 0.33, NAN, 0.33333, NAN);
    assert_contains(text_of(page, "cpi-parts"), "base\n50.0%\nfrontend\nnone\nitlb\n1.0%");
    assert_drawn(page, "links", "bar", NULL, 0, NAN, 20.5, NAN, 0, NAN, 10, NAN);
    assert_contains(text_of(page, "links"), "1 to 0\n20.5");
    /* An arrow is given by its tail and its tip, as columns and rows. */
    const json_t *east = test_page_values(page, "mesh", "link", "0 to 1: 10.0%");
    const json_t *west = test_page_values(page, "mesh", "link", "1 to 0: 20.5%");
    ck_assert(test_page_value(east, 0, 0) < 0.2 && test_page_value(east, 3, 0) > 0.8);
    ck_assert(test_page_value(west, 0, 0) > 0.8 && test_page_value(west, 3, 0) < 0.2);
    ck_assert_double_eq_tol((test_page_value(west, 0, 0) - test_page_value(west, 3, 0)) /
                                (test_page_value(east, 3, 0) - test_page_value(east, 0, 0)),
                            1, 0.01);
}

/* The first 40 of a slow ramp would look five times as sure as a random 40. */
static void check_early_stop(void)
{
    json_t *page = check_whole_page(&(struct made_up){"early", "target.mesh: 4x4", .points = 200,
                                                      .epochs = 12, .timed = 100, .uipc = ramp});
    assert_contains(test_page_text(page), "after 100 of the library's 200 points");
    const json_t *points = test_page_values(page, "uipc", "points", NULL);
    ck_assert_uint_eq(json_array_size(points), 100);
    for (size_t i = 0; i < json_array_size(points); i++) {
        ck_assert_double_eq_tol(test_page_value(points, i, 1),
                                2 + (test_page_value(points, i, 0) - 0.25) / 200, 0.002);
    }
    /* A ramp from 2 to 3 has a CV of 1 / (2.5 sqrt(12)), and t is about 2. */
    const json_t *line = test_page_values(page, "interval", "line", "Points in random order");
    ck_assert_uint_gt(json_array_size(line), 40);
    for (size_t i = 15; i < json_array_size(line); i++) {
        ck_assert_double_eq_tol(test_page_value(line, i, 1) * sqrt(test_page_value(line, i, 0)),
                                23.1, 7);
    }
    assert_contains(text_of(page, "cpi-stack"), "core 15");
}

static void check_largest(void)
{
    const struct made_up study = {"largest",
                                  "target.mesh: 8x8\ntarget.memory.controllers: 8\n"
                                  "target.memory.model: ddr4",
                                  .points = 1500,
                                  .added = 500,
                                  .epochs = 100,
                                  .uipc = waves,
                                  .is_ragged = true};
    json_t *page = check_whole_page(&study);
    ck_assert_uint_eq(json_array_size(test_page_values(page, "uipc", "points", NULL)), 2000);
    assert_contains(text_of(page, "cpi-stack-cores-0-31"), "core 31");
    assert_contains(text_of(page, "cpi-stack-cores-32-63"), "core 63");
    struct stat results;
    ck_assert_int_eq(stat(test_path("largest/results.json"), &results), 0);
    ck_assert_int_lt(results.st_size, 1 << 20);
}

static void check_nothing_ran(void)
{
    json_t *page =
        check_whole_page(&(struct made_up){"zero", "target.mesh: 1x1", .points = 2, .uipc = zero});
    assert_contains(test_page_text(page), "Warning: no unit retired a user instruction");
    assert_drawn(page, "uipc", "points", NULL, 0.25, 0, 1.25, 0);
    assert_contains(text_of(page, "cpi-stack"), "no estimate");
    assert_contains(text_of(page, "mesh"), "no links");
}

/* A component's name is a plain word in a recipe, but results.json may come from anyone. */
static void check_hostile_names(void)
{
    const char *folder = make_up_study(&(struct made_up){
        HOSTILE "\xff", "workload.components: {web: 3, cache: 1}", .points = 4, .uipc = four,
        .has_idle_cores = true, .workload = "/srv/<script>\"\x1b\xff", .console = HOSTILE});
    g_autofree char *path = g_build_filename(folder, "results.json", NULL);
    json_auto_t *results = json_load_file(path, 0, NULL);
    json_object_set_new(json_array_get(json_object_get(results, "components"), 0), "name",
                        json_string(HOSTILE));
    ck_assert_int_eq(json_dump_file(results, path, 0), 0);
    json_t *page = test_page_check(write_report(folder));
    assert_contains(test_page_text(page), "We ran <script>\"\\x1b\ufffd in full-system");
    assert_contains(test_page_text(page), "It ends with: " HOSTILE_SHOWN);
    assert_contains(test_page_text(page), HOSTILE_SHOWN "\t0\u20132");
    ck_assert_str_eq(
        json_string_value(json_array_get(qf_json_at(page, "figures.cpi-stack.rows"), 1)),
        HOSTILE_SHOWN);
    assert_contains(text_of(page, "cpi-stack"), "core 1\n90.0% idle\ncore 2\nno estimate");
}

static void check_calibration(void)
{
    test_write("four/calibration.json",
               "{\"unit_cycles\": 100000, \"detailed_warming_cycles\": 120000, "
               "\"lean\": -0.0125, \"curve\": [1, 3, 2]}");
    json_t *page = test_page_check(write_report(test_path("four")));
    assert_drawn(page, "calibration", "line", NULL, 0.05, 1, 0.15, 3, 0.25, 2);
    assert_drawn(page, "calibration", "rule", NULL, 0.12, NAN, 0.12, NAN);
    assert_contains(test_page_text(page),
                    "off by \u22121.25%. These results were timed with another length");
}

static void check_first_release(void)
{
    const char *folder = test_path("v1");
    ck_assert_int_eq(
        test_run((const char *[]){"cp", "-r", "tests/formats/v1/study", folder, NULL}).status, 0);
    json_t *page = test_page_check(write_report(folder));
    g_autofree char *missing = json_dumps(json_object_get(page, "missing"), 0);
    ck_assert_str_eq(missing,
                     "[\"UIPC during detailed warming\", \"CPI stacks\", \"Traffic on the mesh\"]");
    assert_drawn(page, "llc-fill", "points", NULL, NAN, 100, NAN, 100);
    assert_contains(test_page_text(page), "Run `qflex time`");

    ck_assert_int_eq(remove(test_path("v1/library/library.list")), 0);
    page = test_page_check(write_report(folder));
    assert_contains(test_page_text(page), "only in the library, which is not in this folder");
    assert_drawn(page, "uipc", "points", NULL, 0, NAN, 1, NAN);
    ck_assert(!g_file_test(test_path("v1/plots/llc-fill.svg"), G_FILE_TEST_EXISTS));
}

/* One test, so that they share a browser. */
START_TEST(reports_show_their_studies)
{
    json_t *page = check_whole_page(&(struct made_up){"four", "target.mesh: 2x1", .points = 3,
                                                      .added = 1, .epochs = 2, .uipc = four});
    check_sample_by_hand(page);
    check_warming_by_hand(page);
    check_chip_by_hand(page);
    check_calibration();
    check_early_stop();
    check_largest();
    check_nothing_ran();
    check_hostile_names();
    check_first_release();
    static const char *const meshes[] = {"16x4", "64x1", "1x64", "4x16",
                                         "5x5",  "3x1",  "1x2",  "10x6"};
    for (size_t i = 0; i < (test_is_long() ? G_N_ELEMENTS(meshes) : 0); i++) {
        g_autofree char *keys = g_strconcat("target.mesh: ", meshes[i], NULL);
        check_whole_page(&(struct made_up){meshes[i], keys, .points = 30, .epochs = i + 1,
                                           .uipc = waves, .is_ragged = true});
    }
}
END_TEST

#define OPENING(basis)                                                                         \
    "We ran toy in full-system QEMU and measured it by " basis                                 \
    "-based sampling with qflex " QF_VERSION ", an independent implementation of the SimFlex " \
    "methodology (Wenisch et al., IEEE Micro, 2006): "

static const struct {
    struct made_up study;
    const char *sentence;
} methods[] = {
    /* 100 steps of 0.005 have a deviation of 0.14506, and Student's t is 1.9842. */
    {{"plain", .points = 100, .uipc = ramp},
     OPENING("time") "100 points were taken at equal intervals over 100 ms of guest time; caches, "
                     "TLBs and branch predictors were warmed functionally for 3 million cycles "
                     "before the "
                     "population and then continuously; each point was replayed on a cycle-level "
                     "model of 4 "
                     "out-of-order cores (booked engine) for 24,000 cycles of detailed warming and "
                     "then measured "
                     "for 10,000 cycles, giving a mean of 2.248 \u00b1 0.029 user instructions per "
                     "cycle over all "
                     "cores (95% confidence interval, for sampling error only)."},
    /* 5.840909 x 3.24037 / 2 is 9.46. */
    {{"grown",
      "target: {mesh: 1x1, core.model: inorder}\nsampling: {basis: instructions, population: 3M, "
      "confidence: 99%}",
      .points = 3, .added = 1, .epochs = 3, .span_cycles = 500000, .uipc = four},
     OPENING("instruction") "3 points were taken at equal intervals over the time in which a busy "
                            "core runs 3 million "
                            "instructions, and 1 more between them to enlarge the sample; caches, "
                            "TLBs and branch "
                            "predictors were warmed functionally in 3 separate epochs, for 3 "
                            "million cycles before each "
                            "and then for 500,000 cycles before each point (continuously for the "
                            "added points); each point "
                            "was replayed on a cycle-level model of 1 in-order core for 24,000 "
                            "cycles of detailed warming "
                            "and then measured for 10,000 cycles, giving a mean of 4.5 \u00b1 9.5 "
                            "user instructions per cycle (99% confidence "
                            "interval, for sampling error only; the sample is too small for the "
                            "intended error of 5%)."},
    {{"partial", "target.core.engine: stepped\nsampling: {error: 10%, placement: random}",
      "target.l1d.size=128KiB", .points = 200, .epochs = 2, .missing = 100, .timed = 30,
      .uipc = zero},
     OPENING(
         "time") "200 points were planned, one at random in each of as many equal intervals of 200 "
                 "ms of guest time, of which only 100 were taken, so that part of the population "
                 "is not represented; caches, TLBs and branch predictors were warmed functionally "
                 "in 2 separate epochs, for 3 million cycles before each and then continuously, "
                 "under another configuration from which the target's state was rebuilt; 30 of the "
                 "points, drawn at random until a stopping rule for an error of 10% was met, were "
                 "each replayed on a cycle-level model of 4 out-of-order cores (stepped engine) "
                 "for 24,000 cycles of detailed warming and then measured for 10,000 cycles, "
                 "giving a mean of 0 \u00b1 0 user instructions per cycle over all cores (95% "
                 "confidence interval, for sampling error only)."},
};

START_TEST(the_method_is_that_of_the_study)
{
    struct qf_error error;
    struct qf_subject subject;
    assert_ok(qf_subject_read(&subject, make_up_study(&methods[_i].study), &error), &error);
    g_autofree char *sentence = qf_method_sentence(&subject);
    ck_assert_str_eq(sentence, methods[_i].sentence);
    qf_subject_release(&subject);
}
END_TEST

START_TEST(numbers_keep_the_digits_that_their_margins_allow)
{
    ck_assert_str_eq(qf_number_with_margin(3.0562, 0.12107).text, "3.06 \u00b1 0.12");
    ck_assert_str_eq(qf_number_with_margin(1234567.8, 4321).text, "1,234,568 \u00b1 4,321");
    ck_assert_str_eq(qf_number_with_margin(0.5, 0).text, "0.500 \u00b1 0.000");
    ck_assert_str_eq(qf_number_fixed(-0.004, 2).text, "0.00");
    ck_assert_str_eq(qf_number_fixed(-999.96, 1).text, "\u22121,000.0");
    ck_assert_str_eq(qf_number_rough(100).text, "100");
    ck_assert_str_eq(qf_number_rough(9.996).text, "10");
    ck_assert_str_eq(qf_number_large(8331000).text, "8.33 million");
    ck_assert_str_eq(qf_number_percent(0.039615).text, "3.96%");
    ck_assert_str_eq(qf_number_percent(NAN).text, "n/a");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, reports_show_their_studies);
    tcase_add_loop_test(tests, the_method_is_that_of_the_study, 0, G_N_ELEMENTS(methods));
    tcase_add_test(tests, numbers_keep_the_digits_that_their_margins_allow);
}
