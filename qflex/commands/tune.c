#include "qflex/load/tune.h"
#include "qflex/estimate-output.h"
#include "qflex/load/fit.h"
#include "qflex/load/requests.h"
#include "qflex/load/tuning-results.h"
#include "qflex/study/open.h"

static bool check_goal(const struct qf_recipe *recipe, const char *path, struct qf_error *error)
{
    if (recipe->load.goal != QF_GOAL_NONE) {
        return true;
    }
    if (!qf_workload_has_requests(&recipe->workload) && !qf_load_has_twin(recipe->workload_name)) {
        qf_reject(error, "%s: the workload has no client that takes a load from qflex", path);
        return qf_hint(error, "'qflex run' samples it as it is");
    }
    qf_reject(error, "%s does not say what load to tune to", path);
    return qf_hint(error, "add load: {objective: p99 < 1ms}, or set load.kernel_share, "
                          "load.idle_rate, load.in_flight or load.rate");
}

static void show(const json_t *tuning, bool json)
{
    if (json) {
        g_autofree char *text = qf_json_text(tuning);
        fputs(text, stdout);
    } else {
        qf_tuning_print(tuning);
    }
}

static bool tune(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_open_study open;
    json_auto_t *tuning = NULL;
    bool done = qf_open_study_load(&open, invocation, error) &&
                check_goal(&open.recipe, invocation->operands[0], error) &&
                qf_open_study_take(&open, error) && qf_open_study_prepare(&open, error) &&
                qf_tune(&tuning, &open.recipe, &open.source, error);
    if (tuning) {
        show(tuning, invocation->json);
    }
    bool is_met =
        done && qf_requests_hold(json_object_get(tuning, "requests"), &open.recipe, error);
    qf_open_study_release(&open);
    return is_met;
}

const struct qf_command qf_command_tune = {
    .name = "tune",
    .operands = "RECIPE",
    .summary = "Find the load that the recipe asks for, and checkpoint the guest under it",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON,
    .run = tune,
};
