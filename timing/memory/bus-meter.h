/*
 * Counts the cycles in which a data bus is in use. Work is booked ahead, but counted only as its
 * cycles pass, so between two updates no more cycles are busy than have gone by.
 */
#ifndef QF_TIMING_MEMORY_BUS_METER_H
#define QF_TIMING_MEMORY_BUS_METER_H

#include <stdint.h>

struct qf_bus_meter {
    uint64_t free_at;
    uint64_t uncounted_cycles; /* the last ones before `free_at` */
};

static inline void qf_bus_meter_update(struct qf_bus_meter *meter, uint64_t now,
                                       uint64_t *busy_cycles)
{
    uint64_t ahead = meter->free_at > now ? meter->free_at - now : 0;
    *busy_cycles += meter->uncounted_cycles - ahead;
    meter->uncounted_cycles = ahead;
}

/* Updates, and books `cycles` after all that is booked. Returns the first of them. */
static inline uint64_t qf_bus_meter_book(struct qf_bus_meter *meter, uint64_t now, uint64_t cycles,
                                         uint64_t *busy_cycles)
{
    qf_bus_meter_update(meter, now, busy_cycles);
    uint64_t start = now + meter->uncounted_cycles;
    meter->free_at = start + cycles;
    meter->uncounted_cycles += cycles;
    return start;
}

#endif
