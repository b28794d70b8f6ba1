#include "base/settings-list.h"

#include "base/settings-private.h"

static void append_flow(GString *yaml, const struct qf_yaml *node)
{
    if (node->kind == QF_YAML_TEXT) {
        qf_yaml_append_text(yaml, node->text);
    } else if (node->kind != QF_YAML_NOTHING) {
        bool is_mapping = node->kind == QF_YAML_MAPPING;
        g_string_append_c(yaml, is_mapping ? '{' : '[');
        for (unsigned i = 0; i < node->children->len; i++) {
            g_string_append(yaml, i == 0 ? "" : is_mapping && i % 2 ? ": " : ", ");
            append_flow(yaml, node->children->pdata[i]);
        }
        g_string_append_c(yaml, is_mapping ? '}' : ']');
    } else {
        g_string_append(yaml, "null");
    }
}

static char *text_of(const struct qf_yaml *value)
{
    if (value->kind == QF_YAML_TEXT) {
        return g_strdup(*value->text ? value->text : "\"\"");
    }
    GString *yaml = g_string_new(NULL);
    append_flow(yaml, value);
    return g_string_free(yaml, false);
}

static void free_listed(void *data)
{
    struct qf_listed_setting *listed = data;
    g_free(listed->name);
    g_free(listed->origin);
    g_free(listed->text);
    g_free(listed);
}

GPtrArray *qf_settings_list(const struct qf_settings *settings)
{
    GPtrArray *list = g_ptr_array_new_with_free_func(free_listed);
    for (unsigned i = 0; i < settings->entries->len; i++) {
        const struct qf_setting *entry = settings->entries->pdata[i];
        struct qf_listed_setting listed = {g_strdup(entry->name), g_strdup(entry->origin),
                                           text_of(entry->value),
                                           entry->value->kind == QF_YAML_MAPPING};
        g_ptr_array_add(list, g_memdup2(&listed, sizeof listed));
    }
    return list;
}

static bool is_of_group(const struct qf_setting *entry, const char *group)
{
    return g_ascii_strcasecmp(entry->name, group) == 0 || qf_name_within(entry->name, group);
}

void qf_settings_remove_group(struct qf_settings *settings, const char *group)
{
    for (unsigned i = settings->entries->len; i-- > 0;) {
        if (is_of_group(settings->entries->pdata[i], group)) {
            g_ptr_array_remove_index(settings->entries, i);
        }
    }
}

const char *qf_name_within(const char *name, const char *group)
{
    return qf_settings_name_within(name, group);
}
