/* What a changed recipe keeps of a study, and what more points cost in memory. */
#include <glob.h>

#include "tests/qflex/fault-tools.h"

/* With the same room, a fixed pace and a measured one share a checkpoint. */
#define STUDY(command, folder, ...)                                                        \
    QFLEX(command, recipe, "-o", folder, "-j", "2", "--set", "sampling.epochs=2", "--set", \
          "sampling.threshold=2.4ms", "--set", "sampling.ipc_room=4", __VA_ARGS__)

enum pace { FIXED, PILOTED, PACES };
static const char *const paces[PACES] = {"sampling.ipc=0.6", "sampling.ipc=auto"};
static const char *recipe, *firsts[PACES];

static void assert_runs(const char *const *argv)
{
    struct test_outcome outcome = test_run(argv);
    assert_status(outcome, 0);
}

static void run_first_studies(void)
{
    recipe = write_small_recipe(slowly_filling_workload);
    firsts[FIXED] = test_path("fixed");
    assert_runs(STUDY("run", firsts[FIXED], "--set", paces[FIXED]));
    firsts[PILOTED] = copy_checkpoint(firsts[FIXED], "piloted");
    assert_runs(STUDY("run", firsts[PILOTED], "--set", paces[PILOTED]));
}

enum { CHECKPOINT = 1, PILOT = 2, FORWARD = 4, POINTS = 8, UNITS = 16, ALL = 31, PRODUCTS = 5 };
static const char *const products[PRODUCTS] = {"ready.checkpoint", "decisions/pilot.json",
                                               "epochs/1/start.checkpoint", "library/*.flex",
                                               "units/*.unit"};

/* `kept` holds while the pace stays. A new pilot may change it, and then all after the boot goes.
 */
static const struct change {
    const char *assignment;
    unsigned kept;
} changes[] = {
    {"sampling.confidence=90%", ALL},
    {"target.l1d.latency=12", CHECKPOINT | FORWARD | POINTS},
    {"sampling.unit=10k", ALL & ~UNITS}, /* the windows are longer than it needs */
    {"target.core.engine=stepped", ALL & ~UNITS},
    {"sampling.seed=2", CHECKPOINT | PILOT | FORWARD},
    {"sampling.error=90%", ALL},
    {"slurm.partition=other", ALL},
    {"slurm.points_per_job=2", ALL},
    {"sampling.unit=40k", CHECKPOINT | PILOT | FORWARD},
    {"sampling.detailed_warming=10k", ALL & ~UNITS},
    {"sampling.detailed_warming=40k", CHECKPOINT | PILOT | FORWARD},
    {"target.l1d.size=16KiB", CHECKPOINT | FORWARD},
    {"sampling.population=3ms", CHECKPOINT | PILOT}, /* which takes 4M cycles of either */
    {"sampling.epochs=3", CHECKPOINT | PILOT},
    {"sampling.epochs=1", CHECKPOINT | PILOT},
    {"sampling.threshold=3ms", CHECKPOINT | FORWARD},
    {"workload.run=while :; do printf %4000s y >>/tmp/log; done", 0},
};
enum { SHORT_CHANGES = 2 };

static GPtrArray *identities_of(const char *folder, const char *pattern)
{
    GPtrArray *identities = g_ptr_array_new();
    glob_t found;
    glob(in(folder, pattern), 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        g_ptr_array_add(identities, (char *)identity_of(found.gl_pathv[i]));
    }
    globfree(&found);
    return identities;
}

static unsigned count_kept(GPtrArray *before, const char *folder, const char *pattern)
{
    g_autoptr(GPtrArray) after = identities_of(folder, pattern);
    unsigned kept = 0;
    for (unsigned i = 0; i < before->len; i++) {
        kept += (unsigned)g_ptr_array_find(after, before->pdata[i], NULL);
    }
    return kept;
}

static const json_t *pace_of(const char *study)
{
    return json_object_get(test_json(text_of(in(study, "results.json"))), "warming_ipcs");
}

START_TEST(a_changed_key_keeps_what_it_does_not_affect_and_ends_as_in_a_fresh_folder)
{
    const struct change *change = &changes[_i / PACES];
    const char *pace = paces[_i % PACES], *first = firsts[_i % PACES];
    g_autofree char *name = g_strdup_printf("changed-%d", _i);
    const char *study = copy_folder(first, name);
    GPtrArray *before[PRODUCTS];
    for (size_t i = 0; i < PRODUCTS; i++) {
        before[i] = identities_of(study, products[i]);
        ck_assert(before[i]->len > 0 || (1 << i == PILOT && _i % PACES == FIXED));
    }
    assert_runs(STUDY("run", study, "--set", pace, "--set", change->assignment));
    bool is_repaced = !(change->kept & PILOT) && !json_equal(pace_of(study), pace_of(first));
    unsigned expected = change->kept & (is_repaced ? CHECKPOINT : ALL);
    for (size_t i = 0; i < PRODUCTS; i++) {
        unsigned kept = count_kept(before[i], study, products[i]);
        ck_assert_msg(kept == (expected >> i & 1) * before[i]->len, "%s with %s kept %u of %s",
                      change->assignment, pace, kept, products[i]);
        g_ptr_array_unref(before[i]);
    }

    const char *fresh_name = in(name, "fresh");
    const char *fresh =
        expected & CHECKPOINT ? copy_checkpoint(first, fresh_name) : test_path(fresh_name);
    assert_runs(STUDY("run", fresh, "--set", pace, "--set", change->assignment));
    assert_same_files(in(study, "samples.csv"), in(fresh, "samples.csv"));
    remove_path(study);
}
END_TEST

/* The recipe names the file, so it stays the same while the guest does not. */
START_TEST(a_changed_file_of_the_workload_leaves_no_finding_of_the_old_guest)
{
    static const char *const findings[] = {"results.json", "calibration.json", "calibration.csv",
                                           "reference/results.json"};
    const char *study = test_path("refiled");
    g_autofree char *files =
        g_strdup_printf("workload.files={%s: /data}", test_write("data", "old"));
    assert_runs(STUDY("run", study, "--set", files));
    assert_runs(STUDY("reference", study, "--set", files));
    assert_runs(QFLEX("calibrate", study));
    for (int is_changed = 0; is_changed < 2; is_changed++) {
        test_write("data", is_changed ? "new" : "old");
        assert_runs(STUDY("prepare", study, "--set", files));
        for (size_t i = 0; i < G_N_ELEMENTS(findings); i++) {
            ck_assert_msg(exists(in(study, findings[i])) != is_changed, "%s", findings[i]);
        }
    }
}
END_TEST

enum process { QFLEX_ITSELF, WARMING_WORKER, QEMU, TIMING_WORKER, PROCESSES };

static void finish_held(struct qf_child *qflex)
{
    release_held();
    struct test_outcome outcome = await_outcome(qflex);
    assert_status(outcome, 0);
}

/* With -j 1, the last file of a kind comes from a process that has done nearly all its work. */
static void measure_peaks(long kib[PROCESSES], unsigned points)
{
    g_autofree char *initial = g_strdup_printf("sampling.initial_size=%u", points);
    g_autofree char *most = g_strdup_printf("sampling.max_size=%u", points);
    const char *study = copy_checkpoint(firsts[FIXED], initial);
    const char *const *run = STUDY("run", study, "-j", "1", "--set", "sampling.population=20ms",
                                   "--set", initial, "--set", most);
    assert_runs(run); /* which leaves any rollback behind */
    pid_t held;
    remove_path(in(study, "units"));
    struct qf_child qflex = start_until_event(run, "rename *.unit", points, &held);
    kib[TIMING_WORKER] = status_field(held, "VmHWM");
    finish_held(&qflex);

    remove_path(in(study, "library"));
    qflex = start_until_event(run, "rename *.flex", points, &held);
    kib[QEMU] = status_field(held, "VmHWM");
    kib[WARMING_WORKER] = status_field((pid_t)status_field(held, "PPid"), "VmHWM");
    finish_held(&qflex);

    remove_path(in(study, "library"));
    remove_path(in(study, "units"));
    qflex = start_until_event(run, "rename */results.json", 1, &held);
    kib[QFLEX_ITSELF] = status_field(held, "VmHWM");
    finish_held(&qflex);
}

/* A point's file has 150 KiB, so a process that kept even those would grow by 26 MiB. */
START_TEST(ten_times_the_points_take_no_more_memory)
{
    enum { SLACK_KIB = 4 << 10 }; /* two huge pages */
    static const char *const names[PROCESSES] = {"qflex", "a warming worker", "QEMU",
                                                 "a timing worker"};
    long few[PROCESSES], many[PROCESSES];
    measure_peaks(few, 20);
    measure_peaks(many, 200);
    for (size_t i = 0; i < PROCESSES; i++) {
        printf("%s: %ld KiB for 20 points, %ld KiB for 200\n", names[i], few[i], many[i]);
        ck_assert_msg(many[i] <= few[i] + few[i] / 20 + SLACK_KIB, "%s grew from %ld to %ld KiB",
                      names[i], few[i], many[i]);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_first_studies, NULL);
    tcase_add_loop_test(tests,
                        a_changed_key_keeps_what_it_does_not_affect_and_ends_as_in_a_fresh_folder,
                        0, PACES * (test_is_long() ? (int)G_N_ELEMENTS(changes) : SHORT_CHANGES));
    if (test_is_long()) {
        tcase_add_test(tests, a_changed_file_of_the_workload_leaves_no_finding_of_the_old_guest);
        tcase_add_test(tests, ten_times_the_points_take_no_more_memory);
    }
}
