#include "base/text.h"
#include "base/yaml-tree.h"
#include "tests/support/suite.h"

static struct qf_error error;

static void assert_refused(const char *text, const char *message)
{
    ck_assert_ptr_null(qf_yaml_parse(text, "f", &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, message);
}

static const struct qf_yaml *child(const struct qf_yaml *node, unsigned index)
{
    ck_assert_uint_lt(index, node->children->len);
    return node->children->pdata[index];
}

static const char *const faults[][2] = {
    {"a:\n\tb: 1\n", "f:2: the line is indented with a tab"},
    {"a: 1\n\tb: 1\n", "f:2: the line is indented with a tab"},
    {"a:\n\u00a0\u00a0b: 1\n", "f:2: a no-break or wide space"},
    {"a:\u00a01\nb: 2\n", "f:1: a no-break or wide space"},
    {"a: 1\nb: echo x: y\n", "f:2: this is not YAML"},
    {"# c\n\nMy study\n\na: 1\n", "f:3: 'My study' is not KEY: VALUE"},
    {"a:1\nb: 2\n", "f:1: 'a:1' is not KEY: VALUE"},
    {"a: [1, 2\nb: 3\n", "from line 1"},
    {"a: 1\n---\nb: 2\n", "f:2: a second YAML document"},
    {"a: 1\nb: \"x\\0y\"\n", "f:2: the text holds a NUL"},
    {"a: 1\nb: \x1b\n", "f:2: control characters"},
    {"a: ! grep x\n", "f:1: the YAML tag '!'"},
    {"a: !include [x]\n", "f:1: the YAML tag '!include'"},
    {"a: *b\n", "f:1: the alias *b"},
    {"a: &a [*a]\n", "f:1: the alias *a"},
    {"[a]: 1\n", "f:1: a key must be a name"},
    {"<<: 1\n", "f:1: the merge key"},
};

START_TEST(fault_is_named_with_its_line)
{
    assert_refused(faults[_i][0], faults[_i][1]);
}
END_TEST

START_TEST(markers_round_one_document_are_taken)
{
    g_autoptr(QfYaml) root = qf_yaml_parse("---\na: no\n...\n---\n", "f", &error);
    assert_ok(root, &error);
    ck_assert_str_eq(child(root, 1)->text, "no");
    ck_assert_uint_eq(child(root, 1)->line, 2);
}
END_TEST

START_TEST(own_keys_win_over_merged_ones)
{
    g_autoptr(QfYaml) root = qf_yaml_parse("[&a {x: 1, y: 2}, {<<: *a, y: 3}]", "f", &error);
    assert_ok(root, &error);
    const struct qf_yaml *merged = child(root, 1);
    ck_assert_uint_eq(merged->children->len, 4);
    for (unsigned i = 0; i < 4; i++) {
        ck_assert_str_eq(child(merged, i)->text, ((const char *[]){"y", "3", "x", "1"})[i]);
    }
}
END_TEST

START_TEST(nesting_is_limited)
{
    g_autoptr(QfYaml) deepest = qf_yaml_parse("[[[[[[[[[[[[[[[[x]]]]]]]]]]]]]]]]", "f", &error);
    assert_ok(deepest, &error);
    g_autofree char *brackets = g_strnfill(1000000, '[');
    assert_refused(brackets, "limit of 16 levels");
    assert_refused("[&a [[[[[[[[x]]]]]]]], [[[[[[[[*a]]]]]]]]]", "limit of 16 levels");
}
END_TEST

START_TEST(aliases_count_as_copies)
{
    g_autoptr(GString) text = g_string_new("- &a0 x\n");
    for (int i = 0; i < 14; i++) { /* 4^14 items in 15 levels */
        g_string_append_printf(text, "- &a%d [*a%d, *a%d, *a%d, *a%d]\n", i + 1, i, i, i, i);
    }
    assert_refused(text->str, "limit of 10000 keys and values");
    g_autofree char *word = g_strnfill(400000, 'x');
    g_string_printf(text, "[&a %s, *a, *a]", word);
    assert_refused(text->str, "1048576 bytes");
}
END_TEST

static const char *const awkward[] = {
    "",           "null", "~",     "-",        "---",
    "a: b # c",   " x ",  "\"'\\", "[x],",     "*x",
    "a\n\tb\r\n", "!x",   "%x",    "\x1b\x7f", "\u00e9\u00a0\u2028\ufeff\U0001f600",
};

START_TEST(written_text_reads_back_from_one_line)
{
    g_autoptr(GString) text = g_string_new("[");
    qf_yaml_append_text(text, awkward[_i]);
    ck_assert_ptr_null(strchr(text->str, '\n'));
    g_autoptr(QfYaml) root = qf_yaml_parse(g_string_append_c(text, ']')->str, "f", &error);
    assert_ok(root, &error);
    ck_assert_int_eq(child(root, 0)->kind, QF_YAML_TEXT);
    ck_assert_str_eq(child(root, 0)->text, awkward[_i]);
}
END_TEST

START_TEST(code_page_may_show_in_comments_but_not_in_values)
{
    static const char bytes[] = "# \x93r\xe9glage\x94 \x81\x85\na: 5\xb5s # \xe9\nb: caf\xe9\n";
    g_autofree char *text = qf_text_decode(bytes, strlen(bytes), "f", &error);
    assert_ok(text, &error);
    ck_assert_ptr_null(qf_yaml_parse(text, "f", &error));
    assert_contains(error.message, "f:3: byte 0xE9 in 'caf\\xE9' is not UTF-8");
    *strstr(text, "b:") = '\0';
    g_autoptr(QfYaml) root = qf_yaml_parse(text, "f", &error);
    assert_ok(root, &error);
    ck_assert_str_eq(((struct qf_yaml *)root->children->pdata[1])->text, "5\u00b5s");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, code_page_may_show_in_comments_but_not_in_values);
    tcase_add_loop_test(tests, fault_is_named_with_its_line, 0, G_N_ELEMENTS(faults));
    tcase_add_loop_test(tests, written_text_reads_back_from_one_line, 0, G_N_ELEMENTS(awkward));
    tcase_add_test(tests, markers_round_one_document_are_taken);
    tcase_add_test(tests, own_keys_win_over_merged_ones);
    tcase_add_test(tests, nesting_is_limited);
    tcase_add_test(tests, aliases_count_as_copies);
}
