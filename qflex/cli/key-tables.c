#include "qflex/cli/key-tables.h"

#include <string.h>

#include "qflex/experiment/experiment.h"
#include "qflex/study/recipe.h"

const struct qf_key_table qf_key_tables[] = {
    {&qf_recipe_keys, "Recipe"},
    {&qf_load_keys, "Load\n\n[Tuning](tuning.md) explains them."},
    {&qf_slurm_keys, "Slurm\n\nFor `--executor slurm`. They change no result."},
    {&qf_workload_keys, "Workload"},
    {&qf_target_keys, "Target\n\nLatencies are in cycles. Lines are 64 bytes."},
    {&qf_experiment_keys, "Experiment\n\n[Experiments](experiments.md) explains them."},
    {NULL, NULL},
};

const struct qf_key *qf_key_named(const char *name)
{
    for (const struct qf_key_table *table = qf_key_tables; table->keys; table++) {
        const struct qf_keys *keys = table->keys;
        for (size_t i = 0; i < keys->count && g_str_has_prefix(name, keys->prefix); i++) {
            if (strcmp(name + strlen(keys->prefix), keys->rows[i].name) == 0) {
                return &keys->rows[i];
            }
        }
    }
    return NULL;
}
