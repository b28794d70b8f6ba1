#include "qflex/samples/reader.h"

#include <math.h>

#include "base/text.h"
#include "qflex/table-row.h"
#include "qflex/table.h"

static bool append(struct qf_reading *reading, double value, size_t line, struct qf_error *error)
{
    if (!isfinite(value)) {
        qf_reject(error, "%s:%zu: the sample is too large for a double", reading->file, line);
        return qf_hint(error, "check that the file is undamaged");
    }
    if (reading->samples->values->len >= QF_TABLE_MAX_SAMPLES) {
        return qf_reject(error, "%s:%zu: this is past the limit of %d samples", reading->file, line,
                         QF_TABLE_MAX_SAMPLES);
    }
    g_array_append_val(reading->samples->values, value);
    return true;
}

bool qf_reading_add(struct qf_reading *reading, double value, size_t line, struct qf_error *error)
{
    reading->samples->numerator = reading->samples->denominator = NAN;
    return append(reading, value, line, error);
}

bool qf_reading_add_ratio(struct qf_reading *reading, double numerator, double denominator,
                          size_t line, struct qf_error *error)
{
    reading->samples->numerator += numerator;
    reading->samples->denominator += denominator;
    return append(reading, numerator / denominator, line, error);
}

void qf_reading_warn(struct qf_reading *reading, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_ptr_array_add(reading->samples->warnings, g_strdup_vprintf(format, arguments));
    va_end(arguments);
}

void qf_reading_name(struct qf_reading *reading, const char *what, unsigned cores)
{
    g_free(reading->name);
    reading->name =
        cores > 1 ? g_strdup_printf("%s of %u cores together", what, cores) : g_strdup(what);
}

struct qf_word qf_word_next(const char **at)
{
    const char *start = *at;
    for (size_t size; (size = *start == ' ' ? 1 : qf_text_blank(start)) > 0;) {
        start += size;
    }
    const char *end = start;
    while ((*end > ' ' && *end < 0x7f) || (*end && *end != '\n' && !qf_text_blank(end))) {
        end++;
    }
    *at = end;
    return (struct qf_word){start, (size_t)(end - start)};
}

double qf_word_number(struct qf_word word)
{
    struct qf_number number;
    bool is_number = qf_cell_number(&(struct qf_cell){word.start, word.size, false}, &number);
    return is_number && number.mark != ',' && isfinite(number.value) ? number.value : NAN;
}

const char *qf_line_skip(const char *at, const char *words)
{
    for (struct qf_word wanted; (wanted = qf_word_next(&words)).size > 0;) {
        struct qf_word found = qf_word_next(&at);
        if (found.size != wanted.size ||
            g_ascii_strncasecmp(found.start, wanted.start, found.size) != 0) {
            return NULL;
        }
    }
    return at;
}
