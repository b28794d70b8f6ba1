/* A tuner's trials: how long each lasts, what it says, and which results make no sense. */
#ifndef QF_QFLEX_LOAD_TUNER_TRIALS_H
#define QF_QFLEX_LOAD_TUNER_TRIALS_H

#include "qflex/load/tuner.h"

enum qf_trial_purpose {
    QF_TRIAL_GAUGE, /* the client's own load */
    QF_TRIAL_ALONE, /* one request in flight */
    QF_TRIAL_SEARCH,
    QF_TRIAL_CONFIRM,
    QF_TRIAL_CHECK, /* a load that is already decided */
};

/* Runs a trial, unless the study has it. The tuner keeps the figures; they are NULL after an error.
 */
const json_t *qf_tuner_try(struct qf_tuner *tuner, struct qf_offer offer,
                           enum qf_trial_purpose purpose, struct qf_error *error);

#endif
