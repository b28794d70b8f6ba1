/*
 * The multipliers and dividers, which stay busy for several cycles.
 *
 * To book them in program order is exact only as long as no slot wants a gap that is too short for
 * it: the core would start that slot, and delay the older one after the gap. Once that has
 * happened, slots contend for a while instead. Each waits for the event queue to reach its cycle,
 * and the oldest that is ready takes the unit.
 */
#ifndef QF_TIMING_BOOKED_SLOW_UNITS_H
#define QF_TIMING_BOOKED_SLOW_UNITS_H

#include "timing/booked/booked.h"

/* The calendar keeps this much room past the horizon, for a unit that stays busy. */
enum { QF_LONGEST_BUSY = 64 };

void qf_booked_init_slow_units(struct qf_booked *core);

/*
 * As qf_booked_take_ports, with a multiplier or a divider that is free for as long as it works.
 * Returns QF_CYCLE_UNKNOWN if the slot contends instead, and is then issued when it wins.
 */
uint64_t qf_booked_take_slow_units(struct qf_booked *core, uint32_t place, uint64_t cycle,
                                   bool late);

#endif
