#include "uarch/target-use.h"

#include "uarch/predictor-list.h"

/* A key that only one model reads says so at the start of its help. */
static bool is_used(const struct qf_target *target, const struct qf_predictor *predictor,
                    const struct qf_key *key)
{
    const struct {
        const char *name, *help;
        bool used;
    } conditions[] = {
        {"*", "`ooo`:", target->core.model == QF_CORE_OOO},
        {"*", "`fixed`:", target->memory.model == QF_MEMORY_FIXED},
        {"*", "`consolidate`:", false}, /* which then strikes them off */
        {"ddr4.*", "", target->memory.model == QF_MEMORY_DDR4},
        {"l1i.prefetch_*", "", target->l1i.prefetcher != QF_FETCH_PREFETCHER_NONE},
        {"l1d.prefetch_*", "", target->l1d.prefetcher != QF_DATA_PREFETCHER_NONE},
        {"walk.cache_entries", "", target->walk.cache == QF_WALK_CACHE_LRU},
        {"branch.*", "", key->type == QF_KEY_CHOICE || qf_predictor_uses_key(predictor, key->name)},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(conditions); i++) {
        if (g_pattern_match_simple(conditions[i].name, key->name) &&
            g_str_has_prefix(key->help, conditions[i].help)) {
            return conditions[i].used;
        }
    }
    return true;
}

char **qf_target_unused_keys(const struct qf_target *target, const struct qf_settings *settings)
{
    g_autoptr(QfPredictor) predictor = qf_predictor_new(target);
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        const struct qf_key *key = &qf_target_keys.rows[i];
        g_autofree char *name = g_strconcat(qf_target_keys.prefix, key->name, NULL);
        if (g_strcmp0(qf_settings_origin(settings, name), "--set") == 0 &&
            !is_used(target, predictor, key)) {
            g_strv_builder_add(names, name);
        }
    }
    return g_strv_builder_end(names);
}
