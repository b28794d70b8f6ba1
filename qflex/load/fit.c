#include "qflex/load/fit.h"

#include "qflex/progress.h"
#include "qflex/study/bundled.h"

#define TWIN_SUFFIX "-load"

/* Bad values ask for nothing here; reading the recipe reports them. */
static bool asks_for_more(struct qf_settings *given)
{
    static const struct qf_key row = {
        .name = "workload.parameters", .type = QF_KEY_MAP, .fallback = "{}"};
    struct qf_load_options load;
    struct qf_error ignored;
    g_auto(GStrv) parameters = NULL;
    bool asks = (qf_load_read(&load, given, &ignored) && load.goal != QF_GOAL_NONE) ||
                (qf_keys_read(&(struct qf_keys){"", &row, 1}, given, &parameters, &ignored) &&
                 parameters[0]);
    qf_keys_release(&qf_load_keys, &load);
    return asks;
}

bool qf_load_has_twin(const char *name)
{
    g_autofree char *twin = g_strconcat(name, TWIN_SUFFIX, NULL);
    return qf_is_bundled(QF_BUNDLED_WORKLOAD, twin);
}

void qf_load_choose_workload(char **name, struct qf_settings *given)
{
    if (qf_load_has_twin(*name) && asks_for_more(given)) {
        char *twin = g_strconcat(*name, TWIN_SUFFIX, NULL);
        qf_say("%s has a fixed size and load, so the workload is %s", *name, twin);
        g_free(*name);
        *name = twin;
    }
}

bool qf_load_check_workload(const struct qf_load_options *load, const struct qf_workload *workload,
                            const struct qf_settings *settings, struct qf_error *error)
{
    if (load->goal == QF_GOAL_NONE || qf_workload_has_requests(workload)) {
        return true;
    }
    qf_reject(error, "the workload has no client that takes a load from qflex");
    qf_hint(error, "leave the key out; or, in a server's workload.yaml, list qflex-load under "
                   "`programs` and run it as the `client`");
    return qf_keys_blame(settings, qf_load_goal_key(load->goal), error);
}
