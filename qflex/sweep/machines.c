#include "qflex/sweep/machines.h"

#include <string.h>

#include "base/text.h"
#include "base/units.h"
#include "flexpoint/id.h"

/* A key and its values. With one value it is the same for every machine. */
struct axis {
    char *key;
    GPtrArray *values;
    bool is_target;
};

static void axis_clear(void *data)
{
    struct axis *axis = data;
    g_free(axis->key);
    g_ptr_array_unref(axis->values);
}

static struct axis *axis_at(const GArray *axes, size_t index)
{
    return &g_array_index(axes, struct axis, index);
}

/* Commas within brackets or quotes belong to a value. */
static void split(GPtrArray *values, const char *text)
{
    int depth = 0;
    bool quoted = false;
    for (const char *at = text, *start = text;; at++) {
        quoted ^= *at == '"';
        depth += quoted ? 0 : (*at == '[' || *at == '{') - (*at == ']' || *at == '}');
        if (*at == '\0' || (*at == ',' && depth == 0 && !quoted)) {
            g_ptr_array_add(values, g_strstrip(g_strndup(start, (size_t)(at - start))));
            start = at + 1;
        }
        if (*at == '\0') {
            return;
        }
    }
}

static void read_values(const struct axis *axis, const char *list)
{
    if (g_str_has_prefix(axis->key, "slurm.")) { /* no part of a machine, and may hold commas */
        g_ptr_array_add(axis->values, g_strdup(list));
        return;
    }
    split(axis->values, list);
    /* Of the keys that timing may set, one takes a list as its value. */
    const char *only = axis->values->len == 1 ? axis->values->pdata[0] : "";
    if (only[0] == '[' && g_str_has_suffix(only, "]") &&
        strcmp(axis->key, "sampling.periods") != 0) {
        g_autofree char *inner = g_strndup(only + 1, strlen(only) - 2);
        g_ptr_array_set_size(axis->values, 0);
        split(axis->values, inner);
    }
}

static bool is_bare(const char *value)
{
    return value[strspn(value, "0123456789.")] == '\0';
}

static bool is_time(const char *value)
{
    double seconds;
    struct qf_error ignored;
    return !is_bare(value) && qf_parse_seconds(value, &seconds, &ignored);
}

static bool check_value(const struct axis *axis, size_t index, struct qf_error *error)
{
    const char *value = axis->values->pdata[index];
    if (axis->values->len > 1 && *value == '\0') {
        qf_reject(error, "value %zu of %s is empty", index + 1, qf_text_excerpt(axis->key).text);
        return qf_hint(error, "part values with one comma, and quote a list that has spaces");
    }
    if (index > 0 && value[0] == '0' && g_ascii_isdigit(value[1])) {
        qf_reject(error, "in %s, the comma before '%s' could part two values or lie within one",
                  qf_text_excerpt(axis->key).text, qf_text_excerpt(value).text);
        return qf_hint(error, "write numbers with a decimal point and no thousands separator");
    }
    /* A latency of 120 is in cycles, and so would pass for one that was meant as 120ns. */
    const char *first = axis->values->pdata[0];
    if ((is_time(first) && is_bare(value)) || (is_bare(first) && is_time(value))) {
        qf_reject(error, "%s mixes '%s' with '%s', and a number with no unit is in cycles",
                  qf_text_excerpt(axis->key).text, qf_text_excerpt(first).text,
                  qf_text_excerpt(value).text);
        return qf_hint(error, "give every value its unit, or give all in cycles");
    }
    return true;
}

static bool add_axis(GArray *axes, const char *key, size_t key_length, const char *list,
                     bool is_target, struct qf_error *error)
{
    g_autofree char *spelt = g_ascii_strdown(key, (gssize)key_length);
    struct axis axis = {g_strdup(g_strstrip(spelt)), g_ptr_array_new_with_free_func(g_free),
                        is_target};
    g_array_append_val(axes, axis);
    read_values(&axis, list);
    for (size_t i = 0; i + 1 < axes->len; i++) {
        if (strcmp(axis_at(axes, i)->key, axis.key) == 0) {
            qf_reject(error, "%s is set twice", qf_text_excerpt(axis.key).text);
            return qf_hint(error, "give its values as one list: --set KEY=A,B,C");
        }
    }
    for (size_t i = 0; i < axis.values->len; i++) {
        if (!check_value(&axis, i, error)) {
            return false;
        }
    }
    return true;
}

static bool read_axes(GArray *axes, const char *targets, char **assignments, struct qf_error *error)
{
    if (targets &&
        !add_axis(axes, QF_SWEPT_TARGET, strlen(QF_SWEPT_TARGET), targets, true, error)) {
        return false;
    }
    for (; *assignments; assignments++) {
        const char *equals = strchr(*assignments, '=');
        if (!equals) {
            qf_reject(error, "--set %s has no '='", qf_text_excerpt(*assignments).text);
            return qf_hint(error, "write --set KEY=A,B,C");
        }
        if (!add_axis(axes, *assignments, (size_t)(equals - *assignments), equals + 1, false,
                      error)) {
            return false;
        }
    }
    return true;
}

static bool count_machines(size_t *count, const GArray *axes, bool together, struct qf_error *error)
{
    *count = 1;
    for (size_t i = 0; i < axes->len && *count <= QF_MAX_MACHINES; i++) {
        size_t values = axis_at(axes, i)->values->len;
        if (together && values > 1 && *count > 1 && values != *count) {
            qf_reject(error, "--together: %s has %zu values, but the lists before it have %zu",
                      qf_text_excerpt(axis_at(axes, i)->key).text, values, *count);
            return qf_hint(error, "give each list a value for every machine");
        }
        *count = together ? MAX(*count, values) : *count * values;
    }
    if (*count > QF_MAX_MACHINES) {
        qf_reject(error, "the lists give more than the limit of %d machines", QF_MAX_MACHINES);
        return qf_hint(error, "split the sweep, or vary the keys with --together");
    }
    if (*count == 1) {
        qf_reject(error, "a sweep needs a list of values");
        return qf_hint(error, "give one as in --set target.l1d.size=64KiB,32KiB,16KiB; for one "
                              "machine there is 'qflex time'");
    }
    return true;
}

/* Text that is not safe or short enough for a file's name gives way to its hash. */
static char *name_of(const GString *settings)
{
    enum { LONGEST_NAME = 120, HASH_DIGITS = 12 };
    char *name = g_strndup(settings->str, LONGEST_NAME);
    g_strcanon(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "._=+-", '_');
    if (strcmp(name, settings->str) == 0) {
        return name;
    }
    g_autofree char *safe = name;
    return g_strdup_printf("%s-%.*s", safe, HASH_DIGITS,
                           qf_id_of(settings->str, settings->len).text);
}

static struct qf_swept_machine machine_at(const GArray *axes, size_t index, size_t count,
                                          bool together)
{
    g_autoptr(GStrvBuilder) assignments = g_strv_builder_new();
    g_autoptr(GStrvBuilder) values = g_strv_builder_new();
    g_autoptr(GString) settings = g_string_new(NULL);
    char *target = NULL;
    for (size_t i = 0, stride = count; i < axes->len; i++) {
        const struct axis *axis = axis_at(axes, i);
        stride = together ? 1 : stride / axis->values->len;
        const char *value = axis->values->pdata[index / stride % axis->values->len];
        g_autofree char *assignment = g_strconcat(axis->key, "=", value, NULL);
        if (axis->is_target) {
            target = g_strdup(value);
        } else {
            g_strv_builder_add(assignments, assignment);
        }
        if (axis->values->len > 1) {
            g_strv_builder_add(values, value);
            g_string_append_printf(settings, "%s%s=%s", settings->len ? "+" : "",
                                   qf_short_key(axis->key), value);
        }
    }
    return (struct qf_swept_machine){name_of(settings), target, g_strv_builder_end(assignments),
                                     g_strv_builder_end(values)};
}

bool qf_machines_list(struct qf_machines *machines, const char *targets, char **assignments,
                      bool together, struct qf_error *error)
{
    *machines = (struct qf_machines){0};
    g_autoptr(GArray) axes = g_array_new(false, false, sizeof(struct axis));
    g_array_set_clear_func(axes, axis_clear);
    size_t count;
    if (!read_axes(axes, targets, assignments, error) ||
        !count_machines(&count, axes, together, error)) {
        return false;
    }
    g_autoptr(GStrvBuilder) keys = g_strv_builder_new();
    for (size_t i = 0; i < axes->len; i++) {
        if (axis_at(axes, i)->values->len > 1) {
            g_strv_builder_add(keys, axis_at(axes, i)->key);
        }
    }
    *machines = (struct qf_machines){g_strv_builder_end(keys),
                                     g_new(struct qf_swept_machine, count), count};
    for (size_t i = 0; i < count; i++) {
        machines->list[i] = machine_at(axes, i, count, together);
    }
    return true;
}

const char *qf_short_key(const char *key)
{
    static const char prefix[] = "target.";
    return key + (g_str_has_prefix(key, prefix) ? strlen(prefix) : 0);
}

void qf_machines_release(struct qf_machines *machines)
{
    for (size_t i = 0; i < machines->count; i++) {
        g_free(machines->list[i].name);
        g_free(machines->list[i].target);
        g_strfreev(machines->list[i].assignments);
        g_strfreev(machines->list[i].values);
    }
    g_free(machines->list);
    g_strfreev(machines->keys);
    *machines = (struct qf_machines){0};
}
