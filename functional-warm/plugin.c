/* The plugin's entry: reads the job, and joins the scheduler to what happens between rounds. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "functional-warm/census.h"
#include "functional-warm/cores.h"
#include "functional-warm/instrument.h"
#include "functional-warm/live.h"
#include "functional-warm/points.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"
#include "functional-warm/spans.h"
#include "functional-warm/system.h"
#include "functional-warm/tally.h"
#include "functional-warm/writer.h"

enum { PROGRESS_CYCLES = 1000 * 1000 };

int qemu_plugin_version = QEMU_PLUGIN_API_VERSION;

static struct qf_job job;
static struct qf_listed_point *listed;

static void resume_unmodelled(unsigned vcpu, bool has_slept)
{
    (void)vcpu, (void)has_slept;
}

static void between_rounds(uint64_t round)
{
    static uint64_t next_progress;
    bool warming = qf_job_warms(&job);
    if ((warming || job.lean_floor) && round == 1) { /* the first that the ballast begins */
        qf_instrument_clients_apart(&job.schedule.machine);
    }
    if (round == next_progress) {
        next_progress += PROGRESS_CYCLES / job.schedule.round_cycles;
        qf_report_send((struct qf_report){.kind = QF_REPORT_PROGRESS,
                                          .l2_fill = warming ? qf_cores_l2_fill() : 0});
    }
    if (job.points.count == 0 && round >= job.points.threshold) {
        qf_spans_step(&job.points, job.points.threshold,
                      round); /* a replay, which takes no point */
    }
    if (job.tally_rounds > 0 && round % job.tally_rounds == 0) {
        qf_tally_send();
    }
    if (job.mode == QF_JOB_BOOT ? qf_system_guest_is_ready()
                                : round == job.stop_round && round > 0) {
        struct qf_report report = {.kind = QF_REPORT_READY};
        qf_cores_count_instructions(report.core_instructions);
        qf_report_send(report);
        qf_scheduler_stop();
    } else if (job.mode == QF_JOB_LIVE) {
        qf_live_step(&job, round);
    } else if (job.mode == QF_JOB_CENSUS) {
        qf_census_step(&job, listed, round);
    } else if (warming && job.points.count > 0 ? qf_points_step_listed(&job, listed, round)
                                               : round == job.last_round && round > 0) {
        qf_report_last((struct qf_report){.kind = QF_REPORT_DONE});
    }
}

/* The machine does not exist yet when QEMU installs a plugin, so set-up waits until here. */
static void on_translation(uint64_t id, struct qemu_block *block)
{
    (void)id;
    static bool attached;
    if (!attached) {
        attached = true;
        bool warming = qf_job_warms(&job);
        qf_qemu_attach(qf_machine_vcpus(&job.schedule.machine));
        qf_scheduler_init(&job.schedule,
                          (struct qf_scheduler_hooks){warming ? qf_cores_resume : resume_unmodelled,
                                                      between_rounds});
        qf_tally_init(&job);
        if (warming) {
            qf_cores_init(&job.target, &job.schedule);
            qf_cores_add_predictors(&job.predictors);
        }
    }
    qf_qemu_check_registers(qemu_plugin_tb_vaddr(block));
    qf_instrument(block, &job);
}

static int descriptor_named(const char *prefix, int argc, char **argv)
{
    for (int i = 0; i < argc; i++) {
        if (g_str_has_prefix(argv[i], prefix)) {
            return (int)strtol(argv[i] + strlen(prefix), NULL, 10);
        }
    }
    return -1;
}

static bool read_job(int file)
{
    if (pread(file, &job, sizeof job, 0) != sizeof job || job.job_bytes != sizeof job ||
        job.report_bytes != sizeof(struct qf_report)) {
        return false;
    }
    size_t bytes = job.points.listed ? job.points.count * sizeof *listed : 0;
    listed = g_malloc(bytes);
    return pread(file, listed, bytes, sizeof job) == (ssize_t)bytes;
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    if (!read_job(descriptor_named("job=", argc, argv))) {
        fputs("this plugin must be started by the qflex that it was built with\n", stderr);
        return -1;
    }
    qf_report_open(descriptor_named("reports=", argc, argv));
    qf_report_before_end(qf_writer_finish);
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    return 0;
}
