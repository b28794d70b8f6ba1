/* Opens qflex's pages in headless Chromium, which it drives through a pipe. */
#ifndef QF_TESTS_SUPPORT_BROWSER_H
#define QF_TESTS_SUPPORT_BROWSER_H

#include "tests/support/command.h"

/*
 * Opens FOLDER/report.html, and fails the test unless all this holds, on a screen and in print:
 *
 * - The console has no error, and the page loads nothing, names no other file and has no script.
 * - Each figure has a title, a caption, and labels on both axes, with a unit unless it is of rows.
 * - No text is cut off or lies on other text, or is under 6 points in a plot.
 * - No two entries of a legend differ only in colour.
 * - Each figure is in FOLDER/plots as it is in the page, and xmllint finds that well-formed.
 *
 * Returns what a reader sees, which lives until the test ends:
 *
 *     {"title": "", "text": "the whole page, but for its plots", "missing": ["a figure's title"],
 *      "figures": {"NAME": {"title": "", "x": "label", "y": "label", "text": "all, a line each",
 *                           "rows": ["label"],
 *                           "marks": [{"kind": "points", "name": "", "values": [[x, y]]}]}}}
 *
 * The values are read off the picture by its ticks, to about a ten-thousandth of an axis, and a row
 * is its number. Points, lines, bands and links give [x, y] for each corner. Error bars, rules,
 * strips, zones, bins, bars and columns give [least x, least y, most x, most y].
 *
 * A test's first call starts the browser, which takes a second or two, and later ones share it.
 */
json_t *test_page_check(const char *folder);

/* The same, but the faults come back as the sentences in "faults", and fail nothing. */
json_t *test_page_read(const char *folder);

/* The `values` of all of a figure's marks of that kind and, unless it is NULL, that name. */
json_t *test_page_values(const json_t *page, const char *figure, const char *kind,
                         const char *name);

/* One number of those. */
double test_page_value(const json_t *values, size_t index, size_t coordinate);

/* Fails unless those are all the numbers given, in order, to a thousandth or so. NaN is any. */
void test_assert_values(const json_t *values, const double *expected, size_t count);

#define assert_drawn(page, figure, kind, name, ...)                                         \
    test_assert_values(test_page_values(page, figure, kind, name), (double[]){__VA_ARGS__}, \
                       sizeof((double[]){__VA_ARGS__}) / sizeof(double))

#define test_page_text(page) json_string_value(json_object_get(page, "text"))

#endif
