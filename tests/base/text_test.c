#include <glib.h>

#include "base/text.h"
#include "tests/support/suite.h"

static struct qf_error error;

#define BYTES(literal) (literal), sizeof(literal) - 1

struct sample {
    const char *data;
    size_t size;
    const char *expected;
};

static const struct sample readable[] = {
    {BYTES(""), ""},
    {BYTES("x\r\n\x1a"), "x\n"},
    {BYTES("x\r\ny\rz\r\r\n\r\r"), "x\ny\nz\n\n\n"},
    {BYTES("\xef\xbb\xbfx\n\xef\xbb\xbfy"), "x\ny"},
    {BYTES("\xff\xfe\xe9\0\r\0\n\0"), "\u00e9\n"},
    {BYTES("\xfe\xff\xd8\x3d\xde\x00"), "\U0001f600"},
    {BYTES("\xff\xfe\0\0x\0\0\0"), "x"},
    {BYTES("\0\0\xfe\xff\0\0\0x"), "x"},
    {BYTES("x\0y\0"), "xy"},
    {BYTES("\0x\0y"), "xy"},
    {BYTES("x\0\0\0y\0\0\0"), "xy"},
    {BYTES("\xff\xfe"), ""},
};

START_TEST(any_unicode_file_becomes_utf8_with_lf)
{
    const char *path = test_write_bytes("file", readable[_i].data, readable[_i].size);
    g_autofree char *text = qf_text_read(path, 100, &error);
    assert_ok(text, &error);
    ck_assert_str_eq(text, readable[_i].expected);
}
END_TEST

static const struct sample unreadable[] = {
    {BYTES("xy\nz\0"), "name:2: there is a NUL"},
    {BYTES("\xff\xfex\0\n\0y"), "name:2: the file starts as UTF-16LE"},
    {BYTES("\xff\xfex\0\n\0\0\xdcy\0"), "name:2: the file starts as UTF-16LE"},
    {BYTES("PK\3\4"), "spreadsheet"},
    {BYTES("\x1f\x8b\x08"), "gzip"},
    {BYTES("```yaml\nx: 1\n```\n"), "name:1: this line is a Markdown code fence"},
};

START_TEST(other_bytes_are_refused_with_the_cause)
{
    ck_assert_ptr_null(qf_text_decode(unreadable[_i].data, unreadable[_i].size, "name", &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, unreadable[_i].expected);
    ck_assert_str_ne(error.hint, "");
}
END_TEST

START_TEST(bytes_of_a_code_page_are_kept_for_the_reader_to_judge)
{
    g_autofree char *text = qf_text_decode(BYTES("1\xa0\xb5s\r\n\xc3\xa9\x80\x81"), "name", &error);
    assert_ok(text, &error);
    ck_assert_uint_eq(qf_text_legacy_byte(text, strcspn(text, "\n")), 0);
    ck_assert_uint_eq(qf_text_legacy_byte(text, strlen(text)), 0xc3);
    ck_assert_str_eq(qf_text_excerpt(text).text, "1\\u00A0\u00b5s\\n\\xC3\\xA9\\x80\\x81");
    g_autofree char *western = qf_text_as_windows_1252(text);
    ck_assert_str_eq(western, "1\u00a0\u00b5s\n\u00c3\u00a9\u20ac\ufffd");
}
END_TEST

START_TEST(trim_takes_no_break_spaces_too)
{
    char text[] = "\t\u00a0 x y\u202f ";
    ck_assert_str_eq(qf_text_trim(text), "x y");
}
END_TEST

START_TEST(excerpt_escapes_what_would_not_show)
{
    ck_assert_str_eq(qf_text_excerpt("\u00e9 \n\x1b\u00a0\u200b\xff").text,
                     "\u00e9 \\n\\u001B\\u00A0\\u200B\\xFF");
}
END_TEST

START_TEST(excerpt_of_long_text_ends_in_dots)
{
    g_autofree char *text = g_strnfill(1000, '\1');
    ck_assert(g_str_has_suffix(qf_text_excerpt(text).text, "\\u0001..."));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, any_unicode_file_becomes_utf8_with_lf, 0, G_N_ELEMENTS(readable));
    tcase_add_loop_test(tests, other_bytes_are_refused_with_the_cause, 0, G_N_ELEMENTS(unreadable));
    tcase_add_test(tests, bytes_of_a_code_page_are_kept_for_the_reader_to_judge);
    tcase_add_test(tests, trim_takes_no_break_spaces_too);
    tcase_add_test(tests, excerpt_escapes_what_would_not_show);
    tcase_add_test(tests, excerpt_of_long_text_ends_in_dots);
}
