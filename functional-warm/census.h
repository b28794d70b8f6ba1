/*
 * Finds which pages of RAM a run changes. The guest is followed exactly as in warming, and QEMU's
 * own record of dirty pages tells what was written, so watching changes nothing that it does.
 *
 * The job's listed points count their rounds from the checkpoint. None is written: each only gets a
 * QF_REPORT_POINT with the cores' instructions. At `last_round` comes a QF_REPORT_CENSUS. Its
 * payload is a uint64_t for each 4 KiB of RAM, the XXH3 of what that held at the checkpoint, and
 * then a byte of flags for each.
 */
#ifndef QF_FUNCTIONAL_WARM_CENSUS_H
#define QF_FUNCTIONAL_WARM_CENSUS_H

#include "functional-warm/job.h"
#include "functional-warm/qemu-api.h"

enum {
    QF_CENSUS_TOUCHED = 1, /* a modelled core's caches took a line of it */
    /* A vCPU wrote it, a modelled core prefetched it for a store, or its content is another. */
    QF_CENSUS_CHANGED = 2,
};

/* Call between rounds, and before round 0. It ends QEMU at the last. */
void qf_census_step(const struct qf_job *job, const struct qf_listed_point *listed, uint64_t round);

/* In place of qf_follow_prefetch, for a prefetch that the caches take as a write. */
qemu_exec_callback qf_census_follow_prefetch;

#endif
