/* The reference: the whole population, timed with no sampling. docs/reference.md has the method. */
#ifndef QF_QFLEX_LIVE_REFERENCE_H
#define QF_QFLEX_LIVE_REFERENCE_H

#include "qflex/live/run.h"

struct qf_reference {
    struct qf_live_order order;
    struct qf_live_outcome outcome;
    struct qf_timeline timeline;
    struct qf_study home; /* its own folder */
    bool has_own_guest;   /* whose checkpoint lies there too */
};

/* The folder is in `study`. `skew_cycles` is 0 for a closed loop. It borrows `recipe`. */
struct qf_reference *qf_reference_new(const struct qf_study *study, const struct qf_recipe *recipe,
                                      uint64_t skew_cycles);
void qf_reference_free(struct qf_reference *reference);

/* Completes its order, once the recipe's IPCs are settled. */
void qf_reference_plan(struct qf_reference *reference);

/* Runs its order, unless its folder holds that very run. */
bool qf_reference_get(struct qf_reference *reference, const struct qf_source *source,
                      struct qf_error *error);

/* The chip's UIPC: the sum of each core's, over that core's own time. */
double qf_reference_uipc(const struct qf_reference *reference);
/* The same for some of its cores. */
double qf_reference_uipc_of(const struct qf_reference *reference, unsigned first_core,
                            unsigned cores);

#endif
