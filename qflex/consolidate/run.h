/* One run of a mix: a point of each VM timed together, some of them alone too, and its file. */
#ifndef QF_QFLEX_CONSOLIDATE_RUN_H
#define QF_QFLEX_CONSOLIDATE_RUN_H

#include "qflex/consolidate/mix.h"
#include "qflex/study/unit.h"

struct qf_vm_run {
    struct qf_page_counts pages; /* at the run's end */
    uint64_t alone_instructions;
    double alone_unwarmed_share;
};

struct qf_mix_run {
    double unwarmed_share;
    struct qf_vm_run vms[QF_MAX_CORES];
    struct qf_unit unit; /* by tile; it has run out if that happened together or alone */
};

/* The runs of one mix on one machine, as kept in a study. It borrows the study and the mix. */
struct qf_run_store {
    const struct qf_study *study;
    const struct qf_mix *mix;
    size_t alone;        /* as for qf_mix_is_timed_alone */
    size_t *rows;        /* from qf_mix_rows */
    struct qf_id inputs; /* of all that every run depends on */
};

/* Release it whether or not this succeeds. */
bool qf_run_store_init(struct qf_run_store *store, const struct qf_study *study,
                       const struct qf_mix *mix, size_t alone, struct qf_error *error);
void qf_run_store_release(struct qf_run_store *store);

static inline size_t qf_run_row(const struct qf_run_store *store, size_t run, unsigned vm)
{
    return store->rows[run * store->mix->count + vm];
}

/* `timed` gets the instructions of all that was timed, and may be NULL. */
bool qf_run_measure(struct qf_mix_run *result, const struct qf_run_store *store, size_t run,
                    uint64_t *timed, struct qf_error *error);

/* False if the run's file is absent, damaged, or of another mix, machine or qflex. */
bool qf_run_load(struct qf_mix_run *result, const struct qf_run_store *store, size_t run);

/* Measures the run and keeps it, unless it is kept already. */
bool qf_run_produce(const struct qf_run_store *store, size_t run, struct qf_error *error);

#endif
