#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/restore/replay.h"
#include "qflex/restore/session.h"

static char *study;

static const GOptionEntry options[] = {
    {"study", 0, 0, G_OPTION_ARG_FILENAME, &study,
     "The study that warmed the point (default: the one that it lies in)", "DIR"},
    {0},
};

static bool has_shell(const struct qf_ancestry *ancestry)
{
    return ancestry->recipe.workload.shell == QF_SHELL_CONSOLE;
}

static void describe(const struct qf_ancestry *ancestry)
{
    const struct qf_origin *origin = &ancestry->origin;
    json_t *instructions = json_array();
    for (unsigned core = 0; core < ancestry->checkpoint.machine.cores; core++) {
        json_array_append_new(instructions, json_integer((json_int_t)origin->instructions[core]));
    }
    g_autofree char *path = g_utf8_make_valid(ancestry->checkpoint_path, -1);
    json_auto_t *description =
        json_pack("{s:s, s:s, s:s, s:I, s:I, s:I, s:I, s:o, s:b}", "library", origin->library.text,
                  "checkpoint", origin->checkpoint.text, "checkpoint_path", path, "index",
                  (json_int_t)origin->index, "epoch", (json_int_t)origin->epoch, "start_cycle",
                  (json_int_t)origin->start_cycle, "cycle", (json_int_t)origin->cycle,
                  "instructions", instructions, "shell", has_shell(ancestry));
    qf_print_description(description, true);
}

static bool restore(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_ancestry ancestry = {.state = -1};
    struct qf_qemu qemu = {0};
    bool restored = qf_session_check_streams(error) &&
                    qf_ancestry_find(&ancestry, invocation->operands[0], study, error) &&
                    qf_qemu_find(&qemu, error) && qf_replay(&ancestry, &qemu, error);
    if (restored && invocation->json) {
        describe(&ancestry);
    } else if (restored) {
        struct qf_schedule schedule = qf_ancestry_schedule(&ancestry);
        restored = qf_session_run(&qemu, &schedule, ancestry.state, has_shell(&ancestry), error);
    }
    qf_qemu_release(&qemu);
    qf_ancestry_release(&ancestry);
    return restored;
}

const struct qf_command qf_command_restore = {
    .name = "restore",
    .operands = "POINT",
    .summary = "Bring a point back as a live guest, with a shell on its console",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_JSON,
    .options = options,
    .run = restore,
};
