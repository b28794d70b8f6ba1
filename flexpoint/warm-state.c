#include "flexpoint/warm-state.h"

#include <inttypes.h>
#include <sys/random.h>

#include "flexpoint/codec.h"

void qf_warm_state_release(struct qf_warm_state *state)
{
    for (unsigned i = 0; i < state->core_count; i++) {
        struct qf_warm_core *core = &state->cores[i];
        g_free(core->l1i.lines);
        g_free(core->l1d.lines);
        g_free(core->itlb.entries);
        g_free(core->dtlb.entries);
        g_free(core->stlb.entries);
        g_free(core->walk_cache.entries);
        for (size_t part = 0; part < core->predictor_count; part++) {
            g_free(core->predictors[part].name);
            g_bytes_unref(core->predictors[part].state);
        }
        g_free(core->predictors);
    }
    g_free(state->cores);
    g_free(state->l2.lines);
    g_free(state->touches);
    *state = (struct qf_warm_state){0};
}

static bool broken(uint64_t line, const char *rule, struct qf_error *error)
{
    return qf_fail(error, "the line at 0x%" PRIx64 " %s", line * 64, rule);
}

/*
 * The L2's lines, chained by a hash. Links are a line's index + 1, or 0. Filling it takes no
 * branch, and few lines have one before them to be compared with.
 */
struct l2_index {
    const struct qf_warm_line *lines;
    uint32_t *heads, *links;
    uint32_t *crowded; /* the lines that have a link */
    unsigned bits;
    uint64_t multiplier;
};

/* A file could choose lines that all collide under a fixed one. No result depends on it. */
static uint64_t random_multiplier(void)
{
    uint64_t multiplier;
    return getentropy(&multiplier, sizeof multiplier) == 0 ? multiplier | 1 : QF_SCATTER_MULTIPLIER;
}

static uint32_t *head_of(const struct l2_index *index, uint64_t line)
{
    return &index->heads[line * index->multiplier >> (64 - index->bits)];
}

static uint32_t find_from(const struct l2_index *index, uint32_t link, uint64_t line)
{
    while (link && index->lines[link - 1].line != line) {
        link = index->links[link - 1];
    }
    return link;
}

static bool index_l2(struct l2_index *index, size_t count, struct qf_error *error)
{
    const struct qf_warm_line *lines = index->lines;
    const struct l2_index own = *index; /* which no store below can change */
    uint32_t *links = own.links, *crowded = own.crowded;
    size_t crowd = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!(1U << lines[i].state & (1U << QF_LINE_SHARED | 1U << QF_LINE_MODIFIED))) {
            return broken(lines[i].line, "has a state that the L2 does not use", error);
        }
        uint32_t *head = head_of(&own, lines[i].line), link = *head;
        links[i] = link;
        *head = i + 1;
        crowded[crowd] = i;
        crowd += link != 0;
    }
    for (size_t i = 0; i < crowd; i++) {
        uint64_t line = lines[crowded[i]].line;
        if (find_from(index, links[crowded[i]], line)) {
            return broken(line, "is in the L2 twice", error);
        }
    }
    return true;
}

/* Of one line of the L2, in the L1s so far. */
struct copies {
    uint8_t last_cache; /* from 1; 0 if there are none */
    uint8_t owner;      /* the state of the one that is not SHARED, if any */
};

static bool check_l1(const struct qf_warm_cache *cache, unsigned number, bool is_l1d,
                     const struct l2_index *index, struct copies *all, struct qf_error *error)
{
    for (size_t i = 0; i < cache->count; i++) {
        uint64_t line = cache->lines[i].line;
        enum qf_line_state state = cache->lines[i].state;
        uint32_t link = find_from(index, *head_of(index, line), line);
        if (!link) {
            return broken(line, "is in an L1 but not in the L2", error);
        }
        struct copies *copies = &all[link - 1];
        if (copies->last_cache == number) {
            return broken(line, "is in one L1 twice", error);
        }
        /* Of any two copies, one is SHARED and the other SHARED or OWNED. */
        static const bool together[4][4] = {[QF_LINE_SHARED][QF_LINE_SHARED] = true,
                                            [QF_LINE_SHARED][QF_LINE_OWNED] = true,
                                            [QF_LINE_OWNED][QF_LINE_SHARED] = true};
        if ((!is_l1d && state != QF_LINE_SHARED) ||
            (copies->last_cache && !together[copies->owner][state])) {
            return broken(line, "has copies whose states cannot stand together", error);
        }
        *copies = (struct copies){(uint8_t)number, (uint8_t)(copies->owner | state)};
    }
    return true;
}

bool qf_warm_state_check(const struct qf_warm_state *state, struct qf_error *error)
{
    size_t count = state->l2.count;
    unsigned bits = g_bit_storage(count + count / 2);
    struct l2_index index = {state->l2.lines,
                             g_new0(uint32_t, (size_t)1 << bits),
                             g_new(uint32_t, count + 1),
                             g_new(uint32_t, count + 1),
                             bits,
                             random_multiplier()};
    struct copies *copies = g_new0(struct copies, count + 1);
    bool sound = index_l2(&index, count, error);
    for (unsigned i = 0; sound && i < state->core_count; i++) {
        sound = check_l1(&state->cores[i].l1d, 2 * i + 1, true, &index, copies, error) &&
                check_l1(&state->cores[i].l1i, 2 * i + 2, false, &index, copies, error);
    }
    g_free(index.heads);
    g_free(index.links);
    g_free(index.crowded);
    g_free(copies);
    return sound;
}
