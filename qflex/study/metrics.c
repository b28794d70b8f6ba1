#include "qflex/study/metrics.h"

#include <math.h>

#define METRIC(name, counter, per, help)                                        \
    {                                                                           \
#name, offsetof(struct qf_timing_counters, counter), QF_PER_##per, help \
    }

const struct qf_metric qf_metrics[] = {
    METRIC(uipc, user_instructions, CYCLE, "User instructions of all cores in a cycle"),
    METRIC(busy_uipc, user_instructions, BUSY_CYCLE, "The same, over cycles that are not idle"),
    METRIC(ipc, instructions, CYCLE, "Instructions of all cores in a cycle"),
    METRIC(busy_ipc, instructions, BUSY_CYCLE, "The same, over cycles that are not idle"),
    METRIC(user_share, user_instructions, INSTRUCTION, "Share of instructions in user mode"),
    METRIC(idle_share, idle_cycles, CORE_CYCLE, "Share of the cores' cycles asleep"),
    METRIC(spin_share, spin_cycles, CORE_CYCLE, "Share of the cores' cycles waiting in WFE"),
    METRIC(l1i_mpki, l1i_misses, 1000_INSTRUCTIONS, "L1I misses in 1000 instructions"),
    METRIC(l1d_mpki, l1d_misses, 1000_INSTRUCTIONS, "L1D misses in 1000 instructions"),
    METRIC(l2_mpki, l2_misses, 1000_INSTRUCTIONS, "L2 misses in 1000 instructions"),
    METRIC(itlb_mpki, itlb_misses, 1000_INSTRUCTIONS, "I-TLB misses in 1000 instructions"),
    METRIC(dtlb_mpki, dtlb_misses, 1000_INSTRUCTIONS, "D-TLB misses in 1000 instructions"),
    METRIC(stlb_mpki, stlb_misses, 1000_INSTRUCTIONS, "Page walks in 1000 instructions"),
    METRIC(branch_mpki, branch_mispredicts, 1000_INSTRUCTIONS,
           "Mispredicted branches in 1000 instructions"),
};

const size_t qf_metric_count = G_N_ELEMENTS(qf_metrics);

const struct qf_metric *qf_metric_named(const char *name)
{
    for (size_t i = 0; i < qf_metric_count; i++) {
        if (strcmp(qf_metrics[i].name, name) == 0) {
            return &qf_metrics[i];
        }
    }
    qf_bug("no metric is named %s", name);
}

static double numerator(const struct qf_metric *metric, const struct qf_timing_counters *counters)
{
    return (double)qf_counter_get(counters, metric->counter / sizeof(uint64_t));
}

static double denominator(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                          unsigned cores, uint64_t cycles)
{
    switch (metric->per) {
    case QF_PER_CYCLE:
        return (double)cycles;
    case QF_PER_BUSY_CYCLE:
        return (double)(cycles * cores - counters->idle_cycles) / cores;
    case QF_PER_CORE_CYCLE:
        return (double)(cycles * cores);
    case QF_PER_INSTRUCTION:
        return (double)counters->instructions;
    default:
        return (double)counters->instructions / 1000;
    }
}

double qf_metric_value(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                       unsigned cores, uint64_t cycles)
{
    double per = denominator(metric, counters, cores, cycles);
    return per > 0 ? numerator(metric, counters) / per : NAN;
}

bool qf_metric_estimate(struct qf_estimate *estimate, bool *defined, const struct qf_metric *metric,
                        const struct qf_samples *samples, const struct qf_sampling *sampling,
                        struct qf_error *error)
{
    double top = 0, bottom = 0;
    for (size_t i = 0; i < samples->count; i++) {
        top += numerator(metric, &samples->totals[i]);
        bottom += denominator(metric, &samples->totals[i], samples->cores, sampling->unit);
    }
    *defined = bottom > 0;
    if (!*defined) {
        return true;
    }
    /*
     * These values have the ratio as their mean and its variance as theirs. Where the denominator
     * is the same in every unit, the second term is 0 and they are just the units' own ratios.
     */
    double ratio = top / bottom, mean_bottom = bottom / (double)samples->count;
    double *values = g_new(double, samples->count);
    for (size_t i = 0; i < samples->count; i++) {
        const struct qf_timing_counters *unit = &samples->totals[i];
        values[i] =
            numerator(metric, unit) / mean_bottom +
            ratio * (1 - denominator(metric, unit, samples->cores, sampling->unit) / mean_bottom);
    }
    bool computed = qf_estimate_compute(estimate, values, samples->count, sampling->confidence,
                                        sampling->error, error);
    g_free(values);
    return computed;
}
