/*
 * A real Slurm of one node and four processors, private to one test: its own configuration, key and
 * state in the scratch folder, on 127.0.0.1 alone, with no accounting. Its daemons and jobs end
 * with the test's process, however that ends.
 */
#ifndef QF_TESTS_QFLEX_SLURM_RIG_H
#define QF_TESTS_QFLEX_SLURM_RIG_H

#include <sys/types.h>

#include "tests/qflex/task-tools.h"

struct slurm_rig {
    pid_t controller, node;
    unsigned controller_port, node_port;
};

/*
 * Starts it, waits until it can run jobs, and points SLURM_CONF at it. The node has 16000 MiB. The
 * partition "main" is the default; "brief" allows 5 minutes; "closed" is down. `settings` are more
 * lines for slurm.conf, and `scheduler` more SchedulerParameters, each after a comma.
 */
struct slurm_rig slurm_start(const char *settings, const char *scheduler);

/* What one of Slurm's commands prints. It must succeed. */
#define slurm_says(...) slurm_run((const char *const[]){__VA_ARGS__, NULL})
const char *slurm_run(const char *const *argv);

/* How many tasks are in these states, such as "RUNNING,PENDING" or "all". */
unsigned slurm_count(const char *states);
#define SLURM_LIVE "PENDING,CONFIGURING,RUNNING,COMPLETING"

/* Waits until so many are. */
void slurm_await(const char *states, unsigned count);

/* The trial must succeed, and leave no job. */
void slurm_assert_succeeds(struct trial *trial);

/* Puts a script before one of Slurm's commands in PATH. It has the real one as $real. */
void slurm_wrap(const char *name, const char *commands);

#endif
