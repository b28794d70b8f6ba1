#include "base/keys.h"

#include <string.h>

#include "base/key-value.h"
#include "base/settings-private.h"
#include "base/text.h"

static bool is_collection(const struct qf_key *key)
{
    return key->type == QF_KEY_LIST || key->type == QF_KEY_MAP;
}

static bool check_single(const struct qf_yaml *node, struct qf_error *error)
{
    if (node->kind == QF_YAML_TEXT) {
        return true;
    }
    g_autofree char *found = qf_yaml_describe(node);
    qf_reject(error, "expected a single value, but found %s", found);
    return qf_hint(error, "give one value, in quotes if it holds ': ' or starts with a bracket");
}

static bool check_item(const struct qf_yaml *node, struct qf_error *error)
{
    if (node->kind == QF_YAML_NOTHING || (node->kind == QF_YAML_TEXT && !*node->text)) {
        qf_reject(error, "an item is empty");
        return qf_hint(error, "give it a value, or remove it");
    }
    return check_single(node, error);
}

/* The index of `name` among a map's names and values, or their number. */
static unsigned find_pair(const GPtrArray *pairs, const char *name)
{
    unsigned i = 0;
    while (i < pairs->len && strcmp(pairs->pdata[i], name) != 0) {
        i += 2;
    }
    return i;
}

static bool read_items(const struct qf_key *key, const struct qf_yaml *node, GPtrArray *items,
                       struct qf_error *error)
{
    bool is_map = key->type == QF_KEY_MAP;
    if (node->kind != (is_map ? QF_YAML_MAPPING : QF_YAML_LIST)) {
        g_autofree char *found = qf_yaml_describe(node);
        qf_reject(error, "expected %s, but found %s", is_map ? "a mapping" : "a list", found);
        return qf_hint(error, "write it as %s", is_map ? "{a: b, c: d}" : "[a, b]");
    }
    for (unsigned i = 0; i < node->children->len; i++) {
        const struct qf_yaml *item = node->children->pdata[i];
        if (!check_item(item, error)) {
            return false;
        }
        if (is_map && i % 2 == 0 && find_pair(items, item->text) < items->len) {
            qf_reject(error, "'%s' is set twice", qf_text_excerpt(item->text).text);
            return qf_hint(error, "keep one of the two");
        }
        g_ptr_array_add(items, g_strdup(item->text));
    }
    return true;
}

/* The items of a list or map go to `items`, and any other value to `field`. */
static bool read_value(const struct qf_key *key, const struct qf_setting *setting, void *field,
                       GPtrArray *items, struct qf_error *error)
{
    if (!is_collection(key)) {
        return check_single(setting->value, error) &&
               qf_key_parse_value(key, setting->value->text, field, error);
    }
    g_autoptr(QfYaml) node = setting->is_option ? qf_yaml_parse(setting->value->text, NULL, error)
                                                : qf_yaml_ref(setting->value);
    return node && read_items(key, node, items, error);
}

static void read_default(const struct qf_key *key, void *field, GPtrArray *items)
{
    g_autoptr(QfYaml) text = qf_yaml_new_text(key->fallback);
    struct qf_error error;
    if (!read_value(key, &(struct qf_setting){.value = text, .is_option = true}, field, items,
                    &error)) {
        qf_bug("the default of %s: %s", key->name, error.message);
    }
}

/* Takes the settings NAME.KEY as pairs of the map, but for those that a later whole one hides. */
static bool add_pairs(struct qf_settings *settings, const char *name, unsigned first_source,
                      GPtrArray *pairs, struct qf_error *error)
{
    for (unsigned i = 0; i < settings->entries->len; i++) {
        struct qf_setting *entry = settings->entries->pdata[i];
        const char *own_name = qf_settings_name_within(entry->name, name);
        entry->used |= own_name != NULL;
        if (!own_name || entry->source < first_source) {
            continue;
        }
        if (!*own_name) {
            return qf_reject(error, "%s: a name must follow '%s'", entry->origin, entry->name);
        }
        if (!check_item(entry->value, error)) {
            return qf_context(error, "%s: %s", entry->origin, qf_text_excerpt(entry->name).text);
        }
        unsigned at = find_pair(pairs, own_name);
        if (at == pairs->len) {
            g_ptr_array_add(pairs, g_strdup(own_name));
            g_ptr_array_add(pairs, NULL);
        }
        g_free(pairs->pdata[at + 1]);
        pairs->pdata[at + 1] = g_strdup(entry->value->text);
    }
    return true;
}

static bool read_key(const struct qf_key *key, const char *name, struct qf_settings *settings,
                     void *field, struct qf_error *error)
{
    const struct qf_setting *setting;
    if (!qf_settings_take(settings, name, is_collection(key), &setting, error)) {
        return false;
    }
    g_autoptr(GPtrArray) items = g_ptr_array_new_with_free_func(g_free);
    if (setting && !read_value(key, setting, field, items, error)) {
        return qf_context(error, "%s: %s", setting->origin, name);
    }
    if (!setting && key->fallback) {
        read_default(key, field, items);
    }
    if (key->type == QF_KEY_MAP &&
        !add_pairs(settings, name, setting ? setting->source : 0, items, error)) {
        return false;
    }
    if (!setting && !key->fallback && items->len == 0) {
        return qf_settings_reject_missing(settings, name, key->help, error);
    }
    if (is_collection(key)) {
        g_ptr_array_add(items, NULL);
        *(char ***)field = (char **)g_ptr_array_steal(items, NULL);
    }
    return true;
}

bool qf_keys_read(const struct qf_keys *keys, struct qf_settings *settings, void *object,
                  struct qf_error *error)
{
    const struct qf_key *end = keys->rows + keys->count;
    for (const struct qf_key *key = keys->rows; key < end; key++) {
        if (key->type == QF_KEY_TEXT || is_collection(key)) {
            memset((char *)object + key->offset, 0, sizeof(void *)); /* safe to release */
        }
    }
    for (const struct qf_key *key = keys->rows; key < end; key++) {
        g_autofree char *name = g_strconcat(keys->prefix, key->name, NULL);
        if (!read_key(key, name, settings, (char *)object + key->offset, error)) {
            return false;
        }
    }
    return true;
}

void qf_keys_release(const struct qf_keys *keys, void *object)
{
    for (const struct qf_key *key = keys->rows; key < keys->rows + keys->count; key++) {
        void *field = (char *)object + key->offset;
        if (key->type == QF_KEY_TEXT) {
            g_clear_pointer((char **)field, g_free);
        } else if (is_collection(key)) {
            g_clear_pointer((char ***)field, g_strfreev);
        }
    }
}

static void append_items(char *const *items, bool is_map, GString *yaml)
{
    g_string_append_c(yaml, is_map ? '{' : '[');
    for (size_t i = 0; items[i]; i++) {
        g_string_append(yaml, i == 0 ? "" : is_map && i % 2 ? ": " : ", ");
        qf_yaml_append_text(yaml, items[i]);
    }
    g_string_append_c(yaml, is_map ? '}' : ']');
}

char *qf_key_format(const struct qf_key *key, const void *object)
{
    const void *field = (const char *)object + key->offset;
    GString *yaml = g_string_new(NULL);
    if (is_collection(key)) {
        append_items(*(char **const *)field, key->type == QF_KEY_MAP, yaml);
    } else {
        qf_key_append_value(key, field, yaml);
    }
    return g_string_free(yaml, false);
}

void qf_keys_write(const struct qf_keys *keys, const void *object, GString *yaml)
{
    for (const struct qf_key *key = keys->rows; key < keys->rows + keys->count; key++) {
        g_autofree char *value = qf_key_format(key, object);
        g_string_append_printf(yaml, "%s%s: %s\n", keys->prefix, key->name, value);
    }
}

static void append_cell(GString *markdown, const char *text, bool is_code)
{
    g_autoptr(GString) cell = g_string_new(text);
    g_string_replace(cell, "|", "\\|", 0);
    g_string_replace(cell, "\n", " ", 0);
    g_string_append_printf(markdown, is_code ? " `%s` |" : " %s |", cell->str);
}

void qf_keys_describe(const struct qf_keys *keys, GString *markdown)
{
    g_string_append(markdown, "| Key | Default | Takes | Meaning |\n|---|---|---|---|\n");
    for (const struct qf_key *key = keys->rows; key < keys->rows + keys->count; key++) {
        g_autofree char *range = qf_key_describe_range(key);
        g_string_append_printf(markdown, "| `%s%s` |", keys->prefix, key->name);
        if (key->fallback && *key->fallback) {
            append_cell(markdown, key->fallback, true);
        } else {
            append_cell(markdown, key->fallback ? "empty" : "required", false);
        }
        append_cell(markdown, range, false);
        append_cell(markdown, key->help, false);
        g_string_append_c(markdown, '\n');
    }
}

bool qf_keys_blame(const struct qf_settings *settings, const char *name, struct qf_error *error)
{
    const char *origin = qf_settings_origin(settings, name);
    return origin ? qf_context(error, "%s: %s", origin, name)
                  : qf_context(error, "%s (left at its default)", name);
}
