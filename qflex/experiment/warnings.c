#include "qflex/experiment/warnings.h"

#include <glib.h>
#include <stdbool.h>

#include "qflex/compare/fields.h"

/* Digits within a word, as in l1d or web2, are part of a name. */
static char *without_figures(const char *warning)
{
    g_autoptr(GRegex) figures = g_regex_new("(?<![\\w.-])[-+]?[0-9][0-9.]*", 0, 0, NULL);
    return g_regex_replace_literal(figures, warning, -1, 0, "#", 0, NULL);
}

static json_t *member(json_t *object, const char *key)
{
    if (!json_object_get(object, key)) {
        json_object_set_new(object, key, json_object());
    }
    return json_object_get(object, key);
}

/* `vm` is the name of the VM that it is about, or empty. */
static void note(json_t *gathered, const char *vm, const char *warning, const char *mix,
                 const char *machine)
{
    g_autofree char *bare = without_figures(warning);
    g_autofree char *form = g_strconcat(vm, ":", bare, NULL);
    json_auto_t *text = *vm ? json_sprintf("the VM %s: %s", vm, warning) : json_string(warning);
    json_t *entry = member(gathered, form);
    if (!json_object_get(entry, "first")) {
        json_object_set(entry, "first", text);
        json_object_set_new(entry, "cell", json_sprintf("%s/%s", mix, machine));
    }
    if (!json_equal(json_object_get(entry, "first"), text)) {
        json_object_set_new(entry, "varies", json_true());
    }
    member(member(member(entry, "mixes"), mix), machine);
}

/* A consolidation numbers its VMs, as in "VMs 0, 1: ...", and each mix would do so in its own way.
 */
static void note_by_name(json_t *gathered, const char *warning, const json_t *mix,
                         const char *machine)
{
    g_autoptr(GRegex) numbered = g_regex_new("^VMs? ([0-9]+(?:, [0-9]+)*): ", 0, 0, NULL);
    g_auto(GStrv) parts = g_regex_split(numbered, warning, 0);
    if (g_strv_length(parts) != 3) {
        note(gathered, "", warning, qf_string_at(mix, "name"), machine);
        return;
    }
    g_auto(GStrv) numbers = g_strsplit(parts[1], ", ", -1);
    for (char **number = numbers; *number; number++) {
        const char *vm = json_string_value(
            json_array_get(qf_json_at(mix, "vms"), g_ascii_strtoull(*number, NULL, 10)));
        note(gathered, vm ? vm : *number, parts[2], qf_string_at(mix, "name"), machine);
    }
}

void qf_warnings_gather(json_t *gathered, const json_t *warnings, const json_t *mix,
                        const char *machine)
{
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *warning = json_string_value(json_array_get(warnings, i));
        if (warning) {
            note_by_name(gathered, warning, mix, machine);
        }
    }
}

static void append_cells(GString *text, const char *mix, json_t *of_mix, size_t machines)
{
    enum { MOST_NAMED = 2 };
    size_t count = json_object_size(of_mix);
    g_string_append_printf(text, "%s%s", text->len ? ", " : "", mix);
    if (count < machines && count > MOST_NAMED) {
        g_string_append_printf(text, " on %zu machines", count);
    } else if (count < machines) {
        const char *machine, *before = " on ";
        json_t *unused;
        json_object_foreach(of_mix, machine, unused)
        {
            g_string_append_printf(text, "%s%s", before, machine);
            before = " and ";
        }
    }
}

json_t *qf_warnings_sentences(json_t *gathered, size_t machines)
{
    json_t *sentences = json_array(), *entry, *of_mix;
    const char *form, *mix;
    json_object_foreach(gathered, form, entry)
    {
        g_autoptr(GString) text = g_string_new(NULL);
        json_object_foreach(json_object_get(entry, "mixes"), mix, of_mix)
        {
            append_cells(text, mix, of_mix, machines);
        }
        if (json_object_get(entry, "varies")) {
            g_string_append_printf(text, " (with the figures of %s)", qf_string_at(entry, "cell"));
        }
        json_array_append_new(sentences,
                              json_sprintf("in %s: %s", text->str, qf_string_at(entry, "first")));
    }
    return sentences;
}
