/* `warm --epoch K`: one epoch in this process, beside any others of the same study. */
#ifndef QF_QFLEX_STAGES_ONE_EPOCH_H
#define QF_QFLEX_STAGES_ONE_EPOCH_H

#include "qflex/study/open.h"

/*
 * For a study that is loaded, but not taken. Afterwards its library lists every finished epoch, and
 * the epoch has QF_EPOCH_LIBRARY. Releases the study's folder before it returns.
 */
bool qf_warm_one_epoch(struct qf_open_study *open, uint64_t epoch, struct qf_error *error);

#endif
