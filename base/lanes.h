/* Four 32-bit words side by side, as every x86-64 and AArch64 host can compute on them. */
#ifndef QF_BASE_LANES_H
#define QF_BASE_LANES_H

#include <stdint.h>

enum { QF_LANES = 4 };

typedef uint32_t qf_lanes __attribute__((vector_size(16)));

static inline qf_lanes qf_lanes_of(uint32_t word)
{
    return (qf_lanes){word, word, word, word};
}

/* All ones in each lane where they are equal, and 0 in the others. */
static inline qf_lanes qf_lanes_equal(qf_lanes a, qf_lanes b)
{
    return (qf_lanes)(a == b);
}

static inline uint32_t qf_lanes_mask_portably(qf_lanes truths)
{
    qf_lanes bits = truths & (qf_lanes){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}

/* A bit for each lane of a comparison's result. */
static inline uint32_t qf_lanes_mask(qf_lanes truths)
{
#ifdef __SSE2__
    typedef float floats __attribute__((vector_size(16)));
    return (uint32_t)__builtin_ia32_movmskps((floats)truths);
#else
    return qf_lanes_mask_portably(truths);
#endif
}

#endif
