/*
 * Shows the progress of tasks that run elsewhere, by the files that they finish. Each task writes
 * its files in a known order, so a look costs one check for each new file and a few more.
 */
#ifndef QF_QFLEX_STAGES_WATCH_H
#define QF_QFLEX_STAGES_WATCH_H

#include "qflex/progress.h"
#include "qflex/study/folder.h"

/* The path of a numbered file, for the caller to free. */
typedef char *qf_watched_path(const struct qf_study *study, uint64_t number);

struct qf_watch {
    const struct qf_study *study;
    qf_watched_path *path_of;
    const char *stage, *noun; /* "time", "points" */
    GQueue *awaited;          /* for each task, numbers */
    size_t tasks, next_task, files, finished;
    struct qf_progress progress; /* started by the first look */
};

/* Fill in the first four fields before this. */
void qf_watch_init(struct qf_watch *watch, size_t tasks);
void qf_watch_release(struct qf_watch *watch);

/* Adds the next file that a task will write. It must not exist yet. */
void qf_watch_await(struct qf_watch *watch, size_t task, uint64_t number);

/* Returns whether all the files are there. */
bool qf_watch_look(struct qf_watch *watch);

#endif
