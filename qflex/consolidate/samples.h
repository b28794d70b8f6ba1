/* A mix's runs, sorted into the rows of pairing.h. */
#ifndef QF_QFLEX_CONSOLIDATE_SAMPLES_H
#define QF_QFLEX_CONSOLIDATE_SAMPLES_H

#include "qflex/consolidate/run.h"
#include "qflex/study/time.h"

struct qf_vm_samples {
    struct qf_samples own; /* as if the chip had no other cores */
    /* For each row: its UIPC, its IPC, that when alone or NaN, and the run that it was timed in. */
    double *uipcs, *ipcs, *alone_ipcs;
    size_t *runs;
    double pages, shared_pages, alone_unwarmed_share; /* means */
};

struct qf_mix_samples {
    struct qf_samples chip;
    struct qf_vm_samples *vms;
    unsigned vm_count;
    double unwarmed_share; /* the mean */
};

/* Once every run is timed. Fails if a window ran out. Release `samples` in any case. */
bool qf_mix_collect(struct qf_mix_samples *samples, const struct qf_run_store *store,
                    struct qf_error *error);
void qf_mix_samples_release(struct qf_mix_samples *samples);

#endif
