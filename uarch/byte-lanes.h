/* Vectors of 16 bytes, which every x86-64 and AArch64 host has. */
#ifndef QF_UARCH_BYTE_LANES_H
#define QF_UARCH_BYTE_LANES_H

#include <glib.h>
#include <stdint.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

typedef int8_t qf_byte_lanes __attribute__((vector_size(16)));

/* Bit i is set if byte i is all ones. Each byte is that or zero, as a comparison leaves it. */
static inline unsigned qf_byte_lanes_mask_portable(qf_byte_lanes condition)
{
    typedef uint64_t halves __attribute__((vector_size(16)));
    const qf_byte_lanes weights = {1, 2, 4, 8, 16, 32, 64, -128, 1, 2, 4, 8, 16, 32, 64, -128};
    halves bits = (halves)(condition & weights);
    /* The product adds up the bytes of a half in its top one. */
    const uint64_t ones = UINT64_C(0x0101010101010101);
    return (unsigned)(bits[0] * ones >> 56 | bits[1] * ones >> 56 << 8);
}

static inline unsigned qf_byte_lanes_mask(qf_byte_lanes condition)
{
#ifdef __SSE2__
    return (unsigned)_mm_movemask_epi8((__m128i)condition);
#else
    return qf_byte_lanes_mask_portable(condition);
#endif
}

#endif
