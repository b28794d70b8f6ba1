/* Plots and pages, as Chromium draws them. */
#include <math.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/report/files.h"
#include "qflex/report/page.h"
#include "tests/support/browser.h"

#define HOSTILE "a\"b', <script>alert(1)</script> ]]> --> &amp; \x1b[1m \xff\xc0\xaf \xef\xbf\xbf"
#define HOSTILE_SHOWN \
    "a\"b', <script>alert(1)</script> ]]> --> &amp; \\x1b[1m \\xff\\xc0\\xaf \\uffff"

static const struct qf_axis time_axis = {"Time", "ms", .has_zero = true},
                            speed_axis = {"Speed", "m/s", .has_zero = false};

static const char *write_page(struct qf_page *page, const char *name)
{
    struct qf_error error;
    assert_ok(qf_folder_make(test_path(name), &error), &error);
    assert_ok(qf_page_write(page, test_path(name), &error), &error);
    qf_page_free(page);
    return test_path(name);
}

static char *read_text(const char *name)
{
    char *text = NULL;
    ck_assert_msg(g_file_get_contents(test_path(name), &text, NULL, NULL), "%s is missing", name);
    return text;
}

static void check_marks(void)
{
    struct qf_page *page = qf_page_new("Marks");
    struct qf_plot *plot = qf_plot_new("Series", QF_PLOT_COLUMN, time_axis, speed_axis);
    const struct qf_datum data[] = {
        {1, 2, 1.5, 3}, {2, 4, 3, 5}, {3, NAN, NAN, NAN}, {4, -1, -2, 0}};
    qf_plot_zone(plot, "first", 0, 2);
    qf_plot_zone(plot, "second", 2, 4);
    qf_plot_strip(plot, "Strip", QF_Y, 0.5, 1, QF_GREY);
    qf_plot_series(plot, "All forms", QF_POINTS | QF_LINE | QF_BAND | QF_ERROR_BARS, qf_pen_of(0),
                   data, G_N_ELEMENTS(data));
    qf_plot_rule(plot, "Rule", QF_X, 3, qf_pen_of(1));
    qf_page_figure(page, "series", plot, "Every form.");

    /* 2 x sqrt(6) is under the fewest bins, 5; a fifth of the spread of 0.4 rounds up to 0.1. */
    plot = qf_plot_new("Bins", QF_PLOT_COLUMN, speed_axis,
                       (struct qf_axis){.name = "Cars", .unit = "count"});
    const double speeds[] = {0.1, 0.19, 0.3, 0.3, 0.35, 0.5};
    ck_assert_double_eq(qf_plot_histogram(plot, NULL, 0, speeds, G_N_ELEMENTS(speeds)), 0.1);
    qf_page_figure(page, "bins", plot, "Bins.");

    plot = qf_plot_new("Rows", QF_PLOT_COLUMN, time_axis, (struct qf_axis){.name = "Machine"});
    qf_plot_bar(plot, "Bar", QF_FILL_HATCHED, qf_plot_row(plot, "one", NULL), 1, 3);
    struct qf_datum interval = {2, qf_plot_row(plot, "two", "2 ms"), -1, 2.5};
    qf_plot_series(plot, "Interval", QF_POINTS | QF_ERROR_BARS, qf_pen_of(0), &interval, 1);
    qf_page_figure(page, "rows", plot, "Rows.");

    plot = qf_plot_new("Cut", QF_PLOT_COLUMN, (struct qf_axis){"Size", "B", .is_log = true},
                       (struct qf_axis){"Speed", "m/s", .low = 0, .high = 10});
    const struct qf_datum steep[] = {{.x = 1, .y = 20}, {.x = 100, .y = 0}, {.x = 5e4, .y = 5}};
    qf_plot_series(plot, NULL, QF_POINTS | QF_LINE, qf_pen_of(0), steep, G_N_ELEMENTS(steep));
    qf_page_figure(page, "cut", plot, "A fixed range.");

    json_t *seen = test_page_check(write_page(page, "marks"));
    assert_drawn(seen, "series", "points", NULL, 1, 2, 2, 4, 4, -1);
    assert_drawn(seen, "series", "line", NULL, 1, 2, 2, 4);
    assert_drawn(seen, "series", "band", NULL, 2, 3, 1, 1.5, 1, 3, 2, 5, 4, -2, 4, 0);
    assert_drawn(seen, "series", "error-bars", NULL, 1, 1.5, 1, 3, 2, 3, 2, 5, 4, -2, 4, 0);
    assert_drawn(seen, "series", "strip", NULL, 0, 0.5, 4, 1);
    assert_drawn(seen, "series", "rule", NULL, 3, NAN, 3, NAN);
    assert_drawn(seen, "series", "zone", NULL, 0, NAN, 2, NAN, 2, NAN, 4, NAN);
    assert_drawn(seen, "bins", "bins", NULL, 0.1, 0, 0.2, 2, 0.3, 0, 0.4, 3, 0.5, 0, 0.6, 1);
    assert_drawn(seen, "rows", "bar", NULL, 1, NAN, 3, NAN);
    assert_drawn(seen, "rows", "error-bars", NULL, -1, 1, 2.5, 1);
    /* The line comes down to 10 halfway from 1 to 100, which is at 10 on this scale. */
    assert_drawn(seen, "cut", "line", NULL, 10, 10, 100, 0, 5e4, 5);
    assert_drawn(seen, "cut", "points", NULL, 100, 0, 5e4, 5);
}

static void check_awkward_text_and_values(void)
{
    g_autofree char *long_name = g_strnfill(400, 'W');
    struct qf_page *page = qf_page_new(HOSTILE);
    qf_page_paragraph(page, QF_TONE_WARNING, "%s %s", HOSTILE, long_name);
    qf_page_listing(page, "line\n</pre>" HOSTILE);
    qf_page_table(page, (struct qf_page_column[]){{HOSTILE, false}, {"Value", true}}, 2);
    qf_page_cell(page, "%s", long_name);
    qf_page_cell(page, "%d", 42);
    qf_page_missing_figure(page, HOSTILE, "%s", HOSTILE);
    struct qf_plot *plot = qf_plot_new(HOSTILE, QF_PLOT_PAGE, time_axis,
                                       (struct qf_axis){.name = "A long name for the rows"});
    const char *labels[] = {HOSTILE, long_name, "", "two\nlines", "\u65e5\u672c\u8a9e \u202eevil"};
    for (unsigned i = 0; i < QF_FILL_COUNT; i++) {
        g_autofree char *name = g_strdup_printf("%s %u", labels[i % G_N_ELEMENTS(labels)], i);
        qf_plot_bar(plot, name, i, qf_plot_row(plot, name, name), 0, i + 1);
    }
    qf_plot_note(plot, long_name);
    qf_page_figure(page, "names", plot, "%s", HOSTILE);

    static const double ranges[][2] = {{0, 0},        {3, 3},           {-7, -7},   {1e-12, 3e-12},
                                       {0, 4e9},      {1e6, 1e6 + 2},   {NAN, NAN}, {-1e300, 1e300},
                                       {-1e90, 1e99}, {0.99991, 1.0001}};
    for (size_t i = 0; i < G_N_ELEMENTS(ranges); i++) {
        const double *ends = ranges[i];
        const struct qf_datum data[] = {{ends[0], ends[0], ends[0], ends[1]},
                                        {ends[1], ends[1], -INFINITY, INFINITY}};
        g_autofree char *name = g_strdup_printf("range-%zu", i);
        plot = qf_plot_new(name, QF_PLOT_COLUMN, speed_axis, speed_axis);
        qf_plot_histogram(plot, NULL, QF_FILL_HATCHED, ends, 2);
        qf_plot_series(plot, NULL, QF_POINTS | QF_LINE | QF_BAND | QF_ERROR_BARS, qf_pen_of(i),
                       data, 2);
        qf_page_figure(page, name, plot, "An awkward range.");
    }
    json_t *seen = test_page_check(write_page(page, "awkward"));
    json_t *names = json_object_get(json_object_get(seen, "figures"), "names");
    ck_assert_str_eq(json_string_value(json_object_get(seen, "title")), HOSTILE_SHOWN);
    ck_assert_str_eq(json_string_value(json_object_get(names, "title")), HOSTILE_SHOWN);
    assert_contains(test_page_text(seen), "line\n</pre>" HOSTILE_SHOWN);
    assert_contains(json_string_value(json_object_get(names, "text")), "two\\x0alines 3");
    assert_contains(json_string_value(json_object_get(names, "text")), "WW\u2026WW");
    assert_contains(json_string_value(json_object_get(names, "text")), "WW 11");
}

/* A checker that passes everything would prove nothing. */
static void check_that_faults_are_found(void)
{
    g_autofree char *good = read_text("marks/report.html");
    g_autoptr(GString) html = g_string_new(good);
    g_string_replace(html, "<h1>", "<script>1</script><img src=\"absent.png\"><h1>", 1);
    g_string_replace(html, "Time (ms)", "Time", 1);
    g_string_replace(html, "</svg>",
                     "<text x=\"230\" y=\"50\" font-size=\"8\">outside</text>"
                     "<text x=\"90\" y=\"50\" font-size=\"8\">under</text>"
                     "<text x=\"95\" y=\"52\" font-size=\"4\">over</text><g class=\"legend\">"
                     "<circle r=\"1\" fill=\"#a00\"/><text y=\"70\" font-size=\"8\">red</text>"
                     "<circle r=\"1\" fill=\"#050\"/><text y=\"90\" font-size=\"8\">green</text>"
                     "</g></svg>",
                     1);
    g_string_replace(html, "figure,.figures,tr,", "", 1);
    test_write("marks/report.html", html->str);
    test_write("marks/plots/bins.svg", "<svg><g></svg>");
    g_autofree char *faults =
        json_dumps(json_object_get(test_page_read(test_path("marks")), "faults"), 0);
    static const char *const expected[] = {"has a <script>",
                                           "src=absent.png",
                                           "Log.entryAdded",
                                           "series: an axis lacks a label or a unit",
                                           "'outside' is cut off",
                                           "'over' lies on 'under'",
                                           "'over' is too small",
                                           "'green' and 'red' print alike",
                                           "print: series: it may be split",
                                           "series: its file is missing or differs",
                                           "xmllint: "};
    for (size_t i = 0; i < G_N_ELEMENTS(expected); i++) {
        assert_contains(faults, expected[i]);
    }
}

/* One test, so that they share a browser. */
START_TEST(pages_show_what_they_were_given)
{
    check_marks();
    check_awkward_text_and_values();
    check_that_faults_are_found();
}
END_TEST

START_TEST(ticks_are_round_and_cover_the_data)
{
    static const struct {
        struct qf_axis axis;
        double least, most;
        const char *labels;
    } cases[] = {
        {{0}, 0.3, 9.2, "0 2 4 6 8 10"},
        {{0}, 2.93, 3.18, "2.90 2.95 3.00 3.05 3.10 3.15 3.20"},
        {{0}, -0.3, 0.1, "\u22120.3 \u22120.2 \u22120.1 0 0.1"},
        {{.has_zero = true}, 150000, 200000, "0 50k 100k 150k 200k"},
        {{.is_whole = true}, 0, 2, "0 1 2"},
        {{0}, 0, 0, "0 0.2 0.4 0.6 0.8 1.0"},
        {{.low = 0.5, .high = 4.5}, 0, 100, "1 2 3 4"},
        {{.is_log = true}, 3, 40, "2 5 10 20 50"},
        {{.is_log = true}, 1, 20000, "1 10 100 1000 10k"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct qf_scale scale = qf_scale_of(&cases[i].axis, cases[i].least, cases[i].most, 5);
        g_autoptr(GString) labels = g_string_new(NULL);
        for (size_t k = 0; k < scale.tick_count; k++) {
            g_string_append_printf(labels, "%s%s", k ? " " : "", scale.ticks[k].label);
        }
        ck_assert_str_eq(labels->str, cases[i].labels);
    }
}
END_TEST

static struct qf_page *page_of(const char *first, const char *second)
{
    struct qf_page *page = qf_page_new(first);
    qf_page_figure(page, first, qf_plot_new(first, QF_PLOT_COLUMN, time_axis, speed_axis), "1");
    qf_page_figure(page, second, qf_plot_new(first, QF_PLOT_COLUMN, time_axis, speed_axis), "2");
    return page;
}

static bool exists(const char *name)
{
    return g_file_test(test_path(name), G_FILE_TEST_EXISTS);
}

START_TEST(only_our_own_files_are_replaced_or_removed)
{
    struct qf_error error;
    const char *folder = write_page(page_of("old", "edited"), "own");
    g_autofree char *old = read_text("own/plots/old.svg"),
                    *ours = read_text("own/plots/edited.svg");
    g_autoptr(GString) edited = g_string_new(ours);
    ck_assert_uint_eq(g_string_replace(edited, "Speed", "Haste", 0), 1);
    test_write("own/plots/edited.svg", edited->str);
    test_write("own/plots/copy.svg", old);
    test_write("own/plots/old.svg.partial-abcdef", "<svg");

    write_page(page_of("new", "edited"), "own");
    ck_assert(exists("own/plots/new.svg") && !exists("own/plots/old.svg") &&
              !exists("own/plots/old.svg.partial-abcdef"));
    assert_ok(qf_report_remove(folder, &error), &error);
    ck_assert(!exists("own/report.html") && !exists("own/plots/new.svg"));
    g_autofree char *kept = read_text("own/plots/edited.svg");
    ck_assert(g_str_equal(kept, edited->str) && exists("own/plots/copy.svg"));

    test_write("own/report.html", "mine");
    struct qf_page *page = page_of("new", "other");
    ck_assert(!qf_page_write(page, folder, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_ok(qf_page_publish(page, folder, &error) && qf_report_remove(folder, &error), &error);
    g_autofree char *mine = read_text("own/report.html");
    ck_assert_str_eq(mine, "mine");
    qf_page_free(page);

    assert_ok(qf_report_remove(write_page(page_of("a", "b"), "clean"), &error), &error);
    ck_assert_int_eq(rmdir(test_path("clean")), 0);
    test_write("blocked/plots", "a file");
    write_page(page_of("a", "b"), "blocked");
    ck_assert(exists("blocked/report.html"));

    write_page(page_of("a", "b"), "paper");
    ck_assert(remove(test_path("blocked/plots")) == 0 &&
              symlink("../paper/plots", test_path("blocked/plots")) == 0);
    write_page(page_of("c", "d"), "blocked");
    ck_assert(exists("paper/plots/a.svg") && !exists("paper/plots/c.svg"));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, pages_show_what_they_were_given);
    tcase_add_test(tests, ticks_are_round_and_cover_the_data);
    tcase_add_test(tests, only_our_own_files_are_replaced_or_removed);
}
