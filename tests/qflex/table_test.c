#include "qflex/table.h"
#include "tests/support/suite.h"

static struct qf_error error;

/* Each holds the samples 1.5, 0 and -2. */
static const struct {
    const char *text, *column;
} forms[] = {
    {"1.5\n0\n-2", NULL},
    {"\n  +1.5 \n0.0\n\u22122e0\n\n", NULL},
    {"1.5,\n0,\n-2,\n", NULL},
    {"# run 7\n1.5\n0\n-2\n", NULL},
    {"latency\n1.5\n0\n-2\n", NULL},
    {"Run 7\n\nlatency\n1,5\n0\n-2\n", NULL},
    {"Run 7\nlatency\n1.5\n0\n-2\n", "latency"},
    {"point,uipc\n0,1.5\n1,0\n2,-2\n", NULL},
    {"# point,uipc\n0,1.5\n1,0\n2,-2\n", NULL},
    {"UIPC\nseed,1\n\"odd\n\n,\npoint, UIPC \n0, 1.5\n,\n1,0\n2,-2\n", NULL},
    {"a b\tuipc\tc\n\t1.5\t\nx,y\t0\t\nz\t-2\t\n", NULL},
    {"point;uipc;\n0;1,5;\n1;0;\n2;-2;\n", NULL},
    {"point;uipc\n0;1,500\n1;0\n2;-2\n", NULL},
    {"a\tuipc\n0,5\t1,500\n1\t0\n2\t-2\n", NULL},
    {"sep=;\na,b;uipc\n0;1.5\n1;0\n2;-2\n", NULL},
    {"\"a\",\"uipc\"\n\"x,\n\"\"y\"\"\",\"1,5\"\n5\" disk,0\n\"\",\" -2\"\n", NULL},
    {"uipc,D\u00c9BIT\n9,1.5\n9,0\n9,-2\n", "d\u00e9bit"},
    {"IPC,ipc,Ipc\n9,1.5,9\n9,0,9\n9,-2,9\n", "ipc"},
    {"a,'=b\n9,1.5\n9,0\n9,'-2\n", "=b"},
    {"Set 7\n  3 values, 1 each\nMean: 9\n\nData: Y\n-----\n 1.5\n 0\n -2\n", NULL},
    {"3 values\nData: Y\n\n-----\n\n1.5\n0\n-2\n", "y"},
    {"Run 7\n=====\n\nlatency\n1.5\n0\n-2\n", NULL},
    {"| a | uipc |\n|---|--:|\n| 0 | 1.5 |\n| 1 | 0 |\n| 2 | -2 |\n", NULL},
    {"1,5\n0\n-2\n", NULL},
    {"#run 7\n#of 9\n1.5\n0\n-2\n", NULL},
    {"Results\nof Monday\n\n1.5\n0\n-2\n", NULL},
    {"4 cores\n\nlatency\n1.5\n0\n-2\n", NULL},
    {"a,de\u0301bit\n9,1.5\n9,0\n9,-2\n", "d\u00e9bit"},
    {"a,99\n9,1.5\n9,0\n9,-2\n", "99"},
};

START_TEST(every_form_gives_the_same_samples)
{
    g_autoptr(GArray) samples = g_array_new(false, false, sizeof(double));
    struct qf_table_summary summary;
    assert_ok(qf_table_read(forms[_i].text, "f", forms[_i].column, samples, &summary, &error),
              &error);
    g_free(summary.name);
    ck_assert_uint_eq(samples->len, 3);
    ck_assert_mem_eq(samples->data, ((double[]){1.5, 0, -2}), 3 * sizeof(double));
}
END_TEST

static const struct {
    const char *text, *column, *message;
} faults[] = {
    {"", NULL, "f holds no samples"},
    {"a,uipc\n", NULL, "f has a header but no samples"},
    {"1\nnan\n", NULL, "f:2: 'nan' is not a number"},
    {"NaN\n1\n2\n", NULL, "f:1: 'NaN' is not a number"},
    {"-inf\n1\n2\n", NULL, "f:1: '-inf' is not a number"},
    {"#DIV/0!\n1\n2\n", NULL, "f:1: '#DIV/0!' is not a number"},
    {"~1.5\n1\n2\n", NULL, "f:1: '~1.5' is not a number"},
    {"-\n1\n2\n", NULL, "f:1: '-' is not a number"},
    {"Y\n---\nnan\n1\n2\n", NULL, "f:3: 'nan' is not a number"},
    {"Y\n1\n---\n2\n3\n", NULL, "f:3: '---' is not a number"},
    {"3 values\nY\n---\n1\n2\n", "x", "no column 'x'"},
    {"\"\"\n1\n2\n", NULL, "f:1: the sample's cell is empty"},
    {"4 ms\n\n1\n2\n", NULL, "f:1: '4 ms' is not a number"},
    {"1\n0x10\n", NULL, "f:2: '0x10' is not a number"},
    {"1\n2e\n", NULL, "f:2: '2e' is not a number"},
    {"1 2\n3 4\n", NULL, "f:1: '1 2' is not a number"},
    {"1\n1e999\n", NULL, "f:2: '1e999' is too large"},
    {"uipc\nfailed\n1\n2\n", NULL, "f:2: 'failed' is not a number"},
    {"ipc\nfailed\n1\n2\n", NULL, "f:2: this could be a header under a title"},
    {"uipc\n1\nuipc\n2\n", NULL, "f:3: 'uipc' is not a number"},
    {"uipc\n1\n\"\"\n2\n", NULL, "f:3: the sample's cell is empty"},
    {"a,uipc\n\"x\ny\",1\n2,\n", NULL, "f:4: the sample's cell is empty"},
    {"a,uipc,b\n0,1.25,7\n1,1.2", NULL, "f:3: the row has 2 cells, but the table has 3"},
    {"a,uipc\n0,1,5\n", NULL, "f:2: the row has 3 cells, but the table has 2"},
    {"a,uipc\n0,\"1\n1,2\n", NULL, "f:2: a quote is never closed"},
    {"a,uipc\n0,\"1\"5\n", NULL, "f:2: text follows a cell's closing quote"},
    {"a,uipc\n0,1\n1,2\nGeo. Mean,3\n", NULL, "f:4: the row 'Geo. Mean' looks like a summary"},
    {"a,uipc\n0,1\n1,2\nhmean,3\n", NULL, "f:4: the row 'hmean' looks like a summary"},
    {"a,uipc\n0,1\n1,2\nTotal:,3\n", NULL, "f:4: the row 'Total' looks like a summary"},
    {"0,1.5\na,uipc\n1,2\n", NULL, "f:1: this row of numbers is above the header on line 2"},
    {"uipc,uipc\n1,2\n", NULL, "f:1: 2 columns are named 'uipc'"},
    {"title\na;b\n1;2\n", NULL, "f:2: there is no column 'uipc'; the columns are: a, b"},
    {"a,uipc\n1,2\n", "ipc", "there is no column 'ipc'; the columns are: a, uipc"},
    {"1,2.5\n2,3.5\n", "1", "f:1: there are several cells on the line, but no header"},
    {"1\n2\n", "ipc", "f has no header"},
    {"1,5\n2,5\n", NULL, "f:1: there are several cells on the line, but no header"},
    {"uipc\n1,5\n1.5\n", NULL, "f:3: '1.5' and '1,5' on line 2 mix"},
    {"uipc\n980\n1,234\n", NULL, "f:3: the comma in '1,234' could be"},
    {"a;uipc\n0.5;1,234\n", NULL, "f:2: the comma in '1,234' could be"},
    {"n;uipc\n50.000;0,5\n", "n", "f:2: the point in '50.000' could be"},
    {"uipc\n1,234.5\n", NULL, "f:2: '1,234.5' is not a number"},
};

static void assert_refused(const char *text, const char *column, const char *message)
{
    g_autoptr(GArray) samples = g_array_new(false, false, sizeof(double));
    struct qf_table_summary summary;
    ck_assert(!qf_table_read(text, "f", column, samples, &summary, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, message);
    ck_assert_str_ne(error.hint, "");
}

START_TEST(what_could_bias_the_mean_is_refused_with_its_line)
{
    assert_refused(faults[_i].text, faults[_i].column, faults[_i].message);
}
END_TEST

START_TEST(width_and_title_are_limited)
{
    g_autofree char *commas = g_strnfill(16384, ',');
    g_autofree char *wide = g_strconcat("a,uipc\n1,2", commas, NULL);
    assert_refused(wide, NULL, "f:2: the row has more than the limit of 16384 cells");
    g_autofree char *blanks = g_strnfill(100, '\n');
    g_autofree char *late = g_strconcat(blanks, "1\n2\n", NULL);
    assert_refused(late, NULL, "first 100 lines");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, every_form_gives_the_same_samples, 0, G_N_ELEMENTS(forms));
    tcase_add_loop_test(tests, what_could_bias_the_mean_is_refused_with_its_line, 0,
                        G_N_ELEMENTS(faults));
    tcase_add_test(tests, width_and_title_are_limited);
}
