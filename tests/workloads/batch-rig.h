/* Runs the native build of a batch program, and reads the state that it prints. */
#ifndef QF_TESTS_WORKLOADS_BATCH_RIG_H
#define QF_TESTS_WORKLOADS_BATCH_RIG_H

#include "tests/qflex/study-tools.h"

/* The command is a program's name and its options, parted by spaces. Free it with g_strfreev. */
char **batch_arguments(const char *command);
struct test_outcome run_batch(const char *command);

/* The command must succeed in silence. The state lives until the test ends. */
json_t *batch_state(const char *format, ...) QF_PRINTF(1);

/* As number_at, but quick enough for many thousands. A missing number is NaN. */
double number_of(const json_t *object, const char *key);
double element_of(const json_t *object, const char *key, size_t index);

#endif
