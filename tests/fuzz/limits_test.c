/* Files made by hand to pass each limit of docs/formats.md, with checksums that fit. */
#include <unistd.h>

#include "flexpoint/checkpoint.h"
#include "flexpoint/codec.h"
#include "flexpoint/library.h"
#include "flexpoint/point-stream.h"
#include "tests/fuzz/mutation.h"
#include "tests/fuzz/parts.h"
#include "tests/fuzz/random-point.h"
#include "tests/support/suite.h"

#define POINT "tests/formats/v5/example.flex"
#define LIST "tests/formats/v4/library/library.list"
#define CHECKPOINTS "tests/formats/v3/checkpoints/"
#define TOO_MUCH "MiB of memory that a file of"

enum { MEBIBYTE = 1 << 20 };

/* The parts of POINT, which has one predictor part and one segment on each of two cores. */
enum { HEAD = 1, STRETCHES = 20, STEPS = 22, SURPRISES = 23, PAGES = 36 };

static struct qf_error error;

static void assert_refused(bool accepted, const char *reason)
{
    ck_assert(!accepted);
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, reason);
}

static const char *write_sealed(const char *name, const char *kind, const GPtrArray *parts)
{
    g_autoptr(GByteArray) file = g_byte_array_new();
    fuzz_seal(file, kind, 0, parts, 1, parts->len);
    return test_write_bytes(name, file->data, file->len);
}

static void fill(GByteArray *part, size_t size, uint8_t byte)
{
    memset(g_byte_array_set_size(part, (guint)size)->data, byte, size);
}

static bool is_sound_point(const char *path)
{
    struct qf_point point;
    bool sound = qf_point_open(&point, path, &error) && qf_point_check_events(&point, NULL, &error);
    qf_point_release(&point);
    return sound;
}

static const struct {
    unsigned part;
    size_t size;
    const char *reason;
} swollen[] = {{PAGES, 16 * MEBIBYTE, TOO_MUCH},
               {STRETCHES, 7 * MEBIBYTE, "a segment of its events is too long"},
               {STEPS, MEBIBYTE, "a segment of its events is too long"},
               {SURPRISES, 3 * MEBIBYTE, "a segment of its events is too long"}};

START_TEST(a_swollen_frame_is_refused_before_it_is_unpacked)
{
    g_autoptr(GPtrArray) parts = fuzz_unseal(POINT);
    assert_ok(is_sound_point(write_sealed("point.flex", "PONT", parts)), &error);
    fill(parts->pdata[swollen[_i].part], swollen[_i].size, 64);
    assert_refused(is_sound_point(write_sealed("point.flex", "PONT", parts)), swollen[_i].reason);
}
END_TEST

START_TEST(a_size_that_the_frames_do_not_state_is_refused)
{
    g_autoptr(GPtrArray) parts = fuzz_unseal("tests/formats/v2/example.flex");
    struct fuzz_knobs knobs = {.version = 2, .harm = FUZZ_FALSE_SIZE, .amount = 1 << 30};
    fuzz_splice(parts->pdata[0], 0, SIZE_MAX, &knobs, sizeof knobs);
    assert_refused(is_sound_point(write_sealed("point.flex", "PONT", parts)), "wrong size");
}
END_TEST

/* By RFC 8878: the magic number, a single segment with a size in 4 bytes, and one empty block. */
START_TEST(a_frame_that_cannot_hold_what_it_states_is_refused)
{
    const uint8_t frame[] = {0x28, 0xb5, 0x2f, 0xfd, 0xa0, 0, 0, 0, 0x08, 1, 0, 0};
    uint64_t checksum;
    FILE *file = fopen(test_path("point.flex"), "wb");
    assert_ok(qf_section_write_stored(file, &qf_point_format, frame, sizeof frame, 0x08000000,
                                      &checksum, &error),
              &error);
    fclose(file);
    assert_refused(is_sound_point(test_path("point.flex")), "wrong size");
}
END_TEST

/* The file is sparse, and its checksum is wrong: the message shows that it was never summed. */
START_TEST(a_file_that_is_too_large_is_refused_unread)
{
    const uint64_t stored_bytes = UINT64_C(2) << 30;
    g_autoptr(GByteArray) file = fuzz_file(POINT);
    memcpy(file->data + 24, &stored_bytes, sizeof stored_bytes);
    const char *path = test_write_bytes("large.flex", file->data, file->len);
    ck_assert_int_eq(truncate(path, (off_t)stored_bytes + 40), 0);
    assert_refused(is_sound_point(path), "2048 MiB, as stored, are past a flex point's limit");
}
END_TEST

START_TEST(too_many_events_to_hold_are_refused_only_by_a_whole_reading)
{
    g_autoptr(GPtrArray) parts = fuzz_unseal(POINT);
    GByteArray *head = parts->pdata[HEAD];
    Qf__Pb__Point *message = qf__pb__point__unpack(NULL, head->len, head->data);
    message->outline->events[0] = 100 * 1000 * 1000;
    g_byte_array_set_size(head, (guint)qf__pb__point__get_packed_size(message));
    qf__pb__point__pack(message, head->data);
    qf__pb__point__free_unpacked(message, NULL);
    struct qf_point point;
    const char *path = write_sealed("point.flex", "PONT", parts);
    assert_refused(qf_point_read(&point, path, &error), TOO_MUCH);
    qf_point_release(&point);
    assert_refused(is_sound_point(path), "does not have the 100000000 events that it states");
}
END_TEST

static void overfill_tlb(struct qf_point *point)
{
    struct qf_warm_tlb *tlb = &point->warm.cores[0].dtlb;
    tlb->count = point->target.dtlb.entries + 1;
    tlb->entries = g_renew(struct qf_warm_translation, tlb->entries, tlb->count);
    for (size_t i = 0; i < tlb->count; i++) {
        tlb->entries[i] = (struct qf_warm_translation){.vaddr = i << 12, .shift = 12};
    }
}

static void overfill_l2(struct qf_point *point)
{
    struct qf_warm_cache *l2 = &point->warm.l2;
    size_t count = point->target.l2.slice_size / 64 * point->warm.core_count + 1;
    l2->lines = g_renew(struct qf_warm_line, l2->lines, count);
    for (; l2->count < count; l2->count++) {
        l2->lines[l2->count] = (struct qf_warm_line){.line = l2->lines[0].line + l2->count};
    }
}

static void add_predictor_parts(struct qf_point *point)
{
    struct qf_warm_core *core = point->warm.cores;
    core->predictors = g_renew(struct qf_warm_predictor, core->predictors, 69);
    while (core->predictor_count < 69) {
        core->predictors[core->predictor_count++] =
            (struct qf_warm_predictor){g_strdup("more"), g_bytes_new("", 0)};
    }
}

static void add_accesses(struct qf_point *point)
{
    struct qf_events *events = point->window.cores;
    events->count = 1 + 32769;
    events->items = g_renew(struct qf_event, events->items, events->count);
    events->items[0] = (struct qf_event){.kind = QF_EVENT_BLOCK};
    for (size_t i = 1; i < events->count; i++) {
        events->items[i] = (struct qf_event){point->window.program.pages[0].vaddr, .size = 1,
                                             .kind = QF_EVENT_LOAD};
    }
}

static const struct {
    void (*change)(struct qf_point *point);
    const char *reason;
} excesses[] = {{overfill_tlb, "core 0's D-TLB has more entries than its target's"},
                {overfill_l2, "its L2 has more lines than its target's"},
                {add_predictor_parts, "more than 68 predictor parts"},
                {add_accesses, "is out of range"}};

START_TEST(a_count_past_its_limit_is_refused_in_each_version)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    struct qf_point point = random_point(random);
    excesses[_i].change(&point);
    assert_ok(qf_point_write(&point, test_path("point.flex"), &error), &error);
    assert_refused(is_sound_point(test_path("point.flex")), excesses[_i].change == add_accesses
                                                                ? "accesses are out of"
                                                                : excesses[_i].reason);

    g_autoptr(GPtrArray) parts = fuzz_unseal(test_path("point.flex"));
    fuzz_set_version(parts, 2);
    g_ptr_array_set_size(parts, HEAD + 1);
    append_as_version_2(parts->pdata[HEAD], &point);
    assert_refused(is_sound_point(write_sealed("point.flex", "PONT", parts)), excesses[_i].reason);
    qf_point_release(&point);
}
END_TEST

/* A later field of a message replaces an earlier one, or adds to it if it is repeated. */
static void append_field(GByteArray *message, unsigned number, const void *value, size_t size)
{
    fuzz_append_varint(message, number << 3 | 2);
    fuzz_append_varint(message, size);
    g_byte_array_append(message, value, (guint)size);
}

static const struct {
    unsigned field;
    size_t size;
    const char *reason;
} long_fields[] = {{3, 65537, "workload's name is longer than the limit of 64 KiB"},
                   {4, MEBIBYTE + 1, "recipe is longer than the limit of 1024 KiB"},
                   {10, 65537, "console line is longer than the limit of 64 KiB"},
                   {19, 4 * MEBIBYTE + 1, "requests is longer than the limit of 4096 KiB"},
                   {8, 8 * 1000 * 1000, "more than 1000000 points"},
                   {15, 16 * MEBIBYTE, TOO_MUCH}};

START_TEST(a_long_field_of_a_list_is_refused)
{
    g_autoptr(GPtrArray) parts = fuzz_unseal(LIST);
    g_autofree char *value = g_strnfill(long_fields[_i].size, 'a');
    append_field(parts->pdata[1], long_fields[_i].field, value, long_fields[_i].size);
    write_sealed(QF_LIBRARY_LIST, "LIST", parts);
    struct qf_library library;
    assert_refused(qf_library_read(&library, test_scratch(), &error), long_fields[_i].reason);
    qf_library_release(&library);
}
END_TEST

static bool is_sound_checkpoint(const char *path)
{
    struct qf_checkpoint checkpoint;
    int state;
    bool sound = qf_checkpoint_read(&checkpoint, &state, path, &error) && close(state) == 0;
    qf_checkpoint_release(&checkpoint);
    return sound;
}

START_TEST(a_small_checkpoint_cannot_hold_a_vast_state)
{
    g_autoptr(GPtrArray) parts = fuzz_unseal(CHECKPOINTS "ready.checkpoint");
    g_autoptr(GByteArray) file = g_byte_array_new();
    fill(parts->pdata[2], MEBIBYTE, 0);
    while (parts->len < 400) {
        g_ptr_array_add(parts, g_byte_array_ref(parts->pdata[2]));
    }
    fuzz_seal(file, "CKPT", 0, parts, 1, 2);
    fuzz_seal(file, "QEMU", 1, parts, 2, parts->len);
    assert_refused(is_sound_checkpoint(test_write_bytes("vast", file->data, file->len)), TOO_MUCH);
}
END_TEST

static const char *write_child(const char *name, const char *way, unsigned cores)
{
    g_autoptr(GPtrArray) parts = fuzz_unseal(CHECKPOINTS "epochs/1/start.checkpoint");
    g_autoptr(GByteArray) file = g_byte_array_new();
    append_field(parts->pdata[1], 11, way, strlen(way));
    g_byte_array_append(parts->pdata[1], (const uint8_t[]){5 << 3, (uint8_t)cores}, 2);
    fuzz_seal(file, "CKPT", 0, parts, 1, 2);
    fuzz_seal(file, "COPY", 1, parts, 2, 3);
    fuzz_seal(file, "REST", 2, parts, 3, 4);
    return test_write_bytes(name, file->data, file->len);
}

/* Each parent is there and is the right one, so only its place can be refused. */
START_TEST(a_parent_outside_the_study_is_not_opened)
{
    g_autoptr(GByteArray) parent = fuzz_file(CHECKPOINTS "ready.checkpoint");
    test_write_bytes("study/ready.checkpoint", parent->data, parent->len);
    test_write_bytes("study-2/ready.checkpoint", parent->data, parent->len);
    ck_assert_int_eq(symlink("../study-2", test_path("study/door")), 0);
    const char *child = "study/epochs/1/start.checkpoint";
    assert_ok(is_sound_checkpoint(write_child(child, "../../ready.checkpoint", 64)), &error);
    assert_refused(is_sound_checkpoint(write_child(child, "../../ready.checkpoint", 65)),
                   "more cores");
    const char *outside[][2] = {{child, "../../../study-2/ready.checkpoint"},
                                {child, "../../door/ready.checkpoint"},
                                {"study/other/1/start.checkpoint", "../../ready.checkpoint"}};
    for (size_t i = 0; i < G_N_ELEMENTS(outside); i++) {
        assert_refused(is_sound_checkpoint(write_child(outside[i][0], outside[i][1], 1)),
                       "which lies outside its study");
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_swollen_frame_is_refused_before_it_is_unpacked, 0,
                        G_N_ELEMENTS(swollen));
    tcase_add_test(tests, a_size_that_the_frames_do_not_state_is_refused);
    tcase_add_test(tests, a_frame_that_cannot_hold_what_it_states_is_refused);
    tcase_add_test(tests, a_file_that_is_too_large_is_refused_unread);
    tcase_add_test(tests, too_many_events_to_hold_are_refused_only_by_a_whole_reading);
    tcase_add_loop_test(tests, a_count_past_its_limit_is_refused_in_each_version, 0,
                        G_N_ELEMENTS(excesses));
    tcase_add_loop_test(tests, a_long_field_of_a_list_is_refused, 0, G_N_ELEMENTS(long_fields));
    tcase_add_test(tests, a_small_checkpoint_cannot_hold_a_vast_state);
    tcase_add_test(tests, a_parent_outside_the_study_is_not_opened);
}
