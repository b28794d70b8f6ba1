#include "qflex/estimate-output.h"

#include <glib.h>
#include <inttypes.h>
#include <math.h>

#include "base/units.h"

/* Below this, the spread itself is too uncertain to size a sample by. */
enum { SMALL_SAMPLE = 30 };

static json_t *real_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *qf_estimate_to_json(const struct qf_estimate *estimate)
{
    json_t *json = json_object();
    json_object_set_new(json, "n", json_integer((json_int_t)estimate->n));
    json_object_set_new(json, "mean", real_or_null(estimate->mean));
    json_object_set_new(json, "stddev", real_or_null(estimate->stddev));
    json_object_set_new(json, "cv", real_or_null(estimate->cv));
    json_object_set_new(json, "confidence", real_or_null(estimate->confidence));
    json_object_set_new(json, "ci_low", real_or_null(estimate->ci_low));
    json_object_set_new(json, "ci_high", real_or_null(estimate->ci_high));
    json_object_set_new(json, "rel_error", real_or_null(estimate->rel_error));
    json_object_set_new(json, "required_n",
                        estimate->required_n == QF_NO_SIZE_SUFFICES
                            ? json_null()
                            : json_integer((json_int_t)estimate->required_n));
    json_object_set_new(json, "sufficient", json_boolean(estimate->sufficient));
    json_object_set_new(json, "lag1_autocorrelation", real_or_null(estimate->lag1_autocorrelation));
    return json;
}

int qf_estimate_digits(const struct qf_estimate *estimate)
{
    double digits = estimate->rel_error > 0 ? 3 - floor(log10(estimate->rel_error)) : 15;
    return isnan(estimate->rel_error) ? 5 : (int)CLAMP(digits, 5, 15);
}

static void print_size(FILE *stream, const struct qf_estimate *estimate, double error_bound)
{
    struct qf_quantity bound = qf_format_share(error_bound);
    fprintf(stream, "  sample size  %" PRIu64 "\n", estimate->n);
    if (estimate->required_n == QF_NO_SIZE_SUFFICES) {
        fprintf(stream, "  required     no size is enough for an error of %s\n", bound.text);
    } else {
        fprintf(stream, "  required     %" PRIu64 " for an error of %s: the sample is %s\n",
                estimate->required_n, bound.text,
                estimate->sufficient ? "sufficient" : "too small");
    }
    if (estimate->sufficient && estimate->n < SMALL_SAMPLE) {
        fprintf(stream, "  note         with fewer than %d samples, the CV is itself uncertain\n",
                SMALL_SAMPLE);
    }
}

void qf_estimate_print(FILE *stream, const char *name, const struct qf_estimate *estimate,
                       double error_bound)
{
    int digits = qf_estimate_digits(estimate);
    bool has_cv = isfinite(estimate->cv);
    fprintf(stream, "%s\n  mean         %.*g", name, digits, estimate->mean);
    if (has_cv) {
        double percent = 100 * estimate->rel_error;
        fprintf(stream, percent < 100 ? " +/- %.3g%%" : " +/- %.0f%%", percent);
    }
    fprintf(stream, "\n  interval     %.*g to %.*g, at %s confidence\n", digits, estimate->ci_low,
            digits, estimate->ci_high, qf_format_share(estimate->confidence).text);
    if (has_cv) {
        fprintf(stream, "  CV           %.4g\n", estimate->cv);
    } else {
        fputs("  CV           none, since the mean is zero\n", stream);
    }
    print_size(stream, estimate, error_bound);
}

static int append_chunk(const char *chunk, size_t size, void *text)
{
    for (size_t i = 0; i < size; i++) {
        /* Jansson escapes the C0 codes alone, and a terminal obeys the C1 codes too. */
        unsigned next = i + 1 < size ? (unsigned char)chunk[i + 1] : 0;
        if (chunk[i] == '\xc2' && next >= 0x80 && next < 0xa0) {
            g_string_append_printf(text, "\\u%04X", next);
            i++;
        } else {
            g_string_append_c(text, chunk[i]);
        }
    }
    return 0;
}

char *qf_json_text(const json_t *json)
{
    GString *text = g_string_new(NULL);
    size_t flags = JSON_INDENT(2) | JSON_REAL_PRECISION(17) | JSON_ENCODE_ANY;
    if (json_dump_callback(json, append_chunk, text, flags) != 0) {
        qf_bug("a result cannot be written as JSON");
    }
    return g_string_free(g_string_append_c(text, '\n'), false);
}
