/* Warns when warming assumed another IPC than timing found, of all cores or of one. */
#include <math.h>

#include "qflex/study/metrics.h"
#include "qflex/study/warnings-private.h"

#define MOST_IPC_MISMATCH 1.5
#define LEAST_IDLE_SHARE 0.02
#define LEAST_BUSY_SHARE 0.1 /* a core that mostly sleeps has too little work to skew */

/* IPCs while busy, in cycles of the timed target. `measured` is 0 if it is not known. */
struct pace {
    double assumed, measured;
    double low, high; /* the interval of `measured` */
    double idle_share;
};

/* Where cores idle, a wrong IPC makes them busy for a wrong share of the time, and UIPC follows. */
static bool idles(const struct pace *pace)
{
    return pace->idle_share > LEAST_IDLE_SHARE;
}

/* The factor by which `ipc` lies outside the interval; at most 1 within it. */
static double distance(const struct pace *pace, double ipc)
{
    return pace->measured > 0 ? MAX(pace->low / ipc, ipc / pace->high) : 1;
}

static bool is_off(const struct pace *pace, const struct qf_recipe *recipe)
{
    return distance(pace, pace->assumed) >
           (idles(pace) ? MIN(1 + recipe->sampling.error, MOST_IPC_MISMATCH) : MOST_IPC_MISMATCH);
}

static bool works(const struct pace *core)
{
    return 1 - core->idle_share >= LEAST_BUSY_SHARE;
}

static struct pace pace_of_core(unsigned core, const struct qf_recipe *recipe,
                                const struct qf_samples *samples)
{
    struct pace pace = {.assumed = recipe->ipcs[core]};
    if (recipe->warmed_frequency) {
        pace.assumed *= (double)recipe->warmed_frequency / (double)recipe->target.frequency;
    }
    struct qf_finding found;
    struct qf_error ignored; /* too few samples for an interval */
    if (samples->count == 0) {
        return pace;
    }
    pace.idle_share = qf_metric_value(qf_metric_named("idle_share"), &samples->per_core[core], 1,
                                      samples->count * recipe->sampling.unit);
    if (qf_metric_find(&found, qf_metric_named("busy_ipc"), core, samples, recipe, &ignored) &&
        found.defined) {
        pace.measured = found.estimate.mean;
        pace.low = found.estimate.ci_low;
        pace.high = found.estimate.ci_high;
    }
    return pace;
}

/* The measured mean counts each core by its busy time, so the assumed one must too. */
static struct pace pace_of_chip(const json_t *metrics, const struct pace *cores, unsigned count)
{
    double sum = 0, busy = 0;
    for (unsigned core = 0; core < count; core++) {
        sum += cores[core].assumed * (1 - cores[core].idle_share);
        busy += 1 - cores[core].idle_share;
    }
    double measured = busy > 0 ? qf_metric_field(metrics, "busy_ipc", "mean") / count : 0;
    return (struct pace){.assumed = busy > 0 ? sum / busy : 1,
                         .measured = measured,
                         .low = measured,
                         .high = measured,
                         .idle_share = qf_metric_field(metrics, "idle_share", "mean")};
}

/* The working core that is furthest off its pace, or NULL if none is off. */
static const struct pace *worst_core(const struct pace *cores, unsigned count,
                                     const struct qf_recipe *recipe)
{
    const struct pace *worst = NULL;
    for (const struct pace *core = cores; core < cores + count; core++) {
        if (works(core) && is_off(core, recipe) &&
            (!worst || distance(core, core->assumed) > distance(worst, worst->assumed))) {
            worst = core;
        }
    }
    return worst;
}

static bool cores_differ(const struct pace *cores, unsigned count, const struct pace *chip,
                         const struct qf_recipe *recipe)
{
    for (const struct pace *core = cores; core < cores + count; core++) {
        if (works(core) && distance(core, chip->measured) > 1 + recipe->sampling.error) {
            return true;
        }
    }
    return false;
}

static bool has_core_ipcs(const struct qf_recipe *recipe)
{
    return recipe->sampling.core_ipcs && recipe->sampling.core_ipcs[0];
}

static double within_range(double ipc)
{
    return CLAMP(ipc, 0.01, 8);
}

static void add_core_ipcs(GString *remedy, const struct pace *cores, unsigned count,
                          const struct pace *chip)
{
    g_string_append(remedy, "'sampling.core_ipcs=[");
    for (unsigned core = 0; core < count; core++) {
        double ipc = cores[core].measured > 0 ? cores[core].measured : chip->measured;
        g_string_append_printf(remedy, "%s%.2f", core ? "," : "", within_range(ipc));
    }
    g_string_append(remedy, "]'");
}

/* A pilot leaves sampling.ipc_room set, and another would only find the same pace again. */
static void add_pilot(GString *remedy, const struct qf_recipe *recipe)
{
    if (recipe->sampling.ipc_room == 0) {
        g_string_append_printf(remedy, " (or, for a pilot to measure it, sampling.ipc=auto%s)",
                               has_core_ipcs(recipe) ? " and no sampling.core_ipcs" : "");
    }
}

/* Without it a set IPC gets a boot of its own, in which the work may fall on other cores. */
static void add_room(GString *remedy, const struct pace *cores, unsigned count,
                     const struct pace *chip, const struct qf_recipe *recipe)
{
    double mean = 0;
    for (unsigned core = 0; core < count; core++) {
        mean += (cores[core].measured > 0 ? cores[core].measured : chip->measured) / count;
    }
    double room = recipe->sampling.ipc_room, needed = MAX(mean, chip->measured) + 0.01;
    if (room > 0) {
        g_string_append_printf(remedy, " --set sampling.ipc_room=%g",
                               needed <= room ? room : within_range(ceil(needed)));
    }
}

static void add_clock(GString *remedy, const struct qf_recipe *recipe)
{
    if (qf_warmed_hertz(recipe) != recipe->target.frequency) {
        g_autofree char *clock = qf_key_format(qf_target_key("frequency"), &recipe->target);
        g_string_append_printf(remedy, " --set target.frequency=%s", clock);
    }
}

void qf_check_pace(json_t *warnings, const json_t *metrics, const struct qf_recipe *recipe,
                   const struct qf_samples *samples)
{
    unsigned count = samples->cores;
    struct pace cores[QF_MAX_CORES] = {0};
    for (unsigned core = 0; core < count; core++) {
        cores[core] = pace_of_core(core, recipe, samples);
    }
    struct pace chip = pace_of_chip(metrics, cores, count);
    /* Under the instruction basis, cores have equal shares by definition. */
    bool own_shares = recipe->sampling.basis == QF_BASIS_TIME;
    const struct pace *off = is_off(&chip, recipe) ? &chip
                             : own_shares          ? worst_core(cores, count, recipe)
                                                   : NULL;
    if (!off) {
        return;
    }
    /* sampling.core_ipcs overrides sampling.ipc, so it works whichever of them the user set. */
    g_autoptr(GString) remedy = g_string_new(NULL);
    if (own_shares &&
        (off != &chip || has_core_ipcs(recipe) || cores_differ(cores, count, &chip, recipe))) {
        add_core_ipcs(remedy, cores, count, &chip);
    } else {
        g_string_printf(remedy, "sampling.ipc=%.2f", within_range(chip.measured));
    }
    add_room(remedy, cores, count, &chip, recipe);
    add_clock(remedy, recipe);
    add_pilot(remedy, recipe);
    g_autofree char *who = off == &chip ? g_strdup("a busy core")
                                        : g_strdup_printf("core %td, while busy,", off - cores);
    qf_add_warning(warnings,
                   "warming paced guest time for an IPC of %.2f, but %s has %.2f, which skews %s; "
                   "warm with --set %s",
                   off->assumed, who, off->measured,
                   idles(off) ? "the idle share and UIPC" : "timers and clients against the work",
                   remedy->str);
}
