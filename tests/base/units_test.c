#include <glib.h>
#include <math.h>

#include "base/units.h"
#include "tests/support/suite.h"

static struct qf_error error;

static const struct {
    bool (*parse)(const char *, uint64_t *, struct qf_error *);
    const char *text;
    uint64_t value;
} wholes[] = {
    {qf_parse_count, "0", 0},
    {qf_parse_count, "010", 10},
    {qf_parse_count, " +50 K ", 50000},
    {qf_parse_count, "1.5M", 1500000},
    {qf_parse_count, "1.001k", 1001}, /* as doubles, 1.001 * 1000 is below 1001 */
    {qf_parse_count, "2g", 2000000000},
    {qf_parse_count, "1e6", 1000000},
    {qf_parse_count, "1_000_000", 1000000},
    {qf_parse_count, "9007199254740993", (1ULL << 53) + 1},
    {qf_parse_count, "18446744073709551615", UINT64_MAX},
    {qf_parse_bytes, "64", 64},
    {qf_parse_bytes, "64B", 64},
    {qf_parse_bytes, "64KiB", 64 * 1024},
    {qf_parse_bytes, "64 KB", 64 * 1024},
    {qf_parse_bytes, "64\u00a0kib", 64 * 1024},
    {qf_parse_bytes, "64k", 64 * 1024},
    {qf_parse_bytes, "1.5MiB", 3 * 512 * 1024},
    {qf_parse_hertz, "2.5GHz", 2500000000},
    {qf_parse_hertz, "100 mhz", 100000000},
};

START_TEST(whole_quantities_are_exact)
{
    uint64_t value;
    assert_ok(wholes[_i].parse(wholes[_i].text, &value, &error), &error);
    ck_assert_uint_eq(value, wholes[_i].value);
}
END_TEST

static const struct {
    bool (*parse)(const char *, double *, struct qf_error *);
    const char *text;
    double value;
} doubles[] = {
    {qf_parse_seconds, "200ms", 0.2},      {qf_parse_seconds, "0.2 S", 0.2},
    {qf_parse_seconds, "80ns", 80e-9},     {qf_parse_seconds, "7\u00b5s", 7e-6},
    {qf_parse_seconds, "10min", 600},      {qf_parse_seconds, "1.5h", 5400},
    {qf_parse_share, "95%", 0.95},         {qf_parse_share, "99.7 %", 0.997},
    {qf_parse_share, ".05", 0.05},         {qf_parse_share, "150%", 1.5},
    {qf_parse_real, "-1.25e-3", -1.25e-3},
};

START_TEST(fractions_round_once)
{
    double value;
    assert_ok(doubles[_i].parse(doubles[_i].text, &value, &error), &error);
    ck_assert_double_eq(value, doubles[_i].value);
}
END_TEST

static const struct {
    bool (*whole)(const char *, uint64_t *, struct qf_error *);
    bool (*real)(const char *, double *, struct qf_error *);
    const char *text, *reason;
} refusals[] = {
    {qf_parse_count, NULL, "", "empty"},
    {qf_parse_count, NULL, "-1", "negative"},
    {qf_parse_count, NULL, "1.5", "whole"},
    {qf_parse_count, NULL, "1.0001k", "whole"},
    {qf_parse_count, NULL, "1,000", "comma"},
    {qf_parse_count, NULL, "400ms", "'ms'"},
    {qf_parse_count, NULL, "0x10", "'x10'"},
    {qf_parse_count, NULL, "1 2", "'2'"},
    {qf_parse_count, NULL, "18446744073709551616", "too large"},
    {qf_parse_count, NULL, "1e99999999999999999999", "too large"},
    {qf_parse_count, NULL, "340282366920938463463374607431768211457", "too many digits"},
    {qf_parse_bytes, NULL, "16777216TiB", "too large"}, /* 2^24 * 2^40 */
    {qf_parse_bytes, NULL, "0.1KiB", "whole"},
    {qf_parse_hertz, NULL, "2500", "no unit"},
    {qf_parse_hertz, NULL, "2.5G", "'G'"},
    {NULL, qf_parse_seconds, "200", "no unit"},
    {NULL, qf_parse_seconds, "10m", "'m'"},
    {NULL, qf_parse_seconds, "-1s", "negative"},
    {NULL, qf_parse_share, "-5%", "negative"},
    {NULL, qf_parse_share, "2,5%", "comma"},
    {NULL, qf_parse_real, "nan", "digit"},
    {NULL, qf_parse_real, ".inf", "digit"},
    {NULL, qf_parse_real, "1e999", "too large"},
    {NULL, qf_parse_real, "1e-999", "too small"},
};

START_TEST(refusal_quotes_the_text_and_gives_the_reason)
{
    const char *text = refusals[_i].text;
    uint64_t whole;
    double real;
    ck_assert(refusals[_i].whole ? !refusals[_i].whole(text, &whole, &error)
                                 : !refusals[_i].real(text, &real, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, text);
    assert_contains(error.message, refusals[_i].reason);
    assert_contains(error.hint, "such as");
}
END_TEST

START_TEST(share_without_its_sign_gets_a_hint)
{
    double share;
    ck_assert(!qf_parse_share("95", &share, &error));
    assert_contains(error.hint, "95%");
}
END_TEST

START_TEST(span_tells_millions_from_times)
{
    struct qf_span span;
    assert_ok(qf_parse_span("400M", &span, &error), &error);
    ck_assert(span.kind == QF_SPAN_COUNT && span.count == 400000000);
    assert_ok(qf_parse_span("400MS", &span, &error), &error);
    ck_assert(span.kind == QF_SPAN_TIME && span.seconds == 0.4);
    assert_ok(qf_parse_span("10min", &span, &error), &error);
    ck_assert(span.kind == QF_SPAN_TIME && span.seconds == 600);
    ck_assert(!qf_parse_span("400m", &span, &error));
    assert_contains(error.message, "M (million), ms or min");
    ck_assert(!qf_parse_span("4KiB", &span, &error));
}
END_TEST

START_TEST(shape_is_columns_then_rows)
{
    struct qf_shape shape;
    for (const char **text = (const char *[]){"4x2", "4 X 2", "4\u00d72", NULL}; *text; text++) {
        assert_ok(qf_parse_shape(*text, &shape, &error), &error);
        ck_assert(shape.columns == 4 && shape.rows == 2);
    }
    for (const char **text =
             (const char *[]){"4", "4x", "0x2", "4x-2", "2x2x2", "4294967297x1", "", NULL};
         *text; text++) {
        ck_assert_msg(!qf_parse_shape(*text, &shape, &error), "%s", *text);
    }
}
END_TEST

START_TEST(formats_are_short)
{
    ck_assert_str_eq(qf_format_count(0).text, "0");
    ck_assert_str_eq(qf_format_count(1500000).text, "1500k");
    ck_assert_str_eq(qf_format_bytes(1 << 20).text, "1MiB");
    ck_assert_str_eq(qf_format_bytes(1025).text, "1025B");
    ck_assert_str_eq(qf_format_hertz(2050000000).text, "2.05GHz");
    ck_assert_str_eq(qf_format_hertz(100).text, "100Hz");
    ck_assert_str_eq(qf_format_seconds(0).text, "0s");
    ck_assert_str_eq(qf_format_seconds(1e-9).text, "1ns");
    ck_assert_str_eq(qf_format_seconds(1e-6).text, "1us");
    ck_assert_str_eq(qf_format_seconds(90).text, "90s");
    ck_assert_str_eq(qf_format_seconds(600).text, "10min");
    ck_assert_str_eq(qf_format_share(0.07).text, "7%");
    ck_assert_str_eq(qf_format_real(0.1).text, "0.1");
}
END_TEST

START_TEST(formats_read_back_exactly)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (int i = 0; i < 2000; i++) {
        uint64_t whole = ((uint64_t)g_rand_int(random) << 32 | g_rand_int(random)) >> i % 64, back;
        ck_assert(qf_parse_count(qf_format_count(whole).text, &back, &error) && back == whole);
        ck_assert(qf_parse_bytes(qf_format_bytes(whole).text, &back, &error) && back == whole);
        ck_assert(qf_parse_hertz(qf_format_hertz(whole).text, &back, &error) && back == whole);
        double real = ldexp(g_rand_double(random), i % 100 - 60), again;
        ck_assert(qf_parse_seconds(qf_format_seconds(real).text, &again, &error) && again == real);
        ck_assert(qf_parse_share(qf_format_share(real).text, &again, &error) && again == real);
        ck_assert(qf_parse_real(qf_format_real(-real).text, &again, &error) && again == -real);
    }
}
END_TEST

START_TEST(a_rate_is_read_and_written)
{
    static const struct {
        const char *text, *spelt;
        double per_second;
    } cases[] = {{"3000/s", "3k/s", 3000},
                 {"50k", "50k/s", 5e4},
                 {"1.25 M/s", "1.25M/s", 1.25e6},
                 {"0.5", "0.5/s", 0.5},
                 {"0/s", "0/s", 0}};
    double per_second;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_ok(qf_parse_rate(cases[i].text, &per_second, &error), &error);
        ck_assert_double_eq(per_second, cases[i].per_second);
        ck_assert_str_eq(qf_format_rate(per_second).text, cases[i].spelt);
    }
    ck_assert(!qf_parse_rate("5/ms", &per_second, &error));
    assert_contains(error.hint, "3000/s");
    ck_assert(!qf_parse_rate("-5/s", &per_second, &error));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_rate_is_read_and_written);
    tcase_add_loop_test(tests, whole_quantities_are_exact, 0, G_N_ELEMENTS(wholes));
    tcase_add_loop_test(tests, fractions_round_once, 0, G_N_ELEMENTS(doubles));
    tcase_add_loop_test(tests, refusal_quotes_the_text_and_gives_the_reason, 0,
                        G_N_ELEMENTS(refusals));
    tcase_add_test(tests, share_without_its_sign_gets_a_hint);
    tcase_add_test(tests, span_tells_millions_from_times);
    tcase_add_test(tests, shape_is_columns_then_rows);
    tcase_add_test(tests, formats_are_short);
    tcase_add_test(tests, formats_read_back_exactly);
}
