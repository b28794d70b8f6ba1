#include "qflex/study/prepare.h"

#include <inttypes.h>

#include "qflex/progress.h"

static bool await_ready(struct qf_guest *guest, double timeout_seconds,
                        struct qf_progress *progress, struct qf_report *report,
                        struct qf_error *error)
{
    while (qf_guest_next_report(guest, report, error)) {
        if (report->kind == QF_REPORT_READY) {
            return true;
        }
        if ((double)(g_get_monotonic_time() - progress->started_us) > timeout_seconds * 1e6) {
            qf_fail(error, "the guest did not get ready within %s of host time (%s of its own)",
                    qf_format_seconds(timeout_seconds).text, qf_guest_time(guest, report).text);
            qf_hint(error,
                    "the workload's setup and ready scripts must end; if they only need "
                    "longer, raise prepare.timeout%s",
                    guest->launch->image->has_own_kernel
                        ? "; if workload.kernel may not have booted, try 'qflex shell'"
                        : "");
            return qf_guest_quote_console(guest, error);
        }
        qf_progress_update(progress, 0, "%s of guest time, %.1f G instructions",
                           qf_guest_time(guest, report).text,
                           (double)(report->instructions + report->client_instructions) / 1e9);
    }
    return false;
}

bool qf_boot_to_checkpoint(const struct qf_launch *launch, double timeout_seconds,
                           struct qf_checkpoint *checkpoint, const char *path,
                           struct qf_error *error)
{
    struct qf_progress progress;
    struct qf_guest guest;
    struct qf_report report = {0};
    qf_progress_start(&progress, "prepare");
    bool done = qf_guest_start(&guest, launch, error) &&
                await_ready(&guest, timeout_seconds, &progress, &report, error) &&
                qf_guest_save(&guest, error);
    checkpoint->machine = launch->job.schedule.machine;
    checkpoint->boot_cycles = report.round * launch->job.schedule.round_cycles;
    checkpoint->boot_instructions = report.instructions + report.client_instructions;
    done = done && qf_checkpoint_write(checkpoint, guest.state, path, error);
    if (done) {
        qf_progress_finish(&progress, "ready after %s of guest time and %.1f G instructions",
                           qf_guest_time(&guest, &report).text,
                           (double)checkpoint->boot_instructions / 1e9);
    }
    qf_guest_stop(&guest);
    return done;
}

static struct qf_id checkpoint_id(const struct qf_launch *launch)
{
    const struct qf_schedule *schedule = &launch->job.schedule;
    const struct qf_machine *machine = &schedule->machine;
    g_autoptr(GString) inputs = g_string_new(NULL);
    g_string_printf(inputs, "%s %s %u %u %" PRIu64 " %u %" PRIu64 " %" PRIu64,
                    launch->image->digest, launch->qemu->version, machine->cores,
                    machine->client_cores, machine->memory_bytes, machine->slots_per_tick,
                    schedule->frequency, schedule->round_cycles);
    for (unsigned i = 0; i < qf_machine_vcpus(machine); i++) {
        g_string_append_printf(inputs, " %" PRIu64, schedule->shares[i]);
    }
    return qf_id_of(inputs->str, inputs->len);
}

struct qf_id qf_prepare_id(const struct qf_recipe *recipe, const struct qf_qemu *qemu,
                           const struct qf_image *image)
{
    return checkpoint_id(&(struct qf_launch){
        .qemu = qemu, .job.schedule = qf_recipe_boot_schedule(recipe), .image = image});
}

/* A damaged checkpoint is an error, not a reason to boot: its owner may want to know. */
static bool find_checkpoint(const char *path, struct qf_id id, bool *found, struct qf_error *error)
{
    *found = false;
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        return true;
    }
    struct qf_checkpoint checkpoint;
    bool read = qf_checkpoint_read(&checkpoint, NULL, path, error);
    *found = read && qf_id_equal(checkpoint.id, id);
    if (read) {
        qf_say(*found ? "prepare: keeping %s"
                      : "prepare: %s is of another guest or schedule; replacing it",
               path);
    }
    qf_checkpoint_release(&checkpoint);
    return read;
}

bool qf_prepare(const struct qf_study *study, const struct qf_recipe *recipe,
                const struct qf_qemu *qemu, const struct qf_image *image, struct qf_id *id,
                struct qf_error *error)
{
    struct qf_launch launch = {
        .qemu = qemu,
        .job = {.mode = QF_JOB_BOOT, .schedule = qf_recipe_boot_schedule(recipe)},
        .image = image,
        .console = study->boot_log};
    struct qf_checkpoint checkpoint = {.id = checkpoint_id(&launch),
                                       .workload = recipe->workload_name,
                                       .qemu_version = qemu->version,
                                       .packages = image->packages};
    bool found;
    *id = checkpoint.id;
    /* A workload's files, the guest's packages and QEMU can all change under the same recipe. */
    bool had_one = g_file_test(study->checkpoint, G_FILE_TEST_EXISTS);
    return find_checkpoint(study->checkpoint, *id, &found, error) &&
           (found || ((had_one ? qf_study_remove_findings(study, error)
                               : qf_study_remove_results(study, error)) &&
                      qf_boot_to_checkpoint(&launch, recipe->prepare.timeout, &checkpoint,
                                            study->checkpoint, error)));
}
