/* What a command that is given `RECIPE -o DIR` does first: load, take the folder, and prepare. */
#ifndef QF_QFLEX_STUDY_OPEN_H
#define QF_QFLEX_STUDY_OPEN_H

#include "qflex/command.h"
#include "qflex/executor/executor.h"
#include "qflex/guest/image.h"
#include "qflex/study/source.h"

/* Its parts point to each other, so it must not be moved. */
struct qf_open_study {
    struct qf_recipe recipe;
    struct qf_study study;
    struct qf_qemu qemu;
    struct qf_image image;
    struct qf_executor executor;
    struct qf_source source; /* its checkpoint is set by preparing */
};

/* The three steps below. Release `open` whether or not this, or the first of them, succeeds. */
bool qf_open_study(struct qf_open_study *open, const struct qf_invocation *invocation,
                   struct qf_error *error);
void qf_open_study_release(struct qf_open_study *open);

/* Checks all the input, and does not touch the folder. */
bool qf_open_study_load(struct qf_open_study *open, const struct qf_invocation *invocation,
                        struct qf_error *error);
/* Takes the folder, and clears away the tasks and unfinished files that a killed qflex left. */
bool qf_open_study_take(struct qf_open_study *open, struct qf_error *error);
bool qf_open_study_prepare(struct qf_open_study *open, struct qf_error *error);

/* That clearing away, for a study that is taken. */
bool qf_study_clear_remains(const struct qf_study *study, struct qf_error *error);

/* The executor that a command line asks for. It borrows from `recipe`. */
bool qf_executor_of(struct qf_executor *executor, const struct qf_invocation *invocation,
                    const struct qf_recipe *recipe, struct qf_error *error);

#endif
