/* Runs another program to its end and collects what it prints. */
#ifndef QF_QFLEX_HOST_PROGRAM_H
#define QF_QFLEX_HOST_PROGRAM_H

#include <glib.h>

#include "base/error.h"

struct qf_program_result {
    int status;              /* the exit status, or 128 plus the signal that ended it */
    char *output, *messages; /* standard output and standard error, less white space at the ends */
};

/*
 * `arguments` ends in NULL, and its first is the program's path. The program gets no input, and
 * `environment`, or ours if that is NULL. This fails only if the program cannot be started.
 */
bool qf_program_run(const char *const *arguments, char **environment,
                    struct qf_program_result *result, struct qf_error *error);
void qf_program_result_release(struct qf_program_result *result);

typedef struct qf_program_result QfProgramResult;
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(QfProgramResult, qf_program_result_release)

#endif
