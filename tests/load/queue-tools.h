/* Studies of guest/queue-server.c, on one core with a client core beside it. */
#ifndef QF_TESTS_LOAD_QUEUE_TOOLS_H
#define QF_TESTS_LOAD_QUEUE_TOOLS_H

#include "tests/qflex/stage-tools.h"

/* Of the server, as its workload's defaults have it: fixed, and asleep meanwhile. */
#define SERVICE_SECONDS 100e-6
#define SERVICE_RATE (1 / SERVICE_SECONDS)

/* Writes the workload, and a recipe with these lines added. Returns the recipe's path. */
const char *write_queue_recipe(const char *more_lines);

/* Runs a command with --json on that recipe, in a folder that starts with the checkpoint of
 * "ready". */
struct test_outcome run_on_queue(const char *command, const char *name, const char *more_lines);

/* Boots the guest of such a recipe into the folder "ready". */
void prepare_queue(const char *more_lines);

#define assert_near(value, expected, share) \
    ck_assert_double_eq_tol((value), (expected), (share) * (expected))

#endif
