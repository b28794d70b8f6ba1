#include "base/settings.h"

#include <string.h>

#include "base/settings-private.h"
#include "base/text.h"

enum { MAX_NAME_BYTES = 1024 };

static void free_entry(void *data)
{
    struct qf_setting *entry = data;
    g_free(entry->name);
    g_free(entry->origin);
    qf_yaml_unref(entry->value);
    g_free(entry);
}

struct qf_settings *qf_settings_new(void)
{
    struct qf_settings *settings = g_new0(struct qf_settings, 1);
    settings->entries = g_ptr_array_new_with_free_func(free_entry);
    settings->known = g_ptr_array_new_with_free_func(g_free);
    return settings;
}

void qf_settings_free(struct qf_settings *settings)
{
    if (settings) {
        g_ptr_array_unref(settings->entries);
        g_ptr_array_unref(settings->known);
        g_free(settings->last_file);
        g_free(settings);
    }
}

static struct qf_setting *add_copy(struct qf_settings *settings, struct qf_setting entry)
{
    entry.name = g_strdup(entry.name);
    entry.origin = g_strdup(entry.origin);
    entry.value = qf_yaml_ref(entry.value);
    struct qf_setting *copy = g_memdup2(&entry, sizeof entry);
    g_ptr_array_add(settings->entries, copy);
    return copy;
}

static bool check_entry(const struct qf_setting *entry, struct qf_error *error)
{
    if (strlen(entry->name) > MAX_NAME_BYTES) {
        return qf_reject(error, "%s: the key '%s' is longer than the limit of %d bytes",
                         entry->origin, qf_text_excerpt(entry->name).text, MAX_NAME_BYTES);
    }
    if (entry->value->kind == QF_YAML_NOTHING) {
        qf_reject(error, "%s: %s has no value", entry->origin, qf_text_excerpt(entry->name).text);
        const char *dot = strrchr(entry->name, '.');
        if (g_ascii_isdigit(dot ? dot[1] : *entry->name)) {
            return qf_hint(error,
                           "between braces a comma ends a value; write decimals with a point");
        }
        return qf_hint(error, "give it one, or remove the line to get the default");
    }
    return true;
}

static bool reject_duplicate(const struct qf_setting *first, const struct qf_setting *second,
                             struct qf_error *error)
{
    qf_reject(error, "%s: %s is set twice; it is also at %s", second->origin,
              qf_text_excerpt(second->name).text, first->origin);
    if ((first->value->kind == QF_YAML_MAPPING) != (second->value->kind == QF_YAML_MAPPING)) {
        return qf_hint(error, "keep one; beside a value, write the keys below it in full: %s.KEY",
                       qf_text_excerpt(second->name).text);
    }
    return qf_hint(error, "keep one of the two");
}

/* A file that is being flattened. */
struct source {
    struct qf_settings *settings;
    const char *name;
    GHashTable *seen; /* its entries, by name */
};

static bool add_mapping(const struct source *source, const struct qf_yaml *mapping,
                        const char *prefix, struct qf_error *error)
{
    for (unsigned i = 0; i < mapping->children->len; i += 2) {
        const struct qf_yaml *key = mapping->children->pdata[i];
        g_autofree char *name = g_strconcat(prefix, key->text, NULL);
        g_autofree char *origin = g_strdup_printf("%s:%zu", source->name, key->line);
        struct qf_setting *entry =
            add_copy(source->settings, (struct qf_setting){.name = name,
                                                           .origin = origin,
                                                           .value = mapping->children->pdata[i + 1],
                                                           .source = source->settings->sources});
        if (!check_entry(entry, error)) {
            return false;
        }
        const struct qf_setting *twin = g_hash_table_lookup(source->seen, name);
        if (twin) {
            return reject_duplicate(twin, entry, error);
        }
        g_hash_table_insert(source->seen, entry->name, entry);
        g_autofree char *group = g_strconcat(name, ".", NULL);
        if (entry->value->kind == QF_YAML_MAPPING &&
            !add_mapping(source, entry->value, group, error)) {
            return false;
        }
    }
    return true;
}

static void set_last_file(struct qf_settings *settings, const char *name)
{
    char *copy = g_strdup(name);
    g_free(settings->last_file);
    settings->last_file = copy;
}

static bool add_yaml(struct qf_settings *settings, const char *text, const char *name,
                     const char *prefix, struct qf_error *error)
{
    g_autoptr(QfYaml) root = qf_yaml_parse(text, name, error);
    if (!root) {
        return false;
    }
    if (root->kind != QF_YAML_MAPPING && root->kind != QF_YAML_NOTHING) {
        g_autofree char *found = qf_yaml_describe(root);
        qf_reject(error, "%s:%zu: expected keys with values, but found %s", name, root->line,
                  found);
        return qf_hint(error, "write lines of KEY: VALUE, with a space after the colon");
    }
    settings->sources++;
    set_last_file(settings, name);
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    return add_mapping(&(struct source){settings, name, seen}, root, prefix, error);
}

bool qf_settings_add_file(struct qf_settings *settings, const char *path, const char *prefix,
                          struct qf_error *error)
{
    g_autofree char *text = qf_text_read(path, QF_YAML_MAX_BYTES, error);
    return text && add_yaml(settings, text, path, prefix, error);
}

bool qf_settings_add_text(struct qf_settings *settings, const char *text, const char *name,
                          const char *prefix, struct qf_error *error)
{
    g_autofree char *clean = qf_text_decode(text, strlen(text), name, error);
    return clean && add_yaml(settings, clean, name, prefix, error);
}

bool qf_settings_add_option(struct qf_settings *settings, const char *assignment,
                            struct qf_error *error)
{
    if (!g_utf8_validate(assignment, -1, NULL)) {
        qf_reject(error, "--set: '%s' is not UTF-8", qf_text_excerpt(assignment).text);
        return qf_hint(error, "set the terminal or the script to UTF-8");
    }
    g_auto(GStrv) parts = g_strsplit(assignment, "=", 2);
    char *name = g_strv_length(parts) == 2 ? qf_text_trim(parts[0]) : "";
    if (!*name) {
        qf_reject(error, "--set: '%s' is not KEY=VALUE", qf_text_excerpt(assignment).text);
        return qf_hint(error, "write, for example, --set sampling.error=2%%");
    }
    const char *text = qf_text_trim(parts[1]);
    if (!*text) {
        qf_reject(error, "--set: %s has no value", qf_text_excerpt(name).text);
        return qf_hint(error, "give it one after the equals sign; empty text is written '\"\"'");
    }
    g_autoptr(QfYaml) value = qf_yaml_new_text(strcmp(text, "\"\"") == 0 ? "" : text);
    struct qf_setting entry = {name, "--set", value, ++settings->sources, .is_option = true};
    return check_entry(add_copy(settings, entry), error);
}

static void declare(struct qf_settings *settings, const char *name)
{
    if (!g_ptr_array_find_with_equal_func(settings->known, name, g_str_equal, NULL)) {
        g_ptr_array_add(settings->known, g_strdup(name));
    }
}

void qf_settings_add_all(struct qf_settings *settings, const struct qf_settings *later)
{
    for (unsigned i = 0, count = later->entries->len; i < count; i++) {
        const struct qf_setting *entry = later->entries->pdata[i];
        add_copy(settings, *entry)->source += settings->sources;
    }
    settings->sources += later->sources;
    if (later->last_file) {
        set_last_file(settings, later->last_file);
    }
    for (unsigned i = 0; i < later->known->len; i++) {
        declare(settings, later->known->pdata[i]);
    }
}

const char *qf_settings_origin(const struct qf_settings *settings, const char *key)
{
    for (unsigned i = settings->entries->len; key && i-- > 0;) {
        const struct qf_setting *entry = settings->entries->pdata[i];
        if (g_ascii_strcasecmp(entry->name, key) == 0) {
            return entry->origin;
        }
    }
    return NULL;
}

const char *qf_settings_name_within(const char *name, const char *group)
{
    size_t length = strlen(group);
    bool within = g_ascii_strncasecmp(name, group, length) == 0 && name[length] == '.';
    return within ? name + length + 1 : NULL;
}

bool qf_settings_take(struct qf_settings *settings, const char *name, bool takes_mapping,
                      const struct qf_setting **found, struct qf_error *error)
{
    declare(settings, name);
    *found = NULL;
    for (unsigned i = 0; i < settings->entries->len; i++) {
        struct qf_setting *entry = settings->entries->pdata[i];
        if (g_ascii_strcasecmp(entry->name, name) != 0 ||
            (entry->value->kind == QF_YAML_MAPPING && !takes_mapping)) {
            continue;
        }
        if (*found && (*found)->source == entry->source) { /* they differ in letter case */
            return reject_duplicate(*found, entry, error);
        }
        entry->used = true;
        *found = entry;
    }
    return true;
}
