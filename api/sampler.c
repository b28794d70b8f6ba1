/* Copies field by field, so that the structs of sampler/ stay free to change. */
#include <inttypes.h>
#include <math.h>
#include <qflex/sampler.h>

#include "api/failure.h"
#include "sampler/bootstrap.h"
#include "sampler/change.h"
#include "sampler/doubts.h"
#include "sampler/plan.h"

/* For calls whose results do not depend on it. */
#define ANY_ERROR_BOUND 0.05

bool qflex_plan(uint64_t *steps, size_t count, size_t base_count, uint64_t population,
                uint64_t seed, struct qflex_error *error)
{
    struct qf_error fault;
    struct qf_plan plan;
    if (!qf_plan_systematic(&plan, population, base_count, seed, &fault)) {
        return qf_api_fail(error, &fault);
    }
    if (count < base_count || count > qf_plan_capacity(&plan)) {
        qf_reject(&fault, "this plan has from %zu to %" PRIu64 " samples, not %zu", base_count,
                  qf_plan_capacity(&plan), count);
        return qf_api_fail(error, &fault);
    }
    qf_plan_nested(&plan, count, steps);
    return true;
}

bool qflex_estimate_mean(struct qflex_estimate *estimate, const double *samples, size_t count,
                         double confidence, double error_bound, struct qflex_error *error)
{
    struct qf_error fault;
    struct qf_estimate found;
    if (!qf_estimate_compute(&found, samples, count, confidence, error_bound, &fault)) {
        return qf_api_fail(error, &fault);
    }
    struct qf_doubts doubts = qf_doubts_assess(&found, samples);
    *estimate = (struct qflex_estimate){.n = found.n,
                                        .mean = found.mean,
                                        .stddev = found.stddev,
                                        .cv = found.cv,
                                        .confidence = found.confidence,
                                        .ci_low = found.ci_low,
                                        .ci_high = found.ci_high,
                                        .rel_error = found.rel_error,
                                        .required_n = found.required_n,
                                        .lag1_autocorrelation = found.lag1_autocorrelation,
                                        .skewness = doubts.skewness,
                                        .sufficient = found.sufficient,
                                        .skewed = doubts.skewed,
                                        .autocorrelated = doubts.autocorrelated};
    return true;
}

bool qflex_bootstrap_mean(struct qflex_bootstrap *bootstrap, const double *samples, size_t count,
                          double confidence, uint64_t resamples, uint64_t seed,
                          struct qflex_error *error)
{
    struct qf_error fault;
    struct qf_estimate estimate;
    struct qf_bootstrap found;
    if (!qf_estimate_compute(&estimate, samples, count, confidence, ANY_ERROR_BOUND, &fault) ||
        !qf_bootstrap_compute(&found, &estimate, samples, resamples, seed, &fault)) {
        return qf_api_fail(error, &fault);
    }
    *bootstrap = (struct qflex_bootstrap){found.ci_low, found.ci_high, found.resamples,
                                          found.blocks, found.blocks_are_short};
    return true;
}

static bool judge(struct qflex_change *change, const struct qf_change *found, double limit,
                  struct qf_error *fault)
{
    if (!(limit > -1 && isfinite(limit))) {
        qf_reject(fault, "the limit must be a finite change above -1, not %g", limit);
        return qf_hint(fault, "give a fraction, such as -0.02 for a loss of 2%%");
    }
    *change = (struct qflex_change){
        .mean_a = found->a.mean,
        .mean_b = found->b.mean,
        .difference = {found->difference.value, found->difference.low, found->difference.high},
        .degrees_of_freedom = found->degrees_of_freedom,
        .p_value = found->p_value,
        .significant = found->significant,
        .correlation = found->correlation,
        .saving = found->saving,
        .relative = {NAN, NAN, NAN},
        .standing = QFLEX_UNDECIDED,
        .needed_n = QFLEX_NO_SIZE_SUFFICES};
    if (found->is_relative) {
        enum qf_standing standing = qf_change_standing(found, limit);
        change->relative = (struct qflex_interval){found->relative.mean, found->relative.ci_low,
                                                   found->relative.ci_high};
        change->standing = standing == QF_BELOW_LIMIT   ? QFLEX_BELOW_LIMIT
                           : standing == QF_ABOVE_LIMIT ? QFLEX_ABOVE_LIMIT
                                                        : QFLEX_UNDECIDED;
        change->needed_n = qf_change_needed(found, limit);
    }
    return true;
}

bool qflex_compare_paired(struct qflex_change *change, const double *a, const double *b,
                          size_t count, double confidence, double limit, struct qflex_error *error)
{
    struct qf_error fault;
    struct qf_change found;
    return (qf_change_paired(&found, a, b, count, confidence, ANY_ERROR_BOUND, &fault) &&
            judge(change, &found, limit, &fault)) ||
           qf_api_fail(error, &fault);
}

bool qflex_compare_unpaired(struct qflex_change *change, const double *a, size_t a_count,
                            const double *b, size_t b_count, double confidence, double limit,
                            struct qflex_error *error)
{
    struct qf_error fault;
    struct qf_change found;
    return (qf_change_unpaired(&found, a, a_count, b, b_count, confidence, ANY_ERROR_BOUND,
                               &fault) &&
            judge(change, &found, limit, &fault)) ||
           qf_api_fail(error, &fault);
}
