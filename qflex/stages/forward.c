#include "qflex/stages/forward.h"

#include <inttypes.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/progress.h"

static char *path_of(const struct qf_layout *layout, uint64_t epoch)
{
    return epoch == 0 ? g_strdup(qf_study_start(layout->study, layout->recipe))
                      : qf_study_epoch_path(layout->study, epoch, QF_EPOCH_CHECKPOINT);
}

static uint64_t rounds_to(const struct qf_layout *layout, uint64_t epoch)
{
    return qf_layout_start_round(layout, epoch) - qf_layout_start_round(layout, epoch - 1);
}

struct qf_id qf_forward_id(const struct qf_layout *layout, uint64_t epoch)
{
    g_autofree char *pace = qf_recipe_pace_text(layout->recipe);
    struct qf_id id = layout->job.points.checkpoint;
    for (uint64_t next = 1; next <= epoch; next++) {
        g_autofree char *inputs =
            g_strdup_printf("%s %" PRIu64 " rounds at%s", id.text, rounds_to(layout, next), pace);
        id = qf_id_of(inputs, strlen(inputs));
    }
    return id;
}

bool qf_forward_has_reached(const struct qf_layout *layout, uint64_t epoch)
{
    g_autofree char *path = path_of(layout, epoch);
    return g_file_test(path, G_FILE_TEST_EXISTS);
}

bool qf_forward_remove_stale(const struct qf_layout *layout, uint64_t epoch, struct qf_error *error)
{
    if (epoch == 0 || !qf_forward_has_reached(layout, epoch)) {
        return true;
    }
    g_autofree char *path = path_of(layout, epoch);
    struct qf_checkpoint checkpoint;
    bool read = qf_checkpoint_read_description(&checkpoint, path, error);
    bool stale = read && (!qf_id_equal(checkpoint.id, qf_forward_id(layout, epoch)) ||
                          qf_checkpoint_is_orphan(&checkpoint, path));
    qf_checkpoint_release(&checkpoint);
    return read && (!stale || qf_path_remove(path, error));
}

static bool check_fit(const struct qf_checkpoint *checkpoint, const char *path, struct qf_id id,
                      const struct qf_qemu *qemu, struct qf_error *error)
{
    if (!qf_id_equal(checkpoint->id, id)) {
        qf_fail(error, "%s is not the checkpoint that this work was planned for", path);
        return qf_hint(error, "run the study again");
    }
    if (strcmp(checkpoint->qemu_version, qemu->version) != 0) {
        qf_fail(error, "%s was taken with QEMU %s, but %s on %s is version %s", path,
                checkpoint->qemu_version, qemu->program, g_get_host_name(), qemu->version);
        return qf_hint(error, "give every machine the same QEMU, or name a shared one in "
                              "QFLEX_QEMU");
    }
    return true;
}

bool qf_forward_restore(struct qf_checkpoint *checkpoint, struct qf_launch *launch,
                        const struct qf_layout *layout, uint64_t epoch, struct qf_error *error)
{
    g_autofree char *path = path_of(layout, epoch);
    if (!qf_checkpoint_read(checkpoint, &launch->state, path, error)) {
        return false;
    }
    if (!check_fit(checkpoint, path, qf_forward_id(layout, epoch), launch->qemu, error)) {
        close(launch->state);
        return false;
    }
    return true;
}

static bool await_stop(struct qf_guest *guest, uint64_t epoch, struct qf_progress *progress,
                       struct qf_report *report, struct qf_error *error)
{
    while (qf_guest_next_report(guest, report, error)) {
        if (report->kind == QF_REPORT_READY) {
            return true;
        }
        qf_progress_update(progress, (double)report->round / (double)guest->launch->job.stop_round,
                           "to epoch %" PRIu64, epoch);
    }
    return false;
}

/* `checkpoint` describes the state in `launch`, and becomes the description of the next. */
static bool run_and_save(struct qf_checkpoint *checkpoint, const struct qf_launch *launch,
                         const struct qf_layout *layout, uint64_t epoch, struct qf_error *error)
{
    g_autofree char *path = path_of(layout, epoch);
    struct qf_progress progress;
    struct qf_guest guest;
    struct qf_report report = {0};
    qf_progress_start(&progress, "forward");
    bool done = qf_guest_start(&guest, launch, error) &&
                await_stop(&guest, epoch, &progress, &report, error) &&
                qf_guest_save(&guest, error);
    checkpoint->id = qf_forward_id(layout, epoch);
    checkpoint->boot_cycles += report.round * launch->job.schedule.round_cycles;
    checkpoint->boot_instructions += report.instructions + report.client_instructions;
    done = done &&
           qf_checkpoint_write_shared(checkpoint, guest.state,
                                      qf_study_start(layout->study, layout->recipe), path, error);
    if (done) {
        qf_progress_finish(&progress, "epoch %" PRIu64 " starts %s of guest time after the last",
                           epoch, qf_guest_time(&guest, &report).text);
    }
    qf_guest_stop(&guest);
    return done;
}

static bool make_checkpoint(const struct qf_layout *layout, uint64_t epoch,
                            const struct qf_qemu *qemu, struct qf_error *error)
{
    g_autofree char *console = qf_study_epoch_path(layout->study, epoch, "forward.log");
    struct qf_launch launch = {
        .qemu = qemu,
        .job = {.mode = QF_JOB_RUN,
                .schedule = layout->job.schedule,
                .points.start_round = qf_layout_start_round(layout, epoch - 1),
                .stop_round = rounds_to(layout, epoch)},
        .console = console};
    struct qf_checkpoint checkpoint;
    bool done = qf_forward_restore(&checkpoint, &launch, layout, epoch - 1, error);
    if (done) {
        done = run_and_save(&checkpoint, &launch, layout, epoch, error);
        close(launch.state);
    }
    qf_checkpoint_release(&checkpoint);
    return done;
}

static bool reach(const struct qf_layout *layout, uint64_t epoch, const struct qf_qemu *qemu,
                  struct qf_error *error)
{
    g_autofree char *folder = qf_study_epoch_path(layout->study, epoch, "");
    g_autofree char *lock_path = qf_study_epoch_path(layout->study, epoch, ".forward.lock");
    g_autofree char *path = path_of(layout, epoch);
    int lock = -1;
    bool done =
        qf_folder_make(folder, error) && qf_lock(&lock, lock_path, path, error) &&
        (qf_forward_has_reached(layout, epoch) || make_checkpoint(layout, epoch, qemu, error));
    qf_unlock(&lock);
    return done;
}

bool qf_forward(const struct qf_layout *layout, uint64_t last, const struct qf_qemu *qemu,
                struct qf_error *error)
{
    for (uint64_t epoch = 1; epoch <= last; epoch++) {
        if (!qf_forward_has_reached(layout, epoch) && !reach(layout, epoch, qemu, error)) {
            return false;
        }
    }
    return true;
}
