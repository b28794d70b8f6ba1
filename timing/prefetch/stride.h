/* The stride prefetcher's table, and the part of its work that is worth doing in line. */
#ifndef QF_TIMING_PREFETCH_STRIDE_H
#define QF_TIMING_PREFETCH_STRIDE_H

#include <stdbool.h>
#include <stdint.h>

struct qf_stride_entry {
    uint64_t pc, vaddr;
    int64_t stride;
    unsigned confidence;
};

/* The state of qf_stride_ops. */
struct qf_stride_table {
    uint64_t mask;
    struct qf_stride_entry entries[];
};

static inline struct qf_stride_entry *qf_stride_entry_for(struct qf_stride_table *table,
                                                          uint64_t pc)
{
    return &table->entries[pc / 4 & table->mask];
}

/*
 * Does what `see_load` would for most loads that keep no stride, with no jump for the host to
 * guess. False leaves the load to that.
 */
static inline bool qf_stride_pass(struct qf_stride_table *table, uint64_t pc, uint64_t vaddr)
{
    struct qf_stride_entry *entry = qf_stride_entry_for(table, pc);
    int64_t step = (int64_t)(vaddr - entry->vaddr), stride = entry->stride;
    int64_t kept = step | (stride & -(int64_t)(step == 0));
    if (__builtin_expect(entry->confidence != 0, 0) ||
        __builtin_expect((step == stride) & (step != 0), 0)) {
        return false;
    }
    entry->stride = kept & -(int64_t)(entry->pc == pc);
    entry->pc = pc;
    entry->vaddr = vaddr;
    return true;
}

#endif
