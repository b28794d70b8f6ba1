/* What a command that is given `LIBRARY -o DIR` does: time the library's points on one machine. */
#ifndef QF_QFLEX_STUDY_RETIME_H
#define QF_QFLEX_STUDY_RETIME_H

#include "qflex/command.h"
#include "qflex/study/time.h"

/* Its parts point to each other, so it must not be moved. */
struct qf_retiming {
    const struct qf_invocation *invocation;
    const char *target;
    char *folder; /* of the library */
    struct qf_library library;
    struct qf_recipe recipe;
    struct qf_executor executor;
    struct qf_study study;
    struct qf_samples samples;
    int hold;
};

/*
 * Goes as far as the samples, and keeps the folder taken. `target` may be NULL. Release `timing`
 * whether or not this succeeds.
 */
bool qf_retime(struct qf_retiming *timing, const struct qf_invocation *invocation,
               const char *target, struct qf_error *error);
void qf_retiming_release(struct qf_retiming *timing);

#endif
