/*
 * Hands a study's stages to an executor, as `qflex work` commands. They go as one chain, so that a
 * farm can queue them all at once, each waiting for the one before.
 */
#ifndef QF_QFLEX_STAGES_CHAIN_H
#define QF_QFLEX_STAGES_CHAIN_H

#include "qflex/executor/executor.h"
#include "qflex/stages/layout.h"

struct qf_chain_options {
    bool must_be_warm; /* as for qf_epoch_warm */
    bool times;
};

/* Fast-forwards, warms, lists, and perhaps times, a layout that is arranged. */
bool qf_chain_warm(const struct qf_layout *layout, struct qf_chain_options options,
                   const struct qf_executor *executor, struct qf_error *error);

/* Times the points that have no unit in the study. */
bool qf_chain_time(const struct qf_study *study, const struct qf_library *library,
                   const struct qf_recipe *recipe, const struct qf_executor *executor,
                   struct qf_error *error);

#endif
