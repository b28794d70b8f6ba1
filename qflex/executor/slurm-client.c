#include "qflex/executor/slurm-client.h"

#include <inttypes.h>
#include <string.h>
#include <sys/wait.h>

#include "base/units.h"
#include "qflex/host/child.h"
#include "qflex/host/interrupt.h"
#include "qflex/progress.h"

enum {
    NAP_US = 10 * 1000,
    TICK_US = 200 * 1000,
    SHORTEST_PAUSE_US = 250 * 1000,
    LONGEST_PAUSE_US = 30 * G_USEC_PER_SEC,
    PAUSE_DIVISOR = 8, /* so that polling adds at most an eighth to the time taken */
    COMMAND_LIMIT_US = 300 * G_USEC_PER_SEC,
    CANCEL_LIMIT_US = 600 * G_USEC_PER_SEC, /* a job gets 30 s to end, at most sites */
    MESSAGE_BYTES = 4096,
};

/* Slurm's commands exit with 1 whatever went wrong, so their words have to tell. */
static const char *const signs_of_silence[] = {
    "Unable to contact slurm controller",
    "Socket timed out",
    "Zero Bytes were transmitted",
    "standby mode",
    "Connection refused",
    "Connection reset",
    "Communication connection failure",
    "Transport endpoint",
    "Unexpected message received",
    "Job dependency problem", /* on a job that was purged since we listed it */

    NULL};
static const char *const signs_of_waiting[] = {"sleeping and retrying", "disabled, retrying", NULL};
static const char *const signs_of_no_room[] = {"SubmitJob", "temporarily unavailable", NULL};

/* Which cluster, and the defaults that sites set for their users. */
static const char *const kept_variables[] = {
    "SLURM_CONF",        "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT",
    "SBATCH_ACCOUNT",    "SBATCH_PARTITION",  "SBATCH_QOS",     "SBATCH_RESERVATION",
    "SBATCH_CONSTRAINT", "SBATCH_TIMELIMIT",  "SBATCH_WCKEY",   NULL};

static bool mentions(const char *text, const char *const *signs)
{
    while (*signs && !strstr(text, *signs)) {
        signs++;
    }
    return *signs != NULL;
}

/* Other variables of Slurm's would filter lists, alter jobs, or describe a job that we run in. */
static char **clean_environment(void)
{
    char **environment = g_get_environ();
    g_auto(GStrv) names = g_listenv();
    for (char **name = names; *name; name++) {
        if (g_regex_match_simple("^S(LURMD?|BATCH|QUEUE|CANCEL|CONTROL)_", *name, G_REGEX_RAW, 0) &&
            !g_strv_contains(kept_variables, *name)) {
            environment = g_environ_unsetenv(environment, *name);
        }
    }
    return g_environ_setenv(environment, "SLURM_BITSTR_LEN", "0", true); /* whole index lists */
}

static char *find_tool(const char *name, struct qf_error *error)
{
    char *path = g_find_program_in_path(name);
    if (!path) {
        qf_fail(error, "PATH has no %s, which is one of Slurm's commands", name);
        qf_hint(error, "run qflex on a host that can submit jobs, or leave out --executor slurm");
    }
    return path;
}

bool qf_slurm_find_tools(struct qf_error *error)
{
    static const char *const tools[] = {"sbatch", "squeue", "scancel", "scontrol"};
    for (size_t i = 0; i < G_N_ELEMENTS(tools); i++) {
        g_autofree char *path = find_tool(tools[i], error);
        if (!path) {
            return false;
        }
    }
    return true;
}

static void nap(const struct qf_slurm_client *client, unsigned count)
{
    if (client->tick && count % (TICK_US / NAP_US) == 0) {
        client->tick(client->context);
    }
    g_usleep(NAP_US);
}

void qf_slurm_pause(const struct qf_slurm_client *client, int64_t since_us)
{
    int64_t now = g_get_monotonic_time();
    int64_t end =
        now + CLAMP((now - since_us) / PAUSE_DIVISOR, SHORTEST_PAUSE_US, LONGEST_PAUSE_US);
    bool was_pending = qf_interrupt_is_pending();
    for (unsigned i = 0; g_get_monotonic_time() < end && qf_interrupt_is_pending() == was_pending;
         i++) {
        nap(client, i);
    }
}

/* When the queue is full sbatch would wait for minutes, in which we could not watch our jobs. */
static enum qf_slurm_answer await_command(const struct qf_slurm_client *client,
                                          struct qf_child *child)
{
    int64_t end = g_get_monotonic_time() + COMMAND_LIMIT_US;
    int status;
    bool ended = false;
    for (unsigned i = 1; !ended && g_get_monotonic_time() < end; i++) {
        nap(client, i);
        ended = qf_child_poll(child, &status);
        if (ended && status == 0) {
            return QF_SLURM_DONE;
        }
        g_autofree char *said = qf_log_end(child->log, MESSAGE_BYTES);
        if (mentions(said, signs_of_waiting) || (ended && mentions(said, signs_of_no_room))) {
            return QF_SLURM_FULL;
        }
        if (ended && WIFEXITED(status) && !mentions(said, signs_of_silence)) {
            return QF_SLURM_FAILED;
        }
    }
    return QF_SLURM_SILENT;
}

static enum qf_slurm_answer run_command(const struct qf_slurm_client *client,
                                        const char *const *words, char **output,
                                        struct qf_error *error)
{
    char *path = find_tool(words[0], error);
    if (!path) {
        return QF_SLURM_FAILED;
    }
    g_auto(GStrv) argv = g_strdupv((char **)words), environment = clean_environment();
    g_free(argv[0]);
    argv[0] = path;
    struct qf_child child;
    enum qf_slurm_answer answer = QF_SLURM_FAILED;
    if (qf_child_start(&child, argv, environment, NULL, 0, error)) {
        answer = await_command(client, &child);
        *output = qf_log_end(child.log, SIZE_MAX);
        g_autofree char *tail = qf_log_tail(child.log, 4);
        if (answer != QF_SLURM_DONE) {
            qf_fail(error, "%s failed%s%s", words[0], tail[0] ? ":" : "", tail);
        }
    }
    qf_child_stop(&child);
    return answer;
}

/* Turns a silence that has lasted too long into a failure. */
static enum qf_slurm_answer bear(const struct qf_slurm_client *client, int64_t *since_us,
                                 enum qf_slurm_answer answer, struct qf_error *error)
{
    if (answer != QF_SLURM_SILENT) {
        *since_us = 0;
        return answer;
    }
    int64_t now = g_get_monotonic_time();
    bool is_news = *since_us == 0;
    *since_us = is_news ? now : *since_us;
    struct qf_quantity patience = qf_format_seconds(client->patience_seconds);
    if ((double)(now - *since_us) >= client->patience_seconds * G_USEC_PER_SEC) {
        qf_context(error, "Slurm's controller does not answer");
        qf_hint(error, "run again once 'scontrol ping' finds it; slurm.controller_wait says how "
                       "long a study waits for it");
        return QF_SLURM_FAILED;
    }
    if (is_news && !qf_interrupt_is_pending()) {
        qf_say("slurm: the controller does not answer; trying for %s", patience.text);
    }
    return answer;
}

static size_t number_after(const char *text, const char *pattern, size_t otherwise)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_MULTILINE | G_REGEX_CASELESS, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    g_autofree char *digits =
        g_regex_match(regex, text, 0, &match) ? g_match_info_fetch(match, 1) : NULL;
    return digits ? g_ascii_strtoull(digits, NULL, 10) : otherwise;
}

enum qf_slurm_answer qf_slurm_ask_limits(struct qf_slurm_client *client,
                                         struct qf_slurm_limits *limits, struct qf_error *error)
{
    enum { SLURMS_DEFAULT = 1001 };
    g_autofree char *output = NULL;
    enum qf_slurm_answer answer =
        run_command(client, (const char *[]){"scontrol", "show", "config", NULL}, &output, error);
    if (answer == QF_SLURM_DONE) {
        limits->indices = number_after(output, "^MaxArraySize *= *(\\d+)", SLURMS_DEFAULT);
        size_t tasks = number_after(output, "\\bmax_array_tasks=(\\d+)", SIZE_MAX);
        limits->tasks = MIN(tasks, limits->indices);
    } else if (answer != QF_SLURM_SILENT) {
        qf_hint(error, "run qflex on a host where 'sinfo' works, or leave out --executor slurm");
        return QF_SLURM_FAILED;
    }
    return bear(client, &client->queries_silent_us, answer, error);
}

enum qf_slurm_answer qf_slurm_submit(struct qf_slurm_client *client, char **arguments,
                                     uint32_t *job, struct qf_error *error)
{
    g_autofree char *name = g_strconcat("--job-name=", client->name, NULL), *output = NULL;
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "sbatch", "--parsable", name, NULL);
    g_strv_builder_addv(builder, (const char **)arguments);
    g_auto(GStrv) words = g_strv_builder_end(builder);
    enum qf_slurm_answer answer = run_command(client, (const char *const *)words, &output, error);
    if (answer == QF_SLURM_DONE) {
        *job = (uint32_t)number_after(output, "^(\\d+)(;\\S+)?$", 0);
        if (*job == 0) {
            qf_fail(error, "sbatch gave no job id, but said: %s", g_strstrip(output));
            return QF_SLURM_FAILED;
        }
    }
    return bear(client, &client->submissions_silent_us, answer, error);
}

enum qf_slurm_answer qf_slurm_list(struct qf_slurm_client *client, struct qf_slurm_queue *queue,
                                   struct qf_error *error)
{
    g_autofree char *name = g_strconcat("--name=", client->name, NULL), *output = NULL;
    g_autofree char *user = g_strdup_printf("--user=%u", client->user);
    const char *format = "--Format=" QF_SLURM_QUEUE_FORMAT;
    const char *words[] = {"squeue", "--noheader", "--all", "--states=all",
                           name,     user,         format,  NULL};
    enum qf_slurm_answer answer = run_command(client, words, &output, error);
    qf_slurm_queue_parse(queue, answer == QF_SLURM_DONE ? output : "");
    if (answer != QF_SLURM_DONE && output) {
        answer = QF_SLURM_SILENT; /* squeue ran, and the request is sound, so this may pass */
    }
    return bear(client, &client->queries_silent_us, answer, error);
}

/* With the name, an id that Slurm has given to another job since does no harm. */
void qf_slurm_cancel(struct qf_slurm_client *client, uint32_t job)
{
    g_autofree char *name = g_strconcat("--name=", client->name, NULL), *output = NULL;
    g_autofree char *which =
        job ? g_strdup_printf("%" PRIu32, job) : g_strdup_printf("--user=%u", client->user);
    struct qf_error ignored;
    run_command(client, (const char *[]){"scancel", name, which, NULL}, &output, &ignored);
}

bool qf_slurm_cancel_all(struct qf_slurm_client *client, struct qf_error *error)
{
    int64_t started_us = g_get_monotonic_time();
    for (bool said = false;; qf_slurm_pause(client, started_us)) {
        struct qf_slurm_queue queue;
        enum qf_slurm_answer answer = qf_slurm_list(client, &queue, error);
        size_t live = queue.live_tasks;
        qf_slurm_queue_release(&queue);
        if (answer == QF_SLURM_FAILED || (answer == QF_SLURM_DONE && live == 0)) {
            return answer == QF_SLURM_DONE;
        }
        if (live == 0) {
            continue;
        }
        if (g_get_monotonic_time() - started_us > CANCEL_LIMIT_US) {
            return qf_fail(error, "%zu of them did not end when cancelled", live);
        }
        qf_slurm_cancel(client, 0);
        if (!said) {
            qf_say("slurm: cancelling %zu job%s named %s", live, live == 1 ? "" : "s",
                   client->name);
            said = true;
        }
    }
}
