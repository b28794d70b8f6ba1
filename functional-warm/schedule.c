#include "functional-warm/schedule.h"

#include <math.h>

enum {
    SLOTS_PER_SECOND = 1000 * 1000 * 1000, /* of QEMU's clock, under -icount shift=0 */
    BALLAST_MIN_SLOTS = 512,               /* it runs at least one block of 256 in every round */
};

void qf_schedule_share_out(struct qf_schedule *schedule, const double *ipcs, double client_share)
{
    struct qf_machine *machine = &schedule->machine;
    double modelled_ipc = 0, slots = BALLAST_MIN_SLOTS;
    for (unsigned i = 0; i < machine->cores + machine->client_cores; i++) {
        double ipc =
            i < machine->cores ? ipcs[i] : modelled_ipc * client_share / machine->client_cores;
        double share = ipc * (double)schedule->round_cycles;
        schedule->shares[i] = (uint64_t)llround(ldexp(share, QF_SHARE_FRACTION_BITS));
        modelled_ipc += i < machine->cores ? ipc : 0;
        slots += share;
    }
    double ticks = (double)schedule->round_cycles * QF_COUNTER_HERTZ / (double)schedule->frequency;
    /* QEMU takes a frequency and truncates its period, so not every period can be had. */
    machine->slots_per_tick = (uint32_t)ceil(slots / ticks);
    machine->slots_per_tick = (uint32_t)(SLOTS_PER_SECOND / qf_machine_counter_property(machine));
}

uint64_t qf_schedule_slots(const struct qf_schedule *schedule, uint64_t round)
{
    __extension__ unsigned __int128 cycles = (unsigned __int128)round * schedule->round_cycles;
    return (uint64_t)(cycles * QF_COUNTER_HERTZ * schedule->machine.slots_per_tick /
                      schedule->frequency);
}

uint64_t qf_machine_counter_property(const struct qf_machine *machine)
{
    return SLOTS_PER_SECOND / machine->slots_per_tick;
}
