#include "base/csv.h"
#include "tests/support/suite.h"

static const struct {
    const char *text, *cell;
} cells[] = {
    {"", ""},
    {"64KiB", "64KiB"},
    {"a-b=c", "a-b=c"},
    {"a,b", "\"a,b\""},
    {"a;=b", "\"a;=b\""},
    {"say \"no\"", "\"say \"\"no\"\"\""},
    {"two\nlines", "\"two\nlines\""},
    {"=1+1", "'=1+1"},
    {"+1", "'+1"},
    {"-x", "'-x"},
    {"@SUM(A1,A2)", "\"'@SUM(A1,A2)\""},
    {" =1", "\"' =1\""},
    {"\t=1", "\"'\t=1\""},
};

START_TEST(text_stays_one_cell_and_is_no_formula)
{
    g_autoptr(GString) csv = g_string_new(NULL);
    qf_csv_append_cell(csv, cells[_i].text);
    ck_assert_str_eq(csv->str, cells[_i].cell);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, text_stays_one_cell_and_is_no_formula, 0, G_N_ELEMENTS(cells));
}
