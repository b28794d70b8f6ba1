/*
 * The branch predictors that a library is warmed for beside its target's own. Each is written as an
 * entry: a direction predictor's name, then any branch keys, as in "bimodal counters=4096".
 */
#ifndef QF_UARCH_PREDICTOR_LIST_H
#define QF_UARCH_PREDICTOR_LIST_H

#include "uarch/branch/predictor.h"

/* Each slows warming, and its state is in every point. */
enum { QF_MAX_LISTED_PREDICTORS = 16 };

/* Plain data. Only the branch keys of each target count. */
struct qf_predictor_list {
    struct qf_target targets[QF_MAX_LISTED_PREDICTORS];
    size_t count;
};

/* A key that an entry leaves out is as in `own`. The error names the entry. */
bool qf_predictor_list_parse(struct qf_predictor_list *list, const struct qf_target *own,
                             char *const *entries, size_t count, struct qf_error *error);

/*
 * The entry for a target's predictor, for g_free. It has the keys in use that differ from those of
 * `own`, or all of them if `own` is NULL.
 */
char *qf_predictor_entry(const struct qf_target *target, const struct qf_target *own);

/* The same for each in a list, for g_strfreev. */
char **qf_predictor_list_entries(const struct qf_predictor_list *list, const struct qf_target *own);

/* The names of the parts with state, of `own` and then the list, each once. For g_strfreev. */
char **qf_predictor_list_parts(const struct qf_predictor_list *list, const struct qf_target *own);

/* Whether the predictor rests on a key, such as "branch.counters". */
bool qf_predictor_uses_key(const struct qf_predictor *predictor, const char *name);

typedef struct qf_predictor QfPredictor;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(QfPredictor, qf_predictor_free)

#endif
