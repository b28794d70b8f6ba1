/* The method, from a prepared study on: settle, warm, time, and go round again as need be. */
#ifndef QF_QFLEX_STAGES_STAGES_H
#define QF_QFLEX_STAGES_STAGES_H

#include "qflex/study/open.h"
#include "qflex/study/time.h"

/* Both settle the study's recipe. Release `library` and `samples` whether or not they succeed. */
bool qf_stages_warm(struct qf_library *library, struct qf_open_study *open, struct qf_error *error);
/* Goes on until the sample is large enough, or as large as it may be. */
bool qf_stages_sample(struct qf_samples *samples, struct qf_library *library,
                      struct qf_open_study *open, struct qf_error *error);

#endif
