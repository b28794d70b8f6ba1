#include "tests/qflex/task-tools.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char preamble[] = "#!/bin/sh\n"
                               "batch=$1 part=${3#--part=}\n"
                               "task=$batch${part%/*}\n"
                               "note() { echo \"$1\" >>notes; }\n"
                               "await() { until [ -e \"$1\" ]; do sleep 0.05; done; }\n"
                               "first() { mkdir \"tried-$task\" 2>/dev/null; }\n";

static void tick(void *context)
{
    fputc('.', context);
}

static bool execute(const struct trial *trial, struct qf_error *error)
{
    static char *const names[TRIAL_BATCHES] = {"a", "b", "c"};
    char *arguments[TRIAL_BATCHES][3] = {0};
    struct qf_batch batches[TRIAL_BATCHES];
    struct qf_work work = {.folder = ".",
                           .batches = batches,
                           .tick = tick,
                           .context = stdout,
                           .program = trial->program};
    for (size_t i = 0; i < TRIAL_BATCHES && trial->tasks[i]; i++) {
        arguments[i][0] = names[i];
        arguments[i][1] = (char *)(trial->argument ? trial->argument : "-");
        batches[work.batch_count++] =
            (struct qf_batch){names[i], arguments[i], trial->tasks[i], trial->memory_bytes};
    }
    g_autoptr(QfSettings) settings = qf_settings_new();
    static struct qf_slurm_options options;
    struct qf_executor executor;
    return qf_settings_add_text(settings, trial->keys ? trial->keys : "{}", "keys", "slurm.",
                                error) &&
           qf_keys_read(&qf_slurm_keys, settings, &options, error) &&
           qf_settings_check_all_used(settings, error) &&
           qf_executor_init(&executor, trial->executor, trial->jobs, &options, error) &&
           qf_execute(&executor, &work, error);
}

static _Noreturn void act_as_qflex(const struct trial *trial)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGINT, SIG_DFL); /* Check handles two of these, and nohup ignores the third */
    signal(SIGTERM, SIG_DFL);
    signal(SIGHUP, SIG_DFL);
    struct qf_error error = {0};
    if (chdir(trial->folder) != 0 || !freopen(trial->messages, "a", stderr) ||
        !freopen("ticks", "w", stdout)) {
        abort();
    }
    setbuf(stderr, NULL);
    if (!execute(trial, &error)) {
        fprintf(stderr, "error: %s\nhint: %s\n", error.message, error.hint);
    }
    fflush(stdout);
    _exit((int)error.status);
}

void trial_start(struct trial *trial)
{
    g_autofree char *own = g_mkdtemp(g_strdup(test_path("trial-XXXXXX")));
    g_autofree char *script = g_strconcat(preamble, trial->script, "\n", NULL);
    trial->folder = in(own, trial->name ? trial->name : "study");
    trial->program = test_write(in(trial->folder, "program"), script);
    trial->messages = test_write(in(own, "messages"), "");
    test_write(in(trial->folder, "notes"), "");
    ck_assert_int_eq(chmod(trial->program, 0755), 0);
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    trial->pid = fork();
    ck_assert_int_ge(trial->pid, 0);
    if (trial->pid == 0) {
        act_as_qflex(trial);
    }
}

struct test_outcome trial_finish(struct trial *trial)
{
    int status;
    ck_assert_int_eq(waitpid(trial->pid, &status, 0), trial->pid);
    const char *ticks = in(trial->folder, "ticks");
    return (struct test_outcome){.status = WIFSIGNALED(status) ? 128 + WTERMSIG(status)
                                                               : WEXITSTATUS(status),
                                 .out = (char *)(access(ticks, F_OK) == 0 ? text_of(ticks) : ""),
                                 .err = (char *)text_of(trial->messages)};
}

struct test_outcome trial_run(struct trial *trial)
{
    trial_start(trial);
    return trial_finish(trial);
}

const char *trial_notes(const struct trial *trial)
{
    g_autofree char *notes = g_strdup(text_of(in(trial->folder, "notes")));
    return g_intern_string(g_strdelimit(notes, "\n", ' '));
}

static void await_text(const struct trial *trial, const char *path, const char *text)
{
    for (; !strstr(text_of(path), text); g_usleep(20 * 1000)) {
        ck_assert_msg(waitpid(trial->pid, NULL, WNOHANG) == 0, "it ended before '%s': %.3000s",
                      text, text_of(trial->messages));
    }
}

void trial_await_note(const struct trial *trial, const char *text)
{
    await_text(trial, in(trial->folder, "notes"), text);
}

void trial_await_message(const struct trial *trial, const char *text)
{
    await_text(trial, trial->messages, text);
}

unsigned occurrences(const char *text, const char *part)
{
    unsigned count = 0;
    for (; (text = strstr(text, part)); text += strlen(part)) {
        count++;
    }
    return count;
}

unsigned trial_most_at_once(const struct trial *trial)
{
    unsigned now = 0, most = 0;
    for (const char *note = trial_notes(trial); *note; note++) {
        now += *note == '+';
        now -= *note == '-';
        most = MAX(most, now);
    }
    return most;
}

void trial_assert_logs(const struct trial *trial, const char *names)
{
    const char *list[] = {"sh", "-c", "ls \"$0\" | sed 's/[.][0-9]*[.]log$//' | xargs",
                          in(trial->folder, "jobs"), NULL};
    ck_assert_str_eq(g_strchomp(test_run(list).out), names);
}

void trial_let_go(const struct trial *trial)
{
    test_write(in(trial->folder, "go"), "");
}
