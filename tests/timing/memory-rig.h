/* A memory model on its own, which a test gives accesses at cycles of its choice. */
#ifndef QF_TESTS_TIMING_MEMORY_RIG_H
#define QF_TESTS_TIMING_MEMORY_RIG_H

#include "timing/memory/ddr4.h"

struct memory_access {
    struct qf_timer done; /* its `cycle` is that of the answer, once `answered` */
    struct memory_rig *rig;
    uint64_t sent_at;
    bool write, answered;
};

struct memory_rig {
    struct qf_target target;
    struct qf_event_queue queue;
    struct qf_timing_counters counters[QF_MAX_CORES];
    const struct qf_memory_ops *ops;
    void *memory;
    GPtrArray *accesses;
    uint64_t sent[2], unanswered[2]; /* reads, and writes */
};

/*
 * Keys for DDR4-3200 with DRAMsim3's timings, behind a controller that adds nothing, on a chip with
 * the DRAM's clock: so a cycle is a DRAM cycle.
 */
extern const char memory_rig_ddr4_3200[];

/* `keys` are as for the uncore's rig, and override those. */
void memory_rig_read_target(struct qf_target *target, const char *keys);
struct memory_rig *memory_rig_new(const char *keys);
void memory_rig_free(struct memory_rig *rig);

/* Runs up to `cycle`, and sends an access then. The result lives as long as the rig. */
const struct memory_access *memory_rig_send(struct memory_rig *rig, uint64_t cycle, uint64_t line,
                                            bool write);

/* Runs until no event is left, and asserts that every access was answered. */
void memory_rig_settle(struct memory_rig *rig);

/* Settles, and returns the cycles from an access's arrival to its answer. */
uint64_t memory_rig_latency(const struct memory_access *access);

/* With the rig's own geometry and one controller. */
static inline uint64_t dram_line(uint64_t rank, uint64_t group, uint64_t bank, uint64_t row,
                                 uint64_t column)
{
    return (((row * 2 + rank) * 4 + bank) * 4 + group) * 128 + column;
}

#endif
