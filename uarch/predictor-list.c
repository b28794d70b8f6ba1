#include "uarch/predictor-list.h"

#include <string.h>

#include "base/text.h"
#include "uarch/target-shapes.h"

#define GROUP "branch."
#define DIRECTION_KEY GROUP "predictor"

/* Whether an entry may give this key after the predictor's name. */
static bool is_option(const struct qf_key *key)
{
    return key && g_str_has_prefix(key->name, GROUP) && strcmp(key->name, DIRECTION_KEY) != 0;
}

static bool set_key(struct qf_target *target, const struct qf_key *key, const char *value,
                    struct qf_error *error)
{
    static const char origin[] = "--set: "; /* which would mislead in a message */
    g_autoptr(QfSettings) settings = qf_settings_new();
    g_autofree char *assignment = g_strconcat(key->name, "=", value, NULL);
    bool set = qf_settings_add_option(settings, assignment, error) &&
               qf_keys_read(&(struct qf_keys){"", key, 1}, settings, target, error);
    if (!set && g_str_has_prefix(error->message, origin)) {
        const char *rest = error->message + strlen(origin);
        memmove(error->message, rest, strlen(rest) + 1);
    }
    return set;
}

static bool reject_option(const char *word, struct qf_error *error)
{
    g_autoptr(GString) names = g_string_new(NULL);
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        if (is_option(&qf_target_keys.rows[i])) {
            g_string_append_printf(names, "%s%s", names->len ? ", " : "",
                                   qf_target_keys.rows[i].name + strlen(GROUP));
        }
    }
    qf_reject(error, "'%s' is not KEY=VALUE for a branch key", qf_text_excerpt(word).text);
    return qf_hint(error, "after the predictor's name, with no space around '=', set any of: %s",
                   names->str);
}

static bool parse_option(struct qf_target *target, const char *word, GHashTable *seen,
                         struct qf_error *error)
{
    g_auto(GStrv) halves = g_strsplit(word, "=", 2);
    g_autofree char *name = g_strconcat(GROUP, halves[0], NULL);
    const struct qf_key *key = qf_target_key(name);
    if (!halves[1] || !is_option(key)) {
        return reject_option(word, error);
    }
    if (!g_hash_table_add(seen, (void *)key)) {
        qf_reject(error, "%s is set twice", halves[0]);
        return qf_hint(error, "keep one; give each size an entry of its own");
    }
    return set_key(target, key, halves[1], error);
}

static bool check_all_used(const struct qf_target *target, GHashTable *seen, struct qf_error *error)
{
    g_autoptr(QfPredictor) predictor = qf_predictor_new(target);
    for (const struct qf_key *key = qf_target_keys.rows;
         key < qf_target_keys.rows + qf_target_keys.count; key++) {
        if (g_hash_table_contains(seen, key) && key->type != QF_KEY_CHOICE &&
            !qf_predictor_uses_key(predictor, key->name)) {
            qf_reject(error, "this predictor does not use %s", key->name + strlen(GROUP));
            return qf_hint(error, "remove it; `qflex keys` says what each key sizes");
        }
    }
    return true;
}

static bool parse_entry(struct qf_target *target, const char *entry, struct qf_error *error)
{
    g_autofree char *copy = g_strdup(entry);
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    char *rest, *word = strtok_r(copy, " \t\n", &rest);
    if (!set_key(target, qf_target_key(DIRECTION_KEY), word ? word : "", error)) {
        return qf_hint(error, "start each entry with such a name, as in \"bimodal counters=4096\"");
    }
    while (word && (word = strtok_r(NULL, " \t\n", &rest))) {
        if (!parse_option(target, word, seen, error)) {
            return false;
        }
    }
    if (!qf_structure_shape_check(qf_structure_shape_of(target, QF_STRUCTURE_BTB), error)) {
        return qf_hint(error, "change btb_entries or btb_ways in this entry");
    }
    return check_all_used(target, seen, error);
}

bool qf_predictor_list_parse(struct qf_predictor_list *list, const struct qf_target *own,
                             char *const *entries, size_t count, struct qf_error *error)
{
    list->count = 0;
    if (count > QF_MAX_LISTED_PREDICTORS) {
        qf_reject(error, "%zu predictors are listed, and the limit is %d", count,
                  QF_MAX_LISTED_PREDICTORS);
        return qf_hint(error, "timing mixes the entries' parts freely, so list each part only "
                              "once; or warm a second library");
    }
    for (; list->count < count; list->count++) {
        list->targets[list->count] = *own;
        if (!parse_entry(&list->targets[list->count], entries[list->count], error)) {
            return qf_context(error, "'%s'", qf_text_excerpt(entries[list->count]).text);
        }
    }
    return true;
}

bool qf_predictor_uses_key(const struct qf_predictor *predictor, const char *name)
{
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        if (g_strv_contains(qf_predictor_part_keys(predictor, part), name)) {
            return true;
        }
    }
    return false;
}

char *qf_predictor_entry(const struct qf_target *target, const struct qf_target *own)
{
    g_autoptr(QfPredictor) predictor = qf_predictor_new(target);
    GString *entry = g_string_new(qf_direction_names[target->branch.predictor]);
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        const struct qf_key *key = &qf_target_keys.rows[i];
        if (is_option(key) && qf_predictor_uses_key(predictor, key->name) &&
            (!own || qf_target_key_differs(key, target, own))) {
            g_autofree char *value = qf_key_format(key, target);
            g_string_append_printf(entry, " %s=%s", key->name + strlen(GROUP), value);
        }
    }
    return g_string_free(entry, false);
}

char **qf_predictor_list_entries(const struct qf_predictor_list *list, const struct qf_target *own)
{
    char **entries = g_new0(char *, list->count + 1);
    for (size_t i = 0; i < list->count; i++) {
        entries[i] = qf_predictor_entry(&list->targets[i], own);
    }
    return entries;
}

char **qf_predictor_list_parts(const struct qf_predictor_list *list, const struct qf_target *own)
{
    char **names = g_new0(char *, (list->count + 1) * QF_PREDICTOR_PARTS + 1), **next = names;
    for (size_t i = 0; i <= list->count; i++) {
        g_autoptr(QfPredictor) predictor = qf_predictor_new(i ? &list->targets[i - 1] : own);
        for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
            const char *name = qf_predictor_part_name(predictor, part);
            if (qf_predictor_part_has_state(predictor, part) &&
                !g_strv_contains((const char *const *)names, name)) {
                *next++ = g_strdup(name);
            }
        }
    }
    return names;
}
