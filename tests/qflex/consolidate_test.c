/* qflex consolidate on stored libraries: its rows, its folder, and what it refuses. */
#include <math.h>

#include "qflex/consolidate/pairing.h"
#include "qflex/study/saved.h"
#include "qflex/table.h"
#include "tests/qflex/study-tools.h"

/* Four points and two, of four cores; `SRRIP` is of another machine, and `PART` of the same
 * library. */
#define FOUR "tests/formats/v4/library"
#define TWO "tests/formats/v1/study"
#define PART "tests/formats/v3/rest"
#define SRRIP "tests/formats/v2/library"

static json_t *json_of(struct test_outcome outcome)
{
    assert_status(outcome, 0);
    return test_json(outcome.out);
}

static double *column_of(const char *folder, const char *name)
{
    struct qf_error error;
    struct qf_table_summary summary;
    GArray *values = g_array_new(false, false, sizeof(double));
    assert_ok(qf_table_read(text_of(in(folder, "samples.csv")), "samples.csv", name, values,
                            &summary, &error),
              &error);
    return (double *)g_array_free(values, false);
}

START_TEST(each_vm_runs_each_point_once_and_copies_never_run_the_same)
{
    static const unsigned first_copies[] = {0, 0, 2, 0, 2, 5};
    enum { VMS = G_N_ELEMENTS(first_copies) };
    struct qf_mix_vm vms[VMS] = {0};
    const struct qf_mix mix = {.vms = vms, .count = VMS, .points = 3 + (size_t)_i * 7};
    for (unsigned i = 0; i < VMS; i++) {
        vms[i].first_copy = first_copies[i];
        for (unsigned j = 0; j < VMS; j++) {
            vms[i].copies += first_copies[j] == first_copies[i];
            vms[i].copy += first_copies[j] == first_copies[i] && j < i;
        }
    }
    size_t *rows = qf_mix_rows(&mix), in_step = 0;
    uint64_t seen[VMS] = {0};
    for (const size_t *run = rows; run < rows + mix.points * VMS; run += VMS) {
        ck_assert(run[0] != run[1] && run[0] != run[3] && run[1] != run[3] && run[2] != run[4]);
        in_step += run[0] == run[5];
        for (unsigned i = 0; i < VMS; i++) {
            seen[i] |= UINT64_C(1) << run[i];
        }
    }
    for (unsigned i = 0; i < VMS; i++) {
        ck_assert_uint_eq(seen[i], (UINT64_C(1) << mix.points) - 1);
    }
    ck_assert_uint_le(in_step, 4); /* two shuffles agree in one place, on average */
    for (size_t alone = 0; alone <= mix.points; alone++) {
        size_t count = 0;
        for (size_t row = 0; row < mix.points; row++) {
            count += qf_mix_is_timed_alone(&mix, row, alone);
        }
        ck_assert_uint_eq(count, alone);
    }
    g_free(rows);
}
END_TEST

START_TEST(the_chip_is_the_sum_of_its_vms_and_each_row_is_one_point)
{
    const char *out = test_path("sum");
    struct test_outcome outcome = test_qflex("consolidate", FOUR, FOUR, FOUR, "-o", out, "--json");
    json_t *results = json_of(outcome);
    ck_assert_str_eq(outcome.out, text_of(in(out, "results.json")));
    ck_assert_str_eq(qf_json_text_at(results, "target.mesh"), "4x3");
    ck_assert(json_array_size(json_object_get(results, "vms")) == 3 &&
              number_at(results, "uipc.n") == 4);
    ck_assert(g_file_test(in(out, "report.html"), G_FILE_TEST_EXISTS));

    double *uipcs = column_of(out, "uipc"), *user = column_of(out, "user_instructions");
    double *cycles = column_of(out, "cycles"), *all = column_of(out, "instructions");
    static const double numbers[] = {0, 1, 3, 5};
    for (size_t row = 0; row < 4; row++) {
        double uipc = 0, ipc = 0;
        unsigned runs = 0;
        for (unsigned vm = 0; vm < 3; vm++) {
            uipc += column_of(out, g_strdup_printf("uipc_vm%u", vm))[row];
            ipc += column_of(out, g_strdup_printf("ipc_vm%u", vm))[row];
            ck_assert_double_eq(column_of(out, g_strdup_printf("point_vm%u", vm))[row],
                                numbers[row]);
            runs |= 1U << (unsigned)column_of(out, g_strdup_printf("run_vm%u", vm))[row];
        }
        ck_assert_int_eq(__builtin_popcount(runs), 3);
        ck_assert_double_eq_tol(uipcs[row], user[row] / cycles[row], 1e-12);
        ck_assert_double_eq_tol(uipcs[row], uipc, 1e-12);
        ck_assert(ipc > 0 && fabs(all[row] / cycles[row] - ipc) < 1e-12);
    }
    ck_assert_double_eq_tol(number_at(results, "metrics.ipc.mean"),
                            number_at(results, "vms.0.metrics.ipc.mean") +
                                number_at(results, "vms.1.metrics.ipc.mean") +
                                number_at(results, "vms.2.metrics.ipc.mean"),
                            1e-12);
}
END_TEST

/* Runs 1, 1, 5, 5 from two copies are only two points: their mean's error is 2, not 1.15. */
START_TEST(values_of_runs_are_spread_for_the_copies)
{
    double values[] = {1, 1, 5, 5};
    struct qf_samples *samples = g_new0(struct qf_samples, 1);
    samples->count = 4;
    samples->most_copies = 2;
    qf_samples_allow_for_copies(samples, values);
    ck_assert_double_eq_tol(values[0], 3 - 2 * G_SQRT2, 1e-12);
    ck_assert_double_eq_tol(values[3], 3 + 2 * G_SQRT2, 1e-12);
    g_free(samples);
}
END_TEST

START_TEST(vacant_tiles_are_no_cores)
{
    json_t *results = json_of(test_qflex("consolidate", FOUR, "-o", test_path("vacant"), "--set",
                                         "target.mesh=4x4", "--json"));
    ck_assert_double_eq(number_at(results, "library.vacant_tiles"), 12);
    ck_assert_double_eq_tol(number_at(results, "metrics.cpi.mean"),
                            4 / number_at(results, "metrics.ipc.mean"), 1e-9);
    ck_assert_double_eq(number_at(results, "metrics.idle_share.mean"),
                        number_at(results, "vms.0.metrics.idle_share.mean"));
    ck_assert_double_eq(number_at(results, "vms.0.slowdown.value"), 1);
}
END_TEST

START_TEST(a_second_command_keeps_the_runs_and_any_jobs_give_the_same)
{
    const char *out = test_path("again"), *other = test_path("other");
    assert_status(test_qflex("consolidate", FOUR, FOUR, "-o", out, "-j", "1"), 0);
    const char *samples = text_of(in(out, "samples.csv"));
    test_write("again/units/000002.unit", "damaged");
    struct test_outcome again = test_qflex("consolidate", FOUR, FOUR, "-o", out);
    assert_contains(again.err, "1 runs timed, 3 kept");
    ck_assert_str_eq(text_of(in(out, "samples.csv")), samples);
    assert_status(test_qflex("consolidate", FOUR, FOUR, "-o", other, "-j", "3", "--alone", "0"), 0);
    ck_assert_str_eq(text_of(in(other, "samples.csv")), samples);
    ck_assert(json_is_null(qf_json_at(
        json_array_get(json_object_get(test_json(text_of(in(other, "results.json"))), "vms"), 0),
        "slowdown")));

    again =
        test_qflex("consolidate", FOUR, FOUR, "-o", out, "--set", "target.hypervisor.mapping=tcbm");
    assert_contains(again.err, "4 runs timed (");
    ck_assert(!strstr(again.err, "changed nothing"));
}
END_TEST

START_TEST(one_guest_has_no_hypervisor)
{
    struct test_outcome timed =
        test_qflex("time", FOUR, "-o", test_path("one"), "--set", "target.l2.sharing=partial");
    assert_status(timed, 0);
    assert_contains(timed.err, "target.l2.sharing was set, but this machine does not use it");
    const char *chip = test_write("chip.yaml", "core.model: inorder\n"
                                               "branch.table_entries: 64\n"
                                               "l1d.size: 4KiB\n"
                                               "l2: {slice_size: 8KiB, sharing: full}\n"
                                               "hypervisor.mapping: tcbm\n");
    timed = test_qflex("time", FOUR, "-o", test_path("one"), "--target", chip);
    assert_contains(timed.err, "target.hypervisor.mapping was set, but");
    ck_assert(!strstr(timed.err, "target.l2.sharing"));
}
END_TEST

enum { MOST_WORDS = 20 };

static const struct {
    const char *words[MOST_WORDS], *error, *hint;
} refusals[] = {
    {{FOUR, FOUR, "--set", "target.mesh=3x2"},
     "8 cores, but target.mesh is 3x2",
     "target.mesh=4x2"},
    {{FOUR, "--set", "target.mesh=1x1"}, "the 1 VM does not fit the mesh", "target.mesh=2x2"},
    {{FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR, FOUR,
      FOUR, FOUR},
     "68 cores, and a chip has at most 64",
     "fewer libraries"},
    {{FOUR, FOUR, FOUR, FOUR, FOUR}, "has 4 points, but this mix needs 5", "sampling.initial_size"},
    {{FOUR, PART}, "different parts or sizes of one library", "qflex merge"},
    {{FOUR, SRRIP}, "VM 1, " SRRIP ": target.l2.replacement is not lru", "l2.replacement=lru"},
    {{FOUR, FOUR, "--target", "virtual-gems"},
     "VM 0, " FOUR ": target.l1i.size is 128KiB",
     "qflex warm"},
    {{FOUR, "--set", "target.hypervisor.mapping=first"}, "target.hypervisor.mapping", "tcbm"},
    {{FOUR, "--set", "sampling.seed=2"}, "fixed when the library was warmed", "warm another"},
    {{FOUR, "--set", "sampling.early_stop=true"}, "a mix times all of its points", "leave it out"},
    {{FOUR, "--set", "sampling.detailed_warming=auto"}, "cannot be calibrated", "qflex calibrate"},
    {{FOUR, FOUR, "--alone", "1"}, "no interval", "2 or more"},
    {{FOUR, "--work", "1ms"}, "fixed-work run", "--fixed-work"},
    {{FOUR, "--fixed-work", "--alone", "4"}, "takes no --alone", "leave out"},
    {{FOUR, "--fixed-work", "--work", "1ns"}, "--work takes", "1000s"},
    {{FOUR, "--fixed-work"}, "needs the checkpoint", "the study that warmed"},
    {{FOUR, "tests/formats/none"}, "tests/formats/none", ""},
};

START_TEST(a_refusal_gives_the_reason_and_writes_nothing)
{
    const char *out = test_path("refused");
    const char *argv[MOST_WORDS + 5] = {test_built("bin/qflex"), "consolidate", "-o", out};
    memcpy(argv + 4, refusals[_i].words, sizeof refusals[_i].words);
    struct test_outcome outcome = test_run(argv);
    assert_status(outcome, 2);
    assert_contains(outcome.err, refusals[_i].error);
    assert_contains(outcome.err, refusals[_i].hint);
    ck_assert(!g_file_test(out, G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_librarys_own_study_is_never_overwritten)
{
    const char *study = copy_folder(TWO, "own"), *results = text_of(in(study, "results.json"));
    struct test_outcome outcome = test_qflex("consolidate", study, study, "-o", study);
    assert_status(outcome, 2);
    assert_contains(outcome.err, "has a library of its own");
    ck_assert_str_eq(text_of(in(study, "results.json")), results);
}
END_TEST

START_TEST(a_window_that_runs_out_names_its_vm)
{
    const char *out = test_path("short");
    struct test_outcome outcome =
        test_qflex("consolidate", FOUR, FOUR, "-o", out, "--set", "sampling.unit=10M");
    assert_status(outcome, 1);
    ck_assert(g_regex_match_simple("VM [01]: the window of " FOUR "/0+[0135].flex ran out",
                                   outcome.err, 0, 0));
    assert_contains(outcome.err, "sampling.window=");
    ck_assert(!g_file_test(in(out, "results.json"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_damaged_point_is_named)
{
    const char *library = copy_folder(FOUR, "damaged");
    test_write("damaged/000003.flex", "not a point");
    struct test_outcome outcome = test_qflex("consolidate", library, library, "-o", test_path("d"));
    assert_status(outcome, 1);
    assert_contains(outcome.err, "000003.flex");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, each_vm_runs_each_point_once_and_copies_never_run_the_same, 0, 5);
    tcase_add_test(tests, the_chip_is_the_sum_of_its_vms_and_each_row_is_one_point);
    tcase_add_test(tests, values_of_runs_are_spread_for_the_copies);
    tcase_add_test(tests, vacant_tiles_are_no_cores);
    tcase_add_test(tests, a_second_command_keeps_the_runs_and_any_jobs_give_the_same);
    tcase_add_test(tests, one_guest_has_no_hypervisor);
    tcase_add_loop_test(tests, a_refusal_gives_the_reason_and_writes_nothing, 0,
                        G_N_ELEMENTS(refusals));
    tcase_add_test(tests, a_librarys_own_study_is_never_overwritten);
    tcase_add_test(tests, a_window_that_runs_out_names_its_vm);
    tcase_add_test(tests, a_damaged_point_is_named);
}
