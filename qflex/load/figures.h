/* What a trial found, as JSON. docs/tuning.md lists the fields. */
#ifndef QF_QFLEX_LOAD_FIGURES_H
#define QF_QFLEX_LOAD_FIGURES_H

#include <jansson.h>

#include "qflex/load/trial.h"

json_t *qf_trial_figures(const struct qf_trial *trial, const struct qf_trial_plan *plan);

/* The mean and the usual percentiles of so many seconds, each with its interval. */
json_t *qf_describe_times(const GArray *seconds, double confidence);

/* Pairs of a time and the share of `seconds` that do not exceed it, under 1% apart in time. */
json_t *qf_distribution_of(const GArray *seconds);

/* The field at a path such as "latency.p99.value"; NaN if it is no number, or false. */
double qf_figure(const json_t *figures, const char *path);
bool qf_figure_holds(const json_t *figures, const char *path);

/* Whether the load generator, and not the server, held the trial back. */
bool qf_client_is_the_limit(const json_t *figures);

/* To three digits, for people. */
struct qf_quantity qf_rough_seconds(double seconds);
struct qf_quantity qf_rough_rate(double per_second);
double qf_three_digits(double value);

#endif
