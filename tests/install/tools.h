/* What the tests of the installed product share. */
#ifndef QF_TESTS_INSTALL_TOOLS_H
#define QF_TESTS_INSTALL_TOOLS_H

#include "tests/qflex/study-tools.h"

/* Runs a bash script that must succeed, with the arguments as $1 and on. Gives its output. */
#define bash(script, ...)                                                               \
    output_of((const char *const[]){"bash", "-euo", "pipefail", "-c", (script), "bash", \
                                    __VA_ARGS__, NULL})
const char *output_of(const char *const *argv);

/* Runs make in the checkout, on the tests' build folder, as if from a shell of its own. */
#define make(...) output_of_make((const char *const[]){__VA_ARGS__, NULL})
const char *output_of_make(const char *const *arguments);

/* As printf. The text lives until the test ends. */
const char *format(const char *pattern, ...) QF_PRINTF(1);

/* The programs that qflex's scripts run, and its own code but for QEMU's and Slurm's. */
extern const char *const run_time_tools[];

/* Makes a folder of links to those alone, for PATH, and returns it. */
const char *make_path_of_tools(void);

#endif
