/* Explains settings that no key took, and required keys that no setting gave. */
#include <stdint.h>
#include <string.h>

#include "base/settings-private.h"
#include "base/spelling.h"
#include "base/text.h"

static const char *last_part(const char *name)
{
    return strrchr(name, '.') ? strrchr(name, '.') + 1 : name;
}

static bool ends_with_parts(const char *name, const char *end)
{
    size_t length = strlen(name), end_length = strlen(end);
    return length > end_length && name[length - end_length - 1] == '.' &&
           g_ascii_strcasecmp(name + length - end_length, end) == 0;
}

/* How unlike `known` the user's `name` is, or SIZE_MAX if it is not worth suggesting. */
static size_t unlikeness(const char *name, const char *known)
{
    if (ends_with_parts(known, name) || ends_with_parts(name, known)) {
        return 1; /* a group was left out, or one too many was given */
    }
    size_t distance = strlen(name) > 2 * strlen(known) ? SIZE_MAX : qf_edit_distance(name, known);
    if (distance <= qf_edits_allowed(known)) {
        return distance;
    }
    bool in_wrong_group = g_ascii_strcasecmp(last_part(name), last_part(known)) == 0;
    return in_wrong_group ? distance : SIZE_MAX;
}

static const char *nearest_key(const struct qf_settings *settings, const char *name)
{
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (unsigned i = 0; i < settings->known->len; i++) {
        size_t distance = unlikeness(name, settings->known->pdata[i]);
        if (distance < least) {
            least = distance;
            nearest = settings->known->pdata[i];
        }
    }
    return nearest;
}

static const char *first_key_within(const struct qf_settings *settings, const char *group)
{
    for (unsigned i = 0; i < settings->known->len; i++) {
        if (qf_settings_name_within(settings->known->pdata[i], group)) {
            return settings->known->pdata[i];
        }
    }
    return NULL;
}

static bool is_key(const struct qf_settings *settings, const char *name)
{
    for (unsigned i = 0; i < settings->known->len; i++) {
        if (g_ascii_strcasecmp(settings->known->pdata[i], name) == 0) {
            return true;
        }
    }
    return false;
}

/* Hints at the names in the innermost known group of `name`. */
static bool hint_at_neighbours(const struct qf_settings *settings, const char *name,
                               struct qf_error *error)
{
    g_autofree char *group = g_strdup(name);
    do {
        *(strrchr(group, '.') ? strrchr(group, '.') : group) = '\0';
    } while (*group && !first_key_within(settings, group));
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    for (unsigned i = 0; i < settings->known->len; i++) {
        const char *known = settings->known->pdata[i];
        const char *rest = *group ? qf_settings_name_within(known, group) : known;
        g_autofree char *part = rest ? g_strndup(rest, strcspn(rest, ".")) : NULL;
        if (part && !g_ptr_array_find_with_equal_func(names, part, g_str_equal, NULL)) {
            g_ptr_array_add(names, g_steal_pointer(&part));
        }
    }
    g_ptr_array_add(names, NULL);
    g_autofree char *list = g_strjoinv(", ", (char **)names->pdata);
    return qf_hint(error, "the keys %s%s are: %s", *group ? "under " : "at the top", group, list);
}

static bool reject_mapping(const struct qf_setting *entry, struct qf_error *error)
{
    qf_reject(error, "%s: %s takes a value, not a mapping", entry->origin, entry->name);
    return qf_hint(error, "write the value after the colon, in quotes if it holds ': ' or braces");
}

static bool check_unused(const struct qf_settings *settings, const struct qf_setting *entry,
                         struct qf_error *error)
{
    const char *member = first_key_within(settings, entry->name);
    if (entry->value->kind == QF_YAML_MAPPING) {
        if (!member && is_key(settings, entry->name)) {
            return reject_mapping(entry, error);
        }
        if (member || entry->value->children->len > 0) {
            return true; /* the keys inside it follow, and make for a better suggestion */
        }
    } else if (member) {
        g_autofree char *found = qf_yaml_describe(entry->value);
        qf_reject(error, "%s: %s is a group of keys, so it cannot be %s", entry->origin,
                  entry->name, found);
        return qf_hint(error, "set a key inside it, such as %s", member);
    }
    qf_reject(error, "%s: unknown key '%s'", entry->origin, qf_text_excerpt(entry->name).text);
    const char *inner = strchr(entry->name, '.');
    if (inner && is_key(settings, inner + 1) &&
        g_ascii_strncasecmp(entry->name, inner + 1, (size_t)(inner + 1 - entry->name)) == 0) {
        return qf_hint(error, "leave out '%.*s', which is implied here",
                       (int)(inner + 1 - entry->name), entry->name);
    }
    const char *nearest = nearest_key(settings, entry->name);
    return nearest ? qf_hint(error, "did you mean %s?", nearest)
                   : hint_at_neighbours(settings, entry->name, error);
}

bool qf_settings_check_all_used(const struct qf_settings *settings, struct qf_error *error)
{
    for (unsigned i = 0; i < settings->entries->len; i++) {
        const struct qf_setting *entry = settings->entries->pdata[i];
        if (!entry->used && !check_unused(settings, entry, error)) {
            return false;
        }
    }
    return true;
}

bool qf_settings_reject_missing(const struct qf_settings *settings, const char *name,
                                const char *help, struct qf_error *error)
{
    for (unsigned i = 0; i < settings->entries->len; i++) {
        const struct qf_setting *entry = settings->entries->pdata[i];
        if (g_ascii_strcasecmp(entry->name, name) == 0) {
            return reject_mapping(entry, error);
        }
        if (!entry->used && unlikeness(entry->name, name) != SIZE_MAX) {
            qf_reject(error, "%s: found '%s', but the required key %s is not set", entry->origin,
                      qf_text_excerpt(entry->name).text, name);
            return qf_hint(error, "did you mean %s?", name);
        }
    }
    qf_reject(error, "the required key %s is not set", name);
    qf_hint(error, "add a line '%s: VALUE' (%s)", name, help);
    return settings->last_file ? qf_context(error, "%s", settings->last_file) : false;
}
