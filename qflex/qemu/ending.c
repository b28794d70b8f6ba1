#include "qflex/qemu/ending.h"

#include <inttypes.h>
#include <string.h>

#include "qflex/guest/kernel.h"

enum { CONSOLE_LINES = 20, LINE_BYTES = 150, SEARCHED_BYTES = 1 << 16 };
enum { NOT_EXECUTABLE = 126, NOT_FOUND = 127, ILLEGAL_INSTRUCTION = 128 + 4, KILLED = 128 + 9 };

#define PANIC "Kernel panic"

static bool quote(const struct qf_guest *guest, const char *verb, const char *lines,
                  struct qf_error *error)
{
    const char *path = guest->launch->console;
    g_autofree char *text = path ? g_strdup_printf("; its console (%s) %s:%s", path, verb, lines)
                                 : g_strdup_printf("; its console %s:%s", verb, lines);
    if (lines[0]) {
        g_strlcat(error->message, text, sizeof error->message);
    }
    return false;
}

bool qf_guest_quote_console(const struct qf_guest *guest, struct qf_error *error)
{
    g_autofree char *tail = qf_log_tail(guest->console, CONSOLE_LINES);
    return quote(guest, "ends with", tail, error);
}

/* The cause of a panic comes before it. What follows is the kernel's own stack. */
static bool quote_before(const struct qf_guest *guest, const char *console, const char *panic,
                         struct qf_error *error)
{
    g_autofree char *before = g_strndup(console, (size_t)(strchrnul(panic, '\n') - console));
    g_auto(GStrv) all = g_strsplit(before, "\n", -1);
    g_autoptr(GString) lines = g_string_new(NULL);
    unsigned count = g_strv_length(all);
    for (unsigned i = count - MIN(count, CONSOLE_LINES); i < count; i++) {
        g_autofree char *line = g_utf8_make_valid(all[i], (gssize)strnlen(all[i], LINE_BYTES));
        g_string_append_printf(lines, "\n    %s", line);
    }
    return quote(guest, "leads up to that with", lines->str, error);
}

/* A later epoch's guest counts its rounds from a checkpoint of its own. */
static char *say_when(const struct qf_guest *guest)
{
    struct qf_report at = {.round = guest->launch->job.points.start_round + guest->round};
    return g_strdup_printf("%s of guest time after %s", qf_guest_time(guest, &at).text,
                           guest->launch->image ? "reset" : "the checkpoint");
}

bool qf_guest_hint_at_boot(const struct qf_guest *guest, struct qf_error *error)
{
    const struct qf_image *image = guest->launch->image;
    return image && image->has_own_kernel
               ? qf_kernel_hint(error)
               : qf_hint(error,
                         "check the workload's scripts%s, and that workload.memory is enough",
                         image && image->kernel_arguments && image->kernel_arguments[0]
                             ? " and kernel_arguments"
                             : "");
}

static bool explain_power_off(const struct qf_guest *guest, const char *console,
                              struct qf_error *error)
{
    if (guest->launch->plain) {
        return qf_fail(error, "the guest powered off or restarted, or its kernel panicked");
    }
    g_autofree char *when = say_when(guest);
    const char *panic = g_strrstr(console, PANIC " - ");
    if (panic) {
        qf_fail(error, "the guest's kernel panicked (%.*s), %s", (int)strcspn(panic, "\n"), panic,
                when);
        qf_guest_hint_at_boot(guest, error);
        return quote_before(guest, console, panic, error);
    }
    qf_fail(error, "the guest powered off or restarted, %s", when);
    qf_hint(error, "a workload must go on running until the study has its last point");
    if (!console[0] && guest->launch->image && guest->launch->image->has_own_kernel) {
        qf_kernel_hint(error); /* with no console, a panic is silent */
    }
    return qf_guest_quote_console(guest, error);
}

bool qf_explain_qemus_end(struct qf_guest *guest, struct qf_error *error)
{
    g_autofree char *failure = qf_child_wait(&guest->qemu);
    if (failure) {
        qf_fail(error, "QEMU %s", failure);
        return qf_hint(error,
                       "run again to go on from the last finished stage; if QEMU was killed, "
                       "check the host's memory, and otherwise run 'qflex doctor'");
    }
    g_autofree char *console = qf_log_end(guest->console, SEARCHED_BYTES);
    g_autofree char *log = qf_log_tail(guest->qemu.log, 1);
    if (!log[0] || strstr(console, PANIC)) {
        return explain_power_off(guest, console, error);
    }
    qf_fail(error, "QEMU ended early%s", log);
    qf_hint(error, "run again to go on from the last finished stage");
    return qf_guest_quote_console(guest, error);
}

/* The signal does not say which script it is of, but workloads/init has just printed that. */
static bool console_blames(const struct qf_guest *guest, const char *script, const char *verb)
{
    g_autofree char *console = qf_log_end(guest->console, SEARCHED_BYTES);
    g_autofree char *line = g_strdup_printf("init: %s %s with status ", script, verb);
    return strstr(console, line) != NULL;
}

/* The start of a hint. */
static const char *usual_cause(uint64_t status)
{
    switch (status) {
    case NOT_EXECUTABLE:
        return "that status means a program that cannot be executed; ";
    case NOT_FOUND:
        return "that status means a missing program or library, so see `packages` and `files`; ";
    case ILLEGAL_INSTRUCTION:
        return "that status means an illegal instruction, so build for Armv8.2 at most; ";
    case KILLED:
        return "that status may mean that workload.memory ran out; ";
    default:
        return "";
    }
}

bool qf_explain_failed_script(const struct qf_guest *guest, uint64_t status, struct qf_error *error)
{
    g_autofree char *when = say_when(guest);
    qf_fail(error, "the workload's %s script failed with status %" PRIu64 ", %s",
            console_blames(guest, "setup", "failed")   ? "setup"
            : console_blames(guest, "ready", "failed") ? "ready"
                                                       : "setup or ready",
            status, when);
    qf_hint(error, "%smend the script in workload.yaml; 'qflex shell' gives a guest to try it in",
            usual_cause(status));
    return qf_guest_quote_console(guest, error);
}

bool qf_explain_ended_script(const struct qf_guest *guest, uint64_t status, struct qf_error *error)
{
    g_autofree char *when = say_when(guest);
    bool is_booting = guest->launch->image != NULL;
    qf_fail(error, "the workload ended with status %" PRIu64 ", %s%s", status, when,
            is_booting ? ", before it was ready" : "");
    qf_hint(error, "%smake its %s script go on for ever%s", usual_cause(status),
            console_blames(guest, "client", "ended") ? "client" : "run",
            is_booting
                ? ", with any server in the foreground; 'qflex shell' gives a guest to try it in"
                : ", or shorten sampling.population and sampling.threshold");
    return qf_guest_quote_console(guest, error);
}
