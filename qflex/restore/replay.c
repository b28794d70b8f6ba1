#include "qflex/restore/replay.h"

#include <inttypes.h>
#include <unistd.h>

#include "qflex/progress.h"
#include "qflex/qemu/guest.h"

static bool check_instructions(const struct qf_ancestry *ancestry, const uint64_t *replayed,
                               struct qf_error *error)
{
    const uint64_t *recorded = ancestry->origin.instructions;
    for (unsigned core = 0; core < ancestry->checkpoint.machine.cores; core++) {
        if (replayed[core] != recorded[core]) {
            qf_fail(error,
                    "the replay did not arrive at the point: core %u ran %" PRIu64
                    " instructions, but the point records %" PRIu64,
                    core, replayed[core], recorded[core]);
            return qf_hint(error, "restore it with the qflex that warmed it, or warm it again");
        }
    }
    return true;
}

static bool await_point(struct qf_guest *guest, struct qf_progress *progress,
                        struct qf_report *report, struct qf_error *error)
{
    while (qf_guest_next_report(guest, report, error)) {
        if (report->kind == QF_REPORT_READY) {
            return true;
        }
        qf_progress_update(progress, (double)report->round / (double)guest->launch->job.stop_round,
                           "%s of guest time", qf_guest_time(guest, report).text);
    }
    return false;
}

static bool run_to_point(struct qf_ancestry *ancestry, const struct qf_qemu *qemu,
                         struct qf_error *error)
{
    /* Other instrumentation would end some of QEMU's blocks elsewhere, and so some turns. */
    struct qf_launch launch = {.qemu = qemu,
                               .job = {.mode = QF_JOB_WARM,
                                       .schedule = qf_ancestry_schedule(ancestry),
                                       .target = ancestry->recipe.target,
                                       .points = ancestry->plan,
                                       .stop_round = ancestry->origin.round},
                               .state = ancestry->state};
    struct qf_progress progress;
    struct qf_guest guest;
    struct qf_report report;
    qf_progress_start(&progress, "replay");
    bool arrived = qf_guest_start(&guest, &launch, error) &&
                   await_point(&guest, &progress, &report, error) &&
                   check_instructions(ancestry, report.core_instructions, error) &&
                   qf_guest_save(&guest, error);
    if (arrived) {
        close(ancestry->state);
        ancestry->state = guest.state;
        guest.state = -1;
        qf_progress_finish(&progress, "%s of guest time, and each core's instructions agree",
                           qf_guest_time(&guest, &report).text);
    }
    qf_guest_stop(&guest);
    return arrived;
}

bool qf_replay(struct qf_ancestry *ancestry, const struct qf_qemu *qemu, struct qf_error *error)
{
    static const uint64_t none[QF_MAX_CORES];
    if (ancestry->origin.round == 0 ? check_instructions(ancestry, none, error)
                                    : run_to_point(ancestry, qemu, error)) {
        return true;
    }
    const char *version = ancestry->checkpoint.qemu_version;
    if (strcmp(version, qemu->version) != 0) {
        qf_hint(error,
                "the checkpoint is of QEMU %s, but this is QEMU %s; name the former in QFLEX_QEMU, "
                "or warm the study again",
                version, qemu->version);
    }
    return false;
}
