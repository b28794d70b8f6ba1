/* bench/cbp.c, on traces that are spelt out here byte by byte. */
#include <glib.h>
#include <stdint.h>

#include "tests/support/command.h"

#define WORD(low) low, 0x10, 0, 0, 0, 0, 0, 0
#define VALUE 8, 8, 8, 8, 8, 8, 8, 8 /* 8 is no class, so a reader that loses its place stops */

/* clang-format off */
static const uint8_t round_of_ten[] = {
    WORD(0x00), 0,  2, 1, 2,  2, 31, 64, VALUE, VALUE,             /* writes SP and the flags */
    WORD(0x04), 1,  VALUE, 16, 1,  1, 1,  2, 32, 1, VALUE, VALUE, VALUE, /* loads a vector */
    WORD(0x08), 2,  VALUE, 8, 0, 0,  2, 1, 2,  0,
    WORD(0x0c), 3,  0,  1, 64,  0,                                 /* not taken */
    WORD(0x10), 3,  1, WORD(0x20),  1, 64,  0,                     /* taken */
    WORD(0x20), 10, 1, WORD(0x40),  1, 3,  1, 30, VALUE,           /* an indirect call */
    WORD(0x40), 6,  0,  1, 63, VALUE, VALUE,
    WORD(0x44), 7,  0,  1, 65, VALUE,
    WORD(0x48), 11, 1, WORD(0x24),  1, 30,  0,                     /* its return */
    WORD(0x24), 4,  1, WORD(0x00),  0,  0,
};
static const uint8_t ending[] = {
    WORD(0x50), 9,  1, WORD(0x60),  0,  1, 30, VALUE,              /* a call */
    WORD(0x60), 5,  1, WORD(0x70),  1, 3,  0,                      /* an indirect jump */
    WORD(0x70), 11, 1, WORD(0x54),  1, 30,  0,
    WORD(0x54), 11, 1, WORD(0x80),  1, 30,  0,                     /* a return with no call */
};
/* clang-format on */

#define cbp(...) test_run((const char *const[]){test_built("bench/cbp"), __VA_ARGS__, NULL})

/* Long enough for records to straddle the reader's blocks. */
static const char *write_packed_trace(void)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    for (unsigned round = 0; round < 1000; round++) {
        g_byte_array_append(bytes, round_of_ten, sizeof round_of_ten);
    }
    g_byte_array_append(bytes, ending, sizeof ending);
    const char *plain = test_write_bytes("trace", bytes->data, bytes->len);
    ck_assert_int_eq(test_run((const char *const[]){"gzip", "-f", plain, NULL}).status, 0);
    return test_path("trace.gz");
}

/*
 * Bimodal misses the taken branch once, and the BTB each indirect branch once. 1 in 10004 is
 * 0.09996 in 1000. The second trace starts cold again.
 */
START_TEST(each_trace_is_counted_whole_and_from_cold)
{
    const char *path = write_packed_trace();
    struct test_outcome run = cbp("--set", "target.branch.predictor=bimodal", "--set",
                                  "target.branch.indirect=btb", path, path);
    g_autofree char *once = g_strconcat(
        path, ": 10004 instructions\n",
        "  conditional       2000 branches         1 mispredicted   0.1000 MPKI\n",
        "  indirect          1001 branches         2 mispredicted   0.1999 MPKI\n",
        "  return            1002 branches         1 mispredicted   0.1000 MPKI\n", NULL);
    g_autofree char *twice = g_strconcat(once, once, NULL);
    ck_assert_str_eq(run.err, "");
    ck_assert_str_eq(run.out, twice);
    ck_assert_int_eq(run.status, 0);
}
END_TEST

static void assert_rejected(struct test_outcome run, const char *reason)
{
    ck_assert_int_eq(run.status, QF_BAD_INPUT);
    ck_assert_str_eq(run.out, "");
    assert_contains(run.err, reason);
}

/* The first record has 8 + 1 + 3 + 3 + 16 = 31 bytes, and the second 8 + 1 + 10 + 2 + 3 + 24 = 48.
 */
START_TEST(a_trace_that_ends_within_a_record_is_refused)
{
    for (size_t size = 31 + 1; size < 31 + 48; size++) {
        assert_rejected(cbp(test_write_bytes("short", round_of_ten, size)),
                        "short: instruction 2: cut short");
    }
}
END_TEST

START_TEST(a_gzip_file_that_is_cut_short_is_refused)
{
    g_autofree char *packed = NULL;
    size_t size;
    ck_assert(g_file_get_contents(write_packed_trace(), &packed, &size, NULL));
    assert_rejected(cbp(test_write_bytes("half.gz", packed, size / 2)), "cannot read it");
}
END_TEST

static const struct {
    size_t offset;
    uint8_t byte;
    const char *reason;
} damages[] = {
    {8, 8, "instruction 1: there is no class 8"},
    {8, 12, "instruction 1: there is no class 12"},
    {9, 2, "class 9 cannot have the outcome 2"},
    {20, 66, "there is no register 66"},
};

START_TEST(an_impossible_record_is_refused)
{
    uint8_t bytes[sizeof ending];
    memcpy(bytes, ending, sizeof bytes);
    bytes[damages[_i].offset] = damages[_i].byte;
    assert_rejected(cbp(test_write_bytes("damaged", bytes, sizeof bytes)), damages[_i].reason);
}
END_TEST

START_TEST(wrong_usage_is_refused)
{
    assert_rejected(cbp("--set"), "usage");
    assert_rejected(cbp(test_path("absent")), "absent: cannot read it");
    assert_rejected(cbp(test_write("empty", "")), "empty: cannot read it");
    assert_rejected(cbp("--set", "target.branch.countrs=16", "trace"), "target.branch.counters");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_trace_is_counted_whole_and_from_cold);
    tcase_add_test(tests, a_trace_that_ends_within_a_record_is_refused);
    tcase_add_test(tests, a_gzip_file_that_is_cut_short_is_refused);
    tcase_add_loop_test(tests, an_impossible_record_is_refused, 0, G_N_ELEMENTS(damages));
    tcase_add_test(tests, wrong_usage_is_refused);
}
