/* Four 32-bit words side by side, as every x86-64 and AArch64 host can compute on them. */
#ifndef QF_BASE_LANES_H
#define QF_BASE_LANES_H

#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { QF_HOST_LINE_BYTES = 64 };

/* A window is two vectors' worth. */
enum { QF_LANES = 4, QF_WINDOW = 2 * QF_LANES };

typedef uint32_t qf_lanes __attribute__((vector_size(16)));

static inline qf_lanes qf_lanes_of(uint32_t word)
{
    return (qf_lanes){word, word, word, word};
}

static inline qf_lanes qf_lanes_at(const uint32_t *words)
{
    qf_lanes lanes;
    memcpy(&lanes, words, sizeof lanes);
    return lanes;
}

static inline void qf_lanes_put(uint32_t *words, qf_lanes lanes)
{
    typedef uint32_t unaligned __attribute__((vector_size(16), aligned(4)));
    *(unaligned *)words = lanes;
}

/* All ones in each lane where they are equal, and 0 in the others. */
static inline qf_lanes qf_lanes_equal(qf_lanes a, qf_lanes b)
{
    return (qf_lanes)(a == b);
}

/* These two are for words below 2^31. */
static inline qf_lanes qf_lanes_below(qf_lanes a, qf_lanes b)
{
    typedef int32_t with_sign __attribute__((vector_size(16)));
    return (qf_lanes)((with_sign)a < (with_sign)b);
}

static inline qf_lanes qf_lanes_max(qf_lanes a, qf_lanes b)
{
    return a ^ ((a ^ b) & qf_lanes_below(a, b));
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
    return (uint32_t)_mm_movemask_ps((__m128)truths);
#else
    return qf_lanes_mask_portably(truths);
#endif
}

static inline uint32_t qf_window_mask(qf_lanes first, qf_lanes second)
{
#ifdef __SSE2__
    __m128i halves = _mm_packs_epi32((__m128i)first, (__m128i)second);
    return (uint32_t)_mm_movemask_epi8(_mm_packs_epi16(halves, _mm_setzero_si128()));
#else
    return qf_lanes_mask_portably(first) | qf_lanes_mask_portably(second) << QF_LANES;
#endif
}

#endif
