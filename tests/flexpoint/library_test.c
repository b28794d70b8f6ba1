/* A library's list: its places, its gaps, and what reading refuses. */
#include "flexpoint/library.h"

#include "flexpoint/library.pb-c.h"
#include "tests/support/suite.h"

static struct qf_error error;

static void assert_places(const struct qf_library *library, const struct qf_place *places,
                          size_t count)
{
    ck_assert_uint_eq(library->count, count);
    for (size_t i = 0; i < count; i++) {
        ck_assert_msg(memcmp(&library->places[i], &places[i], sizeof *places) == 0, "place %zu", i);
    }
}

START_TEST(a_list_of_version_3_opens_whole)
{
    struct qf_library library;
    struct qf_point point;
    assert_ok(qf_library_read(&library, "tests/formats/v3/library", &error) &&
                  qf_library_read_point(&library, 3, &point, &error),
              &error);
    ck_assert(library.planned == 6 && library.base_count == 4 && library.epochs == 2);
    ck_assert(library.warmth[0] == QF_WARMTH_FULL && library.warmth[1] == QF_WARMTH_LEVEL);
    assert_places(
        &library,
        (struct qf_place[]){{0, 0, 1000, 0}, {1, 4, 6000, 0}, {3, 2, 21000, 1}, {5, 3, 31000, 1}},
        4);
    /* The threshold of 8000, and 31000 more, are 19000 after the epoch's start at 20000. */
    ck_assert(point.origin.start_cycle == 20000 && point.origin.cycle == 19000);
    qf_point_release(&point);
    qf_library_release(&library);
}
END_TEST

static void assert_is_one_whole_epoch(const struct qf_library *library)
{
    ck_assert(library->planned == 2 && library->base_count == 2 && library->epochs == 1);
    ck_assert_int_eq(library->warmth[0], QF_WARMTH_UNKNOWN);
    assert_places(library, (struct qf_place[]){{0, 0, 0, 0}, {1, 1, 5000, 0}}, 2);
    ck_assert_ptr_null(qf_library_gaps_text(library));
}

START_TEST(a_list_without_places_is_one_whole_epoch)
{
    struct qf_library older, written;
    assert_ok(qf_library_read(&older, "tests/formats/v1/study/library", &error), &error);
    assert_is_one_whole_epoch(&older);
    g_free(older.folder);
    older.folder = g_strdup(test_scratch());
    g_clear_pointer(&older.places, g_free);
    g_clear_pointer(&older.warmth, g_free);
    older.planned = older.base_count = older.epochs = 0;
    assert_ok(qf_library_write(&older, &error) && qf_library_read(&written, older.folder, &error),
              &error);
    assert_is_one_whole_epoch(&written);
    qf_library_release(&older);
    qf_library_release(&written);
}
END_TEST

/* Points 1 and 4 of 6, in epochs 0 and 1. */
struct made_list {
    Qf__Pb__Library message;
    uint64_t checksums[2], numbers[2], indices[2], cycles[2], epochs[2];
    double fills[2];
    uint32_t warmth[2];
};

static void make_list(struct made_list *list)
{
    *list = (struct made_list){.message = QF__PB__LIBRARY__INIT,
                               .numbers = {1, 4},
                               .indices = {4, 5},
                               .cycles = {50, 250},
                               .epochs = {0, 1}};
    Qf__Pb__Library *message = &list->message;
    message->id = message->checkpoint_id = "0123456789abcdef0123456789abcdef";
    message->interval = 100;
    message->planned = 6;
    message->base_count = 4;
    message->n_checksums = message->n_l2_fill = message->n_numbers = message->n_indices = 2;
    message->n_cycles = message->n_epochs = message->n_warmth = 2;
    message->checksums = list->checksums;
    message->l2_fill = list->fills;
    message->numbers = list->numbers;
    message->indices = list->indices;
    message->cycles = list->cycles;
    message->epochs = list->epochs;
    message->warmth = list->warmth;
}

static bool opens(const struct made_list *list)
{
    struct qf_library library;
    uint64_t checksum;
    FILE *file = fopen(test_path(QF_LIBRARY_LIST), "wb");
    assert_ok(
        qf_section_write_message(file, &qf_library_format, &list->message.base, &checksum, &error),
        &error);
    fclose(file);
    bool opened = qf_library_read(&library, test_scratch(), &error);
    qf_library_release(&library);
    return opened;
}

static void assert_damaged(const struct made_list *list, const char *reason)
{
    ck_assert(!opens(list));
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, reason);
}

#define assert_refused(change, reason) (make_list(&list), (change), assert_damaged(&list, reason))

START_TEST(an_impossible_list_is_refused)
{
    struct made_list list;
    make_list(&list);
    assert_ok(opens(&list), &error);
    assert_refused(list.message.n_numbers = 1, "a place to each");
    assert_refused(list.message.n_indices = 1, "a place to each");
    assert_refused(list.message.n_cycles = 0, "a place to each");
    assert_refused(list.message.n_epochs = 1, "a place to each");
    assert_refused(list.message.planned = 1, "counts do not fit");
    assert_refused(list.message.planned = UINT64_MAX, "counts do not fit");
    assert_refused(list.message.base_count = 7, "counts do not fit");
    assert_refused(list.message.base_count = 1, "counts do not fit");
    assert_refused(list.message.n_warmth = 0, "counts do not fit");
    assert_refused(list.warmth[1] = 4, "warmth of epoch 1");
    assert_refused(list.numbers[1] = 6, "point 6 lies outside");
    assert_refused(list.indices[1] = 6, "point 4 lies outside");
    assert_refused(list.epochs[1] = 2, "point 4 lies outside");
    assert_refused(list.cycles[1] = UINT64_MAX, "point 4 lies outside");
    assert_refused(list.numbers[1] = 1, "out of order");
    assert_refused(list.cycles[1] = 50, "out of order");
    assert_refused((list.epochs[0] = 1, list.epochs[1] = 0), "out of order");
    assert_refused(list.indices[1] = 4, "two points have the index 4");
}
END_TEST

/* `held` has a letter for each planned point: its epoch, or a dot if it is missing. */
static void assert_gaps(const char *held, size_t epochs, const char *expected)
{
    struct qf_place places[32];
    struct qf_library library = {.planned = strlen(held), .epochs = epochs, .places = places};
    for (size_t number = 0; held[number]; number++) {
        if (held[number] != '.') {
            places[library.count++] =
                (struct qf_place){.number = number, .epoch = (uint64_t)(held[number] - '0')};
        }
    }
    g_autofree char *text = qf_library_gaps_text(&library);
    ck_assert_msg(g_str_has_suffix(text, expected), "%s gives: %s", held, text);
}

START_TEST(gaps_are_worded_by_point_and_epoch)
{
    assert_gaps("00..22", 3, "2 of the 6 planned points are missing: 2 to 3 (epoch 1)");
    assert_gaps("..11....", 4, "missing: 0 to 1 (epoch 0), 4 to 7 (epochs 2 to 3)");
    assert_gaps("0.0", 1, "1 of the 3 planned points is missing: 1 (within epoch 0)");
    assert_gaps(".0.1.", 2, "0 (within epoch 0), 2 (within epochs 0 to 1), 4 (within epoch 1)");
    assert_gaps("0.0.0.0.0.0.0.0.0.0.0.", 1,
                "19 (within epoch 0), and others that 'qflex inspect' lists");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_list_of_version_3_opens_whole);
    tcase_add_test(tests, a_list_without_places_is_one_whole_epoch);
    tcase_add_test(tests, an_impossible_list_is_refused);
    tcase_add_test(tests, gaps_are_worded_by_point_and_epoch);
}
