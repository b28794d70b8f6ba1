/* Runs small shell scripts as the tasks of an executor, in a process apart, as qflex would. */
#ifndef QF_TESTS_QFLEX_TASK_TOOLS_H
#define QF_TESTS_QFLEX_TASK_TOOLS_H

#include "qflex/executor/executor.h"
#include "tests/qflex/study-tools.h"

enum { TRIAL_BATCHES = 3 };

struct trial {
    /*
     * Runs in the trial's folder. $batch is a, b or c, and $task is "a0" for the first task of a.
     * `note WORD` adds a line to the file "notes"; `await FILE` waits for a file; `first` is true
     * the first time that this task calls it.
     */
    const char *script;
    size_t tasks[TRIAL_BATCHES]; /* a 0 ends them */
    const char *executor;
    unsigned jobs;
    uint64_t memory_bytes;
    const char *keys;     /* YAML, with no "slurm." before the keys */
    const char *argument; /* the script's $2 */
    const char *name;     /* of the folder, which is in one that is this test's own */

    /* Set by trial_start. */
    const char *folder, *program, *messages;
    pid_t pid;
};

void trial_start(struct trial *trial);

/* The status and messages are those that qflex would give. `out` has a dot for each tick. */
struct test_outcome trial_finish(struct trial *trial);

struct test_outcome trial_run(struct trial *trial);

/* The notes so far, with a blank after each. */
const char *trial_notes(const struct trial *trial);

/* Each waits until the notes, or the messages, have this text. */
void trial_await_note(const struct trial *trial, const char *text);
void trial_await_message(const struct trial *trial, const char *text);

/* Makes the file "go", for tasks that await it. */
void trial_let_go(const struct trial *trial);

/* jobs/ must hold just the logs of these tasks, as in "a-1 a-3". */
void trial_assert_logs(const struct trial *trial, const char *names);

unsigned occurrences(const char *text, const char *part);

/* From the notes "+" and "-", which tasks make as they start and end. */
unsigned trial_most_at_once(const struct trial *trial);

#endif
