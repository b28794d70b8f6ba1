/* The last stage: estimates from the samples, in samples.csv, results.json and on the terminal. */
#ifndef QF_QFLEX_STUDY_RESULTS_H
#define QF_QFLEX_STUDY_RESULTS_H

#include <jansson.h>

#include "qflex/study/time.h"
#include "sampler/estimate.h"

/* Of the layout of results.json. New fields leave it as it is. */
enum { QF_RESULTS_VERSION = 1 };

bool qf_results_uipc(struct qf_estimate *uipc, const struct qf_samples *samples,
                     const struct qf_recipe *recipe, struct qf_error *error);

/* Writes the files, and returns the object in results.json for the caller to release; or NULL. */
json_t *qf_results_write(const struct qf_study *study, const struct qf_library *library,
                         const struct qf_recipe *recipe, const struct qf_samples *samples,
                         struct qf_error *error);

/*
 * Writes them, prints the results, warns of what makes them doubtful and writes the report. With
 * `require`, a sample that is too small then ends in QF_UNMET.
 */
bool qf_results_publish(const struct qf_study *study, const struct qf_library *library,
                        const struct qf_recipe *recipe, const struct qf_samples *samples, bool json,
                        bool require, struct qf_error *error);

/* The parts of those two that a mix needs as well. */

/* A new object with the estimates, whose `library` and `warnings` are still null; or NULL. */
json_t *qf_results_begin(const struct qf_samples *samples, const struct qf_recipe *recipe,
                         struct qf_error *error);
/* `more` is NULL, or has the text that ends each line of samples.csv, the header's first. */
bool qf_results_save(const json_t *results, const struct qf_study *study,
                     const struct qf_library *library, const struct qf_recipe *recipe,
                     const struct qf_samples *samples, char *const *more, struct qf_error *error);
/* As in results.json. The caller frees it. */
char *qf_results_text(const json_t *results);
void qf_results_warn(const json_t *results);
/* Fails with QF_UNMET if the sample is too small. */
bool qf_results_check_size(const struct qf_estimate *uipc, const struct qf_sampling *sampling,
                           struct qf_error *error);

#endif
