/*
 * The rules of `qflex merge`, on libraries that are made by hand. Their plan has 6 points in 3
 * epochs of 2, and the whole of it, written in one go, is what a merge must give.
 */
#include "flexpoint/merge.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/qflex/study-tools.h"

#define RELEASED "tests/formats/v1/study"

enum { POINTS = 6, EPOCHS = 3, WHOLE = 077 };
/* A set of points has a bit for each. */
enum { EPOCH_0 = 003, EPOCH_1 = 014, EPOCH_2 = 060 };

/* Points 1 and 4 were added between the 4 base points. */
static const struct qf_place plan[POINTS] = {{0, 0, 100, 0},  {1, 4, 600, 0},  {2, 1, 1100, 1},
                                             {3, 2, 2100, 1}, {4, 5, 2600, 2}, {5, 3, 3100, 2}};
static const enum qf_warmth warmth[EPOCHS] = {QF_WARMTH_FULL, QF_WARMTH_RISING, QF_WARMTH_LEVEL};
static const char *const consoles[EPOCHS] = {"early", "late", ""};

static struct qf_error error;

static void set_text(char **field, const char *text)
{
    g_free(*field);
    *field = g_strdup(text);
}

static void add_point(struct qf_library *library, struct qf_place place)
{
    struct qf_point point;
    size_t i = library->count++;
    library->places[i] = place;
    library->warmth[place.epoch] = warmth[place.epoch];
    if (consoles[place.epoch][0]) {
        set_text(&library->console, consoles[place.epoch]);
    }
    g_autofree char *path = qf_library_path(library, i);
    assert_ok(qf_point_read(&point, RELEASED "/library/000000.flex", &error), &error);
    point.origin.index = place.index;
    point.origin.epoch = place.epoch;
    point.origin.l2_fill = library->l2_fill[i] = (double)(place.number + 1) / 8;
    assert_ok(qf_point_write(&point, path, &error), &error);
    library->checksums[i] = point.checksum;
    qf_point_release(&point);
}

/* Writes the points, and leaves the list to `finish`. */
static struct qf_library draft(const char *name, unsigned points)
{
    struct qf_library library;
    assert_ok(qf_library_read(&library, RELEASED "/library", &error) &&
                  qf_path_remove(test_path(name), &error) &&
                  qf_folder_make(test_path(name), &error),
              &error);
    set_text(&library.folder, test_path(name));
    set_text(&library.console, "");
    g_free(library.warmth);
    library.warmth = g_new0(enum qf_warmth, EPOCHS);
    library.places = g_renew(struct qf_place, library.places, POINTS);
    library.checksums = g_renew(uint64_t, library.checksums, POINTS);
    library.l2_fill = g_renew(double, library.l2_fill, POINTS);
    library.count = 0;
    library.planned = POINTS;
    library.base_count = 4;
    library.epochs = EPOCHS;
    for (unsigned number = 0; number < POINTS; number++) {
        if (points >> number & 1) {
            add_point(&library, plan[number]);
        }
    }
    return library;
}

static const char *finish(struct qf_library library)
{
    const char *folder = g_intern_string(library.folder);
    assert_ok(qf_library_write(&library, &error), &error);
    qf_library_release(&library);
    return folder;
}

static const char *part(const char *name, unsigned points)
{
    return finish(draft(name, points));
}

static const char *new_output(void)
{
    assert_ok(qf_path_remove(test_path("new"), &error), &error);
    return test_path("new/merged");
}

static void assert_same_folder(const char *a, const char *b)
{
    struct test_outcome compared = test_run((const char *[]){"diff", "-r", a, b, NULL});
    ck_assert_msg(compared.status == 0, "%s%s", compared.out, compared.err);
}

static void assert_holds(const char *folder, unsigned points)
{
    assert_same_folder(folder, part("expected", points));
}

/* Gives the message. */
static const char *refusal_of(const char *a, const char *b)
{
    struct test_outcome merged = test_qflex("merge", a, b, "-o", new_output());
    assert_status(merged, 2);
    assert_contains(merged.err, a);
    assert_contains(merged.err, b);
    ck_assert(!g_file_test(test_path("new"), G_FILE_TEST_EXISTS));
    return merged.err;
}

START_TEST(epochs_in_any_order_give_the_whole_library)
{
    const char *parts[] = {part("a", EPOCH_0), part("b", EPOCH_1), part("c", EPOCH_2)};
    int first = _i / 2, second = (first + 1 + _i % 2) % 3;
    const char *output = new_output();
    struct test_outcome merged = test_qflex("merge", parts[first], parts[second],
                                            parts[3 - first - second], "-o", output, "--json");
    assert_status(merged, 0);
    ck_assert_str_eq(merged.err, "");
    assert_holds(output, WHOLE);
    ck_assert_str_eq(merged.out, test_qflex("inspect", output, "--json").out);
    assert_contains(test_qflex("verify", output).out, "ok, 6 points");
}
END_TEST

START_TEST(gaps_are_named_with_the_command_that_fills_them)
{
    const char *output = new_output();
    struct test_outcome merged = test_qflex("merge", part("a", EPOCH_0), part("c", EPOCH_2), "-o",
                                            output, "--json", "--quiet");
    assert_status(merged, 0);
    assert_contains(merged.err, "2 of the 6 planned points are missing: 2 to 3 (epoch 1)");
    assert_contains(merged.err, "qflex warm RECIPE -o DIR --epoch 1'");
    assert_holds(output, EPOCH_0 | EPOCH_2);
    ck_assert(json_equal(json_object_get(test_json(merged.out), "gaps"),
                         test_json("[{\"first_point\": 2, \"last_point\": 3,"
                                   " \"first_epoch\": 1, \"last_epoch\": 1}]")));
    assert_contains(test_qflex("merge", part("b", EPOCH_1), "-o", new_output()).err,
                    "--epoch K' for K = 0, 2,");
}
END_TEST

START_TEST(overlaps_are_refused_by_point_and_epoch)
{
    const char *early = part("a", EPOCH_0 | EPOCH_1);
    assert_contains(refusal_of(early, part("b", EPOCH_1 | EPOCH_2)),
                    "both hold points 2 to 3 (epoch 1)");
    assert_contains(refusal_of(early, early), "both hold points 0 to 3 (epochs 0 to 1)");
    assert_contains(refusal_of(early, part("b", 011)), "2 of the points 0 to 3");
    assert_contains(refusal_of(early, part("b", 030)), "both hold point 3 (epoch 1)");
}
END_TEST

static char *edited(char *text, const char *from, const char *to)
{
    GString *changed = g_string_new(text);
    ck_assert_uint_eq(g_string_replace(changed, from, to, 1), 1);
    g_free(text);
    return g_string_free(changed, false);
}

#define assert_differs(change, words)                                            \
    do {                                                                         \
        struct qf_library other = draft("b", EPOCH_1);                           \
        change;                                                                  \
        assert_contains(refusal_of(part("a", EPOCH_0), finish(other)), (words)); \
    } while (0)

START_TEST(a_key_that_differs_is_named_with_both_values)
{
    static const char *const cases[][3] = {
        {"run: counts", "run: sums", "workload.run: counts against sums"},
        {"l1i.size: 64KiB", "l1i.size: 8KiB", "target.l1i.size: 64KiB against 8KiB"},
        {"model: inorder", "model: ooo", "target.core.model: inorder against ooo"}};
    assert_differs(other.recipe = edited(other.recipe, cases[_i][0], cases[_i][1]), cases[_i][2]);
}
END_TEST

START_TEST(a_key_that_an_earlier_release_lacked_is_no_difference)
{
    struct qf_library parts[] = {draft("a", EPOCH_0), draft("b", EPOCH_1)}, joined;
    parts[_i].recipe = edited(parts[_i].recipe, "seed: 1\n", "seed: 1\nsampling.placement: even\n");
    assert_ok(qf_library_join(&joined, parts, 2, &error), &error);
    assert_contains(joined.recipe, "sampling.placement: even");
}
END_TEST

START_TEST(long_values_are_shown_where_they_differ)
{
    g_autofree char *start = g_strnfill(300, 'x');
    g_autofree char *one = g_strconcat("run: ", start, " --threads=1", NULL);
    g_autofree char *two = g_strconcat("run: ", start, " --threads=2", NULL);
    struct qf_library a = draft("a", EPOCH_0), b = draft("b", EPOCH_1);
    a.recipe = edited(a.recipe, "run: counts", one);
    b.recipe = edited(b.recipe, "run: counts", two);
    assert_contains(refusal_of(finish(a), finish(b)), "--threads=1 against ... --threads=2");
}
END_TEST

START_TEST(a_figure_that_differs_is_named_with_both_values)
{
    assert_differs(other.threshold_cycles = 9000, "threshold in cycles: 8000 against 9000");
    assert_differs(other.interval_cycles = 4000, "interval in cycles: 5000 against 4000");
    assert_differs(other.window_cycles = 7000, "window in cycles: 8000 against 7000");
    assert_differs(other.planned = 8, "planned points: 6 against 8");
    assert_differs(other.base_count = 3, "base points: 4 against 3");
    assert_differs(other.epochs = 2, "epochs: 3 against 2");
    assert_differs(other.checkpoint.text[0] = 'f', "checkpoint: 0b968af6");
    assert_differs(other.id.text[0] = 'f', "against f78c8665");
}
END_TEST

START_TEST(one_point_under_two_numbers_is_refused)
{
    struct qf_library other = draft("b", EPOCH_1);
    other.places[0].index = plan[1].index;
    struct test_outcome merged =
        test_qflex("merge", part("a", EPOCH_0), finish(other), "-o", new_output());
    assert_status(merged, 2);
    assert_contains(merged.err, "two points have the index 4");
}
END_TEST

START_TEST(a_damaged_missing_or_swapped_point_fails_and_leaves_no_output)
{
    const char *a = part("a", EPOCH_0), *b = part("b", EPOCH_1), *output = new_output();
    const char *point = in(b, "000003.flex");
    ck_assert_int_eq(_i == 0   ? truncate(point, 100)
                     : _i == 1 ? unlink(point)
                               : rename(in(part("c", EPOCH_2), "000004.flex"), point),
                     0);
    struct test_outcome merged = test_qflex("merge", a, b, "-o", output);
    assert_status(merged, 1);
    assert_contains(merged.err, point);
    ck_assert(!g_file_test(output, G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_merge_that_was_cut_short_is_run_again)
{
    const char *a = part("a", EPOCH_0), *b = part("b", EPOCH_1 | EPOCH_2), *output = new_output();
    assert_status(test_run((const char *[]){"prlimit", "--fsize=500", test_built("bin/qflex"),
                                            "merge", a, b, "-o", output, NULL}),
                  1);
    assert_contains(test_qflex("verify", output).err, "is unfinished");
    ck_assert_int_eq(unlink(in(output, "000004.flex")), 0);
    test_write("new/merged/000004.flex.partial-a1B2c3", "QFL");
    test_write("new/merged/library.list.partial-a1B2c3", "QFL");
    for (int run = 0; run < 2; run++) {
        assert_status(test_qflex("merge", a, b, "-o", output), 0);
        assert_holds(output, WHOLE);
    }
}
END_TEST

START_TEST(an_epoch_is_folded_into_one_of_the_inputs)
{
    const char *a = part("a", EPOCH_1 | EPOCH_2);
    assert_status(test_qflex("merge", part("b", EPOCH_0), a, "-o", a), 0);
    assert_holds(a, WHOLE);
}
END_TEST

START_TEST(a_damaged_point_in_the_output_is_mended)
{
    const char *output = part("out", EPOCH_0);
    ck_assert_int_eq(truncate(in(output, "000001.flex"), 100), 0);
    assert_status(test_qflex("merge", part("a", WHOLE), "-o", output), 0);
    assert_holds(output, WHOLE);
}
END_TEST

static void assert_output_is_kept(const char *output, const char *words)
{
    assert_ok(qf_path_remove(test_path("before"), &error), &error);
    const char *before = copy_folder(output, "before");
    struct test_outcome merged =
        test_qflex("merge", part("a", EPOCH_0), part("b", EPOCH_1), "-o", output);
    assert_status(merged, 2);
    assert_contains(merged.err, words);
    assert_same_folder(before, output);
}

START_TEST(an_output_that_holds_anything_else_is_refused_and_kept)
{
    assert_output_is_kept(part("out", EPOCH_1 | EPOCH_2), "would drop: 4 (epoch 2)");
    assert_output_is_kept(copy_folder("tests/formats/v2/library", "v2"), "holds another library");
    part("out", EPOCH_0);
    test_write("out/notes.txt", "mine");
    assert_output_is_kept(test_path("out"), "holds notes.txt");
    ck_assert_int_eq(unlink(in(part("out", EPOCH_2), QF_LIBRARY_LIST)), 0);
    assert_output_is_kept(test_path("out"), ".flex, which is no part of the merged library");
    test_write("other/000000.flex", "a point of something else");
    assert_output_is_kept(test_path("other"), "holds 000000.flex");
    test_write("other/library.list", "a list of books");
    assert_output_is_kept(test_path("other"), "cannot tell what would be lost");
    assert_output_is_kept(test_write("file", "mine"), "is a file");
}
END_TEST

START_TEST(a_released_library_is_copied)
{
    const char *library = _i ? "tests/formats/v2/library" : RELEASED "/library";
    const char *output = new_output();
    assert_status(test_qflex("merge", copy_folder(library, _i ? "two" : "one"), "-o", output), 0);
    assert_same_folder(library, output);
}
END_TEST

START_TEST(a_point_is_linked_or_else_copied)
{
    const char *from = in(part("a", EPOCH_0), "000000.flex"), *near = test_write("near", "old");
    char far[] = "/dev/shm/qflex-test-XXXXXX"; /* a file system of its own */
    struct stat status;
    close(mkstemp(far));
    bool placed = qf_point_link(from, near, &error) && qf_point_link(near, from, &error) &&
                  stat(from, &status) == 0 && qf_point_link(from, far, &error);
    struct test_outcome compared = test_run((const char *[]){"cmp", near, far, NULL});
    unlink(far);
    assert_ok(placed, &error);
    assert_status(compared, 0);
    ck_assert_uint_eq(status.st_nlink, 2);
}
END_TEST

struct waiting {
    GPid process;
    FILE *messages;
};

/* Returns once the merge has said that it waits. */
static struct waiting start_merge(const char *a, const char *b, const char *output)
{
    const char *argv[] = {test_built("bin/qflex"), "merge", a, b, "-o", output, NULL};
    struct waiting merge;
    int messages;
    char line[1024] = "";
    ck_assert(g_spawn_async_with_pipes(NULL, (char **)argv, NULL,
                                       G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDOUT_TO_DEV_NULL, NULL,
                                       NULL, &merge.process, NULL, NULL, &messages, NULL));
    merge.messages = fdopen(messages, "r");
    ck_assert(fgets(line, sizeof line, merge.messages));
    assert_contains(line, "waiting for another");
    return merge;
}

static void assert_ends_well(struct waiting merge)
{
    int status;
    ck_assert_int_eq(waitpid(merge.process, &status, 0), merge.process);
    ck_assert_int_eq(status, 0);
    fclose(merge.messages);
}

static int lock(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ck_assert_int_eq(flock(file, LOCK_EX), 0);
    return file;
}

START_TEST(two_merges_into_one_output_both_count)
{
    const char *output = part("out", EPOCH_1);
    int held = lock(output);
    struct waiting first = start_merge(output, part("b", EPOCH_0), output);
    struct waiting second = start_merge(output, part("c", EPOCH_2), output);
    close(held);
    assert_ends_well(first);
    assert_ends_well(second);
    assert_holds(output, WHOLE);
}
END_TEST

START_TEST(a_merge_waits_for_the_study_that_it_writes_in)
{
    const char *output = part("written/library", EPOCH_2);
    int held = lock(test_write("written/.lock", ""));
    struct waiting merge = start_merge(part("a", EPOCH_0), part("b", EPOCH_1), output);
    assert_ok(qf_path_remove(output, &error), &error);
    close(held);
    assert_ends_well(merge);
    assert_holds(output, EPOCH_0 | EPOCH_1);
}
END_TEST

START_TEST(a_merge_waits_for_the_study_whose_epochs_it_reads_and_not_for_itself)
{
    part("read/epochs/0/library", EPOCH_0);
    part("read/epochs/1/library", EPOCH_1);
    int held = lock(test_write("read/.lock", ""));
    struct waiting merge = start_merge(test_path("read/epochs/0"), test_path("read/epochs/1"),
                                       test_path("read/library"));
    ck_assert(!g_file_test(test_path("read/library"), G_FILE_TEST_EXISTS));
    close(held);
    assert_ends_well(merge);
    assert_holds(test_path("read/library"), EPOCH_0 | EPOCH_1);
}
END_TEST

START_TEST(verify_finds_a_point_that_is_not_where_its_list_says)
{
    struct qf_library library = draft("a", EPOCH_1);
    library.places[1].index = _i == 0 ? 3 : 2;
    library.places[1].epoch = _i == 1 ? 2 : 1;
    library.id.text[0] = _i == 2 ? 'f' : '5';
    struct test_outcome verified = test_qflex("verify", finish(library));
    assert_status(verified, 1);
    assert_contains(verified.err, "000003.flex has index 2 in epoch 1 of library 578c");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, epochs_in_any_order_give_the_whole_library, 0, 6);
    tcase_add_test(tests, gaps_are_named_with_the_command_that_fills_them);
    tcase_add_test(tests, overlaps_are_refused_by_point_and_epoch);
    tcase_add_loop_test(tests, a_key_that_differs_is_named_with_both_values, 0, 3);
    tcase_add_loop_test(tests, a_key_that_an_earlier_release_lacked_is_no_difference, 0, 2);
    tcase_add_test(tests, long_values_are_shown_where_they_differ);
    tcase_add_test(tests, a_figure_that_differs_is_named_with_both_values);
    tcase_add_test(tests, one_point_under_two_numbers_is_refused);
    tcase_add_loop_test(tests, a_damaged_missing_or_swapped_point_fails_and_leaves_no_output, 0, 3);
    tcase_add_test(tests, a_merge_that_was_cut_short_is_run_again);
    tcase_add_test(tests, an_epoch_is_folded_into_one_of_the_inputs);
    tcase_add_test(tests, a_damaged_point_in_the_output_is_mended);
    tcase_add_test(tests, an_output_that_holds_anything_else_is_refused_and_kept);
    tcase_add_loop_test(tests, a_released_library_is_copied, 0, 2);
    tcase_add_test(tests, a_point_is_linked_or_else_copied);
    tcase_add_test(tests, two_merges_into_one_output_both_count);
    tcase_add_test(tests, a_merge_waits_for_the_study_that_it_writes_in);
    tcase_add_test(tests, a_merge_waits_for_the_study_whose_epochs_it_reads_and_not_for_itself);
    tcase_add_loop_test(tests, verify_finds_a_point_that_is_not_where_its_list_says, 0, 3);
}
