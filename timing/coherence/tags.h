/*
 * The tags of a set-associative cache. Each set keeps its tags in order of
 * use, so a line's rank is its age and no stamps are needed. A line's slot, by which the owner
 * indexes whatever else it keeps, stays the same for as long as the line is present.
 */
#ifndef QF_TIMING_COHERENCE_TAGS_H
#define QF_TIMING_COHERENCE_TAGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A key is a line, a bit for "present" and a way. Empty ways come last in their set. */
enum { QF_TAG_WAY_MASK = 31, QF_TAG_PRESENT = 32, QF_TAG_SHIFT = 6 };

struct qf_tags {
    uint64_t *keys;
    uint64_t set_mask;
    unsigned ways;
};

/* `sets` is a power of two, and `ways` is at most 32. The caller owns `keys`, one for each way. */
void qf_tags_init(struct qf_tags *tags, uint64_t *keys, uint64_t sets, uint64_t ways);

/* A view of one set. Rank 0 is its newest line, and rank `ways` means none. */
struct qf_set {
    uint64_t *keys;
    size_t first_slot;
    unsigned ways;
};

/* Only the low bits of `index` count. */
static inline struct qf_set qf_tags_set(const struct qf_tags *tags, uint64_t index)
{
    size_t first = (index & tags->set_mask) * tags->ways;
    return (struct qf_set){tags->keys + first, first, tags->ways};
}

static inline bool qf_set_present(struct qf_set set, unsigned rank)
{
    return set.keys[rank] & QF_TAG_PRESENT;
}

static inline uint64_t qf_set_line(struct qf_set set, unsigned rank)
{
    return set.keys[rank] >> QF_TAG_SHIFT;
}

static inline unsigned qf_set_way(struct qf_set set, unsigned rank)
{
    return set.keys[rank] & QF_TAG_WAY_MASK;
}

static inline size_t qf_set_slot(struct qf_set set, unsigned rank)
{
    return set.first_slot + qf_set_way(set, rank);
}

static inline unsigned qf_set_find(struct qf_set set, uint64_t line)
{
    uint64_t wanted = line << QF_TAG_SHIFT | QF_TAG_PRESENT | QF_TAG_WAY_MASK;
    unsigned rank = 0;
    while (rank < set.ways && (set.keys[rank] | QF_TAG_WAY_MASK) != wanted) {
        rank++;
    }
    return rank;
}

/* Makes it rank 0. */
static inline void qf_set_touch(struct qf_set set, unsigned rank)
{
    uint64_t carried = set.keys[rank];
    for (unsigned i = 0; i <= rank; i++) {
        uint64_t displaced = set.keys[i];
        set.keys[i] = carried;
        carried = displaced;
    }
}

/* Gives the slot at `rank` to another line, and leaves the order alone. */
static inline void qf_set_assign(struct qf_set set, unsigned rank, uint64_t line)
{
    set.keys[rank] = line << QF_TAG_SHIFT | QF_TAG_PRESENT | (set.keys[rank] & QF_TAG_WAY_MASK);
}

void qf_set_remove(struct qf_set set, unsigned rank);

/* For filling a set from newest to oldest: the rank of `line`, or else of the first empty way. */
static inline unsigned qf_set_find_or_empty(struct qf_set set, uint64_t line)
{
    unsigned rank = 0;
    while (rank < set.ways && qf_set_present(set, rank) && qf_set_line(set, rank) != line) {
        rank++;
    }
    return rank;
}

#endif
