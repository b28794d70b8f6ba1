#include "qflex/host/program.h"

#include <sys/wait.h>

bool qf_program_run(const char *const *arguments, char **environment,
                    struct qf_program_result *result, struct qf_error *error)
{
    *result = (struct qf_program_result){0};
    g_autoptr(GError) failure = NULL;
    int status = 0;
    if (!g_spawn_sync(NULL, (char **)arguments, environment, G_SPAWN_DEFAULT, NULL, NULL,
                      &result->output, &result->messages, &status, &failure)) {
        g_autofree char *reason = g_str_to_ascii(failure->message, "C");
        return qf_fail(error, "%s", reason);
    }
    result->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    g_strstrip(result->output);
    g_strstrip(result->messages);
    return true;
}

void qf_program_result_release(struct qf_program_result *result)
{
    g_clear_pointer(&result->output, g_free);
    g_clear_pointer(&result->messages, g_free);
}
