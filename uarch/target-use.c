#include "uarch/target-use.h"

#include <string.h>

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
        {"*", QF_CONSOLIDATE_MARK, false}, /* that command strikes them off */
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

/* A file may list every key. But one that asks for a hypervisor's policy expects it to matter. */
static bool is_meant(const struct qf_target *target, const struct qf_key *key, const char *origin)
{
    g_autofree char *value = qf_key_format(key, target);
    return g_strcmp0(origin, "--set") == 0 ||
           (origin && g_str_has_prefix(key->help, QF_CONSOLIDATE_MARK) &&
            strcmp(value, key->fallback) != 0);
}

char **qf_target_unused_keys(const struct qf_target *target, const struct qf_settings *settings)
{
    g_autoptr(QfPredictor) predictor = qf_predictor_new(target);
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        const struct qf_key *key = &qf_target_keys.rows[i];
        g_autofree char *name = g_strconcat(qf_target_keys.prefix, key->name, NULL);
        if (is_meant(target, key, qf_settings_origin(settings, name)) &&
            !is_used(target, predictor, key)) {
            g_strv_builder_add(names, name);
        }
    }
    return g_strv_builder_end(names);
}
