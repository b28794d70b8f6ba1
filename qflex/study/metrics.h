/* What a study estimates. Each metric is one count of a unit over another. */
#ifndef QF_QFLEX_STUDY_METRICS_H
#define QF_QFLEX_STUDY_METRICS_H

#include "qflex/study/time.h"
#include "sampler/estimate.h"

enum qf_denominator {
    QF_PER_CYCLE,
    QF_PER_WEIGHTED_CYCLE, /* each core's unit counts by its weight */
    QF_PER_BUSY_CYCLE,     /* cycles in which a core is not idle, as a mean over the cores */
    QF_PER_CORE_CYCLE,
    QF_PER_INSTRUCTION,
    QF_PER_1000_INSTRUCTIONS,
};

struct qf_metric {
    const char *name;
    size_t counter; /* its offset in struct qf_timing_counters */
    enum qf_denominator per;
    const char *help;
};

extern const struct qf_metric qf_metrics[];
extern const size_t qf_metric_count;

const struct qf_metric *qf_metric_named(const char *name);

/* The metric for counts that are added up over `cores` cores and `cycles` cycles, or NaN. */
double qf_metric_value(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                       unsigned cores, uint64_t cycles);

/*
 * The ratio of the two counts' sums, with an interval by the delta method. So a unit in which no
 * instruction retired still counts. `*defined` is false if the denominator is 0 in every unit.
 */
bool qf_metric_estimate(struct qf_estimate *estimate, bool *defined, const struct qf_metric *metric,
                        const struct qf_samples *samples, const struct qf_recipe *recipe,
                        struct qf_error *error);

#endif
