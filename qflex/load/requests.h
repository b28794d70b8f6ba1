/*
 * A population's requests. The guest runs through it once more, at warming's pace but with no
 * warming, and a library's list keeps what it answered.
 */
#ifndef QF_QFLEX_LOAD_REQUESTS_H
#define QF_QFLEX_LOAD_REQUESTS_H

#include <jansson.h>

#include "qflex/load/trial.h"
#include "qflex/study/source.h"
#include "sampler/estimate.h"

/* The population that starts so long after the source's checkpoint. */
struct qf_population {
    const struct qf_recipe *recipe;
    struct qf_source source;
    uint64_t threshold_cycles;
};

/* For a library's list, or NULL if the study has not measured them. The caller frees it. */
char *qf_requests_recall(const struct qf_population *population);

/* Has the study recall what a list holds, if that is of this population. */
bool qf_requests_keep(const struct qf_population *population, const char *listed,
                      struct qf_error *error);

/* Unless the study recalls them, or another process that is counting them succeeds. */
bool qf_requests_measure(const struct qf_population *population, struct qf_error *error);

/* The same while warming has yet to find the threshold, which `find_threshold` then gives. */
bool qf_requests_measure_ahead(const struct qf_population *population,
                               qf_cycles_finder *find_threshold, const void *context,
                               struct qf_error *error);

/*
 * `requests` of results.json, which is null if the library has none; or NULL after an error.
 * `recipe` is the one that was timed. Writes the distributions into the study, and adds any
 * warnings.
 */
json_t *qf_requests_publish(json_t *warnings, const struct qf_study *study,
                            const struct qf_library *library, const struct qf_recipe *recipe,
                            const struct qf_estimate *uipc, struct qf_error *error);

/*
 * Fails with QF_UNMET if they fall behind the load, or miss the recipe's objective. A load that was
 * tuned to it has met it at greater length, so there only a miss that chance cannot explain counts.
 */
bool qf_requests_hold(const json_t *requests, const struct qf_recipe *recipe,
                      struct qf_error *error);

#endif
