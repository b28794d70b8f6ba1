#include "qflex/stages/watch.h"

enum { TASKS_PER_LOOK = 32 };

void qf_watch_init(struct qf_watch *watch, size_t tasks)
{
    watch->tasks = tasks;
    watch->awaited = g_new0(GQueue, tasks);
}

void qf_watch_release(struct qf_watch *watch)
{
    for (size_t task = 0; task < watch->tasks; task++) {
        g_queue_clear(&watch->awaited[task]);
    }
    g_free(watch->awaited);
}

void qf_watch_await(struct qf_watch *watch, size_t task, uint64_t number)
{
    g_queue_push_tail(&watch->awaited[task], GSIZE_TO_POINTER(number));
    watch->files++;
}

static bool next_is_there(const struct qf_watch *watch, GQueue *awaited)
{
    g_autofree char *path =
        watch->path_of(watch->study, GPOINTER_TO_SIZE(g_queue_peek_head(awaited)));
    return g_file_test(path, G_FILE_TEST_EXISTS);
}

bool qf_watch_look(struct qf_watch *watch)
{
    if (!watch->progress.stage) {
        qf_progress_start(&watch->progress, watch->stage);
    }
    for (size_t i = 0; i < MIN(watch->tasks, TASKS_PER_LOOK); i++) {
        GQueue *awaited = &watch->awaited[watch->next_task++ % watch->tasks];
        for (; !g_queue_is_empty(awaited) && next_is_there(watch, awaited); watch->finished++) {
            g_queue_pop_head(awaited);
        }
    }
    if (watch->finished < watch->files) {
        qf_progress_update(&watch->progress, (double)watch->finished / (double)watch->files,
                           "%zu of %zu %s", watch->finished, watch->files, watch->noun);
    }
    return watch->finished == watch->files;
}
