/*
 * Between a point's parts in memory and their messages in point.proto. Private to flexpoint/.
 *
 * A message is untrusted: a decoder checks every count and index, and says what is wrong. Release
 * what it filled in whether or not it succeeds.
 */
#ifndef QF_FLEXPOINT_CODEC_H
#define QF_FLEXPOINT_CODEC_H

#include "flexpoint/point.pb-c.h"
#include "flexpoint/warm-state.h"
#include "flexpoint/window.h"
#include "uarch/tlb.h"

enum { QF_PADDR_BITS = 48 };

/* Far above any window, and low enough that sums of cycles cannot overflow. */
#define QF_MAX_STORED_CYCLES (UINT64_C(1) << 48)

/* An encoder takes its memory from `pool`, an array that frees its pointers. */
Qf__Pb__WarmState *qf_warm_state_encode(const struct qf_warm_state *state, GPtrArray *pool);
bool qf_warm_state_decode(struct qf_warm_state *state, const Qf__Pb__WarmState *message,
                          struct qf_error *error);

Qf__Pb__Window *qf_window_encode(const struct qf_window *window, GPtrArray *pool);
bool qf_window_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_error *error);

/* The `cores` of a window's message. Decoding needs the window's program. */
void qf_events_encode(Qf__Pb__Window *message, const struct qf_window *window, GPtrArray *pool);
bool qf_events_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_error *error);

/* Between a value and its step from the last, in units of 2^shift. */
static inline int64_t qf_step_to(uint64_t *last, uint64_t value, unsigned shift)
{
    int64_t step = (int64_t)(value - *last) >> shift;
    *last = value;
    return step;
}

static inline uint64_t qf_step_by(uint64_t *last, int64_t step, unsigned shift)
{
    return *last += (uint64_t)step << shift;
}

static inline void *qf_pool_take(GPtrArray *pool, size_t count, size_t size)
{
    void *memory = g_malloc_n(count + 1, size);
    g_ptr_array_add(pool, memory);
    return memory;
}

static inline void *qf_pool_message(GPtrArray *pool, const ProtobufCMessageDescriptor *descriptor)
{
    void *message = qf_pool_take(pool, 1, descriptor->sizeof_message);
    protobuf_c_message_init(descriptor, message);
    return message;
}

/* Gives a repeated field `count` elements, not yet set. */
#define QF_COLUMN(pool, message, field, count) \
    ((message)->n_##field = (count),           \
     (message)->field = qf_pool_take(pool, (message)->n_##field, sizeof *(message)->field))

static inline uint32_t qf_translation_pack(unsigned shift, bool global, uint16_t asid)
{
    return shift | (uint32_t)global << 6 | (uint32_t)asid << 7;
}

/* Takes the low 23 bits of `attributes`. Returns whether they make an aligned span of such a size.
 */
static inline bool qf_span_unpack(struct qf_warm_translation *translation, uint64_t vaddr,
                                  uint32_t attributes, unsigned least_shift, unsigned most_shift)
{
    *translation = (struct qf_warm_translation){.vaddr = vaddr,
                                                .shift = attributes & 63,
                                                .global = attributes >> 6 & 1,
                                                .asid = (uint16_t)(attributes >> 7)};
    unsigned shift = translation->shift;
    return shift >= least_shift && shift <= most_shift &&
           qf_tlb_key_vaddr(qf_tlb_key(vaddr, shift, 0, false)) == vaddr &&
           !(translation->global && translation->asid);
}

/* The same for a page or a block. */
static inline bool qf_translation_unpack(struct qf_warm_translation *translation, uint64_t vaddr,
                                         uint32_t attributes)
{
    return qf_span_unpack(translation, vaddr, attributes, QF_PAGE_SHIFT, QF_MAX_PAGE_SHIFT);
}

#endif
