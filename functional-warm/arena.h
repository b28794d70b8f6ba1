/*
 * Memory for the state that warming uses all the time, on the host's huge pages where it has them.
 * QEMU leaves little of the host's TLB, and in a virtual machine a miss there is dear.
 */
#ifndef QF_FUNCTIONAL_WARM_ARENA_H
#define QF_FUNCTIONAL_WARM_ARENA_H

#include <stddef.h>

/* Zeroed, aligned to the host's cache lines, and never freed. */
void *qf_arena_take(size_t count, size_t size);

/* Gives the host back the whole huge pages within what was taken. */
void qf_arena_abandon(void *memory, size_t bytes);

/* Has malloc keep what is freed, or each point would fault in its tens of megabytes anew. */
void qf_arena_keep_heap(void);

#endif
