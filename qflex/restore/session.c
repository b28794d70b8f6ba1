#include "qflex/restore/session.h"

#include <errno.h>
#include <fcntl.h>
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

#define NO_SHELL_HINT "run the study again with --set workload.shell=console"

struct session {
    struct qf_guest guest;
    bool on_terminal, has_shell;
    char *opening;            /* the line that workloads/qflex-shell.c runs */
    GString *unsent, *unread; /* to and from the console */
    GString *early;           /* what the console showed before the session opened */
    unsigned frames_wanted;   /* by the relay */
    bool opened, had_input, input_ended, over;
    int64_t started_us;

    const struct qf_shell_request *request; /* NULL if the guest is a restored one */
    const char *command_left;               /* what the guest has still to be sent of its command */
    bool is_booting;
};

static const char *name_of(const struct session *session)
{
    return session->request ? "shell" : "restore";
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
        qf_say("%s: the guest's shell answers, but standard input holds no commands",
               name_of(session));
    }
    if (status != 0) {
        qf_error_set(error, session->request ? (enum qf_status)status : QF_FAILED,
                     "the commands ended with status %u", status);
    }
    return status == 0;
}

/* Before any keys that were typed during the boot. */
static void type_opening(struct session *session)
{
    g_string_prepend(g_string_prepend_c(session->unsent, '\n'), session->opening);
    session->is_booting = false;
}

static bool act_on_frame(struct session *session, const struct qf_frame *frame,
                         struct qf_error *error)
{
    switch (frame->kind) {
    case QF_GUEST_BOOTED:
        if (session->is_booting) {
            type_opening(session);
        }
        return true;
    case QF_SESSION_OPENED:
        session->opened = true;
        return show_early_console(session, error);
    case QF_SESSION_CLOSED:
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

static void send_command(struct session *session)
{
    for (; session->frames_wanted > 0 && session->command_left[0]; session->frames_wanted--) {
        struct qf_frame frame = {
            .kind = QF_RELAY_INPUT,
            .length = (unsigned char)strnlen(session->command_left, QF_RELAY_MAX_LENGTH)};
        memcpy(frame.data, session->command_left, frame.length);
        session->command_left += frame.length;
        qf_frame_append(session->unsent, &frame);
    }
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
    if (session->request) {
        return session->is_booting ? qf_guest_hint_at_boot(&session->guest, error)
                                   : qf_hint(error, "run 'qflex shell' again for a new guest");
    }
    return qf_hint(error, workload_ended
                              ? "that was before the shell could start; restore an earlier point"
                              : "restore the point again for a new session");
}

static bool step(struct session *session, struct qf_error *error)
{
    enum { INPUT, CONSOLE, REPORTS, WATCHED };
    send_command(session);
    bool has_output = session->unsent->len > 0 && !session->is_booting;
    struct pollfd watched[WATCHED] = {
        [INPUT] = {.fd = wants_input(session) ? STDIN_FILENO : -1, .events = POLLIN},
        [CONSOLE] = {.fd = session->guest.console,
                     .events = has_output ? POLLIN | POLLOUT : POLLIN},
        [REPORTS] = {.fd = session->guest.reports, .events = POLLIN}};
    bool may_idle = session->request && session->opened; /* such a guest sends no reports */
    int ready = poll(watched, WATCHED, may_idle ? -1 : QF_GUEST_SILENCE_SECONDS * 1000);
    if (ready == 0) {
        qf_fail(error, "the guest has stood still for %d seconds", QF_GUEST_SILENCE_SECONDS);
        return session->is_booting && qf_guest_hint_at_boot(&session->guest, error);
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
    if (session->request) {
        qf_say("shell: booting a fresh guest, with the workload's scripts in " QF_GUEST_IDLE_SCRIPTS
               "%s",
               session->on_terminal ? "; leave the shell, or press Ctrl-], to end it" : "");
        return;
    }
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
    if (session->has_shell && !session->request) {
        type_opening(session); /* while it is paused, so that the guest hears of it at the point */
        write_console(session);
    }
    bool well = (!session->on_terminal || qf_terminal_take(error)) &&
                (session->request || qf_guest_continue(&session->guest, error));
    session->started_us = g_get_monotonic_time();
    while (well && !session->over) {
        well = step(session, error);
    }
    struct qf_error ignored;
    show_early_console(session, &ignored);
    qf_terminal_give_back();
    if (session->on_terminal) {
        qf_say("\n%s: the session is over", name_of(session));
    } else if (well && !session->has_shell && session->had_input) {
        qf_fail(error, "the commands on standard input were not run, for want of a shell");
        return qf_hint(error, NO_SHELL_HINT);
    }
    return well;
}

static bool run(struct session *session, const struct qf_launch *launch, struct qf_error *error)
{
    g_autofree char *opening = qf_session_opening(session->on_terminal, session->request);
    g_autoptr(GString) unsent = g_string_new(NULL);
    g_autoptr(GString) unread = g_string_new(NULL);
    g_autoptr(GString) early = g_string_new(NULL);
    session->opening = opening;
    session->unsent = unsent;
    session->unread = unread;
    session->early = early;
    bool well = qf_guest_start(&session->guest, launch, error) && converse(session, error);
    qf_guest_stop(&session->guest);
    return well;
}

bool qf_session_run(const struct qf_qemu *qemu, const struct qf_schedule *schedule, int state,
                    bool has_shell, struct qf_error *error)
{
    struct qf_launch launch = {.qemu = qemu,
                               .job = {.mode = QF_JOB_RUN, .schedule = *schedule},
                               .state = state,
                               .interactive = true};
    struct session session = {
        .on_terminal = isatty(STDIN_FILENO), .has_shell = has_shell, .command_left = ""};
    return run(&session, &launch, error);
}

bool qf_session_boot(const struct qf_qemu *qemu, const struct qf_schedule *schedule,
                     const struct qf_image *image, const struct qf_shell_request *request,
                     struct qf_error *error)
{
    struct qf_launch launch = {.qemu = qemu,
                               .job.schedule = *schedule,
                               .image = image,
                               .interactive = true,
                               .plain = true};
    struct session session = {.on_terminal = !request->command && isatty(STDIN_FILENO),
                              .has_shell = true,
                              .had_input = request->command != NULL,
                              .request = request,
                              .command_left = request->command ? request->command : "",
                              .is_booting = true};
    return run(&session, &launch, error);
}

bool qf_session_check_streams(struct qf_error *error)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) < 0) {
            qf_reject(error, "a standard stream is closed");
            return qf_hint(error, "redirect it to /dev/null instead");
        }
    }
    return true;
}
