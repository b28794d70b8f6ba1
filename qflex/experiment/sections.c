#include "qflex/experiment/sections.h"

#include <string.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/cli/key-tables.h"

#define OPTION "--set"

static const char *const sections[] = {QF_SECTION_VMS,      QF_SECTION_EVERY_VM, QF_SECTION_MIXES,
                                       QF_SECTION_MACHINES, QF_SECTION_GROUPS,   NULL};

static bool is_section(const char *key)
{
    g_autofree char *lower = g_ascii_strdown(key, -1);
    return g_strv_contains(sections, lower);
}

/* A mix is a list, and the names in every_vm are keys. */
static bool is_member_with_keys(const char *key)
{
    const char *const holders[] = {QF_SECTION_VMS, QF_SECTION_MACHINES, QF_SECTION_GROUPS};
    for (size_t i = 0; i < G_N_ELEMENTS(holders); i++) {
        const char *name = qf_name_within(key, holders[i]);
        if (name && !strchr(name, '.')) {
            return true;
        }
    }
    return false;
}

static bool add_assignment(struct qf_settings *settings, const char *assignment,
                           struct qf_error *error)
{
    g_auto(GStrv) parts = g_strsplit(assignment, "=", 2);
    if (g_utf8_validate(assignment, -1, NULL) && g_strv_length(parts) == 2) {
        const char *key = qf_text_trim(parts[0]), *value = qf_text_trim(parts[1]);
        if (*value == '{' && (is_section(key) || is_member_with_keys(key))) {
            g_autofree char *quoted = g_strescape(key, NULL);
            g_autofree char *yaml = g_strdup_printf("\"%s\": %s", quoted, value);
            qf_settings_remove_group(settings, key);
            return qf_settings_add_text(settings, yaml, OPTION, "", error);
        }
    }
    return qf_settings_add_option(settings, assignment, error);
}

bool qf_sections_read(struct qf_settings *settings, const char *path, char **assignments,
                      struct qf_error *error)
{
    bool read = qf_settings_add_file(settings, path, "", error);
    for (; read && *assignments; assignments++) {
        read = add_assignment(settings, *assignments, error);
    }
    return read;
}

bool qf_is_in_section(const char *key)
{
    g_autofree char *first = g_strndup(key, strcspn(key, "."));
    return is_section(first);
}

bool qf_origin_is_option(const char *origin)
{
    return strcmp(origin, OPTION) == 0 || g_str_has_prefix(origin, OPTION ":");
}

bool qf_sections_check(const GPtrArray *list, struct qf_error *error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (unsigned i = 0; i < list->len; i++) {
        const struct qf_listed_setting *setting = list->pdata[i];
        if (!setting->is_mapping &&
            (is_section(setting->name) || is_member_with_keys(setting->name))) {
            qf_reject(error, "%s: %s takes a mapping, not '%s'", setting->origin,
                      qf_text_excerpt(setting->name).text, qf_text_excerpt(setting->text).text);
            return qf_hint(error, "write {KEY: VALUE, ...}, or indented lines of KEY: VALUE");
        }
        char *lower = g_ascii_strdown(setting->name, -1);
        const char *twin = g_hash_table_lookup(seen, lower);
        g_hash_table_insert(seen, lower, setting->origin);
        if (twin && !qf_origin_is_option(setting->origin)) {
            qf_reject(error, "%s: %s is set twice; it is also at %s", setting->origin,
                      qf_text_excerpt(setting->name).text, twin);
            return qf_hint(error, "keep one of the two; letter case does not tell them apart");
        }
    }
    return true;
}

static bool check_name(const char *name, const char *section, const char *origin,
                       struct qf_error *error)
{
    size_t length = strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_");
    if (name[length] || !g_ascii_isalnum(*name) || length > QF_EXPERIMENT_MAX_NAME) {
        qf_reject(error, "%s: %s: '%s' will not do as a name, since it names a folder", origin,
                  section, qf_text_excerpt(name).text);
        return qf_hint(
            error, "use up to %d letters, digits, '-' and '_', and start with a letter or digit",
            QF_EXPERIMENT_MAX_NAME);
    }
    return true;
}

static size_t place_of(const GArray *members, const char *name)
{
    size_t place = 0;
    while (place < members->len &&
           g_ascii_strcasecmp(g_array_index(members, struct qf_member, place).name, name) != 0) {
        place++;
    }
    return place;
}

/* `NAME: {...}` has its whole key for a name, unless that goes on into a group of known keys. */
static char *name_in(const struct qf_listed_setting *setting, const char *rest, const char *section)
{
    size_t length = strcspn(rest, ".");
    bool dot_starts_key = length > 0 && (!rest[length] || g_ascii_isalpha(rest[length + 1]));
    bool is_whole =
        strcmp(section, QF_SECTION_MIXES) == 0 || (setting->is_mapping && !dot_starts_key);
    return is_whole ? g_strdup(rest) : g_strndup(rest, length);
}

GArray *qf_section_members(const GPtrArray *list, const char *section, size_t most,
                           struct qf_error *error)
{
    g_autoptr(GArray) members = g_array_new(false, false, sizeof(struct qf_member));
    for (unsigned i = 0; i < list->len; i++) {
        const struct qf_listed_setting *setting = list->pdata[i];
        const char *rest = qf_name_within(setting->name, section);
        g_autofree char *name = rest ? name_in(setting, rest, section) : NULL;
        if (!name || place_of(members, name) < members->len) {
            continue;
        }
        if (!check_name(name, section, setting->origin, error)) {
            return NULL;
        }
        if (members->len == most) {
            qf_reject(error, "%s: %s has more than the limit of %zu names", setting->origin,
                      section, most);
            qf_hint(error, "split the experiment into several");
            return NULL;
        }
        struct qf_member member = {.origin = setting->origin};
        g_strlcpy(member.name, name, sizeof member.name);
        g_snprintf(member.group, sizeof member.group, "%s.%s", section, name);
        g_array_append_val(members, member);
    }
    return g_steal_pointer(&members);
}

bool qf_member_find(size_t *place, const GArray *members, const char *section, const char *name,
                    struct qf_error *error)
{
    *place = place_of(members, name);
    if (*place < members->len) {
        return true;
    }
    struct qf_spelling nearest = {.word = name};
    g_autoptr(GString) names = g_string_new(NULL);
    for (size_t i = 0; i < members->len; i++) {
        const char *known = g_array_index(members, struct qf_member, i).name;
        qf_spelling_offer(&nearest, known);
        g_string_append_printf(names, "%s%s", i ? ", " : "", known);
    }
    qf_reject(error, "'%s' is not among the %s", qf_text_excerpt(name).text, section);
    return nearest.best[0] ? qf_hint(error, "did you mean %s?", nearest.best)
                           : qf_hint(error, "add it there, or give one of: %s", names->str);
}

bool qf_setting_is_value(const struct qf_listed_setting *setting, const char *key)
{
    if (!setting->is_mapping) {
        return true;
    }
    g_autofree char *lower = g_ascii_strdown(key, -1);
    const struct qf_key *row = qf_key_named(lower);
    return row && row->type == QF_KEY_MAP;
}

void qf_assignments_init(struct qf_assignments *assignments)
{
    *assignments = (struct qf_assignments){g_ptr_array_new_null_terminated(1, g_free, true),
                                           g_ptr_array_new_null_terminated(1, g_free, true)};
}

void qf_assignments_add(struct qf_assignments *assignments, const char *key, const char *value,
                        const char *origin)
{
    g_ptr_array_add(assignments->texts, g_strconcat(key, "=", value, NULL));
    g_ptr_array_add(assignments->origins, g_strdup(origin));
}

void qf_assignments_release(struct qf_assignments *assignments)
{
    g_clear_pointer(&assignments->texts, g_ptr_array_unref);
    g_clear_pointer(&assignments->origins, g_ptr_array_unref);
}

bool qf_assignments_have(const struct qf_assignments *assignments, size_t first, size_t end,
                         const char *key)
{
    size_t length = strlen(key);
    for (size_t i = first; i < end; i++) {
        const char *text = assignments->texts->pdata[i];
        if (g_ascii_strncasecmp(text, key, length) == 0 && text[length] == '=') {
            return true;
        }
    }
    return false;
}

/* Whether the message starts with the key, as in "KEY: ...", or quotes it. */
static bool is_about(const char *message, const char *key)
{
    size_t length = strlen(key);
    g_autofree char *quoted = g_strconcat("key '", key, "'", NULL);
    return strstr(message, quoted) ||
           (g_ascii_strncasecmp(message, key, length) == 0 && strchr(": ", message[length]));
}

bool qf_assignments_blame(const struct qf_assignments *assignments, struct qf_error *error)
{
    if (!g_str_has_prefix(error->message, OPTION ": ")) {
        return false;
    }
    char *message = error->message + strlen(OPTION ": ");
    for (unsigned i = assignments->texts->len; i-- > 0;) {
        const char *text = assignments->texts->pdata[i];
        g_autofree char *key = g_strndup(text, strcspn(text, "="));
        if (is_about(message, key)) {
            memmove(error->message, message, strlen(message) + 1);
            return qf_context(error, "%s", (char *)assignments->origins->pdata[i]);
        }
    }
    return false;
}
