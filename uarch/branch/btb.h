/*
 * The branch target buffer: the last target of each taken branch, in sets with LRU replacement.
 * Tags are whole addresses, so it never mistakes one branch for another as hardware's short tags
 * do; that makes it slightly optimistic. It knows nothing of address spaces.
 */
#ifndef QF_UARCH_BRANCH_BTB_H
#define QF_UARCH_BRANCH_BTB_H

#include "base/inline.h"
#include "uarch/branch/column.h"
#include "uarch/byte-lanes.h"

struct qf_btb_entry {
    uint64_t key; /* from qf_btb_key; 0 in an empty way */
    uint64_t target;
};

/* A lane for each way, so that the host need not guess which one holds a branch. */
struct qf_btb_set {
    qf_byte_lanes digests; /* of the tags; a search reads only the ways that match */
    qf_byte_lanes ranks;   /* 0 for the most recent. Empty ways come last, then unused lanes */
    struct qf_btb_entry entries[];
};

struct qf_btb {
    char *memory;
    size_t set_bytes;
    unsigned sets, set_bits, ways;
};

/* entries / ways must be a power of two, and there are at most 16 ways. */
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

static inline struct qf_btb_set *qf_btb_set(const struct qf_btb *btb, uint64_t pc)
{
    return (void *)(btb->memory + (pc >> 2 & (btb->sets - 1)) * btb->set_bytes);
}

/* Asks the host for the set. Unless this is inlined, GCC drops it for having no effect. */
static QF_ALWAYS_INLINE void qf_btb_expect(const struct qf_btb *btb, uint64_t pc)
{
    const char *set = (const char *)qf_btb_set(btb, pc);
    __builtin_prefetch(set, 1);
    __builtin_prefetch(set + 64, 1);
}

static inline int8_t qf_btb_digest(const struct qf_btb *btb, uint64_t pc)
{
    return (int8_t)(pc >> 2 >> btb->set_bits);
}

enum { QF_BTB_NO_WAY = sizeof(qf_byte_lanes) };

static inline unsigned qf_btb_find(const struct qf_btb *btb, const struct qf_btb_set *set,
                                   uint64_t pc)
{
    unsigned ways =
        qf_byte_lanes_mask(set->digests == qf_btb_digest(btb, pc)) & ((1U << btb->ways) - 1);
    for (; G_LIKELY(ways != 0); ways &= ways - 1) {
        unsigned way = (unsigned)__builtin_ctz(ways);
        if (G_LIKELY(set->entries[way].key == qf_btb_key(pc))) {
            return way;
        }
    }
    return QF_BTB_NO_WAY;
}

static inline bool qf_btb_knows(const struct qf_btb *btb, uint64_t pc)
{
    return qf_btb_find(btb, qf_btb_set(btb, pc), pc) != QF_BTB_NO_WAY;
}

enum qf_btb_outcome { QF_BTB_RIGHT, QF_BTB_ABSENT, QF_BTB_WRONG, QF_BTB_OUTCOMES };

/* Returns what it held for the branch at `pc`. From now on it holds this target. */
static inline enum qf_btb_outcome qf_btb_learn(const struct qf_btb *btb, uint64_t pc,
                                               uint64_t target)
{
    struct qf_btb_set *set = qf_btb_set(btb, pc);
    unsigned way = qf_btb_find(btb, set, pc);
    enum qf_btb_outcome outcome = QF_BTB_RIGHT;
    if (G_UNLIKELY(way == QF_BTB_NO_WAY)) {
        way = (unsigned)__builtin_ctz(qf_byte_lanes_mask(set->ranks == (int8_t)(btb->ways - 1)));
        set->digests[way] = qf_btb_digest(btb, pc);
        set->entries[way] = (struct qf_btb_entry){qf_btb_key(pc), target};
        outcome = QF_BTB_ABSENT;
    } else if (G_UNLIKELY(set->entries[way].target != target)) {
        set->entries[way].target = target;
        outcome = QF_BTB_WRONG;
    }
    /* A true comparison is -1, so the more recent ways age by one. */
    int8_t rank = set->ranks[way];
    set->ranks = (set->ranks - (set->ranks < rank)) & ~(set->ranks == rank);
    return outcome;
}

/* The same, and returns whether it held this target. */
static inline bool qf_btb_step(struct qf_btb *btb, uint64_t pc, uint64_t target)
{
    return qf_btb_learn(btb, pc, target) == QF_BTB_RIGHT;
}

#endif
