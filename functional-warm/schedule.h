/*
 * How guest time relates to instructions.
 *
 * QEMU's clock advances by one slot for each instruction of any vCPU. A round stands for a fixed
 * number of the target's cycles and always takes the same number of slots: each core runs its
 * share, and the ballast, a vCPU that Linux does not know, runs NOPs for the rest. The guest's
 * counter is slowed to match, so its time is the target's however busy the cores are.
 */
#ifndef QF_FUNCTIONAL_WARM_SCHEDULE_H
#define QF_FUNCTIONAL_WARM_SCHEDULE_H

#include <stdint.h>

#include "flexpoint/checkpoint.h"
#include "uarch/target.h"

enum {
    QF_MAX_CLIENT_CORES = 32,
    QF_MAX_VCPUS = QF_MAX_CORES + QF_MAX_CLIENT_CORES + 1,
    QF_COUNTER_HERTZ = 100 * 1000 * 1000, /* what Linux is told of the generic timer */
    QF_SHARE_FRACTION_BITS = 16,
};

/* Plain data. The vCPUs are the modelled cores, then the client cores, then the ballast. */
struct qf_schedule {
    struct qf_machine machine;
    uint64_t frequency, round_cycles;
    uint64_t shares[QF_MAX_VCPUS]; /* instructions in a round, in fixed point */
};

/*
 * Fills in the shares and machine.slots_per_tick, given the other fields. Modelled core i runs
 * ipcs[i] instructions a cycle; all clients together run `client_share` times what all those do.
 */
void qf_schedule_share_out(struct qf_schedule *schedule, const double *ipcs, double client_share);

/* The slots from the start of round 0 to the start of `round`. */
uint64_t qf_schedule_slots(const struct qf_schedule *schedule, uint64_t round);

/* The cntfrq property under which QEMU's counter ticks once in machine->slots_per_tick. */
uint64_t qf_machine_counter_property(const struct qf_machine *machine);

static inline unsigned qf_machine_vcpus(const struct qf_machine *machine)
{
    return machine->cores + machine->client_cores + 1;
}

#endif
