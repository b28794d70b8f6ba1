#include "qflex/samples/dataset.h"

#include <math.h>

#include "base/text.h"
#include "qflex/samples/reader.h"
#include "qflex/table.h"

void qf_dataset_init(struct qf_dataset *samples)
{
    *samples = (struct qf_dataset){
        .values = g_array_new(false, false, sizeof(double)),
        .warnings = g_ptr_array_new_with_free_func(g_free),
    };
}

void qf_dataset_release(struct qf_dataset *samples)
{
    g_array_unref(samples->values);
    g_ptr_array_unref(samples->warnings);
    g_free(samples->name);
    g_free(samples->named_by);
}

static bool read_table(struct qf_reading *reading, struct qf_error *error)
{
    struct qf_dataset *samples = reading->samples;
    struct qf_table_summary summary;
    if (!qf_table_read(reading->text, reading->file, reading->request->column, samples->values,
                       &summary, error)) {
        return false;
    }
    reading->name = summary.name;
    samples->from_table = true;
    samples->numerator = samples->denominator = NAN;
    if (summary.gaps) {
        qf_reading_warn(reading, "%s:%zu: skipped a blank row between samples (%zu in all)",
                        reading->file, summary.first_gap_line, summary.gaps);
    }
    const char *last_word = summary.name ? strrchr(summary.name, ' ') : NULL;
    if (last_word && !reading->request->column && strchr(last_word, '.') &&
        !isnan(qf_word_number(qf_word_next(&last_word)))) {
        qf_reading_warn(reading, "%s: '%s' is taken for the column's name, not for a sample",
                        reading->file, qf_text_excerpt(summary.name).text);
    }
    if (summary.is_name_guessed) {
        qf_reading_warn(reading,
                        "%s is not UTF-8, so its column's name is read as Windows-1252: '%s'",
                        reading->file, qf_text_excerpt(summary.name).text);
    }
    return true;
}

/* Tables come last, and take whatever is nothing else. */
static const struct format {
    enum qf_dataset_format format;
    const char *noun;
    bool (*recognise)(const char *text);
    bool (*read)(struct qf_reading *reading, struct qf_error *error);
} formats[] = {
    {QF_DATASET_GEM5, "gem5's statistics", qf_gem5_recognise, qf_gem5_read},
    {QF_DATASET_CHAMPSIM, "a ChampSim log", qf_champsim_recognise, qf_champsim_read},
    {QF_DATASET_TABLE, "a table", NULL, read_table},
};

static const struct format *find_format(enum qf_dataset_format asked, const char *text)
{
    const struct format *format = formats;
    while (format->recognise && (asked ? format->format != asked : !format->recognise(text))) {
        format++;
    }
    return format;
}

static bool check_same_quantity(struct qf_reading *reading, bool is_chosen, struct qf_error *error)
{
    struct qf_dataset *samples = reading->samples;
    if (reading->name && !samples->name) {
        samples->name = g_strdup(reading->name);
        samples->named_by = g_strdup(reading->file);
    }
    if (reading->name && !is_chosen && g_ascii_strcasecmp(reading->name, samples->name) != 0) {
        qf_reject(error, "%s holds '%s', but %s holds '%s'", reading->file,
                  qf_text_excerpt(reading->name).text, samples->named_by,
                  qf_text_excerpt(samples->name).text);
        return qf_hint(error, "only samples of one quantity pool; give the columns one name, or "
                              "choose one with --column");
    }
    return true;
}

bool qf_dataset_read(struct qf_dataset *samples, const char *text, const char *file,
                     const struct qf_dataset_request *request, struct qf_error *error)
{
    const struct format *format = find_format(request->format, text);
    if (format->format != QF_DATASET_GEM5 &&
        (request->counters || request->first_dump || request->last_dump)) {
        qf_reject(error, "%s is read as %s, which has no dumps", file, format->noun);
        return qf_hint(error, "--dumps and --counters are for gem5's statistics; leave them out");
    }
    struct qf_reading reading = {samples, request, text, file, NULL};
    bool read =
        format->read(&reading, error) &&
        check_same_quantity(&reading, request->column && format->format == QF_DATASET_TABLE, error);
    g_free(reading.name);
    return read;
}
