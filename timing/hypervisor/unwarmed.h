/*
 * How much of a merged L2 the VMs' warm states cannot vouch for. A VM whose warmed L2 was full has
 * lost its lines beyond some age. On the chip they might still be there: in ways that the merge
 * leaves empty, or that it gives to still older lines of another VM.
 */
#ifndef QF_TIMING_HYPERVISOR_UNWARMED_H
#define QF_TIMING_HYPERVISOR_UNWARMED_H

#include "flexpoint/warm-state.h"
#include "uarch/target.h"

struct qf_vm_lines {
    struct qf_warm_cache l2;      /* the chip's lines, with ages in the chip's cycles */
    uint64_t warmed_lines;        /* that the L2 of warming had room for */
    uint64_t pages[QF_MAX_CORES]; /* that it has touched, in each slice */
};

/* A division takes as long as all else that a merge does with a line. */
static inline uint64_t qf_remainder(uint64_t line, uint64_t divisor)
{
    return divisor & (divisor - 1) ? line % divisor : line & (divisor - 1);
}

/* Their share in the slices that some VM uses. A slice counts no more than it has lost lines for.
 */
double qf_unwarmed_share(const struct qf_target *target, const struct qf_vm_lines *vms,
                         unsigned count, const struct qf_warm_cache *merged);

#endif
