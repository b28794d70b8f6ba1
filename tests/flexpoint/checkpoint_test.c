/* Checkpoints that share pages, of streams laid out as QEMU's and of any bytes at all. */
#include <glib/gstdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "flexpoint/checkpoint.h"
#include "flexpoint/delta.h"
#include "tests/support/command.h"

enum { PAGE = 4096, RECORD = 8 + PAGE, PAGES = 1000, PIECE = 512 };

static struct qf_error error;

static GByteArray *new_bytes(void)
{
    return g_byte_array_sized_new(1);
}

static void add_noise(GByteArray *bytes, size_t size, uint32_t seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    for (size_t i = 0; i < size; i++) {
        g_byte_array_append(bytes, &(uint8_t){(uint8_t)g_rand_int(random)}, 1);
    }
}

static void add_word(GByteArray *bytes, uint64_t word)
{
    g_byte_array_append(bytes, (const uint8_t *)&(uint64_t){GUINT64_TO_BE(word)}, 8);
}

/* Page i is noise from seeds[i], or zeros if that is 0. The flags are QEMU's. */
static GByteArray *stream_of(const uint32_t *seeds, size_t pages)
{
    GByteArray *bytes = new_bytes();
    g_byte_array_append(bytes, (const uint8_t *)"QEVM\0\0\0\3", 8);
    for (size_t i = 0; i < pages; i++) {
        add_word(bytes, i * PAGE | 0x20 | (seeds[i] ? 0x08 : 0x02));
        if (seeds[i]) {
            add_noise(bytes, PAGE, seeds[i]);
        } else {
            g_byte_array_append(bytes, &(uint8_t){0}, 1);
        }
    }
    add_word(bytes, 0x10);
    return bytes;
}

static uint32_t *distinct_seeds(void)
{
    static uint32_t seeds[PAGES];
    for (uint32_t i = 0; i < PAGES; i++) {
        seeds[i] = i + 1;
    }
    return seeds;
}

static const char *parent_path(void)
{
    return test_path("study/ready.checkpoint");
}

static const char *child_path(void)
{
    return test_path("study/epochs/1/start.checkpoint");
}

/* Whole if `parent` is NULL. */
static bool try_save(const GByteArray *bytes, const char *name, const char *parent,
                     const char *path)
{
    struct qf_checkpoint checkpoint = {
        .id = qf_id_of(name, strlen(name)), .workload = "", .qemu_version = "", .packages = ""};
    g_autofree char *folder = g_path_get_dirname(path);
    assert_ok(qf_folder_make(folder, &error), &error);
    int state = memfd_create("state", 0);
    ck_assert_int_eq(write(state, bytes->data, bytes->len), bytes->len);
    bool saved = parent ? qf_checkpoint_write_shared(&checkpoint, state, parent, path, &error)
                        : qf_checkpoint_write(&checkpoint, state, path, &error);
    close(state);
    return saved;
}

static struct qf_checkpoint assert_holds(const char *path, const GByteArray *bytes)
{
    struct qf_checkpoint checkpoint;
    int state;
    assert_ok(qf_checkpoint_read(&checkpoint, &state, path, &error), &error);
    ck_assert_uint_eq(checkpoint.state_bytes, bytes->len);
    g_autofree uint8_t *read = g_malloc(bytes->len + 1);
    ck_assert_int_eq(pread(state, read, bytes->len + 1, 0), bytes->len);
    ck_assert(memcmp(read, bytes->data, bytes->len) == 0);
    close(state);
    return checkpoint;
}

/* Saves both, and returns the bytes that the child's file has to hold itself. */
static uint64_t share(const GByteArray *parent, const GByteArray *child)
{
    assert_ok(try_save(parent, "parent", NULL, parent_path()) &&
                  try_save(child, "child", parent_path(), child_path()),
              &error);
    struct qf_checkpoint checkpoint = assert_holds(child_path(), child);
    uint64_t own_bytes = checkpoint.state_bytes - checkpoint.shared_bytes;
    ck_assert_uint_le(checkpoint.file_bytes, own_bytes + own_bytes / 50 + 2000);
    qf_checkpoint_release(&checkpoint);
    return own_bytes;
}

static GByteArray *small_parent(void)
{
    return stream_of((uint32_t[]){1, 2, 0, 3}, 4);
}

static GByteArray *small_child(void)
{
    return stream_of((uint32_t[]){1, 4, 0, 3}, 4);
}

static void assert_refused(const char *message, const char *hint)
{
    struct qf_checkpoint checkpoint;
    int state = -1;
    ck_assert(!qf_checkpoint_read(&checkpoint, &state, child_path(), &error));
    ck_assert_int_eq(state, -1);
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, message);
    assert_contains(error.hint, hint);
    qf_checkpoint_release(&checkpoint);
}

static bool child_is_orphan(void)
{
    struct qf_checkpoint checkpoint;
    assert_ok(qf_checkpoint_read_description(&checkpoint, child_path(), &error), &error);
    ck_assert(qf_id_equal(checkpoint.id, qf_id_of("child", 5)));
    bool orphan = qf_checkpoint_is_orphan(&checkpoint, child_path());
    qf_checkpoint_release(&checkpoint);
    return orphan;
}

static uint8_t *contents_of(const char *path, size_t *size)
{
    char *contents;
    ck_assert(g_file_get_contents(path, &contents, size, NULL));
    return (uint8_t *)contents;
}

static void overwrite(const char *path, const uint8_t *contents, size_t size)
{
    ck_assert(g_file_set_contents_full(path, (const char *)contents, (gssize)size,
                                       G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    ck_assert_int_eq(truncate(path, (off_t)size), 0);
}

START_TEST(only_changed_pages_are_stored)
{
    uint32_t *seeds = distinct_seeds();
    GByteArray *parent = stream_of(seeds, PAGES);
    ck_assert_uint_eq(share(parent, parent), 0);
    for (uint32_t i = 5; i < PAGES; i += 100) {
        seeds[i] += PAGES;
    }
    ck_assert_uint_eq(share(parent, stream_of(seeds, PAGES)), (size_t)10 * PAGE);
}

START_TEST(a_changed_byte_costs_an_eighth_of_its_page)
{
    GByteArray *child = stream_of(distinct_seeds(), PAGES);
    child->data[8 + 300 * RECORD + 8 + 1234] ^= 1;
    ck_assert_uint_eq(share(stream_of(distinct_seeds(), PAGES), child), PIECE);
}

/* Each shifts the rest of the stream by 4095 bytes. Their own words may be stored too. */
START_TEST(pages_that_fill_or_clear_leave_the_rest_shared)
{
    uint32_t *seeds = distinct_seeds();
    seeds[100] = seeds[200] = seeds[300] = 0;
    GByteArray *parent = stream_of(seeds, PAGES);
    seeds[100] = 5000;
    seeds[200] = 5001;
    seeds[700] = 0;
    uint64_t own_bytes = share(parent, stream_of(seeds, PAGES));
    ck_assert_uint_ge(own_bytes, 2 * RECORD + 9);
    ck_assert_uint_le(own_bytes, 2 * RECORD + 9 + 3 * 8);
}

/* A MiB of zero pages is 256 records of 9 bytes. */
START_TEST(a_new_page_among_zeros_disturbs_only_its_own_mib)
{
    enum { MANY = 100000 };
    static uint32_t seeds[MANY];
    GByteArray *parent = stream_of(seeds, MANY);
    seeds[1000] = 1;
    ck_assert_uint_le(share(parent, stream_of(seeds, MANY)), RECORD + 255 * 9);
}

START_TEST(pages_that_moved_or_multiplied_are_shared)
{
    GByteArray *parent = stream_of((uint32_t[]){1, 2, 3, 4, 5, 6}, 6);
    GByteArray *child = stream_of((uint32_t[]){6, 2, 3, 2, 3, 3, 1, 4}, 8);
    /* At most the words: one of each record, the first and the last. */
    ck_assert_uint_le(share(parent, child), (size_t)(8 + 2) * 8);
}

/* Cuts and splices leave records broken, and sizes on both sides of each boundary. */
START_TEST(any_bytes_come_back)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    GByteArray *source = stream_of((uint32_t[]){1, 2, 0, 0, 1, 3, 0, 4, 4, 5}, 10);
    for (int trial = 0; trial < 60; trial++) {
        GByteArray *streams[2] = {new_bytes(), new_bytes()};
        for (int part = 0; part < trial % 12; part++) {
            int start = g_rand_int_range(random, 0, (int)source->len);
            int size = g_rand_int_range(random, 0, (int)source->len - start + 1);
            g_byte_array_append(streams[g_rand_boolean(random)], source->data + start, (guint)size);
        }
        share(streams[0], streams[1]);
    }
}

START_TEST(a_moved_study_finds_its_parent)
{
    share(small_parent(), small_child());
    ck_assert_int_eq(g_rename(test_path("study"), test_path("moved")), 0);
    struct qf_checkpoint checkpoint =
        assert_holds(test_path("moved/epochs/1/start.checkpoint"), small_child());
    ck_assert_str_eq(checkpoint.parent, "../../ready.checkpoint");
    ck_assert(qf_id_equal(checkpoint.parent_id, qf_id_of("parent", 6)));
}

START_TEST(links_lead_to_the_parent)
{
    assert_ok(qf_folder_make(test_path("linked/scratch/deep"), &error) &&
                  try_save(small_parent(), "", NULL, test_path("linked/s/ready.checkpoint")),
              &error);
    ck_assert_int_eq(symlink("../scratch/deep", test_path("linked/s/epochs")), 0);
    const char *path = test_path("linked/s/epochs/start.checkpoint");
    assert_ok(try_save(small_child(), "", test_path("linked/s/ready.checkpoint"), path), &error);
    assert_holds(path, small_child());
    ck_assert_int_eq(symlink(path, test_path("link")), 0);
    assert_holds(test_path("link"), small_child());
}

/* A section's version is at offset 12. */
START_TEST(only_a_shared_checkpoint_is_of_version_2)
{
    size_t size;
    share(small_parent(), small_child());
    ck_assert_uint_eq(contents_of(parent_path(), &size)[12], 1);
    ck_assert_uint_eq(contents_of(child_path(), &size)[12], 2);
}

START_TEST(a_missing_parent_is_named)
{
    share(small_parent(), small_child());
    ck_assert(!child_is_orphan());
    ck_assert_int_eq(g_remove(parent_path()), 0);
    assert_refused("study/ready.checkpoint, which is missing", "folder as a whole");
    ck_assert(child_is_orphan());
}

START_TEST(a_parent_of_another_id_or_state_is_refused)
{
    share(small_parent(), small_child());
    assert_ok(_i ? try_save(small_parent(), "other", NULL, parent_path())
                 : try_save(small_child(), "parent", NULL, parent_path()),
              &error);
    assert_refused("study/ready.checkpoint, which another checkpoint has replaced", "put back");
    ck_assert(child_is_orphan());
}

START_TEST(damage_is_blamed_on_the_file_that_has_it)
{
    share(small_parent(), small_child());
    const char *path = _i ? parent_path() : child_path();
    const char *blame = _i ? "ready.checkpoint is damaged" : "start.checkpoint is damaged";
    size_t size;
    uint8_t *contents = contents_of(path, &size);
    for (size_t at = 0; at < size; at += at < 300 ? 1 : 499) {
        contents[at] ^= 4;
        overwrite(path, contents, size);
        assert_refused(blame, "copy it again");
        contents[at] ^= 4;
        overwrite(path, contents, at);
        assert_refused(blame, "copy it again");
    }
    overwrite(path, contents, size + 1);
    assert_refused("1 bytes follow its end", "copy it again");
    ck_assert(!child_is_orphan());
}

/* Keeps the child's description, and gives it other copies, under right checksums. */
static void rewrite_copies(const struct qf_copy *copies, size_t bytes, size_t rest_bytes)
{
    struct qf_section_reader reader;
    struct qf_section description;
    ck_assert(qf_section_reader_open(&reader, child_path(), &error) &&
              qf_section_next(&reader, &qf_checkpoint_format, &description, &error));
    ck_assert_int_eq(truncate(child_path(), (off_t)reader.offset), 0);
    qf_section_reader_close(&reader);
    FILE *file = fopen(child_path(), "a");
    g_autofree void *rest = g_malloc0(rest_bytes + 1);
    uint64_t checksum;
    ck_assert(qf_section_write(file, &(struct qf_format){"COPY", 1, "", 1000}, copies, bytes,
                               &checksum, &error) &&
              qf_section_write(file, &(struct qf_format){"REST", 1, "", 10000}, rest, rest_bytes,
                               &checksum, &error));
    ck_assert_int_eq(fclose(file), 0);
}

START_TEST(copies_out_of_bounds_are_refused)
{
    enum { SIZE = 8 + 3 * RECORD + 9 + 8, SHARED = SIZE - PAGE };
    static const struct {
        struct qf_copy copies[2];
        size_t bytes;
        const char *message;
    } cases[] = {
        {{{0, 1, SIZE}}, 24, "copy 0 reaches past the end of its parent"},
        {{{0, UINT64_MAX, 2}}, 24, "copy 0 reaches past the end of its parent"},
        {{{0, 2, UINT64_MAX}}, 24, "copy 0 reaches past the end of its parent"},
        {{{PAGE + 1, 0, SHARED}}, 24, "copy 0 is out of place"},
        {{{UINT64_MAX, 0, 2}}, 24, "copy 0 is out of place"},
        {{{0, 0, 100}, {99, 0, 100}}, 48, "copy 1 is out of place"},
        {{{0, 0, SHARED}}, 25, "its last copy is cut short"},
        {{{0, 0, 100}}, 24, "does not give the state that was saved"},
        {{{PAGE, 0, SHARED}}, 24, "does not give the state that was saved"},
    };
    ck_assert_uint_eq(share(small_parent(), small_child()), PAGE);
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        rewrite_copies(cases[i].copies, cases[i].bytes, PAGE);
        assert_refused(cases[i].message, "copy it again");
    }
}

START_TEST(a_parent_must_be_whole_and_another_file)
{
    share(small_parent(), small_child());
    ck_assert(!try_save(small_child(), "", child_path(), test_path("grandchild")));
    assert_contains(error.message, "that is not a whole checkpoint");
    ck_assert(!try_save(small_child(), "", parent_path(), parent_path()));
    assert_contains(error.message, "they are one file");
    assert_holds(parent_path(), small_parent());
}

START_TEST(a_released_shared_checkpoint_opens)
{
    struct qf_checkpoint checkpoint =
        assert_holds("tests/formats/v3/checkpoints/epochs/1/start.checkpoint", small_child());
    ck_assert_uint_eq(checkpoint.version, 2);
    ck_assert_uint_eq(checkpoint.state_bytes - checkpoint.shared_bytes, PAGE);
}

void test_register(TCase *tests)
{
    tcase_add_test(tests, only_changed_pages_are_stored);
    tcase_add_test(tests, a_changed_byte_costs_an_eighth_of_its_page);
    tcase_add_test(tests, pages_that_fill_or_clear_leave_the_rest_shared);
    tcase_add_test(tests, a_new_page_among_zeros_disturbs_only_its_own_mib);
    tcase_add_test(tests, pages_that_moved_or_multiplied_are_shared);
    tcase_add_test(tests, any_bytes_come_back);
    tcase_add_test(tests, a_moved_study_finds_its_parent);
    tcase_add_test(tests, links_lead_to_the_parent);
    tcase_add_test(tests, only_a_shared_checkpoint_is_of_version_2);
    tcase_add_test(tests, a_missing_parent_is_named);
    tcase_add_loop_test(tests, a_parent_of_another_id_or_state_is_refused, 0, 2);
    tcase_add_loop_test(tests, damage_is_blamed_on_the_file_that_has_it, 0, 2);
    tcase_add_test(tests, copies_out_of_bounds_are_refused);
    tcase_add_test(tests, a_parent_must_be_whole_and_another_file);
    tcase_add_test(tests, a_released_shared_checkpoint_opens);
}
