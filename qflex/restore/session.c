#include "qflex/restore/session.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "qflex/progress.h"
#include "qflex/restore/frames.h"
#include "qflex/restore/terminal.h"

enum { CONTROL_C = 0x03, ESCAPE = 0x1d /* Ctrl-] */, READ_BYTES = 4096 };

/* A shell has failed to answer once both have passed, since either clock may race. */
enum { ANSWER_GUEST_SECONDS = 1, ANSWER_HOST_SECONDS = 30 };

/* How long a script gets to see the console of a guest without a shell. */
#define GLANCE_GUEST_SECONDS 0.002

/* Empty frames that the opening line prints around its program. */
enum { OPENED = 'b', CLOSED = 'z' };

#define NO_SHELL_HINT "run the study again with --set workload.shell=console"

struct session {
    struct qf_guest guest;
    bool on_terminal, has_shell;
    char *opening;            /* the line that workloads/qflex-shell.c runs */
    GString *unsent, *unread; /* to and from the console */
    GString *early;           /* what the console showed before OPENED */
    unsigned frames_wanted;   /* by the relay */
    bool opened, had_input, input_ended, over;
    int64_t started_us;
};

static char *command_to_print(char kind)
{
    g_autofree char *mark = g_strescape(QF_RELAY_MARK, NULL);
    return g_strdup_printf("printf '%s%c\\000'", mark, kind);
}

/*
 * The line empties qflex-signal, through which a workload that ends would end QEMU. It then never
 * ends itself, because Linux would drop the output that is still on its way.
 */
static char *opening_line(bool on_terminal)
{
    g_autofree char *terminal = on_terminal ? qf_terminal_commands() : g_strdup("true");
    g_autofree char *opened = command_to_print(OPENED), *closed = command_to_print(CLOSED);
    /* A command that read the script's own stream would eat the commands after it. */
    const char *program =
        on_terminal ? "sh -i" : QF_GUEST_RELAY " sh -c 'exec sh /dev/fd/3 3<&0 </dev/null'";
    return g_strdup_printf("true >/usr/bin/qflex-signal; trap : INT QUIT TSTP; %s; %s; %s; %s; "
                           "while :; do read -r _; done",
                           terminal, opened, program, closed);
}

static bool show(int stream, const void *data, size_t size, struct qf_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t step = write(stream, (const char *)data + done, size - done);
        if (step < 0 && errno == EAGAIN) {
            poll(&(struct pollfd){.fd = stream, .events = POLLOUT}, 1, -1);
        } else if (step < 0 && errno != EINTR) {
            return qf_fail(error, "cannot write the guest's output: %s", strerror(errno));
        }
        done += (size_t)MAX(step, 0);
    }
    return true;
}

/* A script's standard output is kept for its commands. */
static bool show_console(const struct session *session, const void *data, size_t size,
                         struct qf_error *error)
{
    bool runs_script = session->has_shell && !session->on_terminal;
    return show(runs_script ? STDERR_FILENO : STDOUT_FILENO, data, size, error);
}

/* Shows what was held back, but for the echo of the opening line. */
static bool show_early_console(struct session *session, struct qf_error *error)
{
    g_autofree char *echo = g_strconcat(session->opening, "\r\n", NULL);
    g_string_replace(session->early, echo, "", 1);
    bool shown = show_console(session, session->early->str, session->early->len, error);
    g_string_truncate(session->early, 0);
    return shown;
}

static bool end_script(struct session *session, unsigned status, struct qf_error *error)
{
    session->over = true;
    if (!session->had_input) {
        qf_say("restore: the guest's shell answers, but standard input holds no commands");
    }
    return status == 0 || qf_fail(error, "the commands ended with status %u", status);
}

static bool act_on_frame(struct session *session, const struct qf_frame *frame,
                         struct qf_error *error)
{
    switch (frame->kind) {
    case OPENED:
        session->opened = true;
        return show_early_console(session, error);
    case CLOSED:
        session->over = true;
        return session->on_terminal ||
               qf_fail(error, "the guest's " QF_GUEST_RELAY " ended before the commands did");
    case QF_RELAY_MORE:
        session->frames_wanted++;
        return true;
    case QF_RELAY_OUTPUT:
        return show(STDOUT_FILENO, frame->data, frame->length, error);
    case QF_RELAY_ERRORS:
        return show(STDERR_FILENO, frame->data, frame->length, error);
    case QF_RELAY_EXIT:
        return end_script(session, frame->data[0], error);
    default:
        if (session->has_shell && !session->opened) {
            g_string_append_len(session->early, (const char *)frame->data, frame->length);
            return true;
        }
        return show_console(session, frame->data, frame->length, error);
    }
}

static bool act_on_unread(struct session *session, struct qf_error *error)
{
    struct qf_frame frame = {0};
    while (!session->over && qf_frame_take(session->unread, &frame)) {
        if (!act_on_frame(session, &frame, error)) {
            return false;
        }
    }
    return true;
}

/* Takes all that is there if `drain`. QEMU's end shows among its reports, which say why. */
static bool read_console(struct session *session, bool drain, struct qf_error *error)
{
    char bytes[READ_BYTES];
    ssize_t size;
    do {
        size = recv(session->guest.console, bytes, sizeof bytes, MSG_DONTWAIT);
        g_string_append_len(session->unread, bytes, MAX(size, 0));
    } while (drain && size == sizeof bytes);
    return act_on_unread(session, error);
}

/* Never blocks: QEMU may be waiting for us to read. */
static void write_console(struct session *session)
{
    ssize_t sent = send(session->guest.console, session->unsent->str, session->unsent->len,
                        MSG_DONTWAIT | MSG_NOSIGNAL);
    g_string_erase(session->unsent, 0, MAX(sent, 0));
}

static void take_keys(struct session *session, const struct qf_frame *keys)
{
    session->over |= keys->length == 0 || memchr(keys->data, ESCAPE, keys->length) ||
                     (!session->opened && memchr(keys->data, CONTROL_C, keys->length));
    g_string_append_len(session->unsent, (const char *)keys->data,
                        session->has_shell ? keys->length : 0);
}

static bool read_input(struct session *session, struct qf_error *error)
{
    struct qf_frame frame = {.kind = QF_RELAY_INPUT};
    ssize_t size = read(STDIN_FILENO, frame.data, sizeof frame.data);
    if (size < 0) {
        return errno == EINTR || errno == EAGAIN ||
               qf_fail(error, "cannot read standard input: %s", strerror(errno));
    }
    frame.length = (unsigned char)size;
    session->had_input |= size > 0;
    session->input_ended = size == 0;
    if (session->on_terminal) {
        take_keys(session, &frame);
    } else if (session->has_shell) {
        qf_frame_append(session->unsent, &frame);
        session->frames_wanted--;
    }
    return true;
}

static bool wants_input(const struct session *session)
{
    return session->on_terminal ||
           (!session->input_ended &&
            (session->has_shell ? session->frames_wanted > 0 : !session->had_input));
}

static bool check_time(struct session *session, uint64_t round, struct qf_error *error)
{
    const struct qf_schedule *schedule = &session->guest.launch->job.schedule;
    double guest_seconds = (double)(round * schedule->round_cycles) / (double)schedule->frequency;
    double host_seconds = (double)(g_get_monotonic_time() - session->started_us) / 1e6;
    if (!session->has_shell) {
        session->over |= !session->on_terminal && guest_seconds >= GLANCE_GUEST_SECONDS;
    } else if (!session->opened && guest_seconds > ANSWER_GUEST_SECONDS &&
               host_seconds > ANSWER_HOST_SECONDS) {
        qf_fail(error, "the guest's shell does not answer");
        return qf_hint(error, "the workload must leave " QF_GUEST_SHELL
                              " running, and must not read the console");
    }
    return true;
}

static bool read_report(struct session *session, struct qf_error *error)
{
    struct qf_report report = {0};
    struct qf_error end;
    if (qf_guest_next_report(&session->guest, &report, &end)) {
        return check_time(session, report.round, error);
    }
    bool read = read_console(session, true, error);
    if (!read || session->over) {
        return read;
    }
    bool workload_ended = report.kind == QF_REPORT_GUEST_ENDED;
    if (workload_ended && !session->has_shell) {
        qf_terminal_give_back();
        qf_say("restore: the workload ended with status %u", (unsigned)report.signal.argument);
        session->over = true;
        return true;
    }
    *error = end;
    return qf_hint(error, workload_ended
                              ? "that was before the shell could start; restore an earlier point"
                              : "restore the point again for a new session");
}

static bool step(struct session *session, struct qf_error *error)
{
    enum { INPUT, CONSOLE, REPORTS, WATCHED };
    struct pollfd watched[WATCHED] = {
        [INPUT] = {.fd = wants_input(session) ? STDIN_FILENO : -1, .events = POLLIN},
        [CONSOLE] = {.fd = session->guest.console,
                     .events = session->unsent->len > 0 ? POLLIN | POLLOUT : POLLIN},
        [REPORTS] = {.fd = session->guest.reports, .events = POLLIN}};
    int ready = poll(watched, WATCHED, QF_GUEST_SILENCE_SECONDS * 1000);
    if (ready == 0) {
        return qf_fail(error, "the guest has stood still for %d seconds", QF_GUEST_SILENCE_SECONDS);
    }
    if (ready < 0) {
        return errno == EINTR || qf_fail(error, "cannot wait for the guest: %s", strerror(errno));
    }
    if (watched[CONSOLE].revents & POLLOUT) {
        write_console(session);
    }
    return (!watched[INPUT].revents || read_input(session, error)) &&
           (!watched[CONSOLE].revents || read_console(session, false, error)) &&
           (!watched[REPORTS].revents || session->over || read_report(session, error));
}

static void announce(const struct session *session)
{
    if (!session->has_shell) {
        qf_warn("this guest was made without a shell, so its console is only shown; for a "
                "shell, " NO_SHELL_HINT);
    }
    qf_say("restore: the guest runs on from the point%s",
           !session->on_terminal ? ""
           : session->has_shell  ? "; leave the shell, or press Ctrl-], to end it"
                                 : "; press Ctrl-] to end it");
}

static bool converse(struct session *session, struct qf_error *error)
{
    announce(session);
    if (session->has_shell) { /* while it is paused, so that the guest hears of it at the point */
        g_string_printf(session->unsent, "%s\n", session->opening);
        write_console(session);
    }
    bool well = (!session->on_terminal || qf_terminal_take(error)) &&
                qf_guest_continue(&session->guest, error);
    session->started_us = g_get_monotonic_time();
    while (well && !session->over) {
        well = step(session, error);
    }
    struct qf_error ignored;
    show_early_console(session, &ignored);
    qf_terminal_give_back();
    if (session->on_terminal) {
        qf_say("\nrestore: the session is over");
    } else if (well && !session->has_shell && session->had_input) {
        qf_fail(error, "the commands on standard input were not run, for want of a shell");
        return qf_hint(error, NO_SHELL_HINT);
    }
    return well;
}

bool qf_session_run(const struct qf_qemu *qemu, const struct qf_schedule *schedule, int state,
                    bool has_shell, struct qf_error *error)
{
    struct qf_launch launch = {.qemu = qemu,
                               .job = {.mode = QF_JOB_RUN, .schedule = *schedule},
                               .state = state,
                               .interactive = true};
    bool on_terminal = isatty(STDIN_FILENO);
    g_autofree char *opening = opening_line(on_terminal);
    g_autoptr(GString) unsent = g_string_new(NULL);
    g_autoptr(GString) unread = g_string_new(NULL);
    g_autoptr(GString) early = g_string_new(NULL);
    struct session session = {.on_terminal = on_terminal,
                              .has_shell = has_shell,
                              .opening = opening,
                              .unsent = unsent,
                              .unread = unread,
                              .early = early};
    bool well = qf_guest_start(&session.guest, &launch, error) && converse(&session, error);
    qf_guest_stop(&session.guest);
    return well;
}
