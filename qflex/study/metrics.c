#include "qflex/study/metrics.h"

#include <math.h>

#define METRIC(name, counter, per, help)                                        \
    {                                                                           \
#name, offsetof(struct qf_timing_counters, counter), QF_PER_##per, help \
    }

const struct qf_metric qf_metrics[] = {
    METRIC(uipc, user_instructions, CYCLE, "User instructions of all cores in a cycle"),
    METRIC(time_weighted_uipc, user_instructions, WEIGHTED_CYCLE,
           "The same, with slow phases weighted up to the time that they take"),
    METRIC(busy_uipc, user_instructions, BUSY_CYCLE, "UIPC as if no core idled"),
    METRIC(ipc, instructions, CYCLE, "Instructions of all cores in a cycle"),
    METRIC(busy_ipc, instructions, BUSY_CYCLE, "IPC as if no core idled"),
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
    case QF_PER_WEIGHTED_CYCLE:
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

/*
 * Adds to `values` terms whose mean is the ratio of the two sums, and whose variance is that
 * ratio's. Where every denominator is the same, they are just the units' own ratios.
 */
static bool add_ratio(double *values, const double *tops, const double *bottoms, size_t count)
{
    double top = 0, bottom = 0;
    for (size_t i = 0; i < count; i++) {
        top += tops[i];
        bottom += bottoms[i];
    }
    double mean_bottom = bottom / (double)count;
    for (size_t i = 0; bottom > 0 && i < count; i++) {
        values[i] += tops[i] / mean_bottom + top / bottom * (1 - bottoms[i] / mean_bottom);
    }
    return bottom > 0;
}

bool qf_metric_estimate(struct qf_estimate *estimate, bool *defined, const struct qf_metric *metric,
                        const struct qf_samples *samples, const struct qf_recipe *recipe,
                        struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    double *values = g_new0(double, 3 * samples->count);
    double *tops = values + samples->count, *bottoms = tops + samples->count;
    bool weighted = metric->per == QF_PER_WEIGHTED_CYCLE;
    *defined = false;
    /* The cores' phases are their own, so a weighted metric is a sum of one ratio for each. */
    for (unsigned core = 0; core < (weighted ? samples->cores : 1); core++) {
        for (size_t i = 0; i < samples->count; i++) {
            struct qf_core_unit unit = weighted ? samples->units[i * samples->cores + core]
                                                : (struct qf_core_unit){samples->totals[i], 1};
            tops[i] = unit.weight * numerator(metric, &unit.counts);
            bottoms[i] =
                unit.weight * denominator(metric, &unit.counts, samples->cores, sampling->unit);
        }
        *defined = add_ratio(values, tops, bottoms, samples->count);
    }
    bool computed = !*defined || qf_estimate_compute(estimate, values, samples->count,
                                                     sampling->confidence, sampling->error, error);
    g_free(values);
    return computed;
}
