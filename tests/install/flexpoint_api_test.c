/*
 * <qflex/flexpoint.h>, on the point that tests/flexpoint/example.c makes by hand, as each version
 * of the format stores it.
 */
#include <qflex/flexpoint.h>
#include <unistd.h>

#include "tests/install/tools.h"

#define KERNEL UINT64_C(0xffff800008000000)

static const char *const examples[] = {"tests/formats/v1/example.flex",
                                       "tests/formats/v2/example.flex",
                                       "tests/formats/v5/example.flex"};
static struct qflex_error error;

static struct qflex_point *open_example(int index)
{
    struct qflex_point *point = qflex_point_open(examples[index], &error);
    assert_ok(point != NULL, &error);
    return point;
}

START_TEST(the_origin_is_read)
{
    struct qflex_point *point = open_example(_i);
    const struct qflex_point_info *info = qflex_point_describe(point);
    ck_assert_int_eq(info->version, _i + 1);
    ck_assert_uint_eq(info->cores, 2);
    assert_contains(info->warmed_for, "target.l1d.size: 32KiB\n");
    ck_assert_str_eq(info->library_id, "0123456789abcdef0123456789abcdef");
    ck_assert_str_eq(info->checkpoint_id, "fedcba9876543210fedcba9876543210");
    ck_assert_uint_eq(info->cycle, 5000000000000);
    ck_assert(info->instructions[0] == UINT64_C(1) << 42 && info->instructions[1] == 17);
    ck_assert(info->window_cycles == 9000 && info->frequency_hz == 2000000000);
    qflex_point_close(point);
}
END_TEST

START_TEST(the_warm_state_is_read)
{
    struct qflex_point *point = open_example(_i);
    struct qflex_line line;
    ck_assert(qflex_point_line(point, 1, QFLEX_L2, 0, &line));
    ck_assert(line.paddr == 0x40010000 && line.age_cycles == UINT64_C(1) << 40 &&
              line.state == QFLEX_LINE_MODIFIED);
    ck_assert(qflex_point_line(point, 0, QFLEX_L1D, 0, &line) && line.state == QFLEX_LINE_OWNED);
    ck_assert(qflex_point_line(point, 0, QFLEX_L1D, 1, &line) &&
              line.state == QFLEX_LINE_EXCLUSIVE);
    ck_assert(qflex_point_line(point, 0, QFLEX_L1I, 0, &line));
    ck_assert(line.paddr == 0x40000040 && line.age_cycles == 2000 &&
              line.state == QFLEX_LINE_SHARED);
    ck_assert(!qflex_point_line(point, 0, QFLEX_L2, 3, &line) &&
              !qflex_point_line(point, 1, QFLEX_L1I, 0, &line) &&
              !qflex_point_line(point, 2, QFLEX_L2, 0, &line) &&
              !qflex_point_line(point, 0, (enum qflex_cache)3, 0, &line));

    struct qflex_translation entry;
    ck_assert(qflex_point_translation(point, 0, QFLEX_ITLB, 0, &entry));
    ck_assert(entry.vaddr == KERNEL && entry.bytes == 2 << 20 && entry.global);
    ck_assert(qflex_point_translation(point, 1, QFLEX_STLB, 1, &entry));
    ck_assert(entry.vaddr == 0xaaaaa000 && entry.bytes == 4096 && entry.asid == 65535);
    ck_assert(!qflex_point_translation(point, 0, QFLEX_DTLB, 0, &entry) &&
              !qflex_point_translation(point, 2, QFLEX_ITLB, 0, &entry));
    bool has_walks = qflex_point_translation(point, 1, QFLEX_WALK_CACHE, 0, &entry);
    ck_assert(_i == 0 ? !has_walks : has_walks && entry.bytes == UINT64_C(1) << 39);

    struct qflex_touch touch;
    ck_assert(qflex_point_touch(point, 0, &touch) && touch.paddr == 0x40010000 && touch.core == 1);
    ck_assert(!qflex_point_touch(point, 2, &touch));
    qflex_point_close(point);
}
END_TEST

static const struct qflex_event *next(struct qflex_cursor *cursor, enum qflex_event_kind kind)
{
    const struct qflex_event *event = qflex_cursor_next(cursor);
    ck_assert_ptr_nonnull(event);
    ck_assert_int_eq(event->kind, kind);
    return event;
}

START_TEST(the_window_is_read)
{
    struct qflex_point *point = open_example(_i);
    struct qflex_cursor *first = qflex_cursor_open(point, 0, NULL);
    struct qflex_cursor *second = qflex_cursor_open(point, 1, NULL);
    const struct qflex_event *event = next(first, QFLEX_EVENT_BLOCK);
    ck_assert(event->pc == 0xaaaaaff4 && event->paddr == 0x40123ff4 && event->user);
    ck_assert(event->instructions == 3 && event->code[2] == 0xd4000001);
    ck_assert(event->next_pc == 0xaaaab000);
    const struct qflex_page *page = event->page;
    ck_assert(page->vaddr == 0xaaaaa000 && page->paddr == 0x40123000 && page->bytes == 4096);
    ck_assert(page->levels == 4 && page->walk[3] == 0x41003550 && page->asid == 7 && !page->global);

    event = next(first, QFLEX_EVENT_LOAD);
    ck_assert(event->vaddr == 0xaaaaa038 && event->paddr == 0x40123038 && event->bytes == 8);
    ck_assert(event->pc == 0xaaaaaff4 && event->instructions == 0);
    ck_assert(next(first, QFLEX_EVENT_LOAD)->vaddr == 0xaaaaa040);
    event = next(first, QFLEX_EVENT_PREFETCH_WRITE);
    ck_assert(event->pc == 0xaaaaaff8 && event->code[0] == 0xf9800070 && event->user);
    ck_assert(next(first, QFLEX_EVENT_EXCEPTION)->exception == QFLEX_EXCEPTION_CALL);

    event = next(first, QFLEX_EVENT_BLOCK);
    ck_assert(event->paddr == 0x40210400 && !event->user && event->page->global);
    event = next(first, QFLEX_EVENT_STORE);
    ck_assert(event->paddr == 0x403fffc0 && event->bytes == 64 && event->code[0] == 0xb9000020);
    ck_assert(next(first, QFLEX_EVENT_WAKE)->core == 1);
    ck_assert(next(first, QFLEX_EVENT_SPIN)->cycles == 250);
    ck_assert(next(first, QFLEX_EVENT_BLOCK)->next_pc == KERNEL + 0x10408);
    ck_assert(next(first, QFLEX_EVENT_STORE)->page->device);
    event = next(first, QFLEX_EVENT_IDLE);
    ck_assert(event->cycles == 9000 && event->core == -1);
    ck_assert(!qflex_cursor_next(first) && !qflex_cursor_next(first));

    event = next(second, QFLEX_EVENT_TLB_FLUSH);
    ck_assert(event->flush == QFLEX_FLUSH_PAGE && event->vaddr == KERNEL && event->asid == 65535);
    event = next(second, QFLEX_EVENT_IDLE);
    ck_assert(event->cycles == 3000 && event->core == 0);

    ck_assert(!qflex_cursor_open(point, 2, &error));
    ck_assert_str_eq(error.message, "the point has cores 0 to 1, and no core 2");
    qflex_cursor_close(first);
    qflex_cursor_close(second);
    qflex_point_close(point);
}
END_TEST

/* tests/formats/README.md has the plan. */
START_TEST(a_library_with_gaps_gives_places)
{
    struct qflex_library *library = qflex_library_open("tests/formats/v3/library", &error);
    assert_ok(library != NULL, &error);
    const struct qflex_library_info *info = qflex_library_describe(library);
    ck_assert(info->version == 3 && info->points == 4 && info->planned == 6);
    ck_assert_uint_eq(info->interval_cycles, 10000);
    assert_contains(info->recipe, "target.mesh");
    struct qflex_place place;
    ck_assert(qflex_library_place(library, 2, &place));
    ck_assert(place.number == 3 && place.cycle == 21000 && place.epoch == 1);
    ck_assert(!qflex_library_place(library, 4, &place));
    ck_assert(!qflex_library_open_point(library, 4, &error) && error.status == QFLEX_BAD_INPUT);

    ck_assert_int_eq(chdir("/"), 0);
    struct qflex_point *point = qflex_library_open_point(library, 2, &error);
    assert_ok(point != NULL, &error);
    const struct qflex_point_info *origin = qflex_point_describe(point);
    ck_assert_str_eq(origin->library_id, info->id);
    qflex_library_close(library);
    ck_assert(origin->epoch == 1 && origin->start_cycle == 20000);
    qflex_point_close(point);
}
END_TEST

START_TEST(what_is_missing_or_damaged_is_named)
{
    ck_assert(!qflex_library_open(test_path("absent"), &error) && error.status == QFLEX_BAD_INPUT);
    assert_contains(error.message, "absent");
    ck_assert(!qflex_point_open(test_write("text.flex", "no point"), NULL));

    const char *folder = copy_folder("tests/formats/v2/library", "swapped");
    bash("cd \"$1\"; cp 000001.flex 000000.flex; truncate -s -1 000001.flex", folder);
    struct qflex_library *library = qflex_library_open(folder, &error);
    for (size_t i = 0; i < 2; i++) {
        ck_assert(!qflex_library_open_point(library, i, &error) && error.status == QFLEX_FAILED);
        assert_contains(error.message, format("00000%zu.flex", i));
    }
    qflex_library_close(library);
    qflex_library_close(NULL);
    qflex_point_close(NULL);
    qflex_cursor_close(NULL);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, the_origin_is_read, 0, G_N_ELEMENTS(examples));
    tcase_add_loop_test(tests, the_warm_state_is_read, 0, G_N_ELEMENTS(examples));
    tcase_add_loop_test(tests, the_window_is_read, 0, G_N_ELEMENTS(examples));
    tcase_add_test(tests, a_library_with_gaps_gives_places);
    tcase_add_test(tests, what_is_missing_or_damaged_is_named);
}
