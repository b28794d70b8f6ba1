/* The predictor's saved state: its layout, going on from it, and refusing it when damaged. */
#include "tests/support/suite.h"
#include "tests/uarch/branch_tools.h"

enum { TAGE, BTB, RETURN_STACK };

/* Where the columns of "tage tables=8 entries=64" start. */
enum {
    ROWS = 8 * 64,
    USE_ALTERNATIVE_AT = 4,
    PATH_AT = 5,
    OUTCOMES_AT = 7,
    BASE_AT = OUTCOMES_AT + 400,
    COUNTERS_AT = BASE_AT + ROWS,
    USEFUL_AT = COUNTERS_AT + ROWS,
    TAGS_AT = USEFUL_AT + ROWS,
    TAGE_BYTES = TAGS_AT + 2 * ROWS,
};

static struct qf_predictor *small_predictor(void)
{
    return predictor_of(64, 4, 2, 3);
}

/* Runs branches of every kind, in user and kernel code. Returns a digest of the predictions. */
static uint64_t exercise(struct qf_predictor *predictor, guint32 seed, unsigned count)
{
    GRand *chance = g_rand_new_with_seed(seed);
    uint64_t digest = 0;
    for (unsigned i = 0; i < count; i++) {
        unsigned site = i % 61;
        uint64_t pc = (site % 2 ? 0xffff800008000000 : 0xaaaab0000000) + 4 * site * site;
        enum qf_branch_kind kind = site % 4 ? QF_BRANCH_CONDITIONAL : QF_BRANCH_JUMP + site % 5;
        bool taken = (i / 61 % (site % 7 + 2) != 0) != (g_rand_int(chance) % 64 == 0);
        uint64_t next_pc = taken ? UINT64_C(0xaaaab0000004) + 4 * (site - 4) * (site - 4) : pc + 4;
        digest = digest * 31 + qf_predictor_step(predictor, kind, pc, next_pc);
    }
    g_rand_free(chance);
    return digest;
}

static GByteArray *saved(const struct qf_predictor *predictor, unsigned part)
{
    return g_bytes_unref_to_array(qf_predictor_save(predictor, part));
}

/* Frees `bytes`. */
static bool load(struct qf_predictor *predictor, unsigned part, GByteArray *bytes,
                 struct qf_error *error)
{
    GBytes *state = g_byte_array_free_to_bytes(bytes);
    bool loaded = qf_predictor_load(predictor, part, state, error);
    g_bytes_unref(state);
    return loaded;
}

/* Frees `bytes`. */
static void assert_bytes(GByteArray *bytes, const uint8_t *expected, size_t size)
{
    ck_assert_uint_eq(bytes->len, size);
    ck_assert_mem_eq(bytes->data, expected, size);
    g_byte_array_unref(bytes);
}

START_TEST(parts_are_named_for_their_geometry)
{
    struct qf_predictor *predictor = predictor_of(1024, 6144, 6, 16);
    ck_assert_str_eq(qf_predictor_part_name(predictor, TAGE), "tage tables=8 entries=1024");
    ck_assert_str_eq(qf_predictor_part_name(predictor, BTB), "btb entries=6144 ways=6");
    ck_assert_str_eq(qf_predictor_part_name(predictor, RETURN_STACK), "return-stack entries=16");
    qf_predictor_free(predictor);
}
END_TEST

/* The copy has a past of its own to forget, and the run goes on through an ageing. */
START_TEST(a_loaded_predictor_goes_on_exactly_as_the_saved_one)
{
    static const unsigned lengths[] = {0, 100, 200000};
    struct qf_predictor *original = predictor_of(256, 48, 6, 5),
                        *copy = predictor_of(256, 48, 6, 5);
    struct qf_error error;
    exercise(original, 1, lengths[_i]);
    exercise(copy, 2, 777);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        assert_ok(load(copy, part, saved(original, part), &error), &error);
    }
    ck_assert_uint_eq(exercise(copy, 3, 400000), exercise(original, 3, 400000));
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        GByteArray *expected = saved(original, part);
        assert_bytes(saved(copy, part), expected->data, expected->len);
        g_byte_array_unref(expected);
    }
    qf_predictor_free(original);
    qf_predictor_free(copy);
}
END_TEST

static struct qf_predictor *after_two_calls(void)
{
    struct qf_predictor *predictor = small_predictor();
    qf_predictor_step(predictor, QF_BRANCH_CALL, 0x1004, 0x1014);
    qf_predictor_step(predictor, QF_BRANCH_CALL, 0x200c, 0x2004);
    return predictor;
}

START_TEST(targets_and_returns_are_laid_out_as_documented)
{
    /* Both calls fall in set 1 of 2. The tags, newest first, are 0x200c / 8 = 0x401 and
     * 0x1004 / 8 = 0x200. The distances are -8, which is 2 * 8 - 1, and +16, which is 2 * 16. */
    static const uint8_t btb[2 + 16 + 16] = {0, 2, 0x01, 0x00, 0x04, 0x02, [18] = 15, 32};
    static const uint8_t returns[2 + 16] = {2, 0, 0x08, 0x10, 0x10, 0x20};
    struct qf_predictor *predictor = after_two_calls();
    assert_bytes(saved(predictor, BTB), btb, sizeof btb);
    assert_bytes(saved(predictor, RETURN_STACK), returns, sizeof returns);
    qf_predictor_free(predictor);
}
END_TEST

/*
 * One taken branch at 4 * 0x301, against counters that all start weakly not taken. Its base
 * counter is 0x301 % 512 = 0x101. With no history its tag is 0x301. Its address hash is the upper
 * half of 0x301 * 0x9e3779b1 % 2^32 = 0x44a48cb1, and its index in the shortest table the upper
 * 6 bits of 0x44a4 * 0x9e37 % 2^16 = 0xf73c, which are 61. The clock at 0 draws the second table
 * instead: 0x44a4 * 0x79b9 % 2^16 = 0x1e84, so index 7.
 */
START_TEST(tage_is_laid_out_as_documented)
{
    uint8_t expected[TAGE_BYTES] = {1, [USE_ALTERNATIVE_AT] = 8, [PATH_AT] = 1, [BASE_AT - 1] = 1};
    memset(&expected[BASE_AT], 1, ROWS);
    memset(&expected[COUNTERS_AT], 3, ROWS);
    expected[BASE_AT + 0x101] = 2;
    expected[COUNTERS_AT + 64 + 7] = 4;
    expected[TAGS_AT + 64 + 7] = 0x01;
    expected[TAGS_AT + ROWS + 64 + 7] = 0x03;
    struct qf_predictor *predictor = small_predictor();
    ck_assert(mispredicts(predictor, 4 * 0x301, true));
    assert_bytes(saved(predictor, TAGE), expected, sizeof expected);
    qf_predictor_free(predictor);
}
END_TEST

START_TEST(useful_counters_halve_every_2_to_the_18_branches)
{
    struct qf_predictor *predictor = small_predictor();
    struct qf_error error;
    GByteArray *bytes = saved(predictor, TAGE);
    memcpy(bytes->data, (uint8_t[]){0xfe, 0xff, 0x03}, 3); /* the clock, two short of 2^18 */
    memcpy(&bytes->data[USEFUL_AT], (uint8_t[]){0, 1, 2, 3}, 4);
    assert_ok(load(predictor, TAGE, bytes, &error), &error);
    static const uint8_t after[2][4] = {{0, 1, 2, 3}, {0, 0, 1, 1}};
    for (unsigned step = 0; step < 2; step++) {
        ck_assert(!mispredicts(predictor, 4 * 0x301, false));
        bytes = saved(predictor, TAGE);
        ck_assert_mem_eq(&bytes->data[USEFUL_AT], after[step], 4);
        g_byte_array_unref(bytes);
    }
    qf_predictor_free(predictor);
}
END_TEST

/* The predictor must be left as it was. */
static void assert_refused(unsigned part, GByteArray *bytes, const char *reason)
{
    struct qf_predictor *predictor = small_predictor();
    struct qf_error error;
    exercise(predictor, 1, 100);
    GByteArray *before = saved(predictor, part);
    ck_assert(!load(predictor, part, bytes, &error));
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, qf_predictor_part_name(predictor, part));
    assert_contains(error.message, reason);
    assert_bytes(saved(predictor, part), before->data, before->len);
    g_byte_array_unref(before);
    qf_predictor_free(predictor);
}

START_TEST(state_of_the_wrong_size_is_refused)
{
    unsigned part = (unsigned)_i;
    struct qf_predictor *predictor = after_two_calls();
    GByteArray *bytes = saved(predictor, part);
    assert_refused(part, g_byte_array_set_size(bytes, bytes->len - 1), "cut short");
    assert_refused(part, g_byte_array_new(), "cut short");
    assert_refused(part, g_byte_array_append(saved(predictor, part), (uint8_t[]){0}, 1),
                   "too long");
    qf_predictor_free(predictor);
}
END_TEST

static const struct {
    unsigned part, offset;
    uint8_t bytes[3];
    size_t size;
    const char *reason;
} damages[] = {
    {TAGE, 2, {4}, 1, "clock is 262144"},
    {TAGE, USE_ALTERNATIVE_AT, {16}, 1, "use-alternative counter is 16"},
    {TAGE, OUTCOMES_AT, {2}, 1, "past outcome is 2"},
    {TAGE, BASE_AT, {4}, 1, "base counter is 4"},
    {TAGE, COUNTERS_AT, {8}, 1, "tagged counter is 8"},
    {TAGE, USEFUL_AT, {4}, 1, "useful counter is 4"},
    {TAGE, TAGE_BYTES - 1, {8}, 1, "tag is 2048"},
    {BTB, 1, {3}, 1, "branch count is 3"},
    {BTB, 17, {0x20}, 1, "a tag is"},
    {BTB, 3, {0x01, 0x04, 0x04}, 3, "set 1 holds one branch twice"},
    {RETURN_STACK, 0, {4}, 1, "depth is 4"},
};

START_TEST(an_impossible_value_is_refused)
{
    struct qf_predictor *predictor = after_two_calls();
    GByteArray *bytes = saved(predictor, damages[_i].part);
    memcpy(&bytes->data[damages[_i].offset], damages[_i].bytes, damages[_i].size);
    assert_refused(damages[_i].part, bytes, damages[_i].reason);
    qf_predictor_free(predictor);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, parts_are_named_for_their_geometry);
    tcase_add_loop_test(tests, a_loaded_predictor_goes_on_exactly_as_the_saved_one, 0, 3);
    tcase_add_test(tests, targets_and_returns_are_laid_out_as_documented);
    tcase_add_test(tests, tage_is_laid_out_as_documented);
    tcase_add_test(tests, useful_counters_halve_every_2_to_the_18_branches);
    tcase_add_loop_test(tests, state_of_the_wrong_size_is_refused, 0, RETURN_STACK + 1);
    tcase_add_loop_test(tests, an_impossible_value_is_refused, 0, G_N_ELEMENTS(damages));
}
