#include "qflex/compare/comparison.h"

#include <math.h>

#include "base/text.h"

static const double usual_confidence = 0.95;

static bool find_change(struct qf_change *change, const struct qf_comparison *self, const double *a,
                        const double *b, struct qf_error *error)
{
    const struct qf_pairing *pairing = &self->pairing;
    double bound = self->question->error_bound;
    return pairing->paired
               ? qf_change_paired(change, a, b, pairing->a.count, self->confidence, bound, error)
               : qf_change_unpaired(change, a, pairing->a.count, b, pairing->b.count,
                                    self->confidence, bound, error);
}

bool qf_comparison_of(struct qf_change *change, const struct qf_comparison *comparison,
                      const char *metric)
{
    struct qf_error ignored;
    g_autofree double *a = qf_side_values(comparison->a, metric, comparison->pairing.a, &ignored);
    g_autofree double *b = qf_side_values(comparison->b, metric, comparison->pairing.b, &ignored);
    return a && b && find_change(change, comparison, a, b, &ignored);
}

static bool choose_metric(struct qf_comparison *self, struct qf_error *error)
{
    const struct qf_side *a = self->a, *b = self->b;
    const char *asked = self->question->metric;
    if (a->is_study || b->is_study) {
        self->metric = asked ? asked : "uipc";
        const struct qf_side *table = a->is_study ? b : a;
        if (!asked && table->column && g_ascii_strcasecmp(table->column, "uipc") != 0) {
            qf_reject(error, "%s holds '%s', but a study is compared by its uipc", table->path,
                      qf_text_excerpt(table->column).text);
            return qf_hint(error, "name what both have with --metric");
        }
        return qf_check_metric_name(self->metric, error);
    }
    self->metric = a->column ? a->column : b->column ? b->column : "samples";
    if (!asked && b->column && g_ascii_strcasecmp(self->metric, b->column) != 0) {
        qf_reject(error, "%s holds '%s', but %s holds '%s'", a->path,
                  qf_text_excerpt(self->metric).text, b->path, qf_text_excerpt(b->column).text);
        return qf_hint(error, "only samples of one quantity compare; give the columns one name");
    }
    return true;
}

static double choose_confidence(const struct qf_comparison *self)
{
    double own =
        fmax(self->a->saved.recipe.sampling.confidence, self->b->saved.recipe.sampling.confidence);
    return self->question->confidence > 0 ? self->question->confidence
           : own > 0                      ? own
                                          : usual_confidence;
}

bool qf_compare(struct qf_comparison *comparison, const struct qf_side *a, const struct qf_side *b,
                const struct qf_question *question, struct qf_error *error)
{
    struct qf_comparison *self = comparison;
    *self = (struct qf_comparison){.a = a, .b = b, .question = question};
    self->confidence = choose_confidence(self);
    if (!choose_metric(self, error) ||
        !qf_pairing_find(&self->pairing, a, b, question->pairing, error)) {
        return false;
    }
    self->a_values = qf_side_values(a, self->metric, self->pairing.a, error);
    self->b_values =
        self->a_values ? qf_side_values(b, self->metric, self->pairing.b, error) : NULL;
    if (!self->b_values ||
        !find_change(&self->change, self, self->a_values, self->b_values, error)) {
        return false;
    }
    if (!self->change.is_relative) {
        const struct qf_bounded *difference = &self->change.difference;
        qf_reject(error,
                  "the mean of %s in %s is %g, and a change is a share of a mean above zero; B - A "
                  "is %g, from %g to %g",
                  qf_text_excerpt(self->metric).text, a->path, self->change.a.mean,
                  difference->value, difference->low, difference->high);
        return qf_hint(error, "%schoose another --metric",
                       self->change.b.mean > 0 ? "swap A and B, or " : "");
    }
    return true;
}

void qf_comparison_release(struct qf_comparison *comparison)
{
    qf_pairing_release(&comparison->pairing);
    g_free(comparison->a_values);
    g_free(comparison->b_values);
    *comparison = (struct qf_comparison){0};
}

char *qf_comparison_pairs_csv(const struct qf_comparison *comparison)
{
    GString *csv = g_string_new("point,a,b,change\n");
    for (size_t i = 0; i < comparison->pairing.a.count; i++) {
        const double *numbers = comparison->a->saved.numbers;
        size_t row = comparison->pairing.a.indices[i];
        double a = comparison->a_values[i], b = comparison->b_values[i];
        g_string_append_printf(csv, "%zu,%s,%s,%s\n", numbers ? (size_t)numbers[row] : row,
                               qf_format_real(a).text, qf_format_real(b).text,
                               qf_format_real((b - a) / comparison->change.a.mean).text);
    }
    return g_string_free(csv, false);
}
