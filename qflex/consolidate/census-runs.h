/* Repeats each run that warmed a library, and gathers what all of them did to the guest's pages. */
#ifndef QF_QFLEX_CONSOLIDATE_CENSUS_RUNS_H
#define QF_QFLEX_CONSOLIDATE_CENSUS_RUNS_H

#include "functional-warm/census.h"
#include "functional-warm/qemu-internals.h"
#include "qflex/progress.h"
#include "uarch/tlb.h"

#define QF_CENSUS_FIRST_PAGE (QF_RAM_BASE >> QF_PAGE_SHIFT)

/* For each 4 KiB of RAM, as functional-warm/census.h has them. It starts zeroed. */
struct qf_census {
    size_t pages;
    uint64_t *contents;
    uint8_t *flags;
};

/*
 * Fails unless, at each point, each core has run the instructions that the point records.
 * `extra_cycles` is as for qf_census_get. Release `census` whether or not this succeeds.
 */
bool qf_census_run(struct qf_census *census, const struct qf_library *library,
                   uint64_t extra_cycles, struct qf_progress *progress, struct qf_error *error);

void qf_census_release(struct qf_census *census);

#endif
