/*
 * The branch target buffer: the last target of each taken branch, in sets with LRU replacement.
 * Tags are whole addresses, so it never mistakes one branch for another as hardware's short tags
 * do; that makes it slightly optimistic. It knows nothing of address spaces.
 */
#ifndef QF_UARCH_BRANCH_BTB_H
#define QF_UARCH_BRANCH_BTB_H

#include "uarch/branch/column.h"

struct qf_btb_entry {
    uint64_t key; /* from qf_btb_key; 0 in an empty way */
    uint64_t target;
};

struct qf_btb {
    struct qf_btb_entry *entries; /* set by set, each from its most recent way to its empty ones */
    unsigned sets, ways;
};

/* entries / ways must be a power of two. */
void qf_btb_init(struct qf_btb *btb, unsigned entries, unsigned ways);
void qf_btb_release(struct qf_btb *btb);

void qf_btb_save(const struct qf_btb *btb, GByteArray *out);
/* Reads all of `in`. A failure leaves the buffer as it was. */
bool qf_btb_load(struct qf_btb *btb, struct qf_column_reader *in, struct qf_error *error);

/* An instruction's two low address bits are zero, so they can mark a way as in use. */
static inline uint64_t qf_btb_key(uint64_t pc)
{
    return pc | 3;
}

static inline struct qf_btb_entry *qf_btb_set(const struct qf_btb *btb, uint64_t pc)
{
    return &btb->entries[(pc >> 2 & (btb->sets - 1)) * btb->ways];
}

static inline bool qf_btb_knows(const struct qf_btb *btb, uint64_t pc)
{
    const struct qf_btb_entry *set = qf_btb_set(btb, pc);
    for (unsigned way = 0; way < btb->ways; way++) {
        if (set[way].key == qf_btb_key(pc)) {
            return true;
        }
    }
    return false;
}

/* Returns whether it held this target for the branch at `pc`. From now on it does. */
static inline bool qf_btb_step(struct qf_btb *btb, uint64_t pc, uint64_t target)
{
    struct qf_btb_entry *set = qf_btb_set(btb, pc);
    uint64_t key = qf_btb_key(pc);
    struct qf_btb_entry displaced = set[0];
    set[0] = (struct qf_btb_entry){key, target};
    for (unsigned way = 1; displaced.key != key; way++) {
        if (way == btb->ways) {
            return false;
        }
        struct qf_btb_entry next = set[way];
        set[way] = displaced;
        displaced = next;
    }
    return displaced.target == target;
}

#endif
