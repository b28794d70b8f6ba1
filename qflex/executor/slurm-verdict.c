#include "qflex/executor/slurm-verdict.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "qflex/executor/task-log.h"
#include "qflex/host/child.h"

#define END_MARK "\nqflex-job: status "
#define EXCLUDE "or avoid the node with --exclude in slurm.options"
#define RETRY "raise slurm.retries if this is common here; " QF_TASK_KEPT_HINT

enum { NO_STATUS = -1, SIGNALLED = 128, LAST_SIGNAL = 64, LOG_LINES = 8 };

/* The states in which Slurm, and not the task, ended the job. */
static const struct {
    const char *state, *message, *hint;
} losses[] = {
    {"TIMEOUT", "ran out of time", "raise slurm.time; " QF_TASK_KEPT_HINT},
    {"OUT_OF_MEMORY", "ran out of memory", "raise slurm.memory; " QF_TASK_KEPT_HINT},
    {"DEADLINE", "missed its deadline", "move --deadline in slurm.options; " QF_TASK_KEPT_HINT},
    {"CANCELLED", "was cancelled", QF_TASK_KEPT_HINT},
    {"PREEMPTED", "was preempted", RETRY},
    {"NODE_FAIL", "was on a node that failed", RETRY},
    {"BOOT_FAIL", "was on a node that did not boot", RETRY},
    {"REVOKED", "was revoked", RETRY},
};

/* The statuses of scripts/slurm-job itself. */
static const struct {
    int status;
    enum qf_verdict verdict;
    const char *message, *hint;
} script_faults[] = {
    {200, QF_VERDICT_FAILED, "cannot see the study's folder from its node",
     "give -o a folder that every node has at the same path, " EXCLUDE},
    {201, QF_VERDICT_FAILED, "cannot see the program from its node",
     "run a qflex that every node has at the same path, " EXCLUDE},
    {202, QF_VERDICT_FAILED, "found another build of the program on its node",
     "leave qflex as it is while a study runs, and keep it on a shared folder; " QF_TASK_KEPT_HINT},
    {203, QF_VERDICT_FAILED, "cannot write to the study's folder from its node",
     "check the folder's free space, quota and permissions; " QF_TASK_KEPT_HINT},
    {204, QF_VERDICT_LOST, "did not see the work of the stage before it",
     "raise slurm.file_wait; " QF_TASK_KEPT_HINT},
};

static enum qf_verdict explain(enum qf_verdict verdict, const char *message, const char *hint,
                               struct qf_error *error)
{
    qf_fail(error, "%s", message);
    qf_hint(error, "%s", hint);
    return verdict;
}

static int status_in_log(int log)
{
    g_autofree char *end = qf_log_end(log, sizeof END_MARK + 8);
    const char *mark = strstr(end, END_MARK);
    return mark && g_str_has_suffix(end, "\n") ? (int)strtol(mark + strlen(END_MARK), NULL, 10)
                                               : NO_STATUS;
}

static enum qf_verdict judge_exit(int status, int log, struct qf_error *error)
{
    if (status == 0) {
        return QF_VERDICT_SUCCEEDED;
    }
    if (qf_task_log_find_error(log, status, error)) {
        char *mark = strstr(error->hint, END_MARK);
        mark = mark ? mark : strstr(error->message, END_MARK);
        if (mark) {
            *mark = '\0';
        }
        g_strchomp(error->message);
        g_strchomp(error->hint);
        return QF_VERDICT_OWN_ERROR;
    }
    g_autofree char *tail = qf_log_tail(log, LOG_LINES);
    g_autofree char *message = g_strdup_printf("exited with status %d%s", status, tail);
    return explain(QF_VERDICT_FAILED, message, QF_TASK_KEPT_HINT, error);
}

static enum qf_verdict judge_without_log(const struct qf_slurm_row *row, struct qf_error *error)
{
    if (!row) {
        return explain(QF_VERDICT_LOST, "vanished from the queue", RETRY, error);
    }
    return explain(QF_VERDICT_FAILED, "ended, but what it wrote does not show on this host",
                   "give -o a folder that is shared with the nodes, or raise slurm.file_wait",
                   error);
}

enum qf_verdict qf_slurm_judge(const struct qf_slurm_row *row, int log, bool has_waited,
                               struct qf_error *error)
{
    for (size_t i = 0; row && i < G_N_ELEMENTS(losses); i++) {
        if (strcmp(row->state, losses[i].state) == 0) {
            return explain(QF_VERDICT_LOST, losses[i].message, losses[i].hint, error);
        }
    }
    /* Slurm gives this reason for a script that was killed too; its own faults read as odd signals.
     */
    if (row && strcmp(row->reason, "JobLaunchFailure") == 0 &&
        (row->status <= SIGNALLED || row->status > SIGNALLED + SIGSYS)) {
        return explain(QF_VERDICT_LOST, "could not be launched", RETRY, error);
    }
    int logged = status_in_log(log), status = row ? row->status : logged;
    for (size_t i = 0; i < G_N_ELEMENTS(script_faults); i++) {
        if (status == script_faults[i].status) {
            return explain(script_faults[i].verdict, script_faults[i].message,
                           script_faults[i].hint, error);
        }
    }
    if (status > SIGNALLED && status <= SIGNALLED + LAST_SIGNAL) {
        g_autofree char *message = g_strdup_printf("died of signal %d (%s)", status - SIGNALLED,
                                                   strsignal(status - SIGNALLED));
        return explain(QF_VERDICT_LOST, message,
                       "if it was killed for its size, raise slurm.memory; " QF_TASK_KEPT_HINT,
                       error);
    }
    if (logged == NO_STATUS) {
        return has_waited ? judge_without_log(row, error) : QF_VERDICT_UNSEEN;
    }
    return judge_exit(logged, log, error);
}

bool qf_slurm_reason_is_final(const char *reason)
{
    return g_regex_match_simple(
        "^(Partition(TimeLimit|NodeLimit|Config)|BadConstraints|MaxMemPerLimit|"
        "Invalid(Account|QOS)|(Account|QOS)NotAllowed|QOSMin.*|"
        "(Assoc|QOS)Max.*Per(Job|Node)(Limit)?)$",
        reason, 0, 0);
}

void qf_slurm_blame(const char *words, struct qf_error *error)
{
    static const struct {
        const char *pattern, *hint;
    } keys[] = {
        {"unrecognized option|is ambiguous|requires an argument",
         "check slurm.options against 'man sbatch'"},
        {"time ?limit|wall|minutes",
         "set slurm.time within the limit, or choose another slurm.partition"},
        {"memory|MaxMem",
         "set slurm.memory to what a node can give, or choose another slurm.partition"},
        {"invalid account|InvalidAccount|AccountNotAllowed",
         "set slurm.account to one that may use slurm.partition"},
        {"node configuration|PartitionConfig|BadConstraints",
         "keep slurm.time, slurm.memory and slurm.options within what 'scontrol show partition' "
         "allows, or choose another slurm.partition"},
        {"partition", "set slurm.partition to one that 'sinfo' lists and that you may use"},
        {"qos", "check --qos in slurm.options, and its limits on slurm.time and slurm.memory"},
        {"", "check slurm.partition, slurm.account, slurm.memory, slurm.time and slurm.options"},
    };
    size_t i = 0;
    while (!g_regex_match_simple(keys[i].pattern, words, G_REGEX_CASELESS | G_REGEX_RAW, 0)) {
        i++;
    }
    qf_hint(error, "%s", keys[i].hint);
}
