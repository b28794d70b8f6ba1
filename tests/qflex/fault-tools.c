#include "tests/qflex/fault-tools.h"

#include <sys/wait.h>
#include <unistd.h>

#include "tests/qflex/shim/shim.h"

enum { POLL_US = 10 * 1000, MOST_LOG_BYTES = 1 << 20 };

const char slowly_filling_workload[] =
    "run: |\n"
    "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
    "  taskset 2 sh -c 'while :; do printf %4000s x >>/tmp/log; done'\n"
    "ready: sleep 0.01\n";

static struct qf_child start(const char *const *argv, char **environment)
{
    struct qf_error error;
    struct qf_child child;
    assert_ok(qf_child_start(&child, (char **)argv, environment, NULL, 0, &error), &error);
    return child;
}

static const char *log_of(const struct qf_child *child)
{
    g_autofree char *log = qf_log_end(child->log, MOST_LOG_BYTES);
    return g_intern_string(log);
}

struct qf_child start_until_it_waits(const char *const *argv, const char *for_what)
{
    g_autofree char *waiting = g_strconcat("to finish with ", for_what, NULL);
    struct qf_child child = start(argv, NULL);
    for (; !strstr(log_of(&child), waiting); g_usleep(POLL_US)) {
        ck_assert_msg(waitpid(child.pid, NULL, WNOHANG) == 0, "it did not wait: %.3000s",
                      log_of(&child));
    }
    return child;
}

static struct qf_child start_with_shim(const char *const *argv, const char *event, unsigned nth,
                                       const char *action, const char *path)
{
    g_autofree char *number = g_strdup_printf("%u", nth);
    const char *settings[][2] = {{"LD_PRELOAD", test_built("tests/qflex/shim.so")},
                                 {SHIM_EVENT, event},
                                 {SHIM_NTH, number},
                                 {SHIM_COUNT, test_write("shim.count", "")},
                                 {action, path}};
    ck_assert_msg(exists(settings[0][1]), "%s is not built", settings[0][1]);
    g_auto(GStrv) environment = g_get_environ();
    for (size_t i = 0; i < G_N_ELEMENTS(settings); i++) {
        environment = g_environ_setenv(environment, settings[i][0], settings[i][1], true);
    }
    return start(argv, environment);
}

struct qf_child start_until_event(const char *const *argv, const char *event, unsigned nth,
                                  pid_t *held)
{
    const char *link = test_path("shim.held");
    unlink(link); /* of a process that was killed */
    struct qf_child child = start_with_shim(argv, event, nth, SHIM_HOLD, link);
    g_autofree char *id = NULL;
    for (; !(id = g_file_read_link(link, NULL)); g_usleep(POLL_US)) {
        ck_assert_msg(waitpid(child.pid, NULL, WNOHANG) == 0, "it ended before '%s' %u: %.3000s",
                      event, nth, log_of(&child));
    }
    *held = (pid_t)strtol(id, NULL, 10);
    return child;
}

void release_held(void)
{
    ck_assert_int_eq(unlink(test_path("shim.held")), 0);
}

struct test_outcome await_outcome(struct qf_child *child)
{
    int status;
    while (!qf_child_poll(child, &status)) {
        g_usleep(POLL_US);
    }
    char *log = (char *)log_of(child);
    qf_child_stop(child);
    return (struct test_outcome){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                                 log, log};
}

struct test_outcome run_until_full(const char *const *argv, const char *event, const char *folder)
{
    struct qf_child child = start_with_shim(argv, event, 1, SHIM_FULL, folder);
    return await_outcome(&child);
}

struct test_outcome run_counting(const char *const *argv, const char *event, unsigned *count)
{
    struct test_outcome outcome = run_until_full(argv, event, "");
    *count = (unsigned)strlen(text_of(test_path("shim.count")));
    return outcome;
}

long status_field(pid_t process, const char *name)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/status", process);
    g_autofree char *label = g_strconcat("\n", name, ":", NULL);
    const char *status = text_of(path);
    assert_contains(status, label);
    return strtol(strstr(status, label) + strlen(label), NULL, 10);
}

void assert_same_study(const char *a, const char *b)
{
    assert_same_files(in(a, "library"), in(b, "library"));
    assert_same_files(in(a, "samples.csv"), in(b, "samples.csv"));
}
