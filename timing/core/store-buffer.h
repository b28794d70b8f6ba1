/*
 * Stores that have retired and wait for the L1D. Each asks for its line as it enters, so write
 * misses overlap; they leave in order, at most one in a cycle. Stores are numbered from 1.
 *
 * A store writes its line as soon as it may, without waiting to be the oldest. So a line that is
 * lost in between is not asked for again: optimistic for lines that cores fight over.
 */
#ifndef QF_TIMING_CORE_STORE_BUFFER_H
#define QF_TIMING_CORE_STORE_BUFFER_H

#include <stdbool.h>
#include <stdint.h>

#include "flexpoint/stream.h"
#include "timing/core/clock.h"

/* The most that target.core.store_buffer may be. */
enum { QF_MAX_STORES = 256 };

struct qf_store {
    uint64_t line, byte_mask;
    uint64_t cycle; /* when it leaves if it is settled, otherwise when it is written */
};

struct qf_store_buffer {
    uint64_t capacity;
    uint64_t newest;
    uint64_t settled;       /* it is known when this store and all before it leave */
    uint64_t settled_cycle; /* when that one does */
    struct qf_store stores[QF_MAX_STORES];
};

void qf_store_buffer_init(struct qf_store_buffer *buffer, uint64_t capacity);

/* A bit for each byte of its line that the access touches. */
static inline uint64_t qf_access_byte_mask(const struct qf_event *access)
{
    return (access->size < 64 ? (UINT64_C(1) << access->size) - 1 : UINT64_MAX)
           << access->value % 64;
}

/* The cycle by which that store and all before it have left. It may be QF_CYCLE_UNKNOWN. */
static inline uint64_t qf_store_buffer_left_at(const struct qf_store_buffer *buffer,
                                               uint64_t number)
{
    if (number > buffer->settled) {
        return QF_CYCLE_UNKNOWN;
    }
    bool made_room = number + buffer->capacity <= buffer->newest;
    return made_room ? 0 : buffer->stores[number % QF_MAX_STORES].cycle;
}

/* The cycle from which another store may enter. It may be QF_CYCLE_UNKNOWN. */
static inline uint64_t qf_store_buffer_room_at(const struct qf_store_buffer *buffer)
{
    return buffer->newest < buffer->capacity
               ? 0
               : qf_store_buffer_left_at(buffer, buffer->newest + 1 - buffer->capacity);
}

/* There must be room. `written_cycle` is QF_CYCLE_UNKNOWN for a miss, until it is marked. */
static inline void qf_store_buffer_add(struct qf_store_buffer *buffer, uint64_t line,
                                       uint64_t byte_mask, uint64_t written_cycle)
{
    if (buffer->settled == buffer->newest && written_cycle != QF_CYCLE_UNKNOWN) {
        buffer->settled++;
        buffer->settled_cycle = written_cycle = MAX(written_cycle, buffer->settled_cycle + 1);
    }
    buffer->stores[++buffer->newest % QF_MAX_STORES] =
        (struct qf_store){line, byte_mask, written_cycle};
}

void qf_store_buffer_mark_written(struct qf_store_buffer *buffer, uint64_t number, uint64_t cycle);

/* Whether qf_store_buffer_room_at is `cycle` or earlier. A place that was never used has cycle 0.
 */
static inline bool qf_store_buffer_has_room(const struct qf_store_buffer *buffer, uint64_t cycle)
{
    uint64_t oldest = buffer->newest + 1 - buffer->capacity;
    return buffer->newest - buffer->settled < buffer->capacity &&
           buffer->stores[oldest % QF_MAX_STORES].cycle <= cycle;
}

/* The newest store, if it is to this line and still here at `cycle`. Otherwise NULL. */
static inline const struct qf_store *
qf_store_buffer_newest_for(const struct qf_store_buffer *buffer, uint64_t line, uint64_t cycle)
{
    const struct qf_store *store = &buffer->stores[buffer->newest % QF_MAX_STORES];
    return store->line == line && (buffer->settled < buffer->newest || store->cycle > cycle) ? store
                                                                                             : NULL;
}

/* Adds bytes to that store, which then leaves no sooner than `written_cycle`. */
static inline void qf_store_buffer_merge(struct qf_store_buffer *buffer, uint64_t byte_mask,
                                         uint64_t written_cycle)
{
    struct qf_store *store = &buffer->stores[buffer->newest % QF_MAX_STORES];
    store->byte_mask |= byte_mask;
    store->cycle = MAX(store->cycle, written_cycle);
    if (buffer->settled == buffer->newest) {
        buffer->settled_cycle = store->cycle;
    }
}

/* Whether the stores that are still here at `cycle` hold all of these bytes between them. */
bool qf_store_buffer_holds(const struct qf_store_buffer *buffer, uint64_t line, uint64_t byte_mask,
                           uint64_t cycle);

#endif
