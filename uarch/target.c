#include "uarch/target.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* A set-associative structure, and the keys that shape it. */
struct shape {
    const char *size_key, *ways_key; /* ways_key is NULL if it is fully associative */
    uint64_t entries, ways;
    bool whole; /* the size is a whole number of entries */
};

enum { L1I, L1D, L2, ITLB, DTLB, STLB, REBUILT_SHAPES, BTB = REBUILT_SHAPES, SHAPES };

static struct shape cache_shape(const char *size_key, const char *ways_key, uint64_t size,
                                uint64_t ways)
{
    return (struct shape){size_key, ways_key, size / QF_LINE_BYTES, ways,
                          size % QF_LINE_BYTES == 0};
}

static void list_shapes(const struct qf_target *t, struct shape shapes[SHAPES])
{
    shapes[L1I] = cache_shape("target.l1i.size", "target.l1i.ways", t->l1i.size, t->l1i.ways);
    shapes[L1D] = cache_shape("target.l1d.size", "target.l1d.ways", t->l1d.size, t->l1d.ways);
    shapes[L2] =
        cache_shape("target.l2.slice_size", "target.l2.ways", t->l2.slice_size, t->l2.ways);
    shapes[ITLB] =
        (struct shape){"target.itlb.entries", NULL, t->itlb.entries, t->itlb.entries, true};
    shapes[DTLB] =
        (struct shape){"target.dtlb.entries", NULL, t->dtlb.entries, t->dtlb.entries, true};
    shapes[STLB] = (struct shape){"target.stlb.entries", "target.stlb.ways", t->stlb.entries,
                                  t->stlb.ways, true};
    shapes[BTB] = (struct shape){"target.branch.btb_entries", "target.branch.btb_ways",
                                 t->branch.btb_entries, t->branch.btb_ways, true};
}

static bool check_shape(const struct shape *shape, const struct qf_settings *settings,
                        struct qf_error *error)
{
    uint64_t sets = shape->entries / shape->ways;
    if (shape->whole && sets > 0 && sets * shape->ways == shape->entries &&
        (sets & (sets - 1)) == 0) {
        return true;
    }
    qf_reject(error, "%" PRIu64 " entries in %" PRIu64 " ways do not make a power of two of sets",
              shape->entries, shape->ways);
    qf_hint(error, "change %s or %s; a cache's entries are lines of %d bytes", shape->size_key,
            shape->ways_key, QF_LINE_BYTES);
    const char *ways_origin = qf_settings_origin(settings, shape->ways_key);
    bool ways_set_last = ways_origin && (!qf_settings_origin(settings, shape->size_key) ||
                                         strcmp(ways_origin, "--set") == 0);
    return qf_keys_blame(settings, ways_set_last ? shape->ways_key : shape->size_key, error);
}

bool qf_target_read(struct qf_target *target, struct qf_settings *settings, struct qf_error *error)
{
    *target = (struct qf_target){0};
    if (!qf_keys_read(&qf_target_keys, settings, target, error)) {
        return false;
    }
    struct shape shapes[SHAPES];
    list_shapes(target, shapes);
    for (size_t i = 0; i < SHAPES; i++) {
        if (!check_shape(&shapes[i], settings, error)) {
            return false;
        }
    }
    if (target->memory.controllers > qf_target_cores(target)) {
        qf_reject(error, "%" PRIu64 " controllers do not fit on %u tiles",
                  target->memory.controllers, qf_target_cores(target));
        qf_hint(error, "use fewer controllers or a larger target.mesh");
        return qf_keys_blame(settings, "target.memory.controllers", error);
    }
    return true;
}

bool qf_target_parse(struct qf_target *target, const char *yaml, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    return qf_settings_add_text(settings, yaml, "target", "", error) &&
           qf_target_read(target, settings, error) && qf_settings_check_all_used(settings, error);
}

char *qf_target_warmed_keys(const struct qf_target *target)
{
    static const char *const warmed[] = {
        "mesh",         "frequency",           "branch.predictor", "branch.table_entries",
        "branch.btb_*", "branch.return_stack", "l*size",           "*.ways",
        "*tlb.entries"};
    GString *yaml = g_string_new(NULL);
    for (const struct qf_key *key = qf_target_keys.rows;
         key < qf_target_keys.rows + qf_target_keys.count; key++) {
        for (size_t i = 0; i < G_N_ELEMENTS(warmed); i++) {
            if (g_pattern_match_simple(warmed[i], key->name)) {
                qf_keys_write(&(struct qf_keys){qf_target_keys.prefix, key, 1}, target, yaml);
                break;
            }
        }
    }
    return g_string_free(yaml, false);
}

static bool refuse_rebuild(const char *name, const char *reason, const struct qf_target *warmed,
                           const struct qf_target *wanted, struct qf_error *error)
{
    const struct qf_key *key = qf_target_keys.rows;
    while (strcmp(key->name, name + strlen(qf_target_keys.prefix)) != 0) {
        key++;
    }
    g_autofree char *had = qf_key_format(key, warmed);
    g_autofree char *asked = qf_key_format(key, wanted);
    qf_reject(error, "%s is %s, but the library was warmed with %s, and %s", name, asked, had,
              reason);
    return qf_hint(error, "warm a library for it: qflex run RECIPE -o DIR --set %s=%s", name,
                   asked);
}

bool qf_target_check_rebuild(const struct qf_target *warmed, const struct qf_target *wanted,
                             struct qf_error *error)
{
    if (qf_target_cores(wanted) != qf_target_cores(warmed)) {
        return refuse_rebuild("target.mesh", "the number of cores cannot change", warmed, wanted,
                              error);
    }
    for (const struct qf_key *key = qf_target_keys.rows;
         key < qf_target_keys.rows + qf_target_keys.count; key++) {
        g_autofree char *name = g_strconcat(qf_target_keys.prefix, key->name, NULL);
        g_autofree char *had = qf_key_format(key, warmed);
        g_autofree char *asked = qf_key_format(key, wanted);
        if (g_str_has_prefix(key->name, "branch.") && strcmp(had, asked) != 0) {
            return refuse_rebuild(name, "a predictor's state fits only its own geometry", warmed,
                                  wanted, error);
        }
    }
    /* Under LRU, a structure with no more sets and no more ways holds a subset of the entries. */
    struct shape had[SHAPES], asked[SHAPES];
    list_shapes(warmed, had);
    list_shapes(wanted, asked);
    for (size_t i = 0; i < REBUILT_SHAPES; i++) {
        if (asked[i].entries > had[i].entries) {
            return refuse_rebuild(asked[i].size_key, "a larger structure would start partly cold",
                                  warmed, wanted, error);
        }
        if (asked[i].ways > had[i].ways) {
            return refuse_rebuild(asked[i].ways_key, "more ways would start partly cold", warmed,
                                  wanted, error);
        }
        if (asked[i].entries / asked[i].ways > had[i].entries / had[i].ways) {
            return refuse_rebuild(asked[i].ways_key,
                                  "unless the size shrinks with the ways, that makes more sets, "
                                  "which would start partly cold",
                                  warmed, wanted, error);
        }
    }
    return true;
}

uint64_t qf_target_cycles(const struct qf_target *target, struct qf_span span)
{
    return span.kind == QF_SPAN_TIME ? (uint64_t)llround(span.seconds * (double)target->frequency)
                                     : span.count;
}
