#include "qflex/restore/terminal.h"

#include <errno.h>
#include <glib.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

static struct termios usual, raw;
static volatile sig_atomic_t taken;

void qf_terminal_give_back(void)
{
    if (taken) {
        taken = false;
        tcsetattr(STDIN_FILENO, TCSANOW, &usual);
    }
}

static void on_fatal_signal(int number)
{
    qf_terminal_give_back();
    signal(number, SIG_DFL);
    raise(number);
}

/* A shell puts its own mode back while we are stopped. */
static void on_continue(int number)
{
    (void)number;
    int interrupted = errno;
    if (taken) {
        tcsetattr(STDIN_FILENO, TCSANOW, &raw);
    }
    errno = interrupted;
}

static bool is_fatal(int number)
{
    return number != SIGCHLD && number != SIGCONT && number != SIGURG && number != SIGWINCH &&
           number != SIGTSTP && number != SIGTTIN && number != SIGTTOU;
}

static void catch_signals(void)
{
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;
        if (is_fatal(number) && sigaction(number, NULL, &action) == 0 &&
            action.sa_handler == SIG_DFL) {
            signal(number, on_fatal_signal);
        }
    }
    sigaction(SIGCONT, &(struct sigaction){.sa_handler = on_continue, .sa_flags = SA_RESTART},
              NULL);
}

bool qf_terminal_take(struct qf_error *error)
{
    if (tcgetattr(STDIN_FILENO, &usual) == 0) {
        raw = usual;
        cfmakeraw(&raw);
        catch_signals();
        taken = true;
        if (tcsetattr(STDIN_FILENO, TCSANOW, &raw) == 0) {
            return true;
        }
    }
    qf_fail(error, "cannot put the terminal in raw mode: %s", strerror(errno));
    return qf_hint(error, "run qflex in the foreground, or give it commands through a pipe");
}

char *qf_terminal_commands(void)
{
    const char *type = g_getenv("TERM");
    bool plain = type && g_regex_match_simple("^[A-Za-z0-9._+-]{1,64}\\z", type, G_REGEX_RAW, 0);
    struct winsize size = {0};
    ioctl(STDIN_FILENO, TIOCGWINSZ, &size);
    return g_strdup_printf("export TERM=%s; busybox stty rows %u cols %u", plain ? type : "vt100",
                           size.ws_row, size.ws_col);
}
