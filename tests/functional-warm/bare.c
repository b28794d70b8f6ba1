#include "tests/functional-warm/bare.h"

#include <unistd.h>

#include "base/file.h"
#include "qflex/progress.h"
#include "qflex/study/prepare.h"

static struct qf_job job_for(const struct bare_options *options)
{
    struct qf_error error;
    struct qf_job job = {.mode = QF_JOB_BOOT, .points = options->points, .audit = true};
    assert_ok(qf_target_parse(&job.target, options->target ? options->target : "target.mesh: 2x2",
                              &error),
              &error);
    double ipcs[BARE_CORES];
    for (unsigned core = 0; core < BARE_CORES; core++) {
        ipcs[core] = options->ipcs[core] > 0 ? options->ipcs[core] : 1;
    }
    job.schedule = (struct qf_schedule){
        .machine = {.cores = BARE_CORES, .client_cores = 1, .memory_bytes = 32 << 20},
        .frequency = job.target.frequency,
        .round_cycles = BARE_ROUND_CYCLES};
    qf_schedule_share_out(&job.schedule, ipcs, 0.5);
    job.points.library = job.points.checkpoint = qf_id_of("", 0);
    g_strlcpy(job.points.folder, test_path("library"), sizeof job.points.folder);
    return job;
}

static const char *boot(struct qf_launch *launch, const char *program)
{
    struct qf_error error;
    g_autofree char *name = g_strdup_printf("tests/functional-warm/guest/%s.bin", program);
    struct qf_image image = {.kernel = (char *)test_built(name)};
    struct qf_checkpoint checkpoint = {
        .id = qf_id_of("", 0), .workload = "", .qemu_version = "", .packages = ""};
    const char *path = test_path("ready.checkpoint");
    launch->image = &image;
    assert_ok(qf_boot_to_checkpoint(launch, 60, &checkpoint, path, &error), &error);
    launch->image = NULL;
    return path;
}

/* Returns the rounds from reset to the checkpoint. */
static uint64_t load(struct qf_launch *launch, const char *path)
{
    struct qf_error error;
    struct qf_checkpoint checkpoint;
    assert_ok(qf_checkpoint_read(&checkpoint, &launch->state, path, &error), &error);
    launch->job.schedule.machine = checkpoint.machine;
    uint64_t rounds = checkpoint.boot_cycles / BARE_ROUND_CYCLES;
    qf_checkpoint_release(&checkpoint);
    return rounds;
}

struct bare_run bare_run(const char *program, struct bare_options options)
{
    struct qf_error error;
    struct qf_qemu qemu;
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    qf_progress_set_quiet(true);
    assert_ok(qf_qemu_find(&qemu, &error), &error);
    struct qf_launch launch = {
        .qemu = &qemu, .job = job_for(&options), .console = test_path("console")};
    struct bare_run run = {.marks = g_array_new(false, false, sizeof(struct qf_report)),
                           .library = test_path("library"),
                           .points = g_array_new(false, false, sizeof(struct qf_report))};
    assert_ok(qf_path_remove(run.library, &error) && qf_folder_make(run.library, &error), &error);
    run.boot_rounds =
        load(&launch, options.checkpoint ? options.checkpoint : boot(&launch, program));

    struct qf_guest guest;
    struct qf_report report = {0};
    launch.job.mode = QF_JOB_WARM;
    launch.job.has_spare_core = options.has_spare_core;
    launch.job.last_round = 100 * BARE_PHASE_ROUNDS;
    assert_ok(qf_guest_start(&guest, &launch, &error), &error);
    while (report.kind != QF_REPORT_DONE && qf_guest_next_report(&guest, &report, &error)) {
        if (report.kind == QF_REPORT_MARK) {
            g_array_append_val(run.marks, report);
        } else if (report.kind == QF_REPORT_POINT) {
            g_array_append_val(run.points, report);
        }
    }
    ck_assert_msg(report.kind == (options.points.count ? QF_REPORT_DONE : QF_REPORT_GUEST_ENDED),
                  "%s", report.kind == QF_REPORT_DONE ? "the program never ended" : error.message);
    qf_guest_stop(&guest);
    close(launch.state);
    qf_qemu_release(&qemu);
    return run;
}

const struct qf_report *bare_mark(struct bare_run run, unsigned core, unsigned n)
{
    for (unsigned i = 0; i < run.marks->len; i++) {
        const struct qf_report *mark = &g_array_index(run.marks, struct qf_report, i);
        if (mark->signal.vcpu == core && n-- == 0) {
            return mark;
        }
    }
    ck_abort_msg("core %u has too few marks", core);
    abort();
}

static const struct qf_warm_counters *labelled(struct bare_run run, unsigned core, uint64_t label)
{
    unsigned n = 0;
    while (bare_mark(run, core, n)->signal.argument != label) {
        n++;
    }
    return &bare_mark(run, core, n)->signal.counters;
}

struct qf_warm_counters bare_between(struct bare_run run, unsigned core, uint64_t from, uint64_t to)
{
    struct qf_warm_counters counted;
    for (size_t i = 0; i < QF_COUNTER_COUNT(struct qf_warm_counters); i++) {
        qf_counter_set(&counted, i,
                       qf_counter_get(labelled(run, core, to), i) -
                           qf_counter_get(labelled(run, core, from), i));
    }
    return counted;
}

struct qf_point bare_point(struct bare_run run, uint64_t index)
{
    struct qf_error error;
    struct qf_point point;
    g_autofree char *path = qf_library_point_path(run.library, index);
    assert_ok(qf_point_read(&point, path, &error), &error);
    return point;
}

struct bare_options bare_one_point(uint64_t phase, uint64_t window_phases)
{
    return (struct bare_options){.points = {.threshold = phase * BARE_PHASE_ROUNDS,
                                            .interval = 1,
                                            .window = window_phases * BARE_PHASE_ROUNDS,
                                            .count = 1}};
}
