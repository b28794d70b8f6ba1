#include "workloads/programs/qflex-drive/pgbench.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "workloads/programs/qflex-drive/complain.h"

#define LOG_PREFIX "log"

enum { OWN_ARGUMENTS = 8, STATUS_CANNOT_RUN = 127, STATUS_SIGNALLED = 128 };

/* pgbench writes its log with stdio, which holds back 4 KiB from a pipe, but no line from this. */
static bool open_terminal(struct qf_pgbench *pgbench)
{
    struct termios modes;
    int flags = O_RDWR | O_NOCTTY | O_CLOEXEC;
    if ((pgbench->log = posix_openpt(flags)) >= 0 && unlockpt(pgbench->log) == 0 &&
        (pgbench->terminal = open(ptsname(pgbench->log), flags)) >= 0 &&
        tcgetattr(pgbench->terminal, &modes) == 0) {
        cfmakeraw(&modes);
        if (tcsetattr(pgbench->terminal, TCSANOW, &modes) == 0) {
            return true;
        }
    }
    return qf_complain("cannot open a pseudo-terminal: %s; first run: mkdir -p /dev/pts && mount "
                       "-t devpts devpts /dev/pts",
                       strerror(errno));
}

static bool make_folder(struct qf_pgbench *pgbench)
{
    const char *parent = getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp";
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/qflex-drive-XXXXXX", parent);
    return (mkdtemp(path) && (pgbench->folder = strdup(path))) ||
           qf_complain("cannot make a folder in %s: %s; set TMPDIR", parent, strerror(errno));
}

/* Where a thread of the process `pid` opens its log. */
static void name_log(char *path, const struct qf_pgbench *pgbench, pid_t pid, uint64_t thread)
{
    if (thread == 0) {
        snprintf(path, PATH_MAX, "%s/" LOG_PREFIX ".%d", pgbench->folder, pid);
    } else {
        snprintf(path, PATH_MAX, "%s/" LOG_PREFIX ".%d.%" PRIu64, pgbench->folder, pid, thread);
    }
}

static bool link_logs(const struct qf_pgbench *pgbench)
{
    char path[PATH_MAX];
    for (uint64_t thread = 0; thread < pgbench->threads; thread++) {
        name_log(path, pgbench, getpid(), thread);
        if (symlink(ptsname(pgbench->log), path) != 0) {
            return false;
        }
    }
    return true;
}

/* Returns only on failure. */
static void execute(const struct qf_pgbench *pgbench, char **command, struct qf_load_order load)
{
    char clients[64], jobs[64], seed[64], rate[64], prefix[PATH_MAX];
    snprintf(clients, sizeof clients, "--client=%" PRIu64, pgbench->connections);
    snprintf(jobs, sizeof jobs, "--jobs=%" PRIu64, pgbench->threads);
    snprintf(seed, sizeof seed, "--random-seed=%" PRIu64, load.seed);
    snprintf(rate, sizeof rate, "--rate=%.3f", (double)load.amount / QF_DRIVE_RATE_SECONDS);
    snprintf(prefix, sizeof prefix, "--log-prefix=%s/" LOG_PREFIX, pgbench->folder);
    /* Only with a time does it take SIGALRM to mean that the time is up. */
    char *own[OWN_ARGUMENTS] = {
        "--time=2000000000", "--no-vacuum", "--log", prefix, clients, jobs, seed, rate};
    size_t own_count = OWN_ARGUMENTS - (load.kind != QF_LOAD_RATE), count = 1;
    while (command[count]) {
        count++;
    }
    char **arguments = calloc(count + own_count + 1, sizeof *arguments);
    if (arguments) {
        arguments[0] = command[0];
        memcpy(arguments + 1, own, own_count * sizeof *own);
        memcpy(arguments + 1 + own_count, command + 1, (count - 1) * sizeof *command);
        execvp(command[0], arguments);
        free(arguments);
    }
}

static bool set_up_child(const struct qf_pgbench *pgbench, int messages)
{
    /* Linux's usual slack would start each transaction up to 50 us late. */
    prctl(PR_SET_TIMERSLACK, 1UL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    return dup2(messages, STDERR_FILENO) >= 0 && dup2(nowhere, STDOUT_FILENO) >= 0 &&
           setenv("LC_ALL", "C", true) == 0 && unsetenv("PG_COLOR") == 0 && link_logs(pgbench);
}

bool qf_pgbench_start(struct qf_pgbench *pgbench, const struct qf_drive_options *options,
                      struct qf_load_order load)
{
    *pgbench = (struct qf_pgbench){.connections = load.kind == QF_LOAD_RATE ? options->connections
                                                                            : load.amount,
                                   .threads = options->threads,
                                   .log = -1,
                                   .messages = -1,
                                   .terminal = -1};
    int ends[2];
    if (!open_terminal(pgbench) || !make_folder(pgbench)) {
        return false;
    }
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return qf_complain("cannot make a pipe: %s", strerror(errno));
    }
    pgbench->messages = ends[0];
    signal(SIGALRM, SIG_IGN); /* which it inherits, so that an early request does not kill it */
    pid_t pid = fork();
    if (pid == 0) {
        if (set_up_child(pgbench, ends[1])) {
            execute(pgbench, options->pgbench, load);
        }
        (void)qf_complain("cannot run %s: %s", options->pgbench[0], strerror(errno));
        _exit(STATUS_CANNOT_RUN);
    }
    bool started = pid > 0 || qf_complain("cannot start a process: %s", strerror(errno));
    pgbench->pid = started ? pid : 0;
    close(ends[1]);
    return started;
}

void qf_pgbench_ask_to_end(const struct qf_pgbench *pgbench)
{
    kill(pgbench->pid, SIGALRM);
}

int qf_pgbench_reap(struct qf_pgbench *pgbench, bool at_once)
{
    int status = 0;
    if (pgbench->pid > 0) {
        if (at_once) {
            kill(pgbench->pid, SIGKILL);
        }
        waitpid(pgbench->pid, &status, 0);
    }
    if (pgbench->folder) {
        char path[PATH_MAX];
        for (uint64_t thread = 0; thread < pgbench->threads; thread++) {
            name_log(path, pgbench, pgbench->pid, thread);
            unlink(path);
        }
        rmdir(pgbench->folder);
        free(pgbench->folder);
    }
    close(pgbench->log);
    close(pgbench->messages);
    close(pgbench->terminal);
    *pgbench = (struct qf_pgbench){.log = -1, .messages = -1, .terminal = -1};
    return WIFSIGNALED(status) ? STATUS_SIGNALLED + WTERMSIG(status) : WEXITSTATUS(status);
}
