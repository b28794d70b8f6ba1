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
    double time = (column_sum(base, "uipc_vm0") / column_sum(alone, "uipc_vm0") +
                   column_sum(base, "uipc_vm1") / column_sum(alone, "uipc_vm1")) /
                  2;
    ck_assert_double_gt(time, 1);
    ck_assert_double_eq_tol(number_at(results, "machines.1.cells.1.speedup.value"), 1 / time, 1e-9);
    ck_assert_double_eq_tol(number_at(results, "machines.1.cells.1.uipc_change.mean"),
                            column_sum(alone, "uipc") / column_sum(base, "uipc") - 1, 1e-9);
    ck_assert_double_eq_tol(number_at(results, "machines.1.mean_speedup.value"),
                            (number_at(results, "machines.1.cells.0.speedup.value") + 1 / time) / 2,
                            1e-9);

    /* Each of the four consolidations warns of the library's gaps. */
    const char *gaps = strstr(run.err, "the library has gaps");
    ck_assert_msg(gaps && !strstr(gaps + 1, "the library has gaps"), "%s", run.err);

    /* Going on, under the other command, from a folder that lacks a cell and its own results. */
    test_run(
        (const char *[]){"rm", "-r", in(out, "one/slow+parted"), in(out, "results.json"), NULL});
    struct test_outcome again = test_qflex("consolidate", recipe, "-o", out, "--json");
    assert_status(again, 0);
    ck_assert_str_eq(again.out, run.out);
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

START_TEST(a_vm_with_no_user_instruction_gives_no_speed_up)
{
    struct test_outcome run = test_qflex("run", write_recipe(false), "-o", test_path("idle"),
                                         "--set", "mixes={one: [old]}");
    assert_status(run, 1);
    assert_contains(run.err, "one/slow+parted: VM 0 retired no user instruction");
}
END_TEST

START_TEST(fixed_work_needs_the_checkpoint_of_a_library)
{
    const char *out = test_path("unmade");
    struct test_outcome run =
        test_qflex("run", write_recipe(true), "-o", out, "--set", "fixed_work=true");
    assert_status(run, 2);
    assert_contains(run.err, "the VM old: VM 0: a fixed-work run needs the checkpoint");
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

void test_register(TCase *tests)
{
    tcase_add_test(tests, an_experiment_is_its_consolidations_compared);
    tcase_add_test(tests, a_cell_that_fails_is_named_and_leaves_no_results);
    tcase_add_test(tests, a_vm_with_no_user_instruction_gives_no_speed_up);
    tcase_add_test(tests, fixed_work_needs_the_checkpoint_of_a_library);
    tcase_add_test(tests, a_vm_that_fails_to_warm_is_named);
    if (test_is_long()) {
        tcase_add_test(tests, a_guest_is_warmed_once_and_timed_with_fixed_work_too);
    }
}
