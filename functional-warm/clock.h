/*
 * Stamps that order every use of a cache line or a TLB entry, on all cores. The high bits are the
 * round, so a stamp also gives an age; 64 bits last for 2^36 rounds.
 */
#ifndef QF_FUNCTIONAL_WARM_CLOCK_H
#define QF_FUNCTIONAL_WARM_CLOCK_H

#include <stdint.h>

enum { QF_STAMP_ROUND_SHIFT = 28 };

extern uint64_t qf_last_stamp;

static inline uint64_t qf_next_stamp(void)
{
    return ++qf_last_stamp;
}

/* The first of four that has the lowest stamp. The host could not predict a branch here. */
static inline unsigned qf_oldest_of_four(const uint64_t *stamps)
{
    unsigned low = stamps[1] < stamps[0], high = 2 + (stamps[3] < stamps[2]);
    return low + ((high - low) & -(unsigned)(stamps[high] < stamps[low]));
}

#endif
