/* The pilot: a short run in which the timing model sets the pace, to learn each core's IPC. */
#ifndef QF_QFLEX_LIVE_PILOT_H
#define QF_QFLEX_LIVE_PILOT_H

#include "qflex/study/source.h"

/*
 * If sampling.ipc is auto, replaces that by the pilot's IPCs, which the study keeps. Call it before
 * anything else runs on from the checkpoint.
 */
bool qf_pilot_settle(struct qf_recipe *recipe, const struct qf_source *source,
                     struct qf_error *error);

#endif
