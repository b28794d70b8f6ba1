/* The census of guest/census.S, whose use of each page is known, in studies of several shapes. */
#include <glob.h>
#include <xxhash.h>

#include "base/file.h"
#include "qflex/consolidate/census-points.h"
#include "qflex/consolidate/census.h"
#include "qflex/stages/arrange.h"
#include "qflex/study/prepare.h"
#include "qflex/study/warm.h"
#include "tests/support/command.h"

enum { FREE_RAM = 0x40800000 >> 12, SAME = 0x40090000 >> 12, PHASE_CYCLES = 500 * 1000 };

enum { SHORT_WINDOW = 40 * 1000 };

/* Pages from FREE_RAM on, as bits. */
enum {
    READ = 1 << 0,
    WRITTEN = 1 << 1,
    REWRITTEN = 1 << 2,
    ZEROED = 1 << 3,
    ADDED_TO = 1 << 4,
    PREFETCHED_TO_WRITE = 1 << 5,
    PREFETCHED_TO_READ = 1 << 6,
    STRADDLED = 3 << 7,
    RESTORED_BY_A_CLIENT = 1 << 9,
    REWRITTEN_IN_PHASE_4 = 1 << 10,
    WRITTEN_IN_PHASE_12 = 3 << 11, /* the second of them by a prefetch */
    ZEROED_BY_A_CLIENT = 1 << 13,
    WRITTEN_BY_A_DEVICE = 1 << 14,
    READ_BY_A_CLIENT_ALONE = 1 << 15,
    CONSTANT = READ | PREFETCHED_TO_READ | WRITTEN_IN_PHASE_12,
};

static struct qf_error error;
static struct qf_qemu qemu;
static struct qf_library plain;
static GArray *plain_pages;

/*
 * A phase is 200 us. The population runs from phase 1 to phase 7, with a point in each half, so
 * the last window ends after phase 4 and before phase 8.
 */
static struct qf_library warm(const char *name, char **assignments, uint64_t points,
                              uint64_t window_cycles)
{
    struct qf_recipe recipe;
    struct qf_study study;
    test_write("workload/workload.yaml",
               "run: bare\nclient: bare\nmemory: 128MiB\nclient_cores: 1\n");
    const char *path = test_write(
        "recipe.yaml", "workload: workload\ntarget: {mesh: 2x2, l2: {slice_size: 256KiB}}\n"
                       "sampling: {threshold: 200us, population: 1200us, initial_size: 2,\n"
                       "  unit: 10k, detailed_warming: 10k, ipc: 1, epochs: 1}\n");
    qf_study_init(&study, test_path(name));
    assert_ok(qf_recipe_load(&recipe, path, assignments, &error) &&
                  qf_study_take(&study, &recipe, NULL, &error),
              &error);
    struct qf_launch launch = {
        .qemu = &qemu,
        .job = {.mode = QF_JOB_BOOT, .schedule = qf_recipe_boot_schedule(&recipe)},
        .image = &(struct qf_image){
            .kernel = (char *)test_built("tests/functional-warm/guest/census.bin")}};
    struct qf_checkpoint checkpoint = {.id = qf_id_of(name, strlen(name)),
                                       .workload = "bare",
                                       .qemu_version = qemu.version,
                                       .packages = ""};
    struct qf_layout layout;
    struct qf_library library;
    assert_ok(qf_boot_to_checkpoint(&launch, 60, &checkpoint, study.checkpoint, &error) &&
                  qf_layout_init(&layout, &study, &recipe, checkpoint.id,
                                 (struct qf_extent){2, points, window_cycles}, &error) &&
                  qf_arrange(&layout, &error) && qf_warm_here(&library, &layout, &qemu, &error),
              &error);
    qf_layout_release(&layout);
    qf_study_release(&study);
    qf_recipe_release(&recipe);
    return library;
}

static GArray *census_of(const struct qf_library *library, uint64_t extra_cycles, const char *cache)
{
    GArray *pages = qf_census_get(library, extra_cycles, test_path(cache), &error);
    assert_ok(pages, &error);
    return pages;
}

static void take_plain_census(void)
{
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    qf_progress_set_quiet(true);
    assert_ok(qf_qemu_find(&qemu, &error), &error);
    plain = warm("plain", (char *[]){NULL}, 2, SHORT_WINDOW);
    plain_pages = census_of(&plain, 0, "cache");
}

static const struct qf_constant_page *page_at(const GArray *pages, size_t i)
{
    return &g_array_index(pages, struct qf_constant_page, i);
}

static uint64_t free_ram_in(const GArray *pages)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < pages->len; i++) {
        uint64_t page = page_at(pages, i)->page;
        ck_assert(i == 0 || page > page_at(pages, i - 1)->page);
        ck_assert_uint_lt(page, FREE_RAM + 64);
        bits |= page >= FREE_RAM ? UINT64_C(1) << (page - FREE_RAM) : 0;
    }
    return bits;
}

static uint64_t content_of(uint64_t page)
{
    size_t i = 0;
    while (i < plain_pages->len && page_at(plain_pages, i)->page != page) {
        i++;
    }
    ck_assert_uint_lt(i, plain_pages->len);
    return page_at(plain_pages, i)->content;
}

static void assert_is_the_plain_census(const GArray *pages)
{
    assert_ok(pages, &error);
    ck_assert_uint_eq(pages->len, plain_pages->len);
    ck_assert_mem_eq(pages->data, plain_pages->data, pages->len * sizeof(struct qf_constant_page));
}

static struct qf_library copy_of(const char *folder, const char *name, const char *library_in_it)
{
    struct qf_library library;
    ck_assert_int_eq(test_run((const char *[]){"cp", "-r", folder, test_path(name), NULL}).status,
                     0);
    assert_ok(qf_library_read(&library, test_path(library_in_it), &error), &error);
    return library;
}

START_TEST(only_pages_that_a_modelled_core_reads_and_no_core_writes_are_constant)
{
    ck_assert_uint_eq(free_ram_in(plain_pages), CONSTANT);
}
END_TEST

START_TEST(a_page_has_the_hash_of_its_content)
{
    uint8_t bytes[4096] = {0};
    ck_assert_uint_eq(content_of(FREE_RAM), XXH3_64bits(bytes, sizeof bytes));
    memset(bytes, 0x5a, sizeof bytes);
    ck_assert_uint_eq(content_of(SAME), XXH3_64bits(bytes, sizeof bytes));
    ck_assert_uint_eq(content_of(SAME + 1), content_of(SAME));
    bytes[4095] = 0x5b;
    ck_assert_uint_eq(content_of(SAME + 2), XXH3_64bits(bytes, sizeof bytes));
    ck_assert_uint_ne(content_of(SAME + 2), content_of(SAME));
}
END_TEST

/* The last window ends between phases 4 and 8. No point sees what happens after it. */
START_TEST(a_longer_stretch_takes_out_the_pages_that_are_written_in_it)
{
    ck_assert_uint_eq(free_ram_in(census_of(&plain, 3 * PHASE_CYCLES, "longer")), CONSTANT);
    ck_assert_uint_eq(free_ram_in(census_of(&plain, 9 * PHASE_CYCLES, "longer")),
                      CONSTANT & ~WRITTEN_IN_PHASE_12);
}
END_TEST

/*
 * Epoch 1 starts at phase 3, and touches none of the constant pages. Its run alone sees phase 4's
 * store, and epoch 0's alone sees the others. The two added points have runs of their own.
 */
START_TEST(a_page_must_be_constant_in_every_epoch_and_in_the_gaps_between_spans)
{
    struct qf_library library =
        warm("epochs", (char *[]){"sampling.epochs=2", "sampling.warming_span=4us", NULL}, 4,
             SHORT_WINDOW);
    ck_assert(library.epochs == 2 && library.span_cycles == 10000 && library.count == 4);
    ck_assert_uint_eq(free_ram_in(census_of(&library, 0, "of-epochs")), CONSTANT);
    ck_assert_uint_eq(free_ram_in(census_of(&library, 9 * PHASE_CYCLES, "of-epochs")),
                      CONSTANT & ~WRITTEN_IN_PHASE_12);

    assert_ok(qf_path_remove(test_path("epochs/epochs/1/start.checkpoint"), &error), &error);
    ck_assert_ptr_null(qf_census_get(&library, 0, test_path("none"), &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, "epochs/1/start.checkpoint");
}
END_TEST

/* The points know nothing of the client or the device. Only a window reaches phase 12. */
START_TEST(the_points_alone_take_out_the_pages_of_their_dirty_lines_and_stores)
{
    enum { FIRST = FREE_RAM - QF_CENSUS_FIRST_PAGE };
    struct qf_library library = warm("long", (char *[]){NULL}, 2, 9 * PHASE_CYCLES);
    uint8_t flags[FIRST + 16] = {0};
    memset(flags, QF_CENSUS_CHANGED, FIRST);
    struct qf_census census = {.pages = sizeof flags, .flags = flags};
    struct qf_progress progress;
    size_t disputed = 0;
    qf_progress_start(&progress, "test");
    assert_ok(qf_census_consult_points(&census, &library, &disputed, &progress, &error), &error);
    unsigned changed = 0;
    for (unsigned i = 0; i < 16; i++) {
        changed |= flags[FIRST + i] & QF_CENSUS_CHANGED ? 1U << i : 0;
    }
    ck_assert_uint_eq(changed, WRITTEN | REWRITTEN | ZEROED | ADDED_TO | PREFETCHED_TO_WRITE |
                                   STRADDLED | REWRITTEN_IN_PHASE_4 | WRITTEN_IN_PHASE_12);
    ck_assert_uint_eq(disputed, 10);
}
END_TEST

START_TEST(a_kept_census_needs_no_checkpoint_and_serves_only_its_own_question)
{
    struct qf_library moved = copy_of(plain.folder, "moved", "moved");
    assert_is_the_plain_census(qf_census_get(&moved, 0, test_path("cache"), &error));
    assert_is_the_plain_census(qf_census_read(&moved, 0, test_path("cache"), &error));
    ck_assert_ptr_null(qf_census_read(&moved, 1, test_path("cache"), &error));
    moved.count--;
    ck_assert_ptr_null(qf_census_read(&moved, 0, test_path("cache"), &error));
}
END_TEST

START_TEST(a_damaged_census_is_not_read_but_taken_again)
{
    glob_t found;
    ck_assert_int_eq(glob(test_path("cache/*.census"), 0, NULL, &found), 0);
    g_autofree char *name = g_strconcat("damaged", strrchr(found.gl_pathv[0], '/'), NULL);
    size_t size;
    char *bytes = g_bytes_unref_to_data(qf_file_read(found.gl_pathv[0], 1 << 20, &error), &size);
    const size_t cuts[] = {0, 5, size - sizeof(struct qf_constant_page)};
    for (size_t i = 0; i < G_N_ELEMENTS(cuts); i++) {
        test_write_bytes(name, bytes, cuts[i]);
        ck_assert_ptr_null(qf_census_read(&plain, 0, test_path("damaged"), &error));
    }
    bytes[size - 1] ^= 1;
    test_write_bytes(name, bytes, size);
    ck_assert_ptr_null(qf_census_read(&plain, 0, test_path("damaged"), &error));
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, name);
    assert_is_the_plain_census(census_of(&plain, 0, "damaged"));
    assert_is_the_plain_census(qf_census_read(&plain, 0, test_path("damaged"), &error));
    g_free(bytes);
    globfree(&found);
}
END_TEST

START_TEST(a_library_away_from_its_study_is_refused)
{
    struct qf_library moved = copy_of(plain.folder, "away", "away");
    ck_assert_ptr_null(qf_census_get(&moved, 0, test_path("none"), &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, "sharing pages needs the guest of");
    assert_contains(error.message, plain.checkpoint.text);
    assert_contains(error.hint, "name the study that warmed the library");
}
END_TEST

START_TEST(a_guest_that_runs_otherwise_than_in_warming_is_an_error)
{
    struct qf_library library = copy_of(test_path("plain"), "other", "other/library");
    struct qf_point point;
    assert_ok(qf_library_read_point(&library, 0, &point, &error), &error);
    point.origin.instructions[2]++;
    assert_ok(qf_point_write(&point, test_path("other/library/000000.flex"), &error), &error);
    library.checksums[0] = point.checksum;
    ck_assert_ptr_null(qf_census_get(&library, 0, test_path("none"), &error));
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, "did not run as it did in warming");
    assert_contains(error.message, "core 2");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, take_plain_census, NULL);
    tcase_add_test(tests, only_pages_that_a_modelled_core_reads_and_no_core_writes_are_constant);
    tcase_add_test(tests, a_page_has_the_hash_of_its_content);
    tcase_add_test(tests, a_longer_stretch_takes_out_the_pages_that_are_written_in_it);
    tcase_add_test(tests, a_page_must_be_constant_in_every_epoch_and_in_the_gaps_between_spans);
    tcase_add_test(tests, the_points_alone_take_out_the_pages_of_their_dirty_lines_and_stores);
    tcase_add_test(tests, a_kept_census_needs_no_checkpoint_and_serves_only_its_own_question);
    tcase_add_test(tests, a_damaged_census_is_not_read_but_taken_again);
    tcase_add_test(tests, a_library_away_from_its_study_is_refused);
    tcase_add_test(tests, a_guest_that_runs_otherwise_than_in_warming_is_an_error);
}
