#include "qflex/guest/parameters.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "qflex/progress.h"

#define KEY "workload.parameters"

enum { MAX_PARAMETERS = 256 };
enum type { SIZE, SHARE, COUNT, REAL, TEXT };

struct value {
    uint64_t whole;
    double real;
};

bool qf_check_variable_name(const char *name, struct qf_error *error)
{
    if (!g_regex_match_simple("^[a-z][a-z0-9_]{0,63}\\z", name, 0, 0)) {
        qf_reject(error, "'%s' cannot be the name of a variable", qf_text_excerpt(name).text);
        return qf_hint(error, "use up to 64 small letters, digits and _, with a letter first");
    }
    return true;
}

static bool parse(enum type type, const char *text, struct value *value, struct qf_error *error)
{
    switch (type) {
    case SIZE:
        return qf_parse_bytes(text, &value->whole, error);
    case SHARE:
        return qf_parse_share(text, &value->real, error);
    case COUNT:
        return qf_parse_count(text, &value->whole, error);
    case REAL:
        return qf_parse_real(text, &value->real, error);
    default:
        return true;
    }
}

static bool matches(const char *pattern, const char *text)
{
    return g_regex_match_simple(pattern, text, 0, 0);
}

/* As in a version, 3.10, or a file's mode, 0755. As a plain number it would be another. */
static bool has_telling_zeros(const char *text)
{
    return matches("^(0[0-9]+|[0-9]+\\.[0-9]+0)\\z", text);
}

static enum type type_of(const char *text)
{
    if (text[0] == '0' && !strchr(text, '.') && has_telling_zeros(text)) {
        return TEXT;
    }
    struct value value;
    struct qf_error ignored;
    enum type type = g_str_has_suffix(text, "B")                                   ? SIZE
                     : g_str_has_suffix(text, "%")                                 ? SHARE
                     : matches("^-|^[0-9]*\\.[0-9]*\\z|[0-9][eE][-+]?[0-9]", text) ? REAL
                                                                                   : COUNT;
    return parse(type, text, &value, &ignored) ? type : TEXT;
}

static char *spell(enum type type, const char *text, struct value value)
{
    switch (type) {
    case SIZE:
        return g_strdup(qf_format_bytes(value.whole).text);
    case SHARE:
        return g_strdup(qf_format_share(value.real).text);
    case COUNT:
        return g_strdup(qf_format_count(value.whole).text);
    case REAL:
        return g_strdup(has_telling_zeros(text) ? text : qf_format_real(value.real).text);
    default:
        return g_strdup(text);
    }
}

/* A bad workload.yaml was refused when its settings were added, so here it only declares nothing.
 */
static char **read_declared(const char *folder)
{
    static const struct qf_key row = {.name = KEY, .type = QF_KEY_MAP, .fallback = "{}"};
    g_autoptr(QfSettings) settings = qf_settings_new();
    struct qf_error ignored;
    char **pairs = NULL;
    if (qf_workload_add_settings(settings, folder, &ignored)) {
        qf_keys_read(&(struct qf_keys){"", &row, 1}, settings, &pairs, &ignored);
    }
    return pairs ? pairs : g_strdupv((char *[]){NULL});
}

static char **find(char **pairs, const char *name)
{
    while (*pairs && g_ascii_strcasecmp(*pairs, name) != 0) {
        pairs += 2;
    }
    return *pairs ? pairs : NULL;
}

static bool reject_unknown(char **declared, const char *name, struct qf_error *error)
{
    g_autoptr(GString) names = g_string_new(NULL);
    for (; *declared; declared += 2) {
        g_string_append_printf(names, "%s%s", names->len ? ", " : "", *declared);
    }
    qf_reject(error, "the workload has no parameter '%s'", qf_text_excerpt(name).text);
    return names->len ? qf_hint(error, "it has: %s", names->str)
                      : qf_hint(error, "declare it under `parameters` in its workload.yaml");
}

static bool blame(const struct qf_settings *settings, const char *name, struct qf_error *error)
{
    g_autofree char *key = g_strconcat(KEY ".", name, NULL);
    return qf_keys_blame(settings, qf_settings_origin(settings, key) ? key : KEY, error);
}

static bool check_declared(const char *name, struct qf_error *error)
{
    if (g_str_has_prefix(name, "qflex_")) {
        qf_reject(error, "names that start with qflex_ are qflex's own");
        return qf_hint(error, "choose another");
    }
    if (g_strv_contains((const char *[]){"home", "ifs", "path", "pwd", NULL}, name)) {
        g_autofree char *variable = g_ascii_strup(name, -1);
        qf_reject(error, "%s would replace the shell's own $%s", name, variable);
        return qf_hint(error, "choose another name");
    }
    return qf_check_variable_name(name, error);
}

static bool take(char **pair, char **given, struct qf_error *error)
{
    const char *text = pair[1];
    for (; (given = find(given, pair[0])); given += 2) {
        text = given[1];
    }
    enum type type = type_of(pair[1]);
    struct value value = {0};
    if (!check_declared(pair[0], error) || !parse(type, text, &value, error)) {
        return false;
    }
    if (type == TEXT &&
        matches("^-?([0-9]{1,3}([\\h,'][0-9]{3})+|[0-9]+,[0-9]+\\h?%?)\\z", pair[1])) {
        qf_warn(KEY ".%s: '%s' is taken as text; if it is a number, write it as in 16000 or 0.99",
                pair[0], qf_text_excerpt(pair[1]).text);
    }
    char *spelt = spell(type, text, value);
    g_free(pair[1]);
    pair[1] = spelt;
    return true;
}

bool qf_parameters_resolve(struct qf_workload *workload, const struct qf_settings *settings,
                           struct qf_error *error)
{
    g_auto(GStrv) given = workload->parameters;
    char **declared = workload->parameters = read_declared(workload->folder);
    if (g_strv_length(declared) > 2 * MAX_PARAMETERS) {
        qf_reject(error, "there are more than %d", MAX_PARAMETERS);
        qf_hint(error, "put the rest in a file");
        return qf_keys_blame(settings, KEY, error);
    }
    for (char **pair = given; *pair; pair += 2) {
        if (!find(declared, pair[0])) {
            reject_unknown(declared, pair[0], error);
            return blame(settings, pair[0], error);
        }
    }
    for (char **pair = declared; *pair; pair += 2) {
        if (!take(pair, given, error)) {
            return blame(settings, pair[0], error);
        }
    }
    return true;
}

void qf_parameters_export(const struct qf_workload *workload, GString *shell)
{
    if (!workload->parameters || !workload->parameters[0]) {
        return;
    }
    g_auto(GStrv) declared = read_declared(workload->folder);
    for (char **pair = workload->parameters; *pair; pair += 2) {
        char **declaration = find(declared, pair[0]);
        enum type type = declaration ? type_of(declaration[1]) : TEXT;
        struct value value = {0};
        struct qf_error ignored;
        parse(type, pair[1], &value, &ignored);
        g_autofree char *name = g_ascii_strup(pair[0], -1);
        g_autofree char *text = type == TEXT ? g_shell_quote(pair[1])
                                : type == SIZE || type == COUNT
                                    ? g_strdup_printf("%" PRIu64, value.whole)
                                    : spell(REAL, pair[1], value);
        g_string_append_printf(shell, "export %s=%s\n", name, text);
    }
}
