/*
 * What a study's workers are to do: the settled recipe, in decisions/settled.yaml, and these few
 * figures. A worker is started with the order's id, so one that outlives its order does nothing.
 */
#ifndef QF_QFLEX_STAGES_ORDER_H
#define QF_QFLEX_STAGES_ORDER_H

#include "qflex/stages/layout.h"
#include "qflex/study/queue.h"

struct qf_order {
    struct qf_id library;
    /* For the stages of warming. */
    struct qf_id checkpoint;
    struct qf_extent extent;
    bool must_be_warm;
    /* For timing. */
    struct qf_turns turns;
    bool has_spare_core; /* for warming, as in its job */
};

/* To warm a layout, and perhaps to time all its points. */
struct qf_order qf_order_of(const struct qf_layout *layout, bool must_be_warm);

/* What is known of a layout's library before it is warmed. It borrows all, and has no checksums. */
struct qf_library qf_order_library(const struct qf_layout *layout);

/* Those of `qflex work` for a stage of an order. `library` may be NULL. The caller frees them. */
char **qf_order_arguments(const char *stage, struct qf_id id, const struct qf_study *study,
                          const char *library);

/* Replaces the study's order. */
bool qf_order_write(struct qf_id *id, const struct qf_order *order, const struct qf_recipe *recipe,
                    const struct qf_study *study, struct qf_error *error);

/* Fails unless the study's order is the one of that id. Release `recipe` in any case. */
bool qf_order_read(struct qf_order *order, struct qf_recipe *recipe, const char *id,
                   const struct qf_study *study, struct qf_error *error);

/* Fails unless that is the order's library. */
bool qf_order_check_library(const struct qf_order *order, struct qf_id library, const char *folder,
                            struct qf_error *error);

/* For a task, which may start in any folder. The caller frees it. */
char *qf_order_absolute_path(const char *path);

/* The error of a task whose study has moved on. Returns false. */
bool qf_order_refuse_other_plan(const char *folder, struct qf_error *error);

#endif
