/*
 * Takes the cores' logs through the caches, the second-level TLBs and the walk caches, turn by turn
 * in the order that the cores ran. Nothing that the guest does depends on those, so this waits
 * until there is much to do: QEMU and the model then each have the host's caches to themselves.
 */
#ifndef QF_FUNCTIONAL_WARM_REPLAY_H
#define QF_FUNCTIONAL_WARM_REPLAY_H

#include "functional-warm/caches.h"
#include "functional-warm/log.h"

/* How far a core's log has been read. */
struct qf_replay {
    size_t position;
    struct qf_replay_slot {
        struct qf_warm_quad
            *first_set; /* with `tag`, good for all 64 lines if the L1 has as many sets */
        uint32_t tag;
    } slots[QF_SLOTS];
    uint64_t first_lines[QF_SLOTS]; /* 0 for a device */
};

static inline uint64_t qf_binding_first_line(const struct qf_binding *binding)
{
    const struct qf_page *page = &binding->page;
    return page->device ? 0 : (page->paddr + qf_binding_offset(binding)) >> QF_LINE_SHIFT;
}

struct qf_live_core;

/* From now on, what is logged happens on this core in this round. NULL is a client core. */
void qf_replay_switch(struct qf_live_core *core, uint64_t round);

/* Logs a QF_EVENT_TLB_FLUSH for a core, which need not be running. */
void qf_replay_add_flush(struct qf_live_core *core, struct qf_event flush);

/* Call before reading any of those structures, or their counters. */
void qf_replay_catch_up(void);

#endif
