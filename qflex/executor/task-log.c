#include "qflex/executor/task-log.h"

#include <string.h>

#include "qflex/host/child.h"
#include "qflex/progress.h"

enum { READ_BYTES = 1 << 20 };

/* With a line end before the first line too. */
static char *read_lines(int log)
{
    g_autofree char *text = qf_log_end(log, READ_BYTES);
    return g_strconcat("\n", text, NULL);
}

/* Ends `text` where `mark` last occurs, and returns what follows the mark, or NULL. */
static char *cut_at_last(char *text, const char *mark)
{
    char *found = g_strrstr(text, mark);
    if (!found) {
        return NULL;
    }
    *found = '\0';
    return g_strchomp(found + strlen(mark));
}

bool qf_task_log_find_error(int log, int status, struct qf_error *error)
{
    if (status < QF_FAILED || status > QF_UNMET) {
        return false;
    }
    g_autofree char *text = read_lines(log);
    char *message = cut_at_last(text, status == QF_UNMET ? "\nqflex: " : "\nqflex: error: ");
    if (!message) {
        return false;
    }
    const char *hint = cut_at_last(message, "\nhint: ");
    qf_error_set(error, (enum qf_status)status, "%s", message);
    qf_error_set_hint(error, "%s", hint ? hint : "");
    return true;
}

void qf_task_log_pass_warnings(int log, GHashTable *said)
{
    static const char mark[] = "\nqflex: warning: ";
    g_autofree char *text = read_lines(log);
    for (const char *at = text; (at = strstr(at, mark));) {
        at += strlen(mark);
        char *warning = g_strndup(at, strcspn(at, "\n"));
        if (g_hash_table_add(said, warning)) {
            qf_warn("%s", warning);
        }
    }
}
