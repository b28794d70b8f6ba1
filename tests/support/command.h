/* Runs a program to its end, as a user would, and keeps what it printed. */
#ifndef QF_TESTS_SUPPORT_COMMAND_H
#define QF_TESTS_SUPPORT_COMMAND_H

#include <jansson.h>

#include "tests/support/suite.h"

/* The strings live until the test ends. (Check has taken the name test_result.) */
struct test_outcome {
    int status; /* the exit status, or 128 + the signal */
    char *out, *err;
};

/* `argv` ends in NULL, and argv[0] is looked for on the PATH. Standard input is empty. */
struct test_outcome test_run(const char *const *argv);
/* The same, with the file `input` as standard input. */
struct test_outcome test_run_with_input(const char *const *argv, const char *input);

#define test_qflex(...) test_run((const char *const[]){test_built("bin/qflex"), __VA_ARGS__, NULL})

/* Fails the test unless `text` is one JSON object or array. It lives until the test ends. */
json_t *test_json(const char *text);

#endif
