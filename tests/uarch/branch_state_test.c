/* The predictor's saved state: its layout, going on from it, and refusing it when damaged. */
#include "tests/support/suite.h"
#include "tests/uarch/branch_tools.h"

enum { DIRECTION, TAGE = DIRECTION, BTB, RETURN_STACK, INDIRECT };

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

/* The same for "ittage tables=8 entries=16". */
enum {
    ITTAGE_ROWS = 8 * 16,
    ADDRESSES_AT = 4,
    DIGESTS_AT = ADDRESSES_AT + 8 * 200,
    CONFIDENCE_AT = DIGESTS_AT + 2 * 4096,
    USEFUL_BITS_AT = CONFIDENCE_AT + ITTAGE_ROWS,
    ITTAGE_TAGS_AT = USEFUL_BITS_AT + ITTAGE_ROWS,
    TARGETS_AT = ITTAGE_TAGS_AT + 2 * ITTAGE_ROWS,
    ITTAGE_BYTES = TARGETS_AT + 8 * ITTAGE_ROWS,
};

/* Values of target.branch.predictor. */
enum { WITH_TAGE, WITH_BIMODAL, WITH_GSHARE };

static struct qf_target small_target(unsigned direction)
{
    struct qf_target target =
        target_with("table_entries: 64, counters: 16, history_bits: 3, btb_entries: 4, btb_ways: 2,"
                    "return_stack: 3, indirect: ittage, indirect_entries: 16");
    target.branch.predictor = direction;
    return target;
}

static struct qf_predictor *small_predictor(unsigned direction)
{
    struct qf_target target = small_target(direction);
    return qf_predictor_new(&target);
}

static int direction_count(void)
{
    return (int)g_strv_length((char **)qf_direction_names);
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
        if (kind == QF_BRANCH_INDIRECT_JUMP || kind == QF_BRANCH_INDIRECT_CALL) {
            next_pc += 64 * (i / 61 % 3);
        }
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

static void assert_same_state(const struct qf_predictor *left, const struct qf_predictor *right)
{
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        GByteArray *expected = saved(right, part);
        assert_bytes(saved(left, part), expected->data, expected->len);
        g_byte_array_unref(expected);
    }
}

START_TEST(parts_are_named_for_their_geometry)
{
    struct qf_predictor *predictor = predictor_of(1024, 6144, 6, 16);
    ck_assert_str_eq(qf_predictor_part_name(predictor, TAGE), "tage tables=8 entries=1024");
    ck_assert_str_eq(qf_predictor_part_name(predictor, BTB), "btb entries=6144 ways=6");
    ck_assert_str_eq(qf_predictor_part_name(predictor, RETURN_STACK), "return-stack entries=16");
    qf_predictor_free(predictor);
    predictor = small_predictor(WITH_BIMODAL);
    ck_assert_str_eq(qf_predictor_part_name(predictor, DIRECTION), "bimodal counters=16");
    ck_assert_str_eq(qf_predictor_part_name(predictor, INDIRECT), "ittage tables=8 entries=16");
    qf_predictor_free(predictor);
    predictor = small_predictor(WITH_GSHARE);
    ck_assert_str_eq(qf_predictor_part_name(predictor, DIRECTION), "gshare counters=16 history=3");
    qf_predictor_free(predictor);
}
END_TEST

START_TEST(the_indirect_part_is_empty_where_the_btb_does_its_work)
{
    struct qf_predictor *plain = predictor_with("indirect: btb"),
                        *full = small_predictor(WITH_TAGE);
    struct qf_error error;
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        ck_assert(qf_predictor_part_has_state(plain, part) == (part != INDIRECT));
        ck_assert(qf_predictor_part_has_state(full, part));
    }
    ck_assert_str_eq(qf_predictor_part_name(plain, INDIRECT), "last-target");
    GByteArray *bytes = saved(plain, INDIRECT);
    ck_assert_uint_eq(bytes->len, 0);
    assert_ok(load(plain, INDIRECT, bytes, &error), &error);
    ck_assert(!load(plain, INDIRECT, saved(full, INDIRECT), &error));
    qf_predictor_free(plain);
    qf_predictor_free(full);
}
END_TEST

/* Gives the key another value that keeps a small target valid. */
static void change(struct qf_target *target, const struct qf_key *key)
{
    void *field = (char *)target + key->offset;
    if (key->choices) {
        unsigned *choice = field;
        *choice = key->choices[*choice + 1] ? *choice + 1 : 0;
    } else {
        *(uint64_t *)field *= 2;
    }
}

static void assert_only_listed_parts_differ(struct qf_predictor *before, struct qf_predictor *after,
                                            const char *key)
{
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        const char *name = qf_predictor_part_name(before, part);
        bool is_listed = g_strv_contains(qf_predictor_part_keys(before, part), key);
        bool is_renamed = strcmp(name, qf_predictor_part_name(after, part)) != 0;
        ck_assert_msg(is_listed == is_renamed, "'%s' and its keys disagree on %s", name, key);
        g_autoptr(GBytes) left = qf_predictor_save(before, part);
        g_autoptr(GBytes) right = qf_predictor_save(after, part);
        ck_assert_msg(is_renamed || g_bytes_equal(left, right), "%s changes '%s'", key, name);
    }
}

/*
 * State is chosen by name. So this is what keeps it out of another geometry, and what lets parts
 * that were warmed beside others run together.
 */
START_TEST(a_key_renames_the_parts_that_list_it_and_leaves_the_others_bit_for_bit)
{
    struct qf_target target = small_target((unsigned)_i);
    struct qf_predictor *before = qf_predictor_new(&target);
    exercise(before, 1, 20000);
    unsigned keys_tried = 0;
    for (size_t row = 0; row < qf_target_keys.count; row++) {
        const struct qf_key *key = &qf_target_keys.rows[row];
        if (g_str_has_prefix(key->name, "branch.")) {
            struct qf_target changed = target;
            change(&changed, key);
            struct qf_predictor *after = qf_predictor_new(&changed);
            exercise(after, 1, 20000);
            assert_only_listed_parts_differ(before, after, key->name);
            qf_predictor_free(after);
            keys_tried++;
        }
    }
    ck_assert_uint_ge(keys_tried, 9);
    qf_predictor_free(before);
}
END_TEST

static const struct {
    unsigned part;
    const char *keys[2];
} misfits[] = {
    {DIRECTION, {"predictor: tage, table_entries: 64", "predictor: tage, table_entries: 128"}},
    {DIRECTION, {"predictor: bimodal, counters: 16", "predictor: bimodal, counters: 32"}},
    {DIRECTION, {"predictor: gshare, counters: 16", "predictor: gshare, counters: 32"}},
    {DIRECTION, {"predictor: gshare, history_bits: 8", "predictor: gshare, history_bits: 9"}},
    {DIRECTION, {"predictor: gshare", "predictor: bimodal"}},
    {DIRECTION, {"predictor: gshare", "predictor: tage"}},
    {BTB, {"btb_entries: 64, btb_ways: 2", "btb_entries: 128, btb_ways: 2"}},
    {INDIRECT,
     {"indirect: ittage, indirect_entries: 16", "indirect: ittage, indirect_entries: 32"}},
};

START_TEST(state_under_the_wrong_name_is_refused_by_another_geometry)
{
    unsigned part = misfits[_i / 2].part;
    struct qf_predictor *from = predictor_with(misfits[_i / 2].keys[_i % 2]);
    struct qf_predictor *to = predictor_with(misfits[_i / 2].keys[1 - _i % 2]);
    struct qf_error error;
    exercise(from, 1, 1000);
    ck_assert(!load(to, part, saved(from, part), &error));
    assert_contains(error.message, qf_predictor_part_name(to, part));
    qf_predictor_free(from);
    qf_predictor_free(to);
}
END_TEST

START_TEST(training_in_a_batch_is_the_same_as_stepping)
{
    enum { COUNT = 5000 };
    static struct qf_branch branches[COUNT];
    struct qf_predictor *batched = small_predictor((unsigned)_i);
    struct qf_predictor *stepped = small_predictor((unsigned)_i);
    uint64_t mispredicted = 0;
    for (unsigned i = 0; i < COUNT; i++) {
        uint64_t pc = 0xffff800008000000 + 4 * (i % 13), next_pc = pc + 4 + 4 * (i % 5);
        enum qf_branch_kind kind = QF_BRANCH_CONDITIONAL + i % 13 % 6;
        branches[i] = (struct qf_branch){pc << 3 | kind, next_pc};
        mispredicted += qf_predictor_step(stepped, kind, pc, next_pc) == QF_MISPREDICTED;
    }
    ck_assert_uint_eq(qf_predictor_train(batched, branches, COUNT), mispredicted);
    assert_same_state(batched, stepped);
    qf_predictor_free(batched);
    qf_predictor_free(stepped);
}
END_TEST

/* The copy has a past of its own to forget, and the run goes on through an ageing. */
START_TEST(a_loaded_predictor_goes_on_exactly_as_the_saved_one)
{
    static const unsigned lengths[] = {0, 100, 200000};
    struct qf_target target =
        target_with("table_entries: 256, btb_entries: 48, btb_ways: 6,"
                    "return_stack: 5, indirect: ittage, indirect_entries: 16");
    target.branch.predictor = (unsigned)_i / 3;
    struct qf_predictor *original = qf_predictor_new(&target), *copy = qf_predictor_new(&target);
    struct qf_error error;
    exercise(original, 1, lengths[_i % 3]);
    exercise(copy, 2, 777);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        assert_ok(load(copy, part, saved(original, part), &error), &error);
    }
    ck_assert_uint_eq(exercise(copy, 3, 400000), exercise(original, 3, 400000));
    assert_same_state(copy, original);
    qf_predictor_free(original);
    qf_predictor_free(copy);
}
END_TEST

static struct qf_predictor *after_two_calls(unsigned direction)
{
    struct qf_predictor *predictor = small_predictor(direction);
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
    struct qf_predictor *predictor = after_two_calls(WITH_TAGE);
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
    struct qf_predictor *predictor = small_predictor(WITH_TAGE);
    ck_assert(mispredicts(predictor, 4 * 0x301, true));
    assert_bytes(saved(predictor, TAGE), expected, sizeof expected);
    qf_predictor_free(predictor);
}
END_TEST

/*
 * Taken, taken and not taken, at 4 * 0x15, which is counter 5 of 16. Bimodal's goes from 1 to 3
 * to 2. Gshare's histories 000, 001 and 011 meet the index's top three bits: 5, 5 ^ 2 = 7 and 5 ^ 6
 * = 3.
 */
START_TEST(bimodal_and_gshare_are_laid_out_as_documented)
{
    static const uint8_t bimodal[16] = {1, 1, 1, 1, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    static const uint8_t gshare[9 + 16] = {3, 6, [9] = 1, 1, 1, 0, 1, 2, 1,
                                           2, 1, 1,       1, 1, 1, 1, 1, 1};
    struct qf_predictor *predictor = small_predictor(_i ? WITH_GSHARE : WITH_BIMODAL);
    for (unsigned i = 0; i < 3; i++) {
        mispredicts(predictor, 4 * 0x15, i < 2);
    }
    assert_bytes(saved(predictor, DIRECTION), _i ? gshare : bimodal,
                 _i ? sizeof gshare : sizeof bimodal);
    qf_predictor_free(predictor);
}
END_TEST

static uint64_t mix(uint64_t value)
{
    return (value ^ value >> 32) * 0xd6e8feb86659fd93;
}

static void put(uint8_t *column, size_t rows, size_t row, uint64_t value)
{
    for (; value != 0; value >>= 8, column += rows) {
        column[row] = (uint8_t)value;
    }
}

/*
 * Jumps to 4, 8 and so on up to 1200, and then an indirect jump, which takes entries in the first
 * and third tables. Their histories are hashed afresh here, which pins the hashes.
 */
START_TEST(ittage_is_laid_out_as_documented)
{
    const uint64_t pc = 0xaaaab0001000, target = 0xffff800008002000;
    uint8_t expected[ITTAGE_BYTES] = {8, 0, 1};
    struct qf_predictor *predictor = small_predictor(WITH_TAGE);
    for (uint64_t address = 4; address <= 1200; address += 4) {
        qf_predictor_step(predictor, QF_BRANCH_JUMP, 0x8000, address);
    }
    qf_predictor_step(predictor, QF_BRANCH_INDIRECT_JUMP, pc, target);
    for (unsigned row = 0; row < 200; row++) {
        put(&expected[ADDRESSES_AT], 200, row, row == 199 ? target : 1200 - 4 * (198 - row));
    }
    put(&expected[DIGESTS_AT], 4096, mix(pc) >> 52, mix(target) >> 48);
    for (unsigned table = 0; table <= 2; table += 2) {
        uint64_t history = 0;
        for (unsigned age = table == 0 ? 2 : 7; age-- > 0;) {
            history = history * 0x9e3779b97f4a7c15 + (1200 - 4 * age);
        }
        uint64_t hash = mix(history + mix(pc)), row = 16 * table + (hash >> 60);
        put(&expected[ITTAGE_TAGS_AT], ITTAGE_ROWS, row, hash >> 32 & 0xfff);
        put(&expected[TARGETS_AT], ITTAGE_ROWS, row, target);
    }
    assert_bytes(saved(predictor, INDIRECT), expected, sizeof expected);
    qf_predictor_free(predictor);
}
END_TEST

/* With every entry marked useful, a miss passes over 7 or 8: 240 + 8 is short, 240 + 21 enough. */
START_TEST(ittage_clears_its_useful_bits_after_passing_over_256)
{
    struct qf_predictor *predictor = small_predictor(WITH_TAGE);
    struct qf_error error;
    GByteArray *bytes = saved(predictor, INDIRECT);
    bytes->data[1] = 240;
    memset(&bytes->data[USEFUL_BITS_AT], 1, ITTAGE_ROWS);
    assert_ok(load(predictor, INDIRECT, bytes, &error), &error);
    for (uint64_t miss = 1; miss <= 3; miss++) {
        qf_predictor_step(predictor, QF_BRANCH_INDIRECT_JUMP, 0x1000, 64 * miss);
        bytes = saved(predictor, INDIRECT);
        ck_assert(miss == 2 || !memchr(&bytes->data[USEFUL_BITS_AT], miss == 3, ITTAGE_ROWS));
        g_byte_array_unref(bytes);
    }
    qf_predictor_free(predictor);
}
END_TEST

START_TEST(useful_counters_halve_every_2_to_the_18_branches)
{
    struct qf_predictor *predictor = small_predictor(WITH_TAGE);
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
static void assert_refused(unsigned direction, unsigned part, GByteArray *bytes, const char *reason)
{
    struct qf_predictor *predictor = small_predictor(direction);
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
    unsigned direction = (unsigned)_i / QF_PREDICTOR_PARTS,
             part = (unsigned)_i % QF_PREDICTOR_PARTS;
    struct qf_predictor *predictor = after_two_calls(direction);
    GByteArray *bytes = saved(predictor, part);
    assert_refused(direction, part, g_byte_array_set_size(bytes, bytes->len - 1), "cut short");
    assert_refused(direction, part, g_byte_array_new(), "cut short");
    assert_refused(direction, part, g_byte_array_append(saved(predictor, part), (uint8_t[]){0}, 1),
                   "too long");
    qf_predictor_free(predictor);
}
END_TEST

static const struct {
    unsigned part, offset;
    uint8_t bytes[3];
    unsigned size;
    const char *reason;
    unsigned direction;
} damages[] = {
    {TAGE, 2, {4}, 1, "clock is 262144", WITH_TAGE},
    {TAGE, USE_ALTERNATIVE_AT, {16}, 1, "use-alternative counter is 16", WITH_TAGE},
    {TAGE, OUTCOMES_AT, {2}, 1, "past outcome is 2", WITH_TAGE},
    {TAGE, BASE_AT, {4}, 1, "base counter is 4", WITH_TAGE},
    {TAGE, COUNTERS_AT, {8}, 1, "tagged counter is 8", WITH_TAGE},
    {TAGE, USEFUL_AT, {4}, 1, "useful counter is 4", WITH_TAGE},
    {TAGE, TAGE_BYTES - 1, {8}, 1, "tag is 2048", WITH_TAGE},
    {BTB, 1, {3}, 1, "branch count is 3", WITH_TAGE},
    {BTB, 17, {0x20}, 1, "a tag is", WITH_TAGE},
    {BTB, 3, {0x01, 0x04, 0x04}, 3, "set 1 holds one branch twice", WITH_TAGE},
    {RETURN_STACK, 0, {4}, 1, "depth is 4", WITH_TAGE},
    {DIRECTION, 15, {4}, 1, "counter is 4", WITH_BIMODAL},
    {DIRECTION, 0, {4}, 1, "a history of 4 outcomes", WITH_GSHARE},
    {DIRECTION, 1, {8}, 1, "history is 8", WITH_GSHARE},
    {DIRECTION, 9, {4}, 1, "counter is 4", WITH_GSHARE},
    {INDIRECT, 0, {16}, 1, "use-alternative counter is 16", WITH_TAGE},
    {INDIRECT, CONFIDENCE_AT, {4}, 1, "confidence is 4", WITH_TAGE},
    {INDIRECT, USEFUL_BITS_AT, {2}, 1, "useful bit is 2", WITH_TAGE},
    {INDIRECT, TARGETS_AT - 1, {16}, 1, "tag is 4096", WITH_TAGE},
};

START_TEST(an_impossible_value_is_refused)
{
    struct qf_predictor *predictor = after_two_calls(damages[_i].direction);
    GByteArray *bytes = saved(predictor, damages[_i].part);
    memcpy(&bytes->data[damages[_i].offset], damages[_i].bytes, damages[_i].size);
    assert_refused(damages[_i].direction, damages[_i].part, bytes, damages[_i].reason);
    qf_predictor_free(predictor);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, parts_are_named_for_their_geometry);
    tcase_add_test(tests, the_indirect_part_is_empty_where_the_btb_does_its_work);
    tcase_add_loop_test(tests,
                        a_key_renames_the_parts_that_list_it_and_leaves_the_others_bit_for_bit, 0,
                        direction_count());
    tcase_add_loop_test(tests, state_under_the_wrong_name_is_refused_by_another_geometry, 0,
                        2 * G_N_ELEMENTS(misfits));
    tcase_add_loop_test(tests, training_in_a_batch_is_the_same_as_stepping, 0, direction_count());
    tcase_add_loop_test(tests, a_loaded_predictor_goes_on_exactly_as_the_saved_one, 0,
                        3 * direction_count());
    tcase_add_test(tests, targets_and_returns_are_laid_out_as_documented);
    tcase_add_test(tests, tage_is_laid_out_as_documented);
    tcase_add_loop_test(tests, bimodal_and_gshare_are_laid_out_as_documented, 0, 2);
    tcase_add_test(tests, ittage_is_laid_out_as_documented);
    tcase_add_test(tests, ittage_clears_its_useful_bits_after_passing_over_256);
    tcase_add_test(tests, useful_counters_halve_every_2_to_the_18_branches);
    tcase_add_loop_test(tests, state_of_the_wrong_size_is_refused, 0,
                        QF_PREDICTOR_PARTS * direction_count());
    tcase_add_loop_test(tests, an_impossible_value_is_refused, 0, G_N_ELEMENTS(damages));
}
