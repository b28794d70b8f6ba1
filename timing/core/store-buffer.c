#include "timing/core/store-buffer.h"

#include "base/error.h"

void qf_store_buffer_init(struct qf_store_buffer *buffer, uint64_t capacity)
{
    if (capacity > QF_MAX_STORES) {
        qf_bug("target.core.store_buffer may be at most %d", QF_MAX_STORES);
    }
    *buffer = (struct qf_store_buffer){.capacity = capacity};
}

static void settle(struct qf_store_buffer *buffer)
{
    for (; buffer->settled < buffer->newest; buffer->settled++) {
        struct qf_store *store = &buffer->stores[(buffer->settled + 1) % QF_MAX_STORES];
        if (store->cycle == QF_CYCLE_UNKNOWN) {
            return;
        }
        store->cycle = MAX(store->cycle, buffer->settled_cycle + 1);
        buffer->settled_cycle = store->cycle;
    }
}

void qf_store_buffer_mark_written(struct qf_store_buffer *buffer, uint64_t number, uint64_t cycle)
{
    buffer->stores[number % QF_MAX_STORES].cycle = cycle;
    settle(buffer);
}

bool qf_store_buffer_holds(const struct qf_store_buffer *buffer, uint64_t line, uint64_t byte_mask,
                           uint64_t cycle)
{
    for (uint64_t number = buffer->newest; qf_store_buffer_left_at(buffer, number) > cycle;
         number--) {
        const struct qf_store *store = &buffer->stores[number % QF_MAX_STORES];
        if (store->line == line) {
            byte_mask &= ~store->byte_mask;
        }
    }
    return byte_mask == 0;
}
