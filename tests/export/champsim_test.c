/*
 * Records against ChampSim's definition of them. Its registers 6, 25 and 26 are the stack pointer,
 * the flags and the instruction pointer, and the rest are numbered as docs/export.md says. The
 * words are from GNU as.
 */
#include "flexpoint/window.h"
#include "qflex/export/champsim.h"
#include "tests/export/trace-tools.h"

#define PC UINT64_C(0x0000aabbccdd1000)
#define X(n) (32 + (n))
#define V(n) (64 + (n))
#define EVENTS(...) \
    (struct qf_event[]){__VA_ARGS__}, G_N_ELEMENTS(((struct qf_event[]){__VA_ARGS__}))
#define BLOCK(index, next)                                      \
    {                                                           \
        .kind = QF_EVENT_BLOCK, .ref = (index), .value = (next) \
    }
#define ACCESS(type, insn, vaddr)                                  \
    {                                                              \
        .kind = QF_EVENT_##type, .index = (insn), .value = (vaddr) \
    }

enum { SP = X(31), ZERO = 31, STACK = 6, FLAGS = 25, NEXT = 26 };

static struct qf_champsim_counts counts;

/* Block i has all the words, at PC, in page i. */
static GBytes *trace_of(uint32_t *words, uint16_t length, struct qf_event *events, size_t count,
                        uint64_t limit)
{
    struct qf_page pages[] = {{.asid = 1}, {.global = true}, {.asid = 2}};
    struct qf_block blocks[] = {
        {PC, 0, 0, length, true}, {PC, 1, 0, length, false}, {PC, 2, 0, length, true}};
    struct qf_window window = {.program = {pages, blocks, words, 3, 3, length},
                               .cores = &(struct qf_events){events, count},
                               .core_count = 1};
    struct qf_window_stream stream;
    struct qf_xz_file file;
    struct qf_error error;
    qf_window_stream_init(&stream, &window);
    assert_ok(qf_xz_file_open(&file, test_path("trace.xz"), &error) &&
                  qf_champsim_write(&file, &stream.stream, 0, limit, &counts, &error) &&
                  qf_new_file_commit(&file.file, &error),
              &error);
    return unpack_trace(test_path("trace.xz"));
}

static GBytes *trace_of_word(uint32_t word, struct qf_event *events, size_t count)
{
    return trace_of(&word, 1, events, count, UINT64_MAX);
}

static const uint8_t *bytes_of(GBytes *trace)
{
    return g_bytes_get_data(trace, NULL);
}

START_TEST(a_trace_is_these_very_bytes)
{
    /* ldr x0, [x1], #8; str x2, [x3, x4]; b.ne .+8 */
    g_autoptr(GBytes) trace =
        trace_of((uint32_t[]){0xf8408420, 0xf8246862, 0x54000041}, 3,
                 EVENTS(BLOCK(0, PC + 16), ACCESS(LOAD, 0, 0xffff000011223340),
                        ACCESS(STORE, 1, 0x5566778899)),
                 UINT64_MAX);
    /* clang-format off */
    static const uint8_t expected[3][RECORD] = {
        {0x00, 0x10, 0xdd, 0xcc, 0xbb, 0xaa, 0, 0,   0, 0,   32, 0,   33, 0, 0, 0,
         [32] = 0x40, 0x33, 0x22, 0x11, 0x00, 0x00, 0xff, 0xff},
        {0x04, 0x10, 0xdd, 0xcc, 0xbb, 0xaa, 0, 0,   0, 0,   0, 0,    35, 36, 34, 0,
         [16] = 0x99, 0x88, 0x77, 0x66, 0x55},
        {0x08, 0x10, 0xdd, 0xcc, 0xbb, 0xaa, 0, 0,   1, 1,   26, 0,   26, 25, 0, 0}};
    /* clang-format on */
    ck_assert_uint_eq(g_bytes_get_size(trace), sizeof expected);
    ck_assert_mem_eq(bytes_of(trace), expected, sizeof expected);
}
END_TEST

/* Each branch has the registers by which ChampSim knows its kind. Their order is free. */
static const struct {
    const char *text;
    uint32_t word;
    enum qf_branch_kind branch;
    uint8_t results[2], sources[4];
} forms[] = {
    {"adds x0, x1, x2", 0xab020020, QF_BRANCH_NONE, {X(0), FLAGS}, {X(1), X(2)}},
    {"csel x3, x4, x5, eq", 0x9a850083, QF_BRANCH_NONE, {X(3)}, {X(4), X(5), FLAGS}},
    {"fadd d0, d1, d31", 0x1e7f2820, QF_BRANCH_NONE, {V(0)}, {V(1), V(31)}},
    {"add sp, sp, #16", 0x910043ff, QF_BRANCH_NONE, {SP}, {SP}},
    {"ldp x29, x30, [sp], #16", 0xa8c17bfd, QF_BRANCH_NONE, {X(29), X(30)}, {SP}},
    {"st4 {v0-v3}, [x5], x6", 0x4c8600a0, QF_BRANCH_NONE, {0}, {X(5), X(6), V(0), V(1)}},
    {"ld4 {v0-v3}, [x5]", 0x4c4000a0, QF_BRANCH_NONE, {V(0), V(1)}, {X(5)}},
    {"svc #0", 0xd4000001, QF_BRANCH_NONE, {0}, {0}},
    {"b.ne", 0x54000041, QF_BRANCH_CONDITIONAL, {NEXT}, {NEXT, FLAGS}},
    {"cbz x3", 0xb4000043, QF_BRANCH_CONDITIONAL, {NEXT}, {NEXT, X(3)}},
    {"cbz xzr", 0xb400005f, QF_BRANCH_CONDITIONAL, {NEXT}, {NEXT, ZERO}},
    {"tbnz w30, #0", 0x3700005e, QF_BRANCH_CONDITIONAL, {NEXT}, {NEXT, X(30)}},
    {"b", 0x14000002, QF_BRANCH_JUMP, {NEXT}, {0}},
    {"bl", 0x94000002, QF_BRANCH_CALL, {NEXT, STACK}, {NEXT, STACK}},
    {"br x16", 0xd61f0200, QF_BRANCH_INDIRECT_JUMP, {NEXT}, {X(16)}},
    {"br xzr", 0xd61f03e0, QF_BRANCH_INDIRECT_JUMP, {NEXT}, {ZERO}},
    {"blr x8", 0xd63f0100, QF_BRANCH_INDIRECT_CALL, {NEXT, STACK}, {NEXT, STACK, X(8)}},
    {"ret", 0xd65f03c0, QF_BRANCH_RETURN, {NEXT, STACK}, {STACK, X(30)}},
    {"ret x1", 0xd65f0020, QF_BRANCH_RETURN, {NEXT, STACK}, {STACK, X(1)}},
};

static bool same_set(const uint8_t *a, const uint8_t *b, size_t count)
{
    bool same = true;
    for (size_t i = 0; i < count; i++) {
        same = same && memchr(a, b[i], count) && memchr(b, a[i], count);
    }
    return same;
}

START_TEST(each_form_has_its_registers)
{
    g_autoptr(GBytes) trace = trace_of_word(forms[_i].word, EVENTS(BLOCK(0, PC + 8)));
    const uint8_t *record = bytes_of(trace);
    ck_assert_msg(same_set(record + RESULTS, forms[_i].results, 2), "%s", forms[_i].text);
    ck_assert_msg(same_set(record + SOURCES, forms[_i].sources, 4), "%s", forms[_i].text);
    ck_assert_int_eq(record[IS_BRANCH], forms[_i].branch != QF_BRANCH_NONE);
    ck_assert_int_eq(record[TAKEN], forms[_i].branch != QF_BRANCH_NONE);
    ck_assert_uint_eq(counts.branches[forms[_i].branch], 1);
}
END_TEST

START_TEST(a_branch_that_falls_through_is_not_taken)
{
    g_autoptr(GBytes) trace = trace_of_word(0xb4000043, EVENTS(BLOCK(0, PC + 4)));
    ck_assert_int_eq(bytes_of(trace)[IS_BRANCH], 1);
    ck_assert_int_eq(bytes_of(trace)[TAKEN], 0);
}
END_TEST

START_TEST(an_atomic_loads_and_stores)
{
    g_autoptr(GBytes) trace = /* ldadd x1, x2, [x3] */
        trace_of_word(0xf8210062, EVENTS(BLOCK(0, PC + 4), ACCESS(STORE, 0, 0x7008)));
    ck_assert_uint_eq(address_at(trace, 0, LOADS), 0x7008);
    ck_assert_uint_eq(address_at(trace, 0, STORES), 0x7008);
    ck_assert_uint_eq(counts.loads + counts.stores, 2);
}
END_TEST

START_TEST(an_address_that_has_no_place_is_counted)
{
    g_autoptr(GBytes) trace = trace_of_word(
        0x4c8600a0, EVENTS(BLOCK(0, PC + 4), ACCESS(STORE, 0, 0), ACCESS(STORE, 0, 0x40),
                           ACCESS(STORE, 0, 0x80), ACCESS(STORE, 0, 0xc0)));
    ck_assert_uint_eq(address_at(trace, 0, STORES), 0x40);
    ck_assert_uint_eq(address_at(trace, 0, STORES + 8), 0x80);
    ck_assert_uint_eq(address_at(trace, 0, LOADS), 0);
    ck_assert_uint_eq(counts.stores, 2);
    ck_assert_uint_eq(counts.lost[QF_LOST_dropped_accesses], 2);
}
END_TEST

START_TEST(what_instructions_lose_is_counted)
{
    /* st4 {v0-v3}, [x5], x6; ld4 {v0-v3}, [x5]; ldr x0, [x1], #8; dmb ish; blr x8 */
    g_autoptr(GBytes) trace =
        trace_of((uint32_t[]){0x4c8600a0, 0x4c4000a0, 0xf8408420, 0xd5033bbf, 0xd63f0100}, 5,
                 EVENTS(BLOCK(0, PC)), UINT64_MAX);
    const uint64_t expected[QF_CHAMPSIM_LOSS_COUNT] = {[QF_LOST_extra_sources] = 1,
                                                       [QF_LOST_extra_results] = 1,
                                                       [QF_LOST_base_updates] = 2,
                                                       [QF_LOST_barriers] = 1,
                                                       [QF_LOST_link_writes] = 1};
    ck_assert_mem_eq(counts.lost, expected, sizeof expected);
}
END_TEST

START_TEST(only_an_exception_after_a_taken_branch_spoils_its_target)
{
    const struct qf_event interrupt = {.kind = QF_EVENT_EXCEPTION, .ref = QF_EXCEPTION_INTERRUPT};
    g_autoptr(GBytes) trace = trace_of_word(
        0x54000041, EVENTS(BLOCK(0, PC + 4), interrupt, BLOCK(0, PC + 8), interrupt, interrupt));
    ck_assert_uint_eq(counts.lost[QF_LOST_exceptions], 3);
    ck_assert_uint_eq(counts.lost[QF_LOST_wrong_targets], 1);
}
END_TEST

START_TEST(a_visit_to_the_kernel_is_no_change_of_address_space)
{
    g_autoptr(GBytes) trace = trace_of_word(
        0x14000002, EVENTS(BLOCK(0, PC), BLOCK(1, PC), BLOCK(0, PC), BLOCK(1, PC), BLOCK(2, PC)));
    ck_assert_uint_eq(counts.lost[QF_LOST_space_switches], 1);
}
END_TEST

START_TEST(a_limit_may_end_the_trace_within_a_block)
{
    g_autoptr(GBytes) trace =
        trace_of((uint32_t[]){0xf8408420, 0xf8408420}, 2,
                 EVENTS(BLOCK(0, PC), ACCESS(LOAD, 0, 8), ACCESS(LOAD, 1, 16), BLOCK(0, PC),
                        ACCESS(LOAD, 0, 24), ACCESS(LOAD, 1, 32), BLOCK(0, PC)),
                 3);
    ck_assert_uint_eq(g_bytes_get_size(trace), 3 * RECORD);
    ck_assert_uint_eq(address_at(trace, 2, LOADS), 24);
    ck_assert_uint_eq(counts.loads, 3);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_trace_is_these_very_bytes);
    tcase_add_loop_test(tests, each_form_has_its_registers, 0, G_N_ELEMENTS(forms));
    tcase_add_test(tests, a_branch_that_falls_through_is_not_taken);
    tcase_add_test(tests, an_atomic_loads_and_stores);
    tcase_add_test(tests, an_address_that_has_no_place_is_counted);
    tcase_add_test(tests, what_instructions_lose_is_counted);
    tcase_add_test(tests, only_an_exception_after_a_taken_branch_spoils_its_target);
    tcase_add_test(tests, a_visit_to_the_kernel_is_no_change_of_address_space);
    tcase_add_test(tests, a_limit_may_end_the_trace_within_a_block);
}
