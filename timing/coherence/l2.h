/*
 * The arrays of the L2, which are the same under any protocol: tags, replacement, and which L1s
 * hold each line. A line's home is slice `line % tiles`, set `line / tiles % sets`.
 *
 * The slices' sets are interleaved as their lines are, so that neighbours in the target's memory
 * are neighbours in the host's. Slots are those of the ways, one that stays empty, and then those
 * of the eviction buffers.
 */
#ifndef QF_TIMING_COHERENCE_L2_H
#define QF_TIMING_COHERENCE_L2_H

#include "timing/coherence/protocol.h"
#include "uarch/replacement/policy.h"

/*
 * A protocol numbers its states so: no line, a line that no L1 holds, those of a line that some do,
 * and from QF_L2_BUSY on those of a line that must not be evicted.
 */
enum { QF_L2_ABSENT, QF_L2_UNSHARED, QF_L2_BUSY = 5 };

/* The state of a way. All zeros is an empty one. */
struct qf_home_line {
    uint8_t state;
    union {
        struct {                  /* the directory's */
            uint8_t owner;        /* an L1's id, while there is an owner */
            uint8_t holder_count; /* the L1s with a copy; the owner too */
        };
        struct { /* the token protocol's */
            bool owner_is_lent;
            uint8_t tokens_lent; /* the owner token too */
        };
    };
    bool dirty;
};

/* A line at its home. The L2 has its holders and its value by `slot`. */
struct qf_home_entry {
    struct qf_home_line *held;
    size_t slot;
};

struct qf_l2 {
    struct qf_quad *quads;
    uint32_t set_count;  /* of all slices */
    bool power_of_two;   /* whether that is */
    unsigned quad_count; /* in a set */
    uint32_t ways, all_ways;
    uint32_t tiles, lookup_cycles;
    uint8_t *holders;    /* by slot, a bit for each L1's id */
    size_t holder_bytes; /* of a slot */
    size_t empty_slot;
    struct qf_home_line absent; /* it stays all zeros */
    struct qf_values values;
    const struct qf_replacement_ops *policy;
    uint8_t *policy_states; /* by slot; NULL if the policy has none */
};

void qf_l2_init(struct qf_l2 *l2, const struct qf_target *target);
void qf_l2_release(struct qf_l2 *l2);

/* Records the copy that an L1 is to have in `in_l1`. False if it conflicts with another. */
typedef bool qf_add_copy(struct qf_l2 *l2, struct qf_home_entry entry, unsigned cache,
                         enum qf_copy copy, struct qf_l1_line *in_l1);

/* Fills the L2 and the L1s, as qf_uncore_load describes. */
bool qf_l2_load(struct qf_l2 *l2, struct qf_l1 *l1s, qf_add_copy *add_copy,
                const struct qf_warm_state *warm, struct qf_error *error);

static inline bool qf_home_line_is_busy(const struct qf_home_line *held)
{
    return held->state >= QF_L2_BUSY;
}

/* Whether to evict it takes a buffer. */
static inline bool qf_home_line_evicts_slowly(const struct qf_home_line *held)
{
    return held->state > QF_L2_UNSHARED || held->dirty;
}

/* Where a line belongs. */
struct qf_home {
    unsigned tile;
    uint32_t first_slot;
};

static QF_ALWAYS_INLINE struct qf_home qf_home_of(const struct qf_l2 *l2, uint64_t line)
{
    uint32_t set = (uint32_t)line & (l2->set_count - 1), tile = set & (l2->tiles - 1);
    if (G_UNLIKELY(!l2->power_of_two)) {
        set = (uint32_t)(line % l2->set_count);
        tile = set % l2->tiles;
    }
    return (struct qf_home){tile, set * l2->quad_count * QF_LANES};
}

static inline struct qf_ways qf_home_set(const struct qf_l2 *l2, size_t first_slot)
{
    return (struct qf_ways){&l2->quads[first_slot / QF_LANES], l2->quad_count};
}

static inline size_t qf_home_slot(const struct qf_l2 *l2, struct qf_ways set, unsigned way)
{
    return (size_t)(set.quads - l2->quads) * QF_LANES + way;
}

static inline struct qf_home_entry qf_home_entry(const struct qf_l2 *l2, size_t slot)
{
    return (struct qf_home_entry){(void *)l2->quads[slot / QF_LANES].state[slot % QF_LANES], slot};
}

static inline uint8_t *qf_home_holders(const struct qf_l2 *l2, size_t slot)
{
    return &l2->holders[slot * l2->holder_bytes];
}

/* The host fetches a set's tags ahead of time. GCC drops the call unless it is inlined. */
static QF_ALWAYS_INLINE void qf_home_prefetch(struct qf_ways set)
{
    __builtin_prefetch(set.quads);
    __builtin_prefetch(&set.quads[set.quad_count - 1]);
}

/* The same with the holders. */
static QF_ALWAYS_INLINE void qf_home_prefetch_all(const struct qf_l2 *l2, size_t first_slot)
{
    qf_home_prefetch(qf_home_set(l2, first_slot));
    __builtin_prefetch(qf_home_holders(l2, first_slot));
    __builtin_prefetch(qf_home_holders(l2, first_slot + (size_t)l2->quad_count * QF_LANES) - 1);
}

/* The mask of an empty way, or of the oldest that is not busy and that the policy allows, or 0. */
static inline uint32_t qf_l2_choose_victim(const struct qf_l2 *l2, struct qf_ways set)
{
    unsigned oldest = qf_ways_oldest(set, l2->all_ways);
    if (l2->policy_states ? !qf_way_is_present(set, oldest)
                          : !qf_home_line_is_busy(qf_way_state(set, oldest))) {
        return UINT32_C(1) << oldest;
    }
    uint32_t among = l2->all_ways;
    for (unsigned way = 0; way < set.quad_count * QF_LANES; way++) {
        among &= ~((uint32_t)qf_home_line_is_busy(qf_way_state(set, way)) << way);
    }
    if (l2->policy_states) {
        among = l2->policy->candidates(&l2->policy_states[qf_home_slot(l2, set, 0)], among);
    }
    return among ? UINT32_C(1) << qf_ways_oldest(set, among) : 0;
}

/* The buffer's last line left it with no holders, and so the way has none afterwards. */
static inline void qf_l2_move(struct qf_l2 *l2, struct qf_home_entry way,
                              struct qf_home_entry buffer)
{
    *buffer.held = *way.held;
    qf_values_set(&l2->values, buffer.slot, qf_values_get(&l2->values, way.slot));
    if (way.held->state > QF_L2_UNSHARED) {
        uint8_t *holders = qf_home_holders(l2, way.slot);
        memcpy(qf_home_holders(l2, buffer.slot), holders, l2->holder_bytes);
        memset(holders, 0, l2->holder_bytes);
    }
}

/* Gives a way whose victim has been dealt with to a line that is still absent. */
static inline void qf_l2_replace(const struct qf_l2 *l2, struct qf_ways set, unsigned way,
                                 uint64_t line)
{
    if (l2->policy_states) {
        l2->policy->fill(&l2->policy_states[qf_home_slot(l2, set, 0)], l2->ways, way,
                         qf_way_is_present(set, way));
    }
    *(struct qf_home_line *)qf_way_state(set, way) = (struct qf_home_line){0};
    qf_way_assign(set, way, line);
}

/* The slot of a slice's eviction buffer. */
static inline unsigned qf_l2_buffer_slot(const struct qf_l2 *l2, unsigned tile, unsigned buffer)
{
    return (unsigned)l2->empty_slot + 1 + buffer * l2->tiles + tile;
}

#endif
