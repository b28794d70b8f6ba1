/* Whole experiments on a stored library, and the page of stored results. */
#include "qflex/study/saved.h"
#include "tests/qflex/study-tools.h"
#include "tests/support/browser.h"

#define STORED "tests/formats/v7/experiment"

/* Its guest has no user mode, and so no UIPC, until its blocks are marked as a user's. */
static void copy_library(bool as_user)
{
    struct qf_library library;
    struct qf_error error;
    assert_ok(qf_library_read(&library, copy_folder("tests/formats/v3/library", "library"), &error),
              &error);
    for (size_t i = 0; i < library.count; i++) {
        g_autofree char *path = qf_library_path(&library, i);
        struct qf_point point;
        assert_ok(qf_point_read(&point, path, &error), &error);
        for (size_t block = 0; block < point.window.program.block_count; block++) {
            point.window.program.blocks[block].user = as_user;
        }
        assert_ok(qf_point_write(&point, path, &error), &error);
        library.checksums[i] = point.checksum;
        qf_point_release(&point);
    }
    assert_ok(qf_library_write(&library, &error), &error);
    qf_library_release(&library);
}

/* The stored library's machine, with room for two of it. */
static const char *write_recipe(bool as_user)
{
    copy_library(as_user);
    test_write("chip.yaml", "mesh: 4x2\n"
                            "core.model: inorder\n"
                            "branch: {table_entries: 64, indirect: btb}\n"
                            "walk.cache: perfect\n"
                            "l1i.prefetcher: none\n"
                            "l1d.size: 4KiB\n"
                            "l2: {slice_size: 8KiB, ways: 8}\n");
    return test_write("e.yaml", "target: chip.yaml\n"
                                "vms: {old: {library: library}}\n"
                                "mixes: {one: [old], two: [old, old]}\n"
                                "machines: {base: {}, slow: {memory.latency: 200ns}}\n"
                                "crossed_with: {parted: {l2.sharing: partial}}\n");
}

static double column_sum(const char *folder, const char *name)
{
    struct qf_saved saved;
    struct qf_error error;
    assert_ok(qf_saved_read(&saved, folder, &error), &error);
    double *values = qf_saved_column(&saved, name, &error), sum = 0;
    assert_ok(values, &error);
    for (size_t i = 0; i < saved.count; i++) {
        sum += values[i];
    }
    g_free(values);
    qf_saved_release(&saved);
    return sum;
}

static void write_fixed_work(const char *cell, int cycles, int work_cycles)
{
    g_autofree char *text = g_strdup_printf(
        "{\"mean_cycles\": %d, \"vms\": [{\"work_cycles\": %d}]}", cycles, work_cycles);
    test_write(in(in("out", cell), "fixed-work/results.json"), text);
}

START_TEST(an_experiment_is_its_consolidations_compared)
{
    const char *recipe = write_recipe(true), *out = test_path("out"), *alone = test_path("alone");
    struct test_outcome run = test_qflex("run", recipe, "-o", out, "--json", "-j2");
    assert_status(run, 0);
    json_t *results = test_json(run.out);
    ck_assert_str_eq(run.out, text_of(in(out, "results.json")));

    const char *library = test_path("library"), *base = in(out, "two/base+parted");
    assert_status(test_qflex("consolidate", library, library, "-o", alone, "--target",
                             test_path("chip.yaml"), "--set", "target.memory.latency=200ns",
                             "--set", "target.l2.sharing=partial"),
                  0);
    double time = (column_sum(base, "ipc_vm0") / column_sum(alone, "ipc_vm0") +
                   column_sum(base, "ipc_vm1") / column_sum(alone, "ipc_vm1")) /
                  2;
    ck_assert_double_gt(time, 1);
    ck_assert_double_eq_tol(number_at(results, "machines.1.cells.1.speedup.value"), 1 / time, 1e-9);
    ck_assert_double_eq_tol(number_at(results, "machines.1.cells.1.uipc_change.mean"),
                            column_sum(alone, "uipc") / column_sum(base, "uipc") - 1, 1e-9);
    ck_assert_double_eq_tol(number_at(results, "machines.1.mean_speedup.value"),
                            (number_at(results, "machines.1.cells.0.speedup.value") + 1 / time) / 2,
                            1e-9);

    g_autofree char *row = g_strdup_printf(
        "\ntwo,slow+parted,slow,parted,base+parted,4,%s,",
        qf_format_real(number_at(results, "machines.1.cells.1.speedup.value")).text);
    assert_contains(text_of(in(out, "experiment.csv")), row);
    double cycles = column_sum(alone, "l1d_from_l2_cycles") +
                    column_sum(alone, "l1d_from_l1_cycles") +
                    column_sum(alone, "l1d_from_memory_cycles");
    double misses = column_sum(alone, "l1d_from_l2") + column_sum(alone, "l1d_from_l1") +
                    column_sum(alone, "l1d_from_memory");
    ck_assert_double_eq_tol(number_at(results, "machines.1.cells.1.l1d_miss_latency.mean"),
                            cycles / misses, 1e-9);

    /* Each of the four consolidations warns of the library's gaps. */
    const char *gaps = strstr(run.err, "the library has gaps");
    ck_assert_msg(gaps && !strstr(gaps + 1, "the library has gaps"), "%s", run.err);

    /* Going on, under the other command, from a folder that lacks a cell and its own results. */
    test_run(
        (const char *[]){"rm", "-r", in(out, "one/slow+parted"), in(out, "results.json"), NULL});
    struct test_outcome again = test_qflex("consolidate", recipe, "-o", out, "--json");
    assert_status(again, 0);
    ck_assert_str_eq(again.out, run.out);

    /* Fixed-work runs that the user made: those of one mix had the same work, and 100 / 125 is 0.8.
     */
    write_fixed_work("one/base+parted", 100, 7);
    write_fixed_work("one/slow+parted", 125, 7);
    write_fixed_work("two/base+parted", 100, 7);
    write_fixed_work("two/slow+parted", 125, 8);
    again = test_qflex("run", recipe, "-o", out);
    assert_contains(again.out, " -20.00%\n");
    assert_contains(again.err, "in two on slow+parted: its fixed-work run had other work");
    ck_assert(json_is_null(qf_json_at(
        json_array_get(qf_json_at(test_json(text_of(in(out, "results.json"))), "machines"), 1),
        "mean_fixed_work_speedup")));
    ck_assert_double_eq(number_at(test_json(text_of(in(out, "results.json"))),
                                  "machines.1.cells.1.fixed_work.work_cycles.0"),
                        8);

    /* Neither key would change anything. */
    assert_contains(test_qflex("run", recipe, "-o", out, "--set", "work=1ms").err,
                    "set fixed_work to true");
    assert_contains(test_qflex("run", recipe, "-o", out, "--set", "every_vm.sampling.seed=2").err,
                    "every VM has a library");
}
END_TEST

START_TEST(a_cell_that_fails_is_named_and_leaves_no_results)
{
    const char *recipe = write_recipe(true), *out = test_path("failed");
    test_write("failed/two/base+parted/samples.csv", "mine\n");
    struct test_outcome run = test_qflex("run", recipe, "-o", out, "-j1");
    assert_status(run, 2);
    assert_contains(run.err, "error: two/base+parted: ");
    assert_contains(run.err, "would be overwritten");
    ck_assert(g_file_test(in(out, "one/slow+parted/results.json"), G_FILE_TEST_EXISTS));
    ck_assert(!g_file_test(in(out, "results.json"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_vm_with_no_user_instruction_has_no_change_of_uipc)
{
    struct test_outcome run = test_qflex("run", write_recipe(false), "-o", test_path("idle"),
                                         "--set", "mixes={one: [old]}");
    assert_status(run, 0);
    assert_contains(run.err, "no unit retired a user instruction");
    json_t *results = test_json(text_of(test_path("idle/results.json")));
    json_t *cells =
        json_object_get(json_array_get(json_object_get(results, "machines"), 1), "cells");
    ck_assert(json_is_null(json_object_get(json_array_get(cells, 0), "uipc_change")));
    ck_assert_double_lt(number_at(cells, "0.speedup.value"), 1);
}
END_TEST

START_TEST(fixed_work_needs_the_checkpoint_of_a_library)
{
    const char *out = test_path("unmade");
    struct test_outcome run =
        test_qflex("run", write_recipe(true), "-o", out, "--set", "fixed_work=true");
    assert_status(run, 2);
    assert_contains(run.err, "the VM old: VM 0: a fixed-work run of ");
    ck_assert(!g_file_test(out, G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_vm_that_fails_to_warm_is_named)
{
    const char *recipe = write_recipe(true);
    g_autofree char *vm =
        g_strconcat("vms.old.recipe=", write_small_recipe("run: sleep 9\n"), NULL);
    test_write("taken/vms/old/boot.log", "mine\n");
    struct test_outcome run = test_qflex("run", recipe, "-o", test_path("taken"), "--set",
                                         "vms.old={target.mesh: 2x1}", "--set", vm);
    assert_status(run, 2);
    assert_contains(run.err, "error: vms/old: ");
    assert_contains(run.err, "taken/vms/old/boot.log would be overwritten");
}
END_TEST

/* A core of width 1 must slow a shell's loop, sampled or not. */
START_TEST(a_guest_is_warmed_once_and_timed_with_fixed_work_too)
{
    write_small_recipe("run: |\n"
                       "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
                       "  taskset 2 sh -c 'while :; do i=$((i + 1)); done'\n"
                       "ready: sleep 0.01\n");
    test_write("small.yaml", "{mesh: 2x2, l2.slice_size: 64KiB, core.model: inorder,\n"
                             " l1i.prefetcher: none, l1d.prefetcher: none}\n");
    const char *out = test_path("booted"),
               *recipe = test_write("booted.yaml",
                                    "target: small.yaml\n"
                                    "every_vm.target: {mesh: 2x1, l2.slice_size: 128KiB}\n"
                                    "vms: {loop: {recipe: recipe.yaml}, unused: {workload: java}}\n"
                                    "mixes: {two: [loop, loop]}\n"
                                    "machines: {wide: {}, narrow: {core.width: 1}}\n"
                                    "fixed_work: true\n"
                                    "work: 100us\n");
    struct test_outcome run = test_qflex("run", recipe, "-o", out, "--json");
    assert_status(run, 0);
    ck_assert(!g_file_test(in(out, "vms/unused"), G_FILE_TEST_EXISTS));
    ck_assert(!g_file_test(in(out, "vms/loop/samples.csv"), G_FILE_TEST_EXISTS));
    json_t *results = test_json(run.out);
    double speedup =
        number_at(test_json(text_of(in(out, "two/wide/fixed-work/results.json"))), "mean_cycles") /
        number_at(test_json(text_of(in(out, "two/narrow/fixed-work/results.json"))), "mean_cycles");
    ck_assert_double_lt(speedup, 0.95);
    ck_assert_double_eq(number_at(results, "machines.1.cells.0.fixed_work.speedup"), speedup);
    ck_assert_double_eq_tol(number_at(results, "machines.1.cells.0.speedup.value"), speedup, 0.05);
    assert_contains(text_of(in(out, "summary.md")), "fixed work");
}
END_TEST

/* The figures are those in the file, as percentages. The mean's are those of the last bar. */
START_TEST(stored_results_give_a_plot_of_each_protocol)
{
    const char *folder = copy_folder(STORED, "stored");
    assert_status(test_qflex("report", folder), 0);
    json_t *page = test_page_check(folder);
    assert_drawn(page, "speedup-1", "column", "config4", NAN, 0, NAN, 22.174, NAN, 0, NAN, 15.067,
                 NAN, 0, NAN, 18.621);
    assert_drawn(page, "speedup-2", "error-bars", NULL, NAN, 21.048, NAN, 23.378, NAN, 14.637, NAN,
                 15.541, NAN, 18.008, NAN, 19.294);
    assert_contains(qf_json_text_at(page, "figures.speedup-2.text"), "two\nfour\nmean of mixes");
    ck_assert_str_eq(qf_json_text_at(page, "figures.speedup-2.title"), "Speed-up with token");
    assert_contains(test_page_text(page), "four\t+15.07% +/- 0.45\t+11.24%");
    assert_contains(test_page_text(page), "the VM mesh: UIPC is 0.789");
}
END_TEST

static const char *write_results(const char *name, const json_t *results)
{
    g_autofree char *text = json_dumps(results, 0);
    test_write(in(name, "results.json"), text);
    return test_path(name);
}

/* Twelve mixes with long names that are also markup: one machine loses there, and one has no
 * figures. */
START_TEST(odd_names_losses_and_gaps_leave_a_sound_page)
{
    json_t *results = test_json(text_of(in(STORED, "results.json")));
    json_t *mixes = qf_json_at(results, "mixes"), *machines = qf_json_at(results, "machines");
    json_t *cells = qf_json_at(json_array_get(machines, 1), "cells");
    for (int i = 0; i < 10; i++) {
        json_array_append_new(mixes,
                              json_pack("{s:s}", "name", "<script>=a_name_of_forty_letters_or_so"));
        json_array_append_new(cells, json_pack("{s:{s:f, s:f, s:f}}", "speedup", "value", 0.9,
                                               "ci_low", 0.85, "ci_high", 0.95));
    }
    const char *folder = write_results("odd", results);
    assert_status(test_qflex("report", folder), 0);
    assert_drawn(test_page_check(folder), "speedup-2", "column", NULL, NAN, -10, NAN, 0, NAN, -10,
                 NAN, 0, NAN, -10, NAN, 0, NAN, 0, NAN, 18.621);

    json_object_del(results, "machines");
    struct test_outcome damaged = test_qflex("report", write_results("odd", results));
    assert_status(damaged, 1);
    assert_contains(damaged.err, "results.json is damaged");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, an_experiment_is_its_consolidations_compared);
    tcase_add_test(tests, a_cell_that_fails_is_named_and_leaves_no_results);
    tcase_add_test(tests, a_vm_with_no_user_instruction_has_no_change_of_uipc);
    tcase_add_test(tests, fixed_work_needs_the_checkpoint_of_a_library);
    tcase_add_test(tests, a_vm_that_fails_to_warm_is_named);
    tcase_add_test(tests, stored_results_give_a_plot_of_each_protocol);
    tcase_add_test(tests, odd_names_losses_and_gaps_leave_a_sound_page);
    if (test_is_long()) {
        tcase_add_test(tests, a_guest_is_warmed_once_and_timed_with_fixed_work_too);
    }
}
