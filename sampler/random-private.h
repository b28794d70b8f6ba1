/* SplitMix64. GSL's generators keep only 32 bits of a seed, and draw from ranges no wider. */
#ifndef QF_SAMPLER_RANDOM_PRIVATE_H
#define QF_SAMPLER_RANDOM_PRIVATE_H

#include <stdint.h>

#define GOLDEN_GAMMA UINT64_C(0x9e3779b97f4a7c15)

/* The state starts as the seed. */
static inline uint64_t next_random(uint64_t *state)
{
    uint64_t bits = *state += GOLDEN_GAMMA;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

#endif
