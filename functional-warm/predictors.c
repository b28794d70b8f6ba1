#include "functional-warm/predictors.h"

#include <string.h>

static bool is_saved(const struct qf_live_predictors *live, unsigned part, const char *name)
{
    for (size_t i = 0; i < live->count; i++) {
        if (live->all[i].saves[part] &&
            strcmp(qf_predictor_part_name(live->all[i].predictor, part), name) == 0) {
            return true;
        }
    }
    return false;
}

/*
 * A predictor trains all its parts, and none depends on another. So where it is not the one that
 * saves a part, it gets the cheapest of that kind in its place.
 */
static void cheapen(struct qf_target *target, const char *key)
{
    if (strcmp(key, "branch.predictor") == 0) {
        target->branch.predictor = 0;
        while (strcmp(qf_direction_names[target->branch.predictor], "bimodal") != 0) {
            target->branch.predictor++;
        }
        target->branch.counters = 16;
    } else if (strcmp(key, "branch.btb_entries") == 0) {
        target->branch.btb_entries = target->branch.btb_ways = 1;
    } else if (strcmp(key, "branch.indirect") == 0) {
        target->branch.indirect = QF_INDIRECT_BTB;
    }
}

void qf_live_predictors_add(struct qf_live_predictors *live, struct qf_target target)
{
    g_autoptr(QfPredictor) whole = qf_predictor_new(&target);
    bool *saves = live->all[live->count].saves, saves_any = false;
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        saves[part] = qf_predictor_part_has_state(whole, part) &&
                      !is_saved(live, part, qf_predictor_part_name(whole, part));
        saves_any |= saves[part];
        if (!saves[part]) {
            cheapen(&target, qf_predictor_part_keys(whole, part)[0]);
        }
    }
    if (saves_any) {
        live->all[live->count++].predictor = qf_predictor_new(&target);
    }
}

uint64_t qf_live_predictors_train(struct qf_live_predictors *live, const struct qf_branch *branches,
                                  size_t count)
{
    for (size_t i = 1; i < live->count; i++) {
        qf_predictor_train(live->all[i].predictor, branches, count);
    }
    return qf_predictor_train(live->all[0].predictor, branches, count);
}

void qf_live_predictors_save(const struct qf_live_predictors *live, struct qf_warm_core *state)
{
    state->predictor_count = 0;
    state->predictors = g_new(struct qf_warm_predictor, live->count * QF_PREDICTOR_PARTS);
    for (size_t i = 0; i < live->count; i++) {
        const struct qf_predictor *predictor = live->all[i].predictor;
        for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
            if (live->all[i].saves[part]) {
                state->predictors[state->predictor_count++] =
                    (struct qf_warm_predictor){g_strdup(qf_predictor_part_name(predictor, part)),
                                               qf_predictor_save(predictor, part)};
            }
        }
    }
}
