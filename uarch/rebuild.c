#include "uarch/rebuild.h"

#include <string.h>

#include "uarch/target-shapes.h"

/* Whether warming depends on a key other than the predictor's. */
static bool shapes_warming(const struct qf_target *target, const char *name)
{
    static const char *const always[] = {
        "mesh",           "frequency",    "l1i.size",       "l1i.ways",
        "l1d.size",       "l1d.ways",     "l2.slice_size",  "l2.ways",
        "itlb.entries",   "dtlb.entries", "stlb.entries",   "stlb.ways",
        "l2.replacement", "walk.cache",   "l1i.prefetcher", NULL};
    return g_strv_contains(always, name) ||
           (strcmp(name, "l1i.prefetch_lines") == 0 && qf_target_fetch_lines_ahead(target) > 0) ||
           (strcmp(name, "walk.cache_entries") == 0 && target->walk.cache == QF_WALK_CACHE_LRU);
}

/*
 * A library's id is a hash of this text. So a key is left out while it has the value that stored
 * text implies, and the ids of libraries from before that key stay as they were.
 */
char *qf_target_warmed_keys(const struct qf_target *target)
{
    g_autoptr(QfPredictor) predictor = qf_predictor_new(target);
    g_autoptr(QfSettings) implied_keys = qf_settings_new();
    struct qf_target implied;
    struct qf_error error;
    qf_target_add_implied(implied_keys);
    if (!qf_target_read(&implied, implied_keys, &error)) {
        qf_bug("%s", error.message);
    }
    GString *yaml = g_string_new(NULL);
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        const struct qf_key *key = &qf_target_keys.rows[i];
        g_autofree char *name = g_strconcat(qf_target_keys.prefix, key->name, NULL);
        if ((shapes_warming(target, key->name) || qf_predictor_uses_key(predictor, key->name)) &&
            (!qf_settings_origin(implied_keys, name) ||
             qf_target_key_differs(key, target, &implied))) {
            qf_keys_write(&(struct qf_keys){qf_target_keys.prefix, key, 1}, target, yaml);
        }
    }
    return g_string_free(yaml, false);
}

/* A key that cannot be as wanted, and why. `key` is NULL if there is none. */
struct obstacle {
    const char *key, *reason;
};

/* Under LRU, a structure with no more sets and no more ways holds a subset of the entries. */
static struct obstacle compare_lru(struct qf_structure_shape had, struct qf_structure_shape asked)
{
    if (asked.entries > had.entries) {
        return (struct obstacle){asked.size_key, "a larger structure would start partly cold"};
    }
    if (asked.ways > had.ways) {
        return (struct obstacle){asked.ways_key, "more ways would start partly cold"};
    }
    if (asked.entries / asked.ways > had.entries / had.ways) {
        return (struct obstacle){asked.ways_key,
                                 "unless the size shrinks with the ways, that makes "
                                 "more sets, which would start partly cold"};
    }
    return (struct obstacle){0};
}

static struct obstacle compare_l2_policies(const struct qf_target *warmed,
                                           const struct qf_target *wanted)
{
    static const char fixed[] = "only an L2 under lru can be rebuilt in another shape";
    if (wanted->l2.replacement != warmed->l2.replacement) {
        return (struct obstacle){"l2.replacement", "each policy keeps other lines"};
    }
    if (warmed->l2.replacement == QF_REPLACEMENT_LRU) {
        return (struct obstacle){0};
    }
    if (wanted->l2.slice_size != warmed->l2.slice_size) {
        return (struct obstacle){"l2.slice_size", fixed};
    }
    return (struct obstacle){wanted->l2.ways != warmed->l2.ways ? "l2.ways" : NULL, fixed};
}

static struct obstacle compare_walk_caches(const struct qf_target *warmed,
                                           const struct qf_target *wanted)
{
    if (wanted->walk.cache == QF_WALK_CACHE_PERFECT) {
        return (struct obstacle){0};
    }
    if (warmed->walk.cache == QF_WALK_CACHE_PERFECT) {
        return (struct obstacle){"walk.cache", "the tables' upper levels would start cold"};
    }
    bool larger = wanted->walk.cache_entries > warmed->walk.cache_entries;
    return (struct obstacle){larger ? "walk.cache_entries" : NULL,
                             "a larger structure would start partly cold"};
}

static struct obstacle find_obstacle(const struct qf_target *warmed, const struct qf_target *wanted)
{
    if (qf_target_cores(wanted) != qf_target_cores(warmed)) {
        return (struct obstacle){"mesh", "the number of cores cannot change"};
    }
    struct obstacle found = compare_l2_policies(warmed, wanted);
    for (unsigned i = 0; !found.key && i < QF_STRUCTURES; i++) {
        if (i != QF_STRUCTURE_BTB) { /* which is a part of the predictor */
            found = compare_lru(qf_structure_shape_of(warmed, i), qf_structure_shape_of(wanted, i));
        }
    }
    return found.key ? found : compare_walk_caches(warmed, wanted);
}

bool qf_rebuild_check_caches(const struct qf_target *warmed, const struct qf_target *wanted,
                             struct qf_error *error)
{
    struct obstacle obstacle = find_obstacle(warmed, wanted);
    if (!obstacle.key) {
        return true;
    }
    const struct qf_key *key = qf_target_key(obstacle.key);
    g_autofree char *had = qf_key_format(key, warmed);
    g_autofree char *asked = qf_key_format(key, wanted);
    return qf_reject(error, "target.%s is %s, but the library was warmed with %s, and %s",
                     key->name, asked, had, obstacle.reason);
}

/* How many of a part's keys, from the first on, two targets agree in. */
static size_t count_agreeing(const char *const *keys, const struct qf_target *a,
                             const struct qf_target *b)
{
    size_t count = 0;
    while (keys[count] && !qf_target_key_differs(qf_target_key(keys[count]), a, b)) {
        count++;
    }
    return count;
}

/* The first key in which the nearest of the warmed predictors is not as wanted. */
static const struct qf_key *key_to_blame(const char *const *keys, const struct qf_target *warmed,
                                         const struct qf_predictor_list *listed,
                                         const struct qf_target *wanted)
{
    size_t agreeing = count_agreeing(keys, warmed, wanted);
    for (size_t i = 0; i < listed->count; i++) {
        agreeing = MAX(agreeing, count_agreeing(keys, &listed->targets[i], wanted));
    }
    return qf_target_key(keys[keys[agreeing] ? agreeing : 0]);
}

bool qf_rebuild_check_predictor(const struct qf_target *warmed,
                                const struct qf_predictor_list *listed,
                                const struct qf_target *wanted, struct qf_error *error)
{
    g_auto(GStrv) had = qf_predictor_list_parts(listed, warmed);
    g_autoptr(QfPredictor) predictor = qf_predictor_new(wanted);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        const char *name = qf_predictor_part_name(predictor, part);
        if (qf_predictor_part_has_state(predictor, part) &&
            !g_strv_contains((const char *const *)had, name)) {
            const struct qf_key *key =
                key_to_blame(qf_predictor_part_keys(predictor, part), warmed, listed, wanted);
            g_autofree char *asked = qf_key_format(key, wanted);
            g_autofree char *all = g_strjoinv("', '", had);
            return qf_reject(error,
                             "target.%s is %s, but the library was not warmed for '%s', and a "
                             "predictor's state fits only its own geometry; it has '%s'",
                             key->name, asked, name, all);
        }
    }
    return true;
}

/* Those that are listed stay, as far as the limit and the room in a hint allow. */
static void append_predictors(GString *command, const struct qf_target *warmed,
                              const struct qf_predictor_list *listed,
                              const struct qf_target *wanted, size_t room)
{
    g_auto(GStrv) entries = qf_predictor_list_entries(listed, warmed);
    g_autofree char *kept = g_strjoinv(", ", entries);
    g_autofree char *added = qf_predictor_entry(wanted, warmed);
    size_t length = command->len;
    g_string_append_printf(command, " --set 'sampling.predictors=[%s%s%s]'", kept,
                           listed->count ? ", " : "", added);
    if (listed->count == QF_MAX_LISTED_PREDICTORS || command->len >= room) {
        g_string_append_printf(g_string_truncate(command, length),
                               " --set 'sampling.predictors=[%s]'", added);
    }
}

/* A key that must go with a new mesh, or that warming rests on and that may be wrong as it was. */
static bool must_be_set(const struct qf_key *key, const struct qf_target *warmed,
                        const struct qf_target *wanted)
{
    if (strcmp(key->name, "memory.controllers") == 0) {
        return warmed->memory.controllers > qf_target_cores(wanted);
    }
    return shapes_warming(wanted, key->name) && qf_target_key_differs(key, warmed, wanted);
}

bool qf_rebuild_hint(const struct qf_target *warmed, const struct qf_predictor_list *listed,
                     const struct qf_target *wanted, const char *recipe, struct qf_error *error)
{
    g_autoptr(GString) hint = g_string_new(NULL);
    g_string_printf(hint,
                    "warm a library that supplies it, then time that with these same options: "
                    "qflex warm %s -o DIR",
                    recipe);
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        const struct qf_key *key = &qf_target_keys.rows[i];
        if (must_be_set(key, warmed, wanted)) {
            g_autofree char *value = qf_key_format(key, wanted);
            g_string_append_printf(hint, " --set target.%s=%s", key->name, value);
        }
    }
    struct qf_error ignored;
    if (!qf_rebuild_check_predictor(warmed, listed, wanted, &ignored)) {
        append_predictors(hint, warmed, listed, wanted, sizeof error->hint);
    }
    return qf_hint(error, "%s", hint->str);
}

bool qf_target_check_rebuild(const struct qf_target *warmed, const struct qf_target *wanted,
                             struct qf_error *error)
{
    const struct qf_predictor_list none = {0};
    return (qf_rebuild_check_caches(warmed, wanted, error) &&
            qf_rebuild_check_predictor(warmed, &none, wanted, error)) ||
           qf_rebuild_hint(warmed, &none, wanted, "RECIPE", error);
}
