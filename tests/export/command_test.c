/* `qflex export`, mostly on the point whose events tests/flexpoint/example.c lists. */
#include "base/file.h"
#include "flexpoint/point.h"
#include "tests/export/trace-tools.h"

#define EXAMPLE "tests/formats/v2/example.flex"
#define STUDY "tests/formats/v1/study"
#define WARMED "tests/formats/v1/study/library/000000.flex"
#define CHECKPOINT "tests/formats/v1/study/ready.checkpoint"
#define KERNEL UINT64_C(0xffff800008000000)

static void assert_ended(struct test_outcome outcome, int status, const char *message)
{
    ck_assert_msg(outcome.status == status, "status %d: %s", outcome.status, outcome.err);
    assert_contains(outcome.err, message);
    ck_assert(status == 0 || outcome.out[0] == '\0');
}

static char *files_in(const char *folder)
{
    return test_run((const char *[]){"ls", folder, NULL}).out;
}

static char *content_of(const char *path)
{
    return test_run((const char *[]){"cat", path, NULL}).out;
}

START_TEST(each_instruction_is_a_record_with_its_addresses)
{
    assert_ended(test_qflex("export", EXAMPLE, "--format", "champsim", "-o", test_path("a/b")), 0,
                 "");
    ck_assert_str_eq(files_in(test_path("a/b")), "core-00.champsimtrace.xz\nresults.json\n");
    g_autoptr(GBytes) trace = unpack_trace(test_path("a/b/core-00.champsimtrace.xz"));
    static const uint64_t expected[][4] = {{0xaaaaaff4, 0xaaaaa038, 0xaaaaa040, 0},
                                           {0xaaaaaff8, 0, 0, 0},
                                           {0xaaaaaffc, 0, 0, 0},
                                           {KERNEL + 0x10400, 0, 0, KERNEL + 0x1fffc0},
                                           {KERNEL + 0x10404, 0, 0, 0},
                                           {KERNEL + 0x10400, 0, 0, 0x9000018},
                                           {KERNEL + 0x10404, 0, 0, 0}};
    ck_assert_uint_eq(g_bytes_get_size(trace), G_N_ELEMENTS(expected) * RECORD);
    for (size_t i = 0; i < G_N_ELEMENTS(expected); i++) {
        ck_assert_uint_eq(address_at(trace, i, IP), expected[i][0]);
        ck_assert_uint_eq(address_at(trace, i, LOADS), expected[i][1]);
        ck_assert_uint_eq(address_at(trace, i, LOADS + 8), expected[i][2]);
        ck_assert_uint_eq(address_at(trace, i, STORES), expected[i][3]);
    }
}
END_TEST

START_TEST(the_results_count_what_is_lost)
{
    struct test_outcome exported = test_qflex("export", EXAMPLE, "-o", test_path("json"), "--json");
    assert_ended(exported, 0, "");
    ck_assert_str_eq(exported.out, content_of(test_path("json/results.json")));
    json_t *results = test_json(exported.out), *cores = json_object_get(results, "cores");
    ck_assert(json_equal(
        json_object_get(results, "lost"),
        test_json("{\"extra_sources\": 0, \"extra_results\": 0, \"base_updates\": 0,"
                  "\"link_writes\": 0, \"barriers\": 0, \"prefetches\": 1, \"device_accesses\": 1,"
                  "\"dropped_accesses\": 0, \"exceptions\": 1, \"wrong_targets\": 0, \"sleeps\": 2,"
                  "\"waits\": 1, \"tlb_flushes\": 1, \"space_switches\": 0, \"warm_lines\": 7}")));
    ck_assert_int_eq(json_integer_value(json_object_get(results, "instructions")), 7);
    ck_assert_str_eq(json_string_value(json_object_get(json_array_get(cores, 0), "trace")),
                     "core-00.champsimtrace.xz");
    ck_assert(json_is_null(json_object_get(json_array_get(cores, 1), "trace")));
}
END_TEST

START_TEST(the_summary_says_what_is_lost_and_how_to_run_a_trace_once)
{
    struct test_outcome exported = test_qflex("export", EXAMPLE, "-o", test_path("two words"));
    assert_contains(exported.out, " 2 idle spans");
    assert_contains(exported.out, "the core slept throughout");
    assert_contains(exported.out, "champsim --warmup-instructions 3 '");
    assert_contains(exported.out, "/two words/core-00.champsimtrace.xz'\n");
}
END_TEST

START_TEST(a_second_export_leaves_no_trace_of_the_first)
{
    assert_ended(test_qflex("export", WARMED, "-o", test_path("again")), 0, "");
    test_write("again/core-01.champsimtrace.xz", "");
    test_write("again/core-63.champsimtrace.xz.partial-abcdef", "");
    test_write("again/notes", "mine");
    assert_ended(test_qflex("export", EXAMPLE, "-o", test_path("again")), 0, "");
    ck_assert_str_eq(files_in(test_path("again")),
                     "core-00.champsimtrace.xz\nnotes\nresults.json\n");
    g_autoptr(GBytes) trace = unpack_trace(test_path("again/core-00.champsimtrace.xz"));
    ck_assert_uint_eq(g_bytes_get_size(trace), 7 * RECORD);
}
END_TEST

START_TEST(a_full_disk_leaves_the_last_export_whole)
{
    struct test_outcome first = test_qflex("export", EXAMPLE, "-o", test_path("full"), "--json");
    assert_ended(test_run((const char *[]){"prlimit", "--fsize=100", test_built("bin/qflex"),
                                           "export", WARMED, "-o", test_path("full"), NULL}),
                 1, "cannot write");
    ck_assert_str_eq(files_in(test_path("full")), "core-00.champsimtrace.xz\nresults.json\n");
    ck_assert_str_eq(content_of(test_path("full/results.json")), first.out);
}
END_TEST

START_TEST(bad_input_is_refused_before_anything_is_written)
{
    const char *out = test_path("never");
    assert_ended(test_qflex("export", EXAMPLE, "--format", "gem5", "-o", out), 2,
                 "--format takes champsim");
    assert_ended(test_qflex("export", EXAMPLE), 2, "-o DIR");
    assert_ended(test_qflex("export", "absent.flex", "-o", out), 2, "absent.flex");
    assert_ended(test_qflex("export", STUDY, "-o", out), 2, "is a folder, not a flex point");
    assert_ended(test_qflex("export", CHECKPOINT, "-o", out), 2, "is a checkpoint");
    ck_assert(!g_file_test(out, G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_damaged_point_is_an_error)
{
    struct qf_error error;
    g_autoptr(GBytes) whole = qf_file_read(WARMED, 1 << 20, &error);
    const char *cut =
        test_write_bytes("cut.flex", g_bytes_get_data(whole, NULL), g_bytes_get_size(whole) - 9);
    assert_ended(test_qflex("export", cut, "-o", test_path("cut")), 1, "cut.flex");
}
END_TEST

START_TEST(a_point_in_which_all_sleep_is_refused)
{
    struct qf_point point;
    struct qf_error error;
    assert_ok(qf_point_read(&point, EXAMPLE, &error), &error);
    point.window.cores[0].count = 0;
    point.window.program.block_count = point.window.program.word_count = 0;
    assert_ok(qf_point_write(&point, test_path("asleep.flex"), &error), &error);
    qf_point_release(&point);
    assert_ended(test_qflex("export", test_path("asleep.flex"), "-o", test_path("asleep")), 2,
                 "every core sleeps");
}
END_TEST

START_TEST(the_results_of_a_study_are_not_replaced)
{
    test_write("study/results.json", "{\"uipc\": 1}");
    assert_ended(test_qflex("export", EXAMPLE, "-o", test_path("study")), 2,
                 "a folder of their own");
    ck_assert_str_eq(content_of(test_path("study/results.json")), "{\"uipc\": 1}");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_instruction_is_a_record_with_its_addresses);
    tcase_add_test(tests, the_results_count_what_is_lost);
    tcase_add_test(tests, the_summary_says_what_is_lost_and_how_to_run_a_trace_once);
    tcase_add_test(tests, a_second_export_leaves_no_trace_of_the_first);
    tcase_add_test(tests, a_full_disk_leaves_the_last_export_whole);
    tcase_add_test(tests, bad_input_is_refused_before_anything_is_written);
    tcase_add_test(tests, a_damaged_point_is_an_error);
    tcase_add_test(tests, a_point_in_which_all_sleep_is_refused);
    tcase_add_test(tests, the_results_of_a_study_are_not_replaced);
}
