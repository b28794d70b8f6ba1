/* Streams of random numbers, by SplitMix64. */
#ifndef QF_LOAD_RANDOM_H
#define QF_LOAD_RANDOM_H

#include <stdint.h>

struct qf_random {
    uint64_t state;
};

static inline uint64_t qf_random_next(struct qf_random *random)
{
    uint64_t bits = random->state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

/* Neighbouring seeds and streams start far apart. */
static inline struct qf_random qf_random_stream(uint64_t seed, uint64_t stream)
{
    struct qf_random random = {seed};
    random.state = qf_random_next(&random) + stream;
    return (struct qf_random){qf_random_next(&random)};
}

/* Uniform between 0 and 1, and never either. */
static inline double qf_random_share(struct qf_random *random)
{
    return ((double)(qf_random_next(random) >> 12) + 0.5) * 0x1p-52;
}

#endif
