/* What the user is told: the ready file, and the summary of a run that ends. */
#ifndef QF_LOAD_REPORT_H
#define QF_LOAD_REPORT_H

#include <stdatomic.h>

#include "base/histogram.h"
#include "workloads/programs/qflex-load/options.h"

/* Each thread has its own. It starts as zeros. */
struct qf_tally {
    struct qf_histogram latency_ns, client_delay_ns;
    uint64_t misses, last_answer_ns;
};

void qf_tally_merge(struct qf_tally *into, const struct qf_tally *from);
void qf_tally_print(const struct qf_tally *tally, const struct qf_options *options,
                    uint64_t start_ns);

/* Makes the file, if the options name one. */
void qf_report_ready(const struct qf_options *options);

/* Counts an answer in `answers`, which all threads share, until the load is ready. */
static inline void qf_report_progress(const struct qf_options *options,
                                      atomic_uint_least64_t *answers)
{
    if (atomic_load_explicit(answers, memory_order_relaxed) < options->ready_after &&
        ++*answers == options->ready_after) {
        qf_report_ready(options);
    }
}

#endif
