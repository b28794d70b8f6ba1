#include "qflex/load/figures.h"

#include <math.h>

#include "base/guest-signals.h"
#include "base/histogram.h"
#include "sampler/series.h"

#define SATURATED 0.9           /* the share of its time for which a core is busy */
#define NOTABLE_DELAY 0.25      /* of the objective's limit */
#define MOST_SHORTFALL_SIGMAS 4 /* of a Poisson count */

static json_t *number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *bounded(struct qf_bounded estimate)
{
    return json_pack("{s:o, s:o, s:o}", "value", number(estimate.value), "ci_low",
                     number(estimate.low), "ci_high", number(estimate.high));
}

/* Release it with release_series. */
static struct qf_series series_of(const GArray *values)
{
    const double *data = (const void *)values->data;
    return (struct qf_series){data, qf_series_sort(data, values->len), values->len};
}

static void release_series(struct qf_series *series)
{
    g_free((void *)series->sorted);
}

/* With no value beyond it, a percentile would only be the maximum under another name. */
static bool is_seen(size_t count, double share)
{
    return (double)count * (1 - share) > 1 - 1e-9;
}

json_t *qf_describe_times(const GArray *seconds, double confidence)
{
    static const struct {
        const char *name;
        double share;
    } percentiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p95", 0.95}, {"p99", 0.99}, {"p999", 0.999}};
    if (seconds->len == 0) {
        return json_null();
    }
    struct qf_series series = series_of(seconds);
    json_t *times = json_pack("{s:o}", "mean", bounded(qf_series_mean(&series, confidence)));
    for (size_t i = 0; i < G_N_ELEMENTS(percentiles); i++) {

        json_object_set_new(
            times, percentiles[i].name,
            is_seen(series.count, percentiles[i].share)
                ? bounded(qf_series_quantile(&series, percentiles[i].share, confidence))
                : json_null());
    }
    json_object_set_new(times, "max", number(series.sorted[series.count - 1]));
    release_series(&series);
    return times;
}

json_t *qf_distribution_of(const GArray *seconds)
{
    struct qf_series series = series_of(seconds);
    json_t *steps = json_array();
    for (size_t i = 0; i < series.count && isfinite(series.sorted[i]); i++) {
        double time = series.sorted[i],
               next = i + 1 < series.count ? series.sorted[i + 1] : INFINITY;
        if (isinf(next) || qf_histogram_bucket((uint64_t)(next * 1e9)) !=
                               qf_histogram_bucket((uint64_t)(time * 1e9))) {
            json_array_append_new(
                steps, json_pack("[f, f]", time, (double)(i + 1) / (double)series.count));
        }
    }
    release_series(&series);
    return steps;
}

static struct qf_bounded statistic_of(const struct qf_series *series,
                                      const struct qf_objective *objective, double confidence)
{
    return objective->share > 0 ? qf_series_quantile(series, objective->share, confidence)
                                : qf_series_mean(series, confidence);
}

/* Only one side matters here, so the interval is narrower than one of the same confidence. */
static bool is_surely_within(const struct qf_series *series, const struct qf_objective *objective,
                             double confidence)
{
    double two_sided = MAX(2 * confidence - 1, 1e-6);
    return statistic_of(series, objective, two_sided).high <= objective->limit_seconds &&
           (objective->share == 0 ||
            qf_series_share_above(series, objective->limit_seconds, two_sided).high <=
                1 - objective->share);
}

static double statistic_value(const GArray *values, const struct qf_objective *objective)
{
    struct qf_series series = series_of(values);
    double value = statistic_of(&series, objective, 0.5).value;
    release_series(&series);
    return value;
}

/* Whether the client was much late, and a punctual one would have seen the objective met. */
static bool is_missed_by_client(const struct qf_trial *trial, const struct qf_objective *objective)
{
    g_autoptr(GArray) punctual = g_array_copy(trial->latencies);
    for (unsigned i = 0; i < punctual->len; i++) {
        g_array_index(punctual, double, i) -= g_array_index(trial->client_delays, double, i);
    }
    return statistic_value(trial->client_delays, objective) >
               NOTABLE_DELAY * objective->limit_seconds &&
           statistic_value(punctual, objective) <= objective->limit_seconds;
}

static json_t *judge(const struct qf_trial *trial, const struct qf_recipe *recipe, bool keeps_up)
{
    const struct qf_objective *objective = &recipe->load.objective;
    if (objective->limit_seconds == 0) {
        return json_null();
    }
    struct qf_bounded found = {INFINITY, 0, INFINITY};
    bool is_sure = false, by_client = false;
    if (trial->latencies->len > 0) {
        struct qf_series series = series_of(trial->latencies);
        found = statistic_of(&series, objective, recipe->sampling.confidence);
        is_sure = is_surely_within(&series, objective, recipe->sampling.confidence);
        by_client = found.value > objective->limit_seconds && is_missed_by_client(trial, objective);
        release_series(&series);
    }
    bool seems_met = keeps_up && !trial->cut_short && found.value <= objective->limit_seconds;
    bool met = seems_met && is_seen(trial->latencies->len, objective->share);
    return json_pack("{s:s, s:f, s:o, s:b, s:b, s:b, s:b}", "statistic",
                     qf_objective_statistic(objective).text, "limit", objective->limit_seconds,
                     "latency", bounded(found), "met", met, "surely_met", met && is_sure,
                     "missed_by_client", by_client, "too_few", seems_met && !met);
}

static void set(json_t *figures, const char *name, double value)
{
    json_object_set_new(figures, name, number(value));
}

static void add_cores(json_t *figures, const struct qf_trial *trial, const struct qf_recipe *recipe,
                      double answered)
{
    struct qf_schedule schedule = qf_recipe_schedule(recipe);
    const struct qf_machine *machine = &schedule.machine;
    double all = 0, user = 0, idle_entries = 0, busy = 0, busiest = 0, busiest_client = NAN;
    for (unsigned i = 0; i < machine->cores + machine->client_cores; i++) {
        double granted =
            ldexp((double)schedule.shares[i], -QF_SHARE_FRACTION_BITS) * (double)trial->rounds;
        double share = MIN((double)trial->tally.instructions[i] / granted, 1);
        if (i >= machine->cores) {
            busiest_client = fmax(busiest_client, share);
            continue;
        }
        all += (double)trial->tally.instructions[i];
        user += (double)trial->tally.user_instructions[i];
        idle_entries += (double)trial->tally.idle_entries[i];
        busy += share;
        busiest = MAX(busiest, share);
    }
    double seconds = qf_seconds_in(recipe, trial->rounds);
    set(figures, "user_instructions_per_request", user / answered);
    set(figures, "instructions_per_request", all / answered);
    set(figures, "busy_seconds_per_request", busy * seconds / answered);
    set(figures, "kernel_share", 1 - user / all);
    set(figures, "idle_rate", idle_entries / machine->cores / seconds);
    set(figures, "busy_share", trial->rounds ? busy / machine->cores : NAN);
    set(figures, "busiest_core_share", trial->rounds ? busiest : NAN);
    set(figures, "client_busy_share", trial->rounds ? busiest_client : NAN);
}

json_t *qf_trial_figures(const struct qf_trial *trial, const struct qf_trial_plan *plan)
{
    const struct qf_recipe *recipe = plan->recipe;
    json_int_t count = trial->latencies->len, failed = 0;
    double waited = 0;
    for (unsigned i = 0; i < trial->latencies->len; i++) {
        double latency = g_array_index(trial->latencies, double, i);
        failed += isinf(latency) != 0;
        waited += isinf(latency) ? 0 : latency;
    }
    double seconds = qf_seconds_in(recipe, trial->rounds), rate = qf_offer_rate(plan->offer);
    /* Requests that are never answered have no latency, so only their absence shows them. */
    bool keeps_up = !trial->timed_out &&
                    (double)count >= rate * seconds - MOST_SHORTFALL_SIGMAS * sqrt(rate * seconds);
    json_t *figures = json_pack(
        "{s:o, s:o, s:I, s:I, s:f, s:o, s:o, s:b, s:b, s:b, s:o, s:o}", "offered_rate",
        number(rate > 0 ? rate : NAN), "offered_in_flight",
        plan->offer.kind == QF_LOAD_IN_FLIGHT ? json_integer((json_int_t)plan->offer.amount)
                                              : json_null(),
        "count", count, "failed", failed, "seconds", seconds, "per_second",
        number((double)(count - failed) / seconds), "in_flight", number(waited / seconds),
        "keeps_up", keeps_up, "cut_short", trial->cut_short, "timed_out", trial->timed_out,
        "latency", qf_describe_times(trial->latencies, recipe->sampling.confidence), "objective",
        judge(trial, recipe, keeps_up));
    add_cores(figures, trial, recipe, (double)(count - failed));
    return figures;
}

static const json_t *field_at(const json_t *figures, const char *path)
{
    g_auto(GStrv) names = g_strsplit(path, ".", -1);
    for (char **name = names; *name; name++) {
        figures = json_object_get(figures, *name);
    }
    return figures;
}

double qf_figure(const json_t *figures, const char *path)
{
    const json_t *field = field_at(figures, path);
    return json_is_number(field) ? json_number_value(field) : NAN;
}

bool qf_figure_holds(const json_t *figures, const char *path)
{
    const json_t *field = field_at(figures, path);
    return json_is_true(field);
}

bool qf_client_is_the_limit(const json_t *figures)
{
    return qf_figure_holds(figures, "objective.missed_by_client") ||
           (qf_figure(figures, "client_busy_share") >= SATURATED &&
            qf_figure(figures, "busiest_core_share") < SATURATED);
}

double qf_three_digits(double value)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE];
    return g_ascii_strtod(g_ascii_formatd(text, sizeof text, "%.2e", value), NULL);
}

struct qf_quantity qf_rough_seconds(double seconds)
{
    return isfinite(seconds) ? qf_format_seconds(qf_three_digits(seconds))
                             : (struct qf_quantity){"unbounded"};
}

struct qf_quantity qf_rough_rate(double per_second)
{
    return isfinite(per_second) ? qf_format_rate(qf_three_digits(per_second))
                                : (struct qf_quantity){"none"};
}
