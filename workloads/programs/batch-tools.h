/* Failure, memory and random numbers for the batch programs. */
#ifndef QF_WORKLOADS_PROGRAMS_BATCH_TOOLS_H
#define QF_WORKLOADS_PROGRAMS_BATCH_TOOLS_H

#include <err.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { QF_BATCH_FAILED = 1, QF_BATCH_BAD_USAGE = 2, QF_LINE_BYTES = 64 };

/* Zeroed, and aligned to a cache line. Every page is touched, so none faults while sampled. */
static inline void *qf_allocate(size_t count, size_t size)
{
    size_t bytes = (count * size / QF_LINE_BYTES + 1) * QF_LINE_BYTES;
    void *memory = aligned_alloc(QF_LINE_BYTES, bytes);
    if (!memory) {
        errx(QF_BATCH_FAILED,
             "cannot allocate %zu MiB; raise workload.memory, or make the problem smaller",
             bytes >> 20);
    }
    return memset(memory, 0, bytes);
}

/* SplitMix64. The state starts as the seed. */
static inline uint64_t qf_draw(uint64_t *state)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline uint32_t qf_draw_below(uint64_t *state, uint32_t limit)
{
    return (uint32_t)(qf_draw(state) % limit);
}

/* Strictly between 0 and 1. */
static inline double qf_draw_share(uint64_t *state)
{
    return ((double)(qf_draw(state) >> 12) + 0.5) * 0x1p-52;
}

#endif
