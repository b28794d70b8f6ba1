#include "qflex/restore/opening.h"

#include <string.h>

#include "qflex/guest/image.h"
#include "qflex/guest/relay.h"
#include "qflex/restore/terminal.h"

static void append_frame(GString *line, char kind)
{
    g_autofree char *mark = g_strescape(QF_RELAY_MARK, NULL);
    g_string_append_printf(line, "printf '%s%c\\000'; ", mark, kind);
}

static void append_setup(GString *line, bool on_terminal, const struct qf_shell_request *request)
{
    g_string_append(line, "busybox taskset -c -p 0-$((QFLEX_CORES - 1)) $$ >/dev/null; ");
    if (!on_terminal) {
        g_string_append(line, "busybox stty -opost; "); /* or a log would get CRLF */
    }
    if (request->runs_setup) {
        g_string_append(line, "sh -e " QF_GUEST_IDLE_SCRIPTS "/setup </dev/null || echo \"shell: "
                              "setup failed with status $?; going on without the rest of it\"; ");
    }
}

static void append_program(GString *line, bool on_terminal, const char *command)
{
    if (command) {
        /* A byte at a time, which leaves the rest of the input to the command. */
        g_string_append_printf(line,
                               QF_GUEST_RELAY
                               " sh -c 'exec sh -c \"$(busybox dd bs=1 count=%zu 2>/dev/null)\"'; ",
                               strlen(command));
    } else if (on_terminal) {
        g_string_append(line, "sh -i; ");
    } else {
        /* A command that read the script's own stream would eat the commands after it. */
        g_string_append(line, QF_GUEST_RELAY " sh -c 'exec sh /dev/fd/3 3<&0 </dev/null'; ");
    }
}

/*
 * In a restored guest, the line empties qflex-signal, through which a workload that ends would end
 * QEMU. It never ends itself, because Linux would drop the output that is still on its way.
 */
char *qf_session_opening(bool on_terminal, const struct qf_shell_request *request)
{
    GString *line = g_string_new(request ? "" : "true >/usr/bin/qflex-signal; ");
    g_string_append(line, "trap : INT QUIT TSTP; ");
    if (on_terminal) {
        g_autofree char *terminal = qf_terminal_commands();
        g_string_append_printf(line, "%s; ", terminal);
    }
    append_frame(line, QF_SESSION_OPENED);
    if (request) {
        append_setup(line, on_terminal, request);
    }
    g_string_append(line, "[ ! -e " QF_GUEST_VARIABLES " ] || . " QF_GUEST_VARIABLES "; ");
    append_program(line, on_terminal, request ? request->command : NULL);
    append_frame(line, QF_SESSION_CLOSED);
    return g_string_free(g_string_append(line, "while :; do read -r _; done"), false);
}
