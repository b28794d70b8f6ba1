#include "tests/qflex/terminal-tools.h"

#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/suite.h"

struct terminal open_terminal(const char *command, const char *operand)
{
    struct terminal terminal = {.screen = g_string_new(NULL)};
    const char *qflex = test_built("bin/qflex");
    struct winsize size = {.ws_row = 31, .ws_col = 101};
    ck_assert_int_eq(openpty(&terminal.master, &terminal.slave, NULL, NULL, &size), 0);
    terminal.qflex = fork();
    ck_assert_int_ge(terminal.qflex, 0);
    if (terminal.qflex == 0) {
        close(terminal.master);
        setsid();
        ioctl(terminal.slave, TIOCSCTTY, 0);
        for (int stream = 0; stream <= STDERR_FILENO; stream++) {
            dup2(terminal.slave, stream);
        }
        execl(qflex, qflex, command, operand, NULL);
        _exit(EXIT_FAILURE);
    }
    return terminal;
}

void type(struct terminal *terminal, const char *keys, const char *text)
{
    ck_assert_int_eq(write(terminal->master, keys, strlen(keys)), (ssize_t)strlen(keys));
    GString *screen = terminal->screen;
    while (!strstr(screen->str, text)) {
        char bytes[256];
        siginfo_t ended = {0};
        waitid(P_PID, (id_t)terminal->qflex, &ended, WEXITED | WNOHANG | WNOWAIT);
        if (poll(&(struct pollfd){.fd = terminal->master, .events = POLLIN}, 1, 100) == 1) {
            ssize_t size = read(terminal->master, bytes, sizeof bytes);
            g_string_append_len(screen, bytes, MAX(size, 0));
        } else {
            ck_assert_msg(ended.si_pid == 0, "qflex ended without '%s': %s", text, screen->str);
        }
    }
    g_string_erase(screen, 0, strstr(screen->str, text) + strlen(text) - screen->str);
}

bool is_raw(const struct terminal *terminal)
{
    struct termios mode;
    ck_assert_int_eq(tcgetattr(terminal->slave, &mode), 0);
    return !(mode.c_lflag & (ICANON | ECHO | ISIG));
}

int await_end(struct terminal *terminal)
{
    int status;
    ck_assert_int_eq(waitpid(terminal->qflex, &status, 0), terminal->qflex);
    ck_assert(!is_raw(terminal));
    g_string_free(terminal->screen, true);
    return status;
}
