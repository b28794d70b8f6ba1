/* Commands that run beside a test, and that it can stop at a file event: see shim/shim.h. */
#ifndef QF_TESTS_QFLEX_FAULT_TOOLS_H
#define QF_TESTS_QFLEX_FAULT_TOOLS_H

#include "qflex/host/child.h"
#include "tests/qflex/stage-tools.h"

#define QFLEX(...) ((const char *const[]){test_built("bin/qflex"), __VA_ARGS__, NULL})

/* One core computes. The other touches new memory for ever, so it fills any L2, but slowly. */
extern const char slowly_filling_workload[];

/* Returns once it says that it waits for another command to finish with `for_what`. */
struct qf_child start_until_it_waits(const char *const *argv, const char *for_what);
#define start_waiting(for_what, ...) start_until_it_waits(QFLEX(__VA_ARGS__), for_what)

/* Returns once `held`, which is the command or a descendant, stands at the nth such event. */
struct qf_child start_until_event(const char *const *argv, const char *event, unsigned nth,
                                  pid_t *held);
void release_held(void);

/* Waits for its end, and releases it. Both its streams are in `err`, and in `out`. */
struct test_outcome await_outcome(struct qf_child *child);

/* From the first such event on, new files in `folder` have no space. */
struct test_outcome run_until_full(const char *const *argv, const char *event, const char *folder);

/* Runs it to its end, and gives the number of such events. */
struct test_outcome run_counting(const char *const *argv, const char *event, unsigned *count);

/* A number in the status that /proc has of a process, such as "PPid". */
long status_field(pid_t process, const char *name);

/* The libraries and samples.csv are the same, bit for bit. */
void assert_same_study(const char *a, const char *b);

#endif
