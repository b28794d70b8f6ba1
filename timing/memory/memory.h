/* Main memory: where its controllers are, and the models of how long they take. */
#ifndef QF_TIMING_MEMORY_MEMORY_H
#define QF_TIMING_MEMORY_MEMORY_H

#include "base/event-queue.h"
#include "timing/counters.h"
#include "uarch/target.h"

struct qf_memory_ops {
    void *(*create)(const struct qf_target *target, struct qf_event_queue *queue);
    void (*destroy)(void *memory);
    /*
     * An access reaches its controller now. The model schedules `done`, at once or later, for when
     * a read has its data or a write has been accepted.
     */
    void (*access)(void *memory, unsigned controller, uint64_t line, bool write,
                   struct qf_timer *done);
    /* Before the first access. `counters` has an element for each tile, and outlives the model. */
    void (*count_into)(void *memory, struct qf_timing_counters *counters);
    /* Counts the busy cycles up to now. Until then, those of the latest accesses are left out. */
    void (*update_counters)(void *memory);
    /*
     * Before the first access: sets how far cycle 0 is into whatever the model does periodically.
     * NULL if it does nothing of the kind.
     */
    void (*set_phase)(void *memory, uint64_t seed);
};

extern const struct qf_memory_ops qf_fixed_memory;

/* The model that target.memory.model names. */
const struct qf_memory_ops *qf_memory_ops_for(const struct qf_target *target);

/*
 * Slices are interleaved by line too. So where the controllers divide the tiles, each slice uses
 * one controller only; docs/memory.md says what that does to distances.
 */
static inline unsigned qf_memory_controller_of(const struct qf_target *target, uint64_t line)
{
    return (unsigned)(line % target->memory.controllers);
}

/*
 * Controllers are evenly spaced in tile order, and each is then moved right by its row's number,
 * wrapping round, so that they do not share one column's links. The first is on tile 0, and four
 * on a 4x4 mesh are on its diagonal.
 */
unsigned qf_memory_controller_tile(const struct qf_target *target, unsigned controller);

#endif
