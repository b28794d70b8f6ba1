/* Judges a study's sample by the reference of the same population. */
#ifndef QF_QFLEX_LIVE_PROOF_H
#define QF_QFLEX_LIVE_PROOF_H

#include <jansson.h>

#include "qflex/live/reference.h"

/* What `qflex run` left in a study's folder. */
struct qf_sampled {
    struct qf_library library;
    json_t *results;
    GArray *uipcs; /* of each point that was timed */
    uint64_t warming_cycles, unit_cycles;
    bool same_build; /* is known to have timed it */
    GArray *indices; /* of those points in the library, as size_t; an early stop leaves some out */
};

/* `*found` says whether the study has results of its own library. Release `sampled` in any case. */
bool qf_sampled_read(struct qf_sampled *sampled, bool *found, const struct qf_study *study,
                     struct qf_error *error);
void qf_sampled_release(struct qf_sampled *sampled);

/* Makes the order cover the sample's own population, and its last unit. */
void qf_proof_fit_order(struct qf_live_order *order, const struct qf_sampled *sampled);

/* A new object, as docs/reference.md describes `sample`. NULL on an error. */
json_t *qf_prove(const struct qf_sampled *sampled, struct qf_reference *reference,
                 struct qf_error *error);

#endif
