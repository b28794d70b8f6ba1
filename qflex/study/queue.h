/*
 * The order in which a library's points are timed: the population's, or for an early stop one that
 * the seed shuffles. It depends on nothing else, so every worker and every run finds the same.
 */
#ifndef QF_QFLEX_STUDY_QUEUE_H
#define QF_QFLEX_STUDY_QUEUE_H

#include "qflex/study/recipe.h"

/* A stretch of that order: from `first`, and before `end`. */
struct qf_turns {
    size_t first, end;
};

/* The turns that are timed whatever their units show. */
struct qf_turns qf_first_turns(const struct qf_recipe *recipe, size_t points);

struct qf_queue {
    const struct qf_library *library;
    bool is_shuffled;
    size_t *indices; /* in the library, for each turn */
};

/* Borrows `library`, and reads only its count and places. */
void qf_queue_init(struct qf_queue *queue, const struct qf_library *library,
                   const struct qf_recipe *recipe);
void qf_queue_release(struct qf_queue *queue);

/* Which of so many tasks times the point of that turn. */
size_t qf_queue_task_of(const struct qf_queue *queue, size_t turn, size_t tasks);

/* The indices of the first `count` turns, in population order. The caller frees them. */
size_t *qf_queue_head(const struct qf_queue *queue, size_t count);

#endif
