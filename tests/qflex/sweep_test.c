/* qflex sweep, and compare on what `run` and `time` really write, with a small Linux guest. */
#include <unistd.h>

#include "qflex/sweep/machines.h"
#include "tests/qflex/study-tools.h"
#include "tests/support/browser.h"

static const char *recipe, *study;

static void run_study(void)
{
    recipe = write_small_recipe("run: |\n"
                                "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
                                "  taskset 2 sh -c 'while :; do ls /proc | wc >/dev/null; done'\n"
                                "ready: sleep 0.01\n");
    study = test_path("study");
    assert_status(test_qflex("run", recipe, "-o", study), 0);
}

static json_t *json_of(struct test_outcome outcome)
{
    assert_status(outcome, 0);
    return test_json(outcome.out);
}

static const struct {
    const char *first, *second;
    bool together;
    const char *names; /* or a part of the error */
} lists[] = {
    {"target.a=1,2", "Target.B=[x, y]", false, "a=1+b=x a=1+b=y a=2+b=x a=2+b=y "},
    {"target.a=1,2", "target.b=x, y", true, "a=1+b=x a=2+b=y "},
    {"sampling.periods=[4ms, 1ms]", "target.a=1,2", false, "a=1 a=2 "},
    {"slurm.partition=a,b", "target.a=1,2", false, "a=1 a=2 "},
    {"target.a=../x,y", "target.b=1", false, "a=.._x-"},
    {"target.a=1,2", "target.b=1,2,3", true, "has 3 values, but the lists before it have 2"},
    {"target.a=1,2", "target.a=3", false, "is set twice"},
    {"target.a=1,,2", "target.b=1", false, "value 2 of target.a is empty"},
    {"target.a=512,1,024", "target.b=1", false, "the comma before '024'"},
    {"target.a=80,160ns", "target.b=1", false, "mixes '80' with '160ns'"},
    {"target.a=80ns,120ns,160", "target.b=1", false, "mixes '80ns' with '160'"},
    {"target.a=80,0,160", "target.b=1", false, "a=80 a=0 a=160 "},
    {"target.a=1", "target.b=1", false, "needs a list"},
    {"target.a=1,2", "target.b", false, "has no '='"},
};

START_TEST(lists_give_machines_in_order)
{
    struct qf_machines machines;
    struct qf_error error;
    char *assignments[] = {(char *)lists[_i].first, (char *)lists[_i].second, NULL};
    g_autoptr(GString) names = g_string_new(NULL);
    if (!qf_machines_list(&machines, NULL, assignments, lists[_i].together, &error)) {
        g_string_assign(names, error.message);
    }
    for (size_t i = 0; i < machines.count; i++) {
        g_string_append_printf(names, "%s ", machines.list[i].name);
    }
    assert_contains(names->str, lists[_i].names);
    qf_machines_release(&machines);
}
END_TEST

START_TEST(a_sweep_is_each_timing_compared_with_the_baseline)
{
    const char *out = test_path("sweep"), *alone = test_path("alone");
    struct test_outcome swept =
        test_qflex("sweep", study, "-o", out, "--set", "target.l1d.size=64KiB,4 KB", "--set",
                   "target.memory.latency=80ns,400ns", "--json");
    json_t *results = json_of(swept);
    ck_assert_str_eq(swept.out, text_of(in(out, "results.json")));
    ck_assert_str_eq(text_of(in(out, "machines/l1d.size=64KiB+memory.latency=80ns/samples.csv")),
                     text_of(in(study, "samples.csv")));

    assert_contains(text_of(in(out, "machines/l1d.size=64KiB+memory.latency=400ns/report.html")),
                    "400ns");

    json_t *timed = json_of(test_qflex("time", study, "-o", alone, "--set", "target.l1d.size=4KiB",
                                       "--set", "target.memory.latency=400ns", "--json"));
    double base = number_at(test_json(text_of(in(study, "results.json"))), "uipc.mean");
    double change = number_at(timed, "uipc.mean") / base - 1;
    ck_assert_double_lt(change, 0);
    ck_assert_double_eq_tol(number_at(results, "machines.3.change.mean"), change, 1e-12);
    json_t *compared = json_of(test_qflex("compare", study, alone, "--json"));
    ck_assert_double_eq(number_at(results, "machines.3.change.ci_low"),
                        number_at(compared, "change.ci_low"));
    ck_assert_uint_eq(json_array_size(json_object_get(compared, "differences")), 2);
    static const char *const figures[] = {"metrics.l1d_mpki", "metrics.time_weighted_uipc",
                                          "cpi_stack.memory"};
    for (size_t i = 0; i < G_N_ELEMENTS(figures); i++) {
        g_autofree char *in_b = g_strconcat(figures[i], ".b", NULL);
        g_autofree char *own = g_strconcat(figures[i], ".mean", NULL);
        ck_assert_double_eq_tol(number_at(compared, in_b), number_at(timed, own), 1e-9);
    }
    json_t *column =
        json_of(test_qflex("stats", in(out, "sweep.csv"), "--column", "change", "--json"));
    ck_assert_double_eq(number_at(column, "n"), 4);

    json_t *curve =
        test_page_values(test_page_check(out), "by-l1d.size", "points", "memory.latency=400ns");
    ck_assert_double_eq_tol(test_page_value(curve, 0, 0), 4, 0.05);
    ck_assert_double_eq_tol(test_page_value(curve, 0, 1), 100 * change, 0.05);
    const char *page = text_of(in(out, "report.html"));
    ck_assert_int_eq(unlink(in(out, "report.html")), 0);
    assert_status(test_qflex("report", out), 0);
    ck_assert(strcmp(text_of(in(out, "report.html")), page) == 0);

    swept = test_qflex("sweep", study, "-o", out, "--set", "target.l1d.size=64KiB,4 KB", "--set",
                       "target.memory.latency=80ns,400ns", "--json", "--baseline", "4");
    ck_assert_double_eq_tol(number_at(json_of(swept), "machines.0.change.mean"),
                            1 / (1 + change) - 1, 1e-12);
    g_auto(GStrv) between = g_strsplit(swept.err, "time: 0 points timed, 6 kept", -1);
    ck_assert_uint_eq(g_strv_length(between), 4 + 1);
}
END_TEST

static const char *const refused[][2] = {
    {"target.l1d.size=64KiB,1MiB", "machine 2 (l1d.size=1MiB): target.l1d.size is 1MiB"},
    {"target.l1d.size=64KiB,64KB", "are the same machine"},
    {"target.l1d.szie=64KiB,32KiB", "target.l1d.size"},
    {"sampling.seed=1,2", "fixed when the library was warmed"},
};

START_TEST(a_bad_machine_is_refused_before_any_work)
{
    struct test_outcome swept =
        test_qflex("sweep", study, "-o", test_path("none"), "--set", refused[_i][0]);
    assert_status(swept, 2);
    assert_contains(swept.err, refused[_i][1]);
    ck_assert(!g_file_test(test_path("none"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(time_leaves_lists_to_sweep)
{
    struct test_outcome timed =
        test_qflex("time", study, "-o", test_path("none"), "--set", "target.core.rob=64,32");
    assert_status(timed, 2);
    assert_contains(timed.err, "use 'qflex sweep'");
}
END_TEST

START_TEST(a_machine_that_fails_keeps_its_row_and_fails_the_sweep)
{
    const char *out = test_path("failing");
    struct test_outcome swept = test_qflex("sweep", study, "-o", out, "--set",
                                           "sampling.detailed_warming=20k,5M,10k", "--json");
    assert_status(swept, 1);
    assert_contains(swept.err, "sampling.detailed_warming=5M failed: the window of");
    assert_contains(swept.err, "A and B differ in sampling.detailed_warming");
    ck_assert_double_eq(number_at(test_json(swept.out), "machines.2.change.n"), 6);
    assert_contains(text_of(in(out, "sweep.csv")), "\n5M,,,");
}
END_TEST

START_TEST(a_targets_name_stays_text_and_in_the_folder)
{
    const char *keys =
        "{mesh: 2x1, l2.slice_size: 128KiB, core.model: inorder, l1i.prefetcher: none";
    g_autofree char *plain = g_strconcat(keys, "}", NULL);
    g_autofree char *slow = g_strconcat(keys, ", frequency: 1.25GHz}", NULL);
    test_write("plain.yaml", plain);
    test_write("=<b>'x'.yaml", slow);
    const char *qflex = g_canonicalize_filename(test_built("bin/qflex"), NULL);
    struct test_outcome swept = test_run((const char *[]){
        "env", "-C", test_scratch(), qflex, "sweep", study, "-o", "odd", "--target",
        "./plain.yaml,=<b>'x'.yaml", "--set", "sampling.detailed_warming=5k", NULL});
    assert_status(swept, 0);
    assert_contains(swept.err, "for speed, give --metric uips");
    assert_contains(text_of(test_path("odd/sweep.csv")), "\n'=<b>'x'.yaml,6,");
    assert_contains(text_of(test_path("odd/sweep.csv")), ",machines/target=._plain.yaml-");
    assert_contains(test_page_text(test_page_check(test_path("odd"))), "=<b>'x'.yaml");
}
END_TEST

START_TEST(another_clock_compares_by_instructions_in_a_second)
{
    const char *slow = test_path("slow");
    json_t *timed =
        json_of(test_qflex("time", study, "-o", slow, "--set", "target.frequency=2GHz", "--json"));
    json_t *compared = json_of(test_qflex("compare", study, slow, "--metric", "uips", "--json"));
    ck_assert_double_eq_tol(number_at(compared, "b.mean"), 2e9 * number_at(timed, "uipc.mean"), 1);
    ck_assert_double_lt(number_at(compared, "change.mean"), 0);
}
END_TEST

/* The same points on the same machine differ by nothing, however they are numbered. */
START_TEST(a_library_that_grew_still_pairs)
{
    const char *grown = copy_folder(study, "grown");
    assert_status(test_qflex("run", recipe, "-o", grown, "--set", "sampling.max_size=9", "--set",
                             "sampling.error=0.1%"),
                  3);
    for (int release = 0; release < 2; release++) {
        struct test_outcome compared = test_qflex("compare", study, grown, "--json", "--paired");
        ck_assert_double_eq(number_at(json_of(compared), "change.n"), 6);
        ck_assert_double_eq(number_at(json_of(compared), "change.stddev"), 0);
        assert_contains(compared.err, "of A's 6 and B's 9");
        json_t *older = test_json(text_of(in(grown, "results.json")));
        json_object_del(older, "points"); /* earlier releases leave it to the library */
        ck_assert_int_eq(json_dump_file(older, in(grown, "results.json"), 0), 0);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_study, NULL);
    tcase_add_loop_test(tests, lists_give_machines_in_order, 0, G_N_ELEMENTS(lists));
    tcase_add_test(tests, a_sweep_is_each_timing_compared_with_the_baseline);
    tcase_add_loop_test(tests, a_bad_machine_is_refused_before_any_work, 0, G_N_ELEMENTS(refused));
    tcase_add_test(tests, time_leaves_lists_to_sweep);
    tcase_add_test(tests, a_machine_that_fails_keeps_its_row_and_fails_the_sweep);
    tcase_add_test(tests, a_targets_name_stays_text_and_in_the_folder);
    tcase_add_test(tests, another_clock_compares_by_instructions_in_a_second);
    tcase_add_test(tests, a_library_that_grew_still_pairs);
}
