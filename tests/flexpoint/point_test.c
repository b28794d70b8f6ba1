#include <math.h>
#include <signal.h>
#include <sys/resource.h>

#include "base/file.h"
#include "flexpoint/frames.h"
#include "tests/flexpoint/example.h"

static struct qf_error error;

static const char *write_point(struct qf_point point)
{
    assert_ok(qf_point_write(&point, test_path("example.flex"), &error), &error);
    qf_point_release(&point);
    return test_path("example.flex");
}

static GByteArray *example_bytes(void)
{
    return g_bytes_unref_to_array(qf_file_read(write_point(example_point()), 1 << 20, &error));
}

static bool opens(const char *path)
{
    struct qf_point point;
    bool opened = qf_point_read(&point, path, &error);
    qf_point_release(&point);
    return opened;
}

static void assert_damaged(const char *path, const char *reason)
{
    ck_assert(!opens(path));
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, path);
    assert_contains(error.message, reason);
    ck_assert_str_ne(error.hint, "");
}

static void assert_holds(const char *path, struct qf_point expected)
{
    struct qf_point read;
    assert_ok(qf_point_read(&read, path, &error), &error);
    assert_same_point(&expected, &read);
    qf_point_release(&expected);
    qf_point_release(&read);
}

START_TEST(a_point_reads_back_as_written)
{
    assert_holds(write_point(example_point()), example_point());
    assert_holds(write_point(example_point_of_version_2()), example_point_of_version_2());
}
END_TEST

START_TEST(a_point_of_version_1_opens_whole)
{
    assert_holds("tests/formats/v1/example.flex", example_point());
}
END_TEST

START_TEST(a_point_of_version_2_opens_whole)
{
    assert_holds("tests/formats/v2/example.flex", example_point_of_version_2());
}
END_TEST

START_TEST(a_point_of_version_3_opens_whole)
{
    assert_holds("tests/formats/v5/example.flex", example_point_of_version_2());
    struct qf_point warmed;
    assert_ok(qf_point_read(&warmed, "tests/formats/v2/library/000001.flex", &error), &error);
    assert_holds("tests/formats/v5/scatter.flex", warmed);
}
END_TEST

START_TEST(every_cut_is_refused)
{
    g_autoptr(GByteArray) bytes = example_bytes();
    for (size_t size = 0; size < bytes->len; size += 7) {
        assert_damaged(test_write_bytes("cut.flex", bytes->data, size), "cut short");
    }
    g_byte_array_append(bytes, (const uint8_t *)"\n", 1);
    assert_damaged(test_write_bytes("long.flex", bytes->data, bytes->len), "follow its end");
}
END_TEST

START_TEST(a_flipped_bit_anywhere_is_refused)
{
    g_autoptr(GByteArray) bytes = example_bytes();
    for (size_t i = 0; i < bytes->len; i++) {
        bytes->data[i] ^= (uint8_t)(1 << i % 8);
        assert_damaged(test_write_bytes("flipped.flex", bytes->data, bytes->len), "is damaged");
        bytes->data[i] ^= (uint8_t)(1 << i % 8);
    }
}
END_TEST

static const char *write_section(struct qf_format format, const void *content, size_t size)
{
    uint64_t checksum;
    FILE *file = fopen(test_path("made.flex"), "wb");
    assert_ok(qf_section_write(file, &format, content, size, &checksum, &error), &error);
    fclose(file);
    return test_path("made.flex");
}

START_TEST(a_newer_version_is_named)
{
    struct qf_format newer = qf_point_format;
    newer.version++;
    assert_damaged(write_section(newer, "", 0), "format version 4");
    assert_contains(error.hint, "newer qflex");
}
END_TEST

/* With a checksum that fits, only the reader's own checks stand between a file and the model. */
START_TEST(changed_content_of_version_2_is_refused_or_safe)
{
    struct qf_section_reader reader;
    struct qf_section section;
    uint8_t content[4096], changed[sizeof content];
    ck_assert(qf_section_reader_open(&reader, "tests/formats/v2/example.flex", &error) &&
              qf_section_next(&reader, &qf_point_format, &section, &error) &&
              section.content_bytes <= sizeof content &&
              qf_section_unpack(&reader, &section, content, &error));
    struct qf_format format = qf_point_format;
    format.version = 2;
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned refused = 0, trials = 3000;
    for (unsigned trial = 0; trial < trials; trial++) {
        memcpy(changed, content, section.content_bytes);
        changed[g_rand_int(random) % section.content_bytes] = (uint8_t)g_rand_int(random);
        if (!opens(write_section(format, changed, section.content_bytes))) {
            ck_assert_int_eq(error.status, QF_FAILED);
            refused++;
        }
    }
    ck_assert_uint_gt(refused, trials / 2);
    qf_section_reader_close(&reader);
}
END_TEST

/* Writes the section's frames again, with one byte changed or one frame a byte shorter. */
static const char *write_changed_frames(const struct qf_section *section, GRand *random)
{
    struct qf_frame_reader reader = {qf_frame_context_new(), section->stored,
                                     section->stored + section->stored_bytes, NULL};
    struct qf_frame_writer writer;
    qf_frame_writer_init(&writer);
    uint64_t checksum, offset = g_rand_int(random) % section->content_bytes;
    while (reader.next < reader.end) {
        uint8_t content[4096];
        size_t size = qf_frame_size(&reader);
        if (size > sizeof content || !qf_frame_read(&reader, content, &error)) {
            ck_abort_msg("a frame of the example does not unpack");
        }
        bool chosen = offset < size, cut = chosen && g_rand_int(random) % 8 == 0;
        if (chosen && !cut) {
            content[offset] = (uint8_t)g_rand_int(random);
        }
        offset -= size;
        qf_frame_write(&writer, content, size - cut);
    }
    FILE *file = fopen(test_path("made.flex"), "wb");
    assert_ok(qf_section_write_stored(file, &qf_point_format, writer.stored, writer.stored_bytes,
                                      writer.content_bytes, &checksum, &error),
              &error);
    fclose(file);
    qf_frame_writer_release(&writer);
    qf_frame_context_free(reader.context);
    return test_path("made.flex");
}

/* What stream.h promises of blocks and accesses, on which the model relies. */
static bool keeps_the_rules(const struct qf_program *program, struct qf_events events)
{
    const struct qf_block *block = NULL;
    for (const struct qf_event *event = events.items; event < events.items + events.count;
         event++) {
        if (!qf_event_is_access(event)) {
            if (event->kind == QF_EVENT_BLOCK && event->ref >= program->block_count) {
                return false;
            }
            block = event->kind == QF_EVENT_BLOCK ? &program->blocks[event->ref] : NULL;
        } else if (!block || event->index >= block->length || event->index < event[-1].index ||
                   event->ref >= program->page_count || event->size == 0 ||
                   event->value % 64 + event->size > 64 ||
                   (event->value - program->pages[event->ref].vaddr) >>
                       program->pages[event->ref].shift) {
            return false;
        }
    }
    return true;
}

START_TEST(changed_content_is_refused_or_safe)
{
    struct qf_section_reader reader;
    struct qf_section section = {0};
    ck_assert(qf_section_reader_open(&reader, write_point(example_point_of_version_2()), &error) &&
              qf_section_next(&reader, &qf_point_format, &section, &error));
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned refused = 0, trials = test_is_long() ? 100000 : 3000;
    for (unsigned trial = 0; trial < trials; trial++) {
        struct qf_point point;
        bool read = qf_point_read(&point, write_changed_frames(&section, random), &error);
        ck_assert(read || error.status == QF_FAILED);
        for (unsigned core = 0; read && core < point.window.core_count; core++) {
            ck_assert(keeps_the_rules(&point.window.program, point.window.cores[core]));
        }
        refused += !read;
        qf_point_release(&point);
    }
    ck_assert_uint_gt(refused, trials / 2);
    qf_section_reader_close(&reader);
}
END_TEST

#define assert_refused(change, reason)                        \
    do {                                                      \
        struct qf_point point = example_point_of_version_2(); \
        change;                                               \
        assert_damaged(write_point(point), reason);           \
    } while (0)

START_TEST(impossible_warm_state_is_refused)
{
    assert_refused(point.warm.cores[1].l1d.lines[0].line++, "not in the L2");
    assert_refused(point.warm.l2.lines[2].line = point.warm.l2.lines[0].line, "in the L2 twice");
    assert_refused(point.warm.cores[0].l1d.lines[0].state = QF_LINE_MODIFIED,
                   "cannot stand together");
    assert_refused(point.warm.cores[1].l1d.lines[0].state = QF_LINE_OWNED, "cannot stand together");
    assert_refused(point.warm.cores[0].l1i.lines[0].state = QF_LINE_EXCLUSIVE,
                   "cannot stand together");
    assert_refused(point.warm.cores[0].l1d.lines[1] = point.warm.cores[0].l1d.lines[0],
                   "in one L1 twice");
    assert_refused(point.warm.cores[1].l1d.lines[0].line = point.warm.l2.lines[2].line,
                   "cannot stand together");
    assert_refused(point.warm.l2.lines[1].state = QF_LINE_OWNED, "the L2 does not use");
    assert_refused(point.warm.l2.lines[2].age = 5001, "age is out of range");
    assert_refused(point.warm.cores[0].itlb.entries[0].vaddr += 4096, "TLB entry");
    assert_refused(point.warm.cores[0].itlb.entries[0] = point.warm.cores[1].walk_cache.entries[0],
                   "TLB entry");
    assert_refused(point.warm.cores[1].walk_cache.entries[1].vaddr += 4096, "walk cache entry");
    assert_refused(point.warm.cores[1].walk_cache.entries[1].shift = 12, "walk cache entry");
    assert_refused(point.warm.cores[0].l1d.lines[1].policy_state = 1, "only the L2");
    assert_refused(point.target.l2.replacement = QF_REPLACEMENT_LRU, "a policy other than");
    assert_refused(point.target.walk.cache_entries = 1, "walk cache has more entries");
    assert_refused(point.predictors.targets[0].branch.counters = 17, "not a power of two");
    assert_refused(point.warm.touches[0].core = 2, "first touch");
    assert_refused(point.target.mesh.rows = 2, "number of cores");
}
END_TEST

START_TEST(an_impossible_window_is_refused)
{
    assert_refused(point.window.program.pages[1].paddr += 4096, "page 1");
    assert_refused(point.window.program.blocks[0].pc += 4, "block 0");
    assert_refused(point.window.cores[0].items[1].size = 9, "event 1");
    assert_refused(point.window.cores[0].items[1].ref = 1, "event 1");
    assert_refused(point.window.cores[0].items[1].ref = 3, "event 1");
    assert_refused(point.window.cores[0].items[3].index = 3, "accesses are out of range");
    assert_refused(point.window.cores[0].items[1].index = 1, "out of order");
    assert_refused(point.window.cores[0].items[1].size = 0, "size is out of range");
    assert_refused(point.window.cores[0].items[1].value += UINT64_C(1) << 56, "event 1");
    assert_refused(point.window.cores[0].items[8].kind = QF_EVENT_LOAD, "event 8");
    assert_refused(point.window.cores[0].items[7].ref = 2, "event 7");
    assert_refused(point.window.cores[1].items[1].ref = 3, "core 1's window: event 1");
}
END_TEST

START_TEST(an_impossible_origin_is_refused)
{
    assert_refused(point.origin.epoch = QF_MAX_EPOCHS, "its epoch or its cycle");
    assert_refused(point.origin.start_cycle = INT64_MAX, "its epoch or its cycle");
    assert_refused(point.origin.l2_fill = 1.5, "L2's fill");
    assert_refused(point.origin.l2_fill = NAN, "L2's fill");
}
END_TEST

/* The warm state is impossible, so a reading that went past the origin would fail. */
START_TEST(an_origin_is_read_without_the_rest)
{
    struct qf_point point = example_point();
    struct qf_origin origin;
    uint64_t checksum;
    const char *path = test_path("origin.flex");
    point.origin.epoch = 7;
    point.origin.start_cycle = 123000;
    point.origin.l2_fill = 0.25;
    point.warm.touches[0].core = 2;
    assert_ok(qf_point_write(&point, path, &error) &&
                  qf_point_read_origin(&origin, &checksum, path, &error),
              &error);
    ck_assert(qf_id_equal(origin.library, point.origin.library));
    ck_assert(origin.index == 3 && origin.cycle == 5000000000000 && origin.instructions[1] == 17);
    ck_assert(origin.epoch == 7 && origin.start_cycle == 123000 && origin.l2_fill == 0.25);
    ck_assert_uint_eq(checksum, point.checksum);
    assert_damaged(path, "first touch");

    g_autoptr(GByteArray) bytes = g_bytes_unref_to_array(qf_file_read(path, 1 << 20, &error));
    bytes->data[bytes->len - 1] ^= 1;
    test_write_bytes("origin.flex", bytes->data, bytes->len);
    ck_assert(!qf_point_read_origin(&origin, &checksum, path, &error));
    assert_contains(error.message, "checksum does not match");
    qf_point_release(&point);
}
END_TEST

START_TEST(a_point_that_states_no_fill_has_its_lines_counted)
{
    struct qf_point point = example_point();
    struct qf_origin origin;
    uint64_t checksum;
    point.target.l2.slice_size = 1 << 20;
    ck_assert_uint_eq(point.warm.l2.count, 3);
    const char *path = write_point(point);
    assert_ok(qf_point_read_origin(&origin, &checksum, path, &error) &&
                  qf_point_read(&point, path, &error),
              &error);
    /* Two slices of 1 MiB hold 2 * 16384 lines. */
    ck_assert_double_eq(origin.l2_fill, 3.0 / 32768);
    ck_assert_double_eq(point.origin.l2_fill, 3.0 / 32768);
    qf_point_release(&point);
}
END_TEST

START_TEST(a_failed_write_leaves_the_old_point)
{
    const char *path = write_point(example_point());
    struct qf_point point = example_point();
    struct rlimit limit, small;
    point.origin.index++;
    getrlimit(RLIMIT_FSIZE, &limit);
    small = (struct rlimit){100, limit.rlim_max};
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &small);
    bool written = qf_point_write(&point, path, &error);
    setrlimit(RLIMIT_FSIZE, &limit);
    ck_assert(!written);
    assert_contains(error.message, "cannot write");
    assert_holds(path, example_point());
    qf_point_release(&point);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_point_reads_back_as_written);
    tcase_add_test(tests, a_point_of_version_1_opens_whole);
    tcase_add_test(tests, a_point_of_version_2_opens_whole);
    tcase_add_test(tests, a_point_of_version_3_opens_whole);
    tcase_add_test(tests, every_cut_is_refused);
    tcase_add_test(tests, a_flipped_bit_anywhere_is_refused);
    tcase_add_test(tests, a_newer_version_is_named);
    tcase_add_test(tests, changed_content_of_version_2_is_refused_or_safe);
    tcase_add_test(tests, changed_content_is_refused_or_safe);
    tcase_add_test(tests, impossible_warm_state_is_refused);
    tcase_add_test(tests, an_impossible_window_is_refused);
    tcase_add_test(tests, an_impossible_origin_is_refused);
    tcase_add_test(tests, an_origin_is_read_without_the_rest);
    tcase_add_test(tests, a_point_that_states_no_fill_has_its_lines_counted);
    tcase_add_test(tests, a_failed_write_leaves_the_old_point);
}
