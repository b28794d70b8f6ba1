/*
 * Between a point's parts in memory and their messages in point.proto, and the rules that the parts
 * obey in every version. Private to flexpoint/, but a live guest sends its warm state this way.
 *
 * A message is untrusted: a decoder checks every count and index, and says what is wrong. Release
 * what it filled in whether or not it succeeds.
 */
#ifndef QF_FLEXPOINT_CODEC_H
#define QF_FLEXPOINT_CODEC_H

#include "flexpoint/allowance.h"
#include "flexpoint/point.pb-c.h"
#include "flexpoint/warm-state.h"
#include "flexpoint/window.h"
#include "uarch/predictor-list.h"
#include "uarch/tlb.h"

enum { QF_PADDR_BITS = 48, QF_DESCRIPTOR_SHIFT = 3, QF_LEVELS_SHIFT = 23, QF_DEVICE_SHIFT = 26 };

enum { QF_MOST_BLOCK_ACCESSES = QF_MAX_BLOCK_LENGTH * QF_LINE_BYTES };

/* Of one core: those of its target's predictor, and of each that is listed. */
enum { QF_MOST_PREDICTOR_PARTS = (1 + QF_MAX_LISTED_PREDICTORS) * QF_PREDICTOR_PARTS };

static inline bool qf_check_predictor_parts(size_t count, struct qf_error *error)
{
    return count <= QF_MOST_PREDICTOR_PARTS ||
           qf_fail(error, "it has more than %d predictor parts", QF_MOST_PREDICTOR_PARTS);
}

/* Far above any window, and low enough that sums of cycles cannot overflow. */
#define QF_MAX_STORED_CYCLES (UINT64_C(1) << 48)

/* An encoder takes its memory from `pool`, an array that frees its pointers. */
Qf__Pb__WarmState *qf_warm_state_encode(const struct qf_warm_state *state, GPtrArray *pool);
bool qf_warm_state_decode(struct qf_warm_state *state, const Qf__Pb__WarmState *message,
                          struct qf_error *error);

bool qf_window_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_allowance *allowance, struct qf_error *error);

/* The `cores` of a window's message. It needs the window's program. */
bool qf_events_decode(struct qf_window *window, const Qf__Pb__Window *message,
                      struct qf_allowance *allowance, struct qf_error *error);

/* A value from its step from the last, in units of 2^shift. */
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

/* A table descriptor maps more than a page, and may map more than any block. */
static inline bool qf_descriptor_unpack(struct qf_warm_translation *entry, uint64_t vaddr,
                                        uint32_t attributes)
{
    return qf_span_unpack(entry, vaddr, attributes, QF_PAGE_SHIFT + 1, QF_VADDR_BITS - 1);
}

static inline uint32_t qf_page_attributes(const struct qf_page *page)
{
    return qf_translation_pack(page->shift, page->global, page->asid) |
           (uint32_t)page->levels << QF_LEVELS_SHIFT | (uint32_t)page->device << QF_DEVICE_SHIFT;
}

/* Gives them to a page that has its two addresses. Returns whether it is then in range. */
static inline bool qf_page_unpack(struct qf_page *page, uint32_t attributes)
{
    struct qf_warm_translation translation;
    bool sound = qf_translation_unpack(&translation, page->vaddr, attributes);
    page->shift = translation.shift;
    page->asid = translation.asid;
    page->global = translation.global;
    page->levels = attributes >> QF_LEVELS_SHIFT & 7;
    page->device = attributes >> QF_DEVICE_SHIFT & 1;
    return sound && page->paddr >> QF_PADDR_BITS == 0 &&
           page->paddr % (UINT64_C(1) << page->shift) == 0 && page->levels <= QF_MAX_WALK;
}

static inline bool qf_line_is_in_range(uint64_t line, unsigned state)
{
    return line >> (QF_PADDR_BITS - QF_LINE_SHIFT) == 0 && state <= QF_LINE_MODIFIED;
}

#define QF_POLICY_IN_AN_L1 "an L1 has the state of a replacement policy, which only the L2 keeps"

static inline uint64_t qf_block_end(const struct qf_block *block)
{
    return block->pc + 4 * (uint64_t)block->length;
}

/* For what is neither a block nor an access. */
bool qf_other_event_is_in_range(const struct qf_event *event, unsigned cores);

#define QF_SCATTER_MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)

/* A hash of `bits` bits, from 1 to 63. */
static inline size_t qf_scatter(uint64_t key, unsigned bits)
{
    return key * QF_SCATTER_MULTIPLIER >> (64 - bits);
}

#endif
