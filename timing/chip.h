/* The whole timing model: cores that replay a stream, over coherent caches, a mesh and memory. */
#ifndef QF_TIMING_CHIP_H
#define QF_TIMING_CHIP_H

#include "base/error.h"
#include "flexpoint/stream.h"
#include "flexpoint/warm-state.h"
#include "timing/counters.h"
#include "uarch/target.h"

struct qf_chip;

/*
 * A chip at cycle 0. `warm` may be NULL, for a test that wants cold structures; otherwise it must
 * supply every one of them, or this fails and returns NULL. The stream must outlive the chip.
 */
struct qf_chip *qf_chip_new(const struct qf_target *target, const struct qf_warm_state *warm,
                            struct qf_stream *stream, struct qf_error *error);
void qf_chip_free(struct qf_chip *chip);

/* Between runs: the stream's program gives this block's index, and its words', to other code. */
void qf_chip_forget_block(struct qf_chip *chip, uint32_t block);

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
