#include "qflex/samples/options.h"

#include <limits.h>

#include "base/key-value.h"
#include "base/text.h"

/* Leaves `value` as it is if the option is absent. */
static bool parse_option(const char *text, struct qf_key key, void *value, struct qf_error *error)
{
    return !text || qf_key_parse_value(&key, text, value, error) ||
           qf_context(error, "%s", key.name);
}

static bool parse_dumps(struct qf_dataset_request *request, const char *range,
                        struct qf_error *error)
{
    if (!range) {
        return true;
    }
    g_auto(GStrv) ends = g_strsplit(range, "-", 2);
    const char *last_text = ends[0] && ends[1] ? ends[1] : ends[0];
    guint64 first = 0, last = 0;
    if (!ends[0] || !g_ascii_string_to_unsigned(ends[0], 10, 1, UINT_MAX, &first, NULL) ||
        (*last_text && !g_ascii_string_to_unsigned(last_text, 10, first, UINT_MAX, &last, NULL))) {
        qf_reject(error, "--dumps: '%s' is not a range", qf_text_excerpt(range).text);
        return qf_hint(error, "dumps count from 1; write 2, 2-9, or 2- for all but the first");
    }
    request->first_dump = first;
    request->last_dump = last;
    return true;
}

bool qf_dataset_request_of(struct qf_dataset_request *request,
                           const struct qf_dataset_options *options, const char *column,
                           struct qf_error *error)
{
    /* In the order of their enums; the last two formats are other names for a table. */
    static const char *const formats[] = {"auto", "table", "gem5", "champsim", "csv", "tsv", NULL};
    static const char *const kinds[] = {"auto", "reset", "cumulative", NULL};
    unsigned format = QF_DATASET_AUTO, counters = QF_COUNTERS_AUTO;
    if (column && (!*column || !g_utf8_validate(column, -1, NULL))) {
        return qf_reject(error, "--column needs a name, in UTF-8");
    }
    if (!parse_option(options->format,
                      (struct qf_key){"--format", QF_KEY_CHOICE, .choices = formats}, &format,
                      error) ||
        !parse_option(options->counters,
                      (struct qf_key){"--counters", QF_KEY_CHOICE, .choices = kinds}, &counters,
                      error)) {
        return false;
    }
    *request = (struct qf_dataset_request){
        .format = format > QF_DATASET_CHAMPSIM ? QF_DATASET_TABLE : format,
        .column = column,
        .counters = counters,
    };
    return parse_dumps(request, options->dumps, error);
}
