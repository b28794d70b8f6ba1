/* Makes one chip's warm caches out of several VMs', each of which was warmed alone. */
#ifndef QF_TIMING_HYPERVISOR_MERGE_H
#define QF_TIMING_HYPERVISOR_MERGE_H

#include "flexpoint/warm-state.h"
#include "timing/hypervisor/hypervisor.h"

struct qf_warm_vm {
    struct qf_vm vm;
    const struct qf_warm_state *warm; /* of as many cores */
    const struct qf_target *warmed;   /* what that was warmed for */
};

/*
 * Gives the VMs' pages their frames, in the order of first touch, and fills `merged` with the L2
 * and each tile's L1s, in the chip's lines. The L2's list has the most recent lines of each
 * set, from whichever VM, so an L1 may list a line that it lacks. `hypervisor` is new, and has
 * these VMs.
 *
 * A first touch has no time, so `seed` interleaves the VMs' at random. To take turns would put all
 * of a VM's pages on every fourth frame, and so on a quarter of the slices.
 *
 * Returns the share of the L2 that is unwarmed: see unwarmed.h.
 */
double qf_merge_warm_vms(struct qf_warm_state *merged, struct qf_hypervisor *hypervisor,
                         const struct qf_target *target, const struct qf_warm_vm *vms,
                         unsigned count, uint64_t seed);

#endif
