#include "uarch/target.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "uarch/ddr4.h"
#include "uarch/target-shapes.h"

static bool check_shape(struct qf_structure_shape shape, const struct qf_settings *settings,
                        struct qf_error *error)
{
    if (qf_structure_shape_check(shape, error)) {
        return true;
    }
    const char *ways_origin = qf_settings_origin(settings, shape.ways_key);
    bool ways_set_last = ways_origin && (!qf_settings_origin(settings, shape.size_key) ||
                                         strcmp(ways_origin, "--set") == 0);
    return qf_keys_blame(settings, ways_set_last ? shape.ways_key : shape.size_key, error);
}

bool qf_target_read(struct qf_target *target, struct qf_settings *settings, struct qf_error *error)
{
    *target = (struct qf_target){0};
    if (!qf_keys_read(&qf_target_keys, settings, target, error)) {
        return false;
    }
    for (unsigned structure = 0; structure < QF_STRUCTURES; structure++) {
        if (!check_shape(qf_structure_shape_of(target, structure), settings, error)) {
            return false;
        }
    }
    if (target->memory.controllers > qf_target_cores(target)) {
        qf_reject(error, "%" PRIu64 " controllers do not fit on %u tiles",
                  target->memory.controllers, qf_target_cores(target));
        qf_hint(error, "use fewer controllers or a larger target.mesh");
        return qf_keys_blame(settings, "target.memory.controllers", error);
    }
    return qf_ddr4_check(target, settings, error);
}

static bool parse_over(struct qf_settings *settings, struct qf_target *target, const char *yaml,
                       struct qf_error *error)
{
    return qf_settings_add_text(settings, yaml, "target", "", error) &&
           qf_target_read(target, settings, error) && qf_settings_check_all_used(settings, error);
}

bool qf_target_parse(struct qf_target *target, const char *yaml, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    return parse_over(settings, target, yaml, error);
}

void qf_target_add_implied(struct qf_settings *settings)
{
    static const char implied[] = "core.engine: stepped\n"
                                  "branch.indirect: btb\n"
                                  "l1i.prefetcher: none\n"
                                  "l1d.prefetcher: none\n"
                                  "l2.replacement: lru\n"
                                  "walk.cache: perfect\n";
    struct qf_error error;
    if (!qf_settings_add_text(settings, implied, "implied", qf_target_keys.prefix, &error)) {
        qf_bug("%s", error.message);
    }
}

bool qf_target_parse_stored(struct qf_target *target, const char *yaml, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    qf_target_add_implied(settings);
    return parse_over(settings, target, yaml, error);
}

const struct qf_key *qf_target_key(const char *name)
{
    name += g_str_has_prefix(name, qf_target_keys.prefix) ? strlen(qf_target_keys.prefix) : 0;
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        if (g_ascii_strcasecmp(qf_target_keys.rows[i].name, name) == 0) {
            return &qf_target_keys.rows[i];
        }
    }
    return NULL;
}

bool qf_target_key_differs(const struct qf_key *key, const struct qf_target *a,
                           const struct qf_target *b)
{
    g_autofree char *first = qf_key_format(key, a);
    g_autofree char *second = qf_key_format(key, b);
    return strcmp(first, second) != 0;
}

uint64_t qf_target_cycles(const struct qf_target *target, struct qf_span span)
{
    return span.kind == QF_SPAN_TIME ? (uint64_t)llround(span.seconds * (double)target->frequency)
                                     : span.count;
}
