/*
 * The fixed-work run: a live QEMU for each VM feeds one chip, in an open loop, until every VM has
 * done its work. One that is done runs on, so the others meet the same company to the end.
 */
#ifndef QF_QFLEX_CONSOLIDATE_FIXED_WORK_H
#define QF_QFLEX_CONSOLIDATE_FIXED_WORK_H

#include "qflex/consolidate/mix.h"
#include "qflex/live/run.h"

struct qf_live_vm {
    struct qf_recipe warmed;
    struct qf_study home; /* of its library and checkpoint */
    struct qf_source source;
    struct qf_live_order order;
    struct qf_live_outcome outcome;
    char *console;
    /* From the threshold: how far its census holds, or 0 for none, and how far its cores got. */
    uint64_t census_cycles, reached_cycles;
};

/* Its parts point to each other, so it must not be moved. */
struct qf_fixed_work {
    struct qf_mix *mix;
    struct qf_qemu qemu;
    struct qf_live_vm *vms;
    unsigned count;
    bool is_population; /* each VM's work is as long as what its library samples */
    double unwarmed_share;
};

/*
 * `work` is the text of --work, or NULL. Refuses a library whose checkpoint is not at hand. It
 * borrows `mix`. Release `run` whether or not this succeeds.
 */
bool qf_fixed_work_plan(struct qf_fixed_work *run, struct qf_mix *mix, const char *work,
                        struct qf_error *error);
void qf_fixed_work_release(struct qf_fixed_work *run);

/* All that its outcome depends on, but for the build. The caller frees it. */
char *qf_fixed_work_inputs(const struct qf_fixed_work *run);

/* Fills in the outcomes. The guests' consoles go to `folder`. */
bool qf_fixed_work_time(struct qf_fixed_work *run, const struct qf_study *study, const char *folder,
                        struct qf_error *error);

#endif
