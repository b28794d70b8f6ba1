/*
 * DDR4 memory: each controller has one channel and its scheduler. This part joins them to the chip:
 * it crosses between the two clocks, holds what the queues have no room for, answers and counts.
 */
#ifndef QF_TIMING_MEMORY_DDR4_H
#define QF_TIMING_MEMORY_DDR4_H

#include "timing/memory/ddr4-channel.h"
#include "timing/memory/memory.h"

extern const struct qf_memory_ops qf_ddr4_memory;

/* For tests. `memory` is one that qf_ddr4_memory created. */
void qf_ddr4_watch(void *memory, unsigned controller, struct qf_ddr4_watcher watcher);

#endif
