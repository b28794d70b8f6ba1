/*
 * The tags of a set-associative cache, and their order of use. Four ways fill one line of the
 * host's cache and are searched at once, so no branch depends on where a line is or how old.
 *
 * A mask has a bit for each way of a set. All zeros is an empty cache.
 */
#ifndef QF_TIMING_COHERENCE_WAYS_H
#define QF_TIMING_COHERENCE_WAYS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/inline.h"
#include "base/lanes.h"

/* A key is a line, a bit for "present" and two flags that are the owner's. */
enum { QF_KEY_FLAGS = 3, QF_KEY_PRESENT = 4, QF_KEY_SHIFT = 3 };

struct qf_quad {
    qf_lanes low, high;         /* the halves of the keys */
    qf_lanes older;             /* for each way, a mask of those that go before it as victims */
    uint8_t state[QF_LANES][4]; /* the owner's */
};

static inline uint64_t qf_key_of(uint64_t line)
{
    return (line << QF_KEY_SHIFT) + QF_KEY_PRESENT;
}

/* The lanes that hold the line, with at least these flags. */
static inline qf_lanes qf_quad_match(const struct qf_quad *quad, uint64_t line, uint32_t flags)
{
    typedef uint64_t pair __attribute__((vector_size(16)));
    qf_lanes key = (qf_lanes)(pair){qf_key_of(line) + QF_KEY_FLAGS};
    return qf_lanes_equal(quad->low | (QF_KEY_FLAGS & ~flags), qf_lanes_of(key[0])) &
           qf_lanes_equal(quad->high, qf_lanes_of(key[1]));
}

/* Makes the way in `mask` the newest. `lane` is all ones there, if it is in this quad. */
static inline void qf_quad_touch(struct qf_quad *quad, qf_lanes lane, uint32_t mask)
{
    quad->older = (quad->older | lane) & ~qf_lanes_of(mask);
}

/* A view of one set. */
struct qf_ways {
    struct qf_quad *quads;
    unsigned quad_count;
};

static inline unsigned qf_quads_for(uint64_t ways)
{
    return (unsigned)(ways + QF_LANES - 1) / QF_LANES;
}

/* `ways` is from 1 to 32. */
static inline uint32_t qf_mask_of_all(uint64_t ways)
{
    return UINT32_MAX >> (32 - ways);
}

static inline unsigned qf_first_way(uint32_t mask)
{
    return (unsigned)__builtin_ctz(mask);
}

/*
 * Runs STEP for each quad of a set, with `quad` its number. The first two, which are all that most
 * caches have, are spared the cost of a loop.
 */
#define QF_FOR_QUADS(set, STEP)                                                    \
    do {                                                                           \
        unsigned quad = 0;                                                         \
        STEP;                                                                      \
        if ((set).quad_count > 1) {                                                \
            quad = 1;                                                              \
            STEP;                                                                  \
            for (quad = 2; __builtin_expect(quad < (set).quad_count, 0); quad++) { \
                STEP;                                                              \
            }                                                                      \
        }                                                                          \
    } while (0)

/* The mask of the way that holds the line, or 0. */
static QF_ALWAYS_INLINE uint32_t qf_ways_find(struct qf_ways set, uint64_t line)
{
    uint32_t mask = 0;
    QF_FOR_QUADS(set, mask |= qf_lanes_mask(qf_quad_match(&set.quads[quad], line, 0))
                              << QF_LANES * quad);
    return mask;
}

static QF_ALWAYS_INLINE void qf_ways_touch(struct qf_ways set, unsigned way)
{
    const qf_lanes bits = {1, 2, 4, 8};
    uint32_t mask = UINT32_C(1) << way;
    QF_FOR_QUADS(set,
                 qf_quad_touch(&set.quads[quad],
                               qf_lanes_equal(bits << QF_LANES * quad, qf_lanes_of(mask)), mask));
}

/* Of the ways in `among`, which has some: an empty one, or else the least recently used. */
static QF_ALWAYS_INLINE unsigned qf_ways_oldest(struct qf_ways set, uint32_t among)
{
    uint32_t mask = 0;
    QF_FOR_QUADS(set, mask |=
                      qf_lanes_mask(qf_lanes_equal(set.quads[quad].older & among, qf_lanes_of(0)))
                      << QF_LANES * quad);
    return qf_first_way(mask & among);
}

static inline bool qf_way_is_present(struct qf_ways set, unsigned way)
{
    return set.quads[way / QF_LANES].low[way % QF_LANES] & QF_KEY_PRESENT;
}

static inline uint64_t qf_way_line(struct qf_ways set, unsigned way)
{
    const struct qf_quad *quad = &set.quads[way / QF_LANES];
    return ((uint64_t)quad->high[way % QF_LANES] << 32 | quad->low[way % QF_LANES]) >> QF_KEY_SHIFT;
}

static inline void *qf_way_state(struct qf_ways set, unsigned way)
{
    return set.quads[way / QF_LANES].state[way % QF_LANES];
}

/* Gives the way to a line, with no flags, and leaves the order alone. */
static inline void qf_way_assign(struct qf_ways set, unsigned way, uint64_t line)
{
    struct qf_quad *quad = &set.quads[way / QF_LANES];
    quad->low[way % QF_LANES] = (uint32_t)qf_key_of(line);
    quad->high[way % QF_LANES] = (uint32_t)(qf_key_of(line) >> 32);
}

/* For the way whose state this is. */
static inline void qf_state_set_flags(void *state, uint32_t flags)
{
    uint32_t *low = (void *)((char *)state - offsetof(struct qf_quad, state));
    *low = (*low & ~(uint32_t)QF_KEY_FLAGS) | flags;
}

static inline void qf_way_remove(struct qf_ways set, unsigned way)
{
    for (unsigned i = 0; i < set.quad_count; i++) {
        set.quads[i].older |= UINT32_C(1) << way;
    }
    set.quads[way / QF_LANES].older[way % QF_LANES] = 0;
    set.quads[way / QF_LANES].low[way % QF_LANES] = 0;
}

/* Fills a set that was empty from its newest line back: each takes the next way, from 0 on. */
static inline void qf_way_append(struct qf_ways set, unsigned way, uint64_t line)
{
    qf_way_assign(set, way, line);
    set.quads[way / QF_LANES].older[way % QF_LANES] = UINT32_MAX << 1 << way;
}

#endif
