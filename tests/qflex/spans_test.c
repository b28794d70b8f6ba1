/* Studies that warm only for a span before each point. */
#include "tests/qflex/fault-tools.h"

/* 4 points in 4 ms are 2.5M cycles apart, in two epochs. The L2 fills in under 400 us. */
#define PLAN                                                                                      \
    "-j", "1", "--set", "sampling.population=4ms", "--set", "sampling.initial_size=4", "--set",   \
        "sampling.max_size=4", "--set", "sampling.epochs=2", "--set", "sampling.threshold=800us", \
        "--set", "target.l2.slice_size=64KiB"
#define SHORT PLAN, "--set", "sampling.warming_span=4us"
#define GROWN SHORT, "--set", "sampling.max_size=6", "--set", "sampling.error=0.001%"

static const char *recipe, *first;
static struct test_outcome first_run;

static void run_with_short_spans(void)
{
    recipe = write_small_recipe(slowly_filling_workload);
    first = test_path("first");
    first_run = test_qflex("run", recipe, "-o", first, SHORT);
    assert_status(first_run, 0);
}

START_TEST(results_name_the_span_and_warn_that_it_was_short)
{
    json_t *results = test_json(text_of(in(first, "results.json")));
    ck_assert_double_eq(number_at(results, "library.span_cycles"), 10000);
    ck_assert_double_gt(number_at(results, "library.l2_stale_most"), 0.1);
    assert_contains(first_run.out, "Warming ran for a span of 4us before each of 4 points");
    assert_contains(first_run.err, "the span did not refill the L2 at 4 of the 4 points");
    assert_contains(text_of(in(first, "results.json")), "may leave predictors and TLBs stale");
    assert_contains(test_qflex("inspect", first).out, "span_cycles        10000\n");
    assert_contains(test_qflex("inspect", in(first, "library/000002.flex")).out,
                    "span_cycles        10000\n");
}
END_TEST

/* Point 1 comes after point 0's span, which is warmed whether or not that point is taken. */
START_TEST(a_sample_grows_and_a_lost_point_is_taken_again_as_it_was)
{
    const char *study = copy_folder(first, "grown");
    remove_path(in(study, "library/000001.flex"));
    struct test_outcome grown = test_qflex("run", recipe, "-o", study, GROWN);
    assert_status(grown, 3);
    assert_contains(grown.out, "The 2 points added between them were warmed continuously");
    const struct qf_library *before = library_in(first), *after = library_in(study);
    ck_assert_uint_eq(after->count, 6);
    for (size_t i = 0; i < after->count; i++) {
        uint64_t index = after->places[i].index;
        ck_assert_uint_eq(origin_of(after, i).span_cycles, index < 4 ? 10000 : 0);
        ck_assert(index >= 4 || (after->checksums[i] == before->checksums[index] &&
                                 after->l2_stale[i] == before->l2_stale[index]));
    }
}
END_TEST

START_TEST(a_point_after_gaps_is_restored)
{
    struct test_outcome restored =
        test_qflex("restore", in(first, "library/000003.flex"), "--json");
    assert_status(restored, 0);
    ck_assert_double_eq(number_at(test_json(restored.out), "instructions.1"),
                        (double)origin_of(library_in(first), 3).instructions[1]);
}
END_TEST

START_TEST(epochs_with_spans_merge_into_the_whole)
{
    const char *study = copy_folder(first, "parts");
    assert_status(test_qflex("warm", recipe, "-o", study, SHORT, "--epoch", "0"), 0);
    assert_status(test_qflex("warm", recipe, "-o", study, SHORT, "--epoch", "1"), 0);
    assert_status(test_qflex("merge", in(study, "epochs/1"), in(study, "epochs/0"), "-o",
                             test_path("merged")),
                  0);
    assert_same_files(test_path("merged"), in(first, "library"));
}
END_TEST

/* 800 us are 2M cycles, which with a window of 80k leave a gap of 420k. */
START_TEST(an_automatic_span_is_the_threshold_and_makes_another_library)
{
    const char *study = copy_folder(first, "auto");
    struct test_outcome run = test_qflex("run", recipe, "-o", study, PLAN, "--set",
                                         "sampling.warming_span=auto", "--json");
    assert_status(run, 0);
    assert_contains(run.err, "is of another checkpoint, target or plan; replacing it");
    ck_assert_double_eq(number_at(test_json(run.out), "library.span_cycles"), 2e6);
    ck_assert_ptr_null(strstr(run.err, "span"));
    struct test_outcome mixed = test_qflex("merge", study, first, "-o", test_path("mixed"));
    assert_status(mixed, 2);
    assert_contains(mixed.err, "span in cycles: 2000000 against 10000");
}
END_TEST

/* Three jobs for two epochs leave a spare core, and this point is its epoch's last. */
START_TEST(a_full_disk_is_named_when_a_second_thread_meets_it)
{
    const char *study = copy_folder(first, "full");
    remove_path(in(study, "library/000001.flex"));
    struct test_outcome run = run_until_full(QFLEX("warm", recipe, "-o", study, SHORT, "-j", "3"),
                                             "create */library/*.flex.partial-*", study);
    assert_status(run, 1);
    assert_contains(run.err, "library/000001.flex: No space left on device\nhint: ");
}
END_TEST

START_TEST(a_bad_span_is_refused)
{
    struct test_outcome bad =
        test_qflex("run", recipe, "-o", test_path("bad"), "--set", "sampling.warming_span=none");
    assert_status(bad, 2);
    assert_contains(bad.err, "or auto, or all");
    bad = test_qflex("time", first, "-o", test_path("bad"), "--set", "sampling.warming_span=all");
    assert_status(bad, 2);
    assert_contains(bad.err, "it was fixed when the library was warmed");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_with_short_spans, NULL);
    tcase_add_test(tests, results_name_the_span_and_warn_that_it_was_short);
    tcase_add_test(tests, a_sample_grows_and_a_lost_point_is_taken_again_as_it_was);
    tcase_add_test(tests, a_point_after_gaps_is_restored);
    tcase_add_test(tests, epochs_with_spans_merge_into_the_whole);
    tcase_add_test(tests, an_automatic_span_is_the_threshold_and_makes_another_library);
    tcase_add_test(tests, a_full_disk_is_named_when_a_second_thread_meets_it);
    tcase_add_test(tests, a_bad_span_is_refused);
}
