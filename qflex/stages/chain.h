/*
 * Hands a study's stages to an executor, as `qflex work` commands. They go as one chain, so that a
 * farm can queue them all at once, each waiting for the one before.
 */
#ifndef QF_QFLEX_STAGES_CHAIN_H
#define QF_QFLEX_STAGES_CHAIN_H

#include "qflex/executor/executor.h"
#include "qflex/stages/layout.h"
#include "qflex/study/time.h"

struct qf_chain_options {
    bool must_be_warm; /* as for qf_epoch_warm */
    bool times;        /* every point, so not for an early stop */
};

/* Fast-forwards, warms, lists, and perhaps times, a layout that is arranged. */
bool qf_chain_warm(const struct qf_layout *layout, struct qf_chain_options options,
                   const struct qf_executor *executor, struct qf_error *error);

/* Times the points of those turns that have no unit. `timed_ahead` is as for qf_time_rest. */
bool qf_chain_time(const struct qf_unit_store *store, struct qf_turns turns, size_t timed_ahead,
                   const struct qf_executor *executor, struct qf_error *error);

#endif
