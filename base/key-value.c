#include "base/key-value.h"

#include <string.h>

#include "base/spelling.h"
#include "base/text.h"
#include "base/yaml-tree.h"

union quantity {
    uint64_t whole;
    double real;
    struct qf_span span;
    struct qf_shape shape;
};

static bool parse_quantity(enum qf_key_type type, const char *text, void *field,
                           struct qf_error *error)
{
    switch (type) {
    case QF_KEY_COUNT:
        return qf_parse_count(text, field, error);
    case QF_KEY_BYTES:
        return qf_parse_bytes(text, field, error);
    case QF_KEY_HERTZ:
        return qf_parse_hertz(text, field, error);
    case QF_KEY_SECONDS:
        return qf_parse_seconds(text, field, error);
    case QF_KEY_SHARE:
        return qf_parse_share(text, field, error);
    case QF_KEY_REAL:
        return qf_parse_real(text, field, error);
    case QF_KEY_RATE:
        return qf_parse_rate(text, field, error);
    case QF_KEY_SPAN:
        return qf_parse_span(text, field, error);
    case QF_KEY_SHAPE:
        return qf_parse_shape(text, field, error);
    default:
        qf_bug("key type %d is not a quantity", type);
    }
}

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static union quantity parse_bound(const struct qf_key *key, const char *text)
{
    union quantity bound;
    struct qf_error error;
    if (!parse_quantity(key->type == QF_KEY_SHAPE ? QF_KEY_COUNT : key->type, text, &bound,
                        &error)) {
        qf_bug("the range of %s: %s", key->name, error.message);
    }
    return bound;
}

/* The half of "COUNT or TIME" that bounds spans of this kind. Free with g_free. */
static char *span_bound(const struct qf_key *key, const char *both, bool is_time)
{
    const char *middle = strstr(both, " or ");
    if (!middle) {
        qf_bug("the range of %s needs a count and a time", key->name);
    }
    return is_time ? g_strdup(middle + strlen(" or ")) : g_strndup(both, (size_t)(middle - both));
}

static int compare_with_bound(const struct qf_key *key, const void *field, const char *text)
{
    switch (key->type) {
    case QF_KEY_SPAN: {
        const struct qf_span *span = field;
        g_autofree char *half = span_bound(key, text, span->kind == QF_SPAN_TIME);
        struct qf_span bound = parse_bound(key, half).span;
        return span->kind == QF_SPAN_TIME ? COMPARE(span->seconds, bound.seconds)
                                          : COMPARE(span->count, bound.count);
    }
    case QF_KEY_SHAPE: {
        const struct qf_shape *shape = field;
        return COMPARE((uint64_t)shape->columns * shape->rows, parse_bound(key, text).whole);
    }
    case QF_KEY_SECONDS:
    case QF_KEY_SHARE:
    case QF_KEY_REAL:
    case QF_KEY_RATE:
        return COMPARE(*(const double *)field, parse_bound(key, text).real);
    default:
        return COMPARE(*(const uint64_t *)field, parse_bound(key, text).whole);
    }
}

static void append_bounds(GString *words, const char *min, const char *max)
{
    if (min && max) {
        g_string_append_printf(words, "%s to %s", min, max);
    } else {
        g_string_append_printf(words, "at %s %s", min ? "least" : "most", min ? min : max);
    }
}

static void append_span_bounds(GString *words, const struct qf_key *key, bool is_time)
{
    g_autofree char *min = key->min ? span_bound(key, key->min, is_time) : NULL;
    g_autofree char *max = key->max ? span_bound(key, key->max, is_time) : NULL;
    append_bounds(words, min, max);
}

char *qf_key_describe_range(const struct qf_key *key)
{
    static const char *const unbounded[] = {
        [QF_KEY_COUNT] = "any count",
        [QF_KEY_BYTES] = "any size",
        [QF_KEY_HERTZ] = "any frequency",
        [QF_KEY_SECONDS] = "any time",
        [QF_KEY_SHARE] = "any share",
        [QF_KEY_REAL] = "any number",
        [QF_KEY_SPAN] = "any count or time",
        [QF_KEY_SHAPE] = "any shape",
        [QF_KEY_TEXT] = "text",
        [QF_KEY_LIST] = "a list",
        [QF_KEY_MAP] = "a mapping",
        [QF_KEY_RATE] = "any rate",
    };
    GString *words = g_string_new(NULL);
    if (key->type == QF_KEY_CHOICE) {
        for (const char *const *choice = key->choices; *choice; choice++) {
            g_string_append(words, choice == key->choices ? "" : choice[1] ? ", " : " or ");
            g_string_append(words, *choice);
        }
    } else if (!key->min && !key->max) {
        g_string_append(words, unbounded[key->type]);
    } else if (key->type == QF_KEY_SPAN) {
        append_span_bounds(words, key, false);
        g_string_append(words, ", or ");
        append_span_bounds(words, key, true);
    } else {
        append_bounds(words, key->min, key->max);
        g_string_append(words, key->type == QF_KEY_SHAPE ? " in all" : "");
    }
    g_string_append(words, key->flags & QF_KEY_POWER_OF_TWO ? ", a power of two" : "");
    g_string_append(words, key->flags & QF_KEY_MAY_BE_AUTO ? ", or auto" : "");
    g_string_append(words, key->flags & QF_KEY_MAY_BE_ALL ? ", or all" : "");
    return g_string_free(words, false);
}

static bool refuse(const struct qf_key *key, const char *text, const char *fault,
                   struct qf_error *error)
{
    g_autofree char *range = qf_key_describe_range(key);
    qf_reject(error, "'%s' is %s; it takes %s", qf_text_excerpt(text).text, fault, range);
    if (key->fallback) {
        return qf_hint(error, "choose such a value, or leave the key out to get %s", key->fallback);
    }
    return qf_hint(error, "choose such a value");
}

static bool is_word(const char *text, const char *word)
{
    g_autofree char *copy = g_strdup(text);
    return g_ascii_strcasecmp(qf_text_trim(copy), word) == 0;
}

/* YAML has other words for true and false. */
static bool means(const char *text, const char *choice)
{
    return is_word(text, choice) ||
           (strcmp(choice, "true") == 0 && (is_word(text, "yes") || is_word(text, "on"))) ||
           (strcmp(choice, "false") == 0 && (is_word(text, "no") || is_word(text, "off")));
}

static bool parse_choice(const struct qf_key *key, const char *text, unsigned *index,
                         struct qf_error *error)
{
    for (unsigned i = 0; key->choices[i]; i++) {
        if (means(text, key->choices[i])) {
            *index = i;
            return true;
        }
    }
    struct qf_spelling nearest = {.word = text};
    for (unsigned i = 0; key->choices[i]; i++) {
        qf_spelling_offer(&nearest, key->choices[i]);
    }
    refuse(key, text, "not a choice", error);
    return *nearest.best && qf_hint(error, "did you mean %s?", nearest.best);
}

/* Text may be empty only where that is its default. */
static bool parse_text(const struct qf_key *key, const char *text, char **field,
                       struct qf_error *error)
{
    if (!*text && g_strcmp0(key->fallback, "") != 0) {
        qf_reject(error, "the text is empty");
        return qf_hint(error, "give it a value (%s)", key->help);
    }
    *field = g_strdup(text);
    return true;
}

static void set_auto(const struct qf_key *key, void *field)
{
    if (key->type == QF_KEY_SPAN) {
        *(struct qf_span *)field = (struct qf_span){.kind = QF_SPAN_AUTO};
    } else if (key->type == QF_KEY_COUNT) {
        *(uint64_t *)field = QF_AUTO_COUNT;
    } else {
        *(double *)field = QF_AUTO_REAL;
    }
}

static bool is_auto(const struct qf_key *key, const void *field)
{
    return key->flags & QF_KEY_MAY_BE_AUTO &&
           (key->type == QF_KEY_SPAN    ? ((const struct qf_span *)field)->kind == QF_SPAN_AUTO
            : key->type == QF_KEY_COUNT ? *(const uint64_t *)field == QF_AUTO_COUNT
                                        : *(const double *)field == QF_AUTO_REAL);
}

bool qf_key_parse_value(const struct qf_key *key, const char *text, void *field,
                        struct qf_error *error)
{
    if (key->type == QF_KEY_TEXT) {
        return parse_text(key, text, field, error);
    }
    if (key->type == QF_KEY_CHOICE) {
        return parse_choice(key, text, field, error);
    }
    if (key->flags & QF_KEY_MAY_BE_AUTO && is_word(text, "auto")) {
        set_auto(key, field);
        return true;
    }
    if (key->flags & QF_KEY_MAY_BE_ALL && is_word(text, "all")) {
        *(struct qf_span *)field = (struct qf_span){.kind = QF_SPAN_ALL};
        return true;
    }
    if (!parse_quantity(key->type, text, field, error)) {
        g_autofree char *form = g_strdup(error->hint);
        g_autofree char *range = qf_key_describe_range(key);
        return qf_hint(error, "%s; this key takes %s", form, range);
    }
    if ((key->min && compare_with_bound(key, field, key->min) < 0) ||
        (key->max && compare_with_bound(key, field, key->max) > 0)) {
        return refuse(key, text, "out of range", error);
    }
    if (key->flags & QF_KEY_POWER_OF_TWO && __builtin_popcountll(*(uint64_t *)field) != 1) {
        return refuse(key, text, "not a power of two", error);
    }
    return true;
}

static void append_span(const struct qf_span *span, GString *yaml)
{
    if (span->kind == QF_SPAN_ALL) {
        g_string_append(yaml, "all");
    } else if (span->kind == QF_SPAN_TIME) {
        g_string_append(yaml, qf_format_seconds(span->seconds).text);
    } else {
        g_string_append(yaml, qf_format_count(span->count).text);
    }
}

void qf_key_append_value(const struct qf_key *key, const void *field, GString *yaml)
{
    const uint64_t *whole = field;
    const double *real = field;
    const struct qf_shape *shape = field;
    if (is_auto(key, field)) {
        g_string_append(yaml, "auto");
        return;
    }
    switch (key->type) {
    case QF_KEY_COUNT:
        g_string_append(yaml, qf_format_count(*whole).text);
        break;
    case QF_KEY_BYTES:
        g_string_append(yaml, qf_format_bytes(*whole).text);
        break;
    case QF_KEY_HERTZ:
        g_string_append(yaml, qf_format_hertz(*whole).text);
        break;
    case QF_KEY_SECONDS:
        g_string_append(yaml, qf_format_seconds(*real).text);
        break;
    case QF_KEY_SHARE:
        g_string_append(yaml, qf_format_share(*real).text);
        break;
    case QF_KEY_REAL:
        g_string_append(yaml, qf_format_real(*real).text);
        break;
    case QF_KEY_RATE:
        g_string_append(yaml, qf_format_rate(*real).text);
        break;
    case QF_KEY_SPAN:
        append_span(field, yaml);
        break;
    case QF_KEY_SHAPE:
        g_string_append_printf(yaml, "%ux%u", shape->columns, shape->rows);
        break;
    case QF_KEY_CHOICE:
        qf_yaml_append_text(yaml, key->choices[*(const unsigned *)field]);
        break;
    case QF_KEY_TEXT:
        qf_yaml_append_text(yaml, *(char *const *)field);
        break;
    default:
        qf_bug("%s has no single value", key->name);
    }
}
