/* The whole timing model: cores that replay a stream, over coherent caches, a mesh and memory. */
#ifndef QF_TIMING_CHIP_H
#define QF_TIMING_CHIP_H

#include "base/error.h"
#include "flexpoint/stream.h"
#include "flexpoint/warm-state.h"
#include "timing/counters.h"
#include "timing/hypervisor/merge.h"
#include "uarch/target.h"

struct qf_chip;

/*
 * A chip at cycle 0. `warm` may be NULL, for a test that wants cold structures; otherwise it must
 * supply every one of them, or this fails and returns NULL. The stream must outlive the chip.
 */
struct qf_chip *qf_chip_new(const struct qf_target *target, const struct qf_warm_state *warm,
                            struct qf_stream *stream, struct qf_error *error);

/*
 * The same under a hypervisor, with a stream for each VM. Their tiles differ, and may leave some
 * vacant. `seed` is for qf_merge_warm_vms. Counts and shortfalls then go by tile.
 */
struct qf_chip *qf_chip_new_for_vms(const struct qf_target *target, const struct qf_warm_vm *vms,
                                    struct qf_stream *const *streams, unsigned count, uint64_t seed,
                                    struct qf_error *error);
void qf_chip_free(struct qf_chip *chip);

/* Between runs: the stream's program gives this block's index, and its words', to other code. */
void qf_chip_forget_block(struct qf_chip *chip, uint32_t block);
void qf_chip_forget_vm_block(struct qf_chip *chip, unsigned vm, uint32_t block);

/* Of a chip for VMs: its hypervisor, and the share of its L2 that started unwarmed. */
const struct qf_hypervisor *qf_chip_hypervisor(const struct qf_chip *chip);
double qf_chip_unwarmed_share(const struct qf_chip *chip);

/* Where a stream ended too soon. */
struct qf_shortfall {
    unsigned core;
    uint64_t cycle; /* from cycle 0 of the chip */
};

/*
 * Runs `cycles` more cycles, and gives each core's counts over exactly those. How a run is cut
 * into calls does not change what happens. If a core needs an event that its stream does not
 * have, this returns false and fills in `shortfall`; the chip is then only fit to be freed.
 */
bool qf_chip_run(struct qf_chip *chip, uint64_t cycles, struct qf_timing_counters *per_core,
                 struct qf_shortfall *shortfall);

#endif
