/*
 * What a study estimates. Each metric is one count of a unit over another, and is declared once, in
 * metric-table.c. results.json, the summary and `qflex keys` follow from that.
 */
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
    QF_PER_COUNT, /* the sum that `over` names */
    QF_PER_LINK_CYCLE,
    QF_PER_CONTROLLER_CYCLE,
    QF_PER_SECOND,
};

enum qf_measure {
    QF_MEASURE_RATE,
    QF_MEASURE_SHARE,
    QF_MEASURE_CYCLES,
    QF_MEASURE_BYTES, /* the numerator counts lines */
};

/* What has its own value of a metric, besides the chip. */
enum qf_scope { QF_SCOPE_CORE, QF_SCOPE_CONTROLLER, QF_SCOPE_CHIP };

/* A counter in a sum. Its negative is taken away, and 0 is no counter. */
#define QF_TERM(counter) \
    (1 + (int)(offsetof(struct qf_timing_counters, counter) / sizeof(uint64_t)))
/* As a metric's `counter`: all the cycles of its cores. */
#define QF_CORE_CYCLES SIZE_MAX

enum { QF_MAX_TERMS = 3 };

struct qf_metric {
    const char *name;
    size_t counter; /* its offset in struct qf_timing_counters */
    enum qf_denominator per;
    const char *help;
    int plus[QF_MAX_TERMS], over[QF_MAX_TERMS]; /* more of the numerator; see QF_PER_COUNT */
    enum qf_measure measure;
    enum qf_scope scope;
    const char *row, *label; /* its cell in the summary; NULL for a basic metric */
};

extern const struct qf_metric qf_metrics[];
extern const size_t qf_metric_count;

/* The parts of the CPI stack. They add up to the metric "cpi". */
extern const struct qf_metric qf_stack_parts[];
extern const size_t qf_stack_part_count;

const struct qf_metric *qf_metric_named(const char *name);

/* A metric's name, or a part's after this prefix. NULL if there is no such. */
#define QF_STACK_PREFIX "cpi_stack."
const struct qf_metric *qf_metric_by_path(const char *name);

/*
 * Scripts rely on a basic metric's own line in the summary, on its plain number for each core, and
 * on the chip's interval being Student's t as it is.
 */
static inline bool qf_metric_is_basic(const struct qf_metric *metric)
{
    return !metric->row;
}

/*
 * The metric for counts that are added up over `cores` cores and `cycles` cycles, or NaN. It is NaN
 * too if the denominator depends on the target, as with links, controllers and seconds.
 */
double qf_metric_value(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                       unsigned cores, uint64_t cycles);

enum { QF_WHOLE_CHIP = QF_MAX_CORES };

struct qf_finding {
    bool defined;  /* false if too few units have a denominator */
    bool is_plain; /* its interval is not mended for rare events, as sampler/ratio.h would */
    struct qf_estimate estimate;
    size_t nonzero_count; /* of the units whose numerator is not 0, unless it is plain */
};

/*
 * The ratio of the two counts' sums, with an interval by the delta method. So a unit in which no
 * instruction retired still counts. `tile` is QF_WHOLE_CHIP, or that of one core, link or
 * controller.
 */
bool qf_metric_find(struct qf_finding *finding, const struct qf_metric *metric, unsigned tile,
                    const struct qf_samples *samples, const struct qf_recipe *recipe,
                    struct qf_error *error);

/* The same for the whole chip. */
bool qf_metric_estimate(struct qf_estimate *estimate, bool *defined, const struct qf_metric *metric,
                        const struct qf_samples *samples, const struct qf_recipe *recipe,
                        struct qf_error *error);

/*
 * A value for each sample, whose mean is the chip's metric and whose variance is that estimate's;
 * or NULL if it has no value. Only a weighted metric needs the samples' units. The caller frees it.
 */
double *qf_metric_terms(const struct qf_metric *metric, const struct qf_samples *samples,
                        const struct qf_recipe *recipe);

/* Whether two of the chip's metrics differ beyond chance, with each unit as its own pair. */
bool qf_metrics_differ(const struct qf_metric *a, const struct qf_metric *b, double confidence,
                       const struct qf_samples *samples, const struct qf_recipe *recipe);

#endif
