#include "timing/core/store-buffer.h"

#include "timing/core/clock.h"

uint64_t qf_store_buffer_left_at(const struct qf_store_buffer *buffer, uint64_t number)
{
    if (number > buffer->settled) {
        return QF_CYCLE_UNKNOWN;
    }
    bool made_room = number + buffer->capacity <= buffer->newest;
    return made_room ? 0 : buffer->stores[number % QF_MAX_STORES].cycle;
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

void qf_store_buffer_add(struct qf_store_buffer *buffer, uint64_t line, uint64_t byte_mask,
                         uint64_t written_cycle)
{
    buffer->newest++;
    buffer->stores[buffer->newest % QF_MAX_STORES] =
        (struct qf_store){line, byte_mask, written_cycle};
    settle(buffer);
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
