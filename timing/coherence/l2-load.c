/*
 * Rebuilds the caches from warm state. Each set is filled from the newest line
 * back until it is full, which gives what LRU would have left of them all. No other policy can be
 * cut down like that, so its list must fit. The L1s lose the lines that the L2 has no room for.
 */
#include <inttypes.h>

#include "timing/coherence/l2.h"

enum { PREFETCH_LINES = 16 };

static const uint8_t copy_of[] = {
    [QF_LINE_SHARED] = QF_COPY_SHARED,
    [QF_LINE_EXCLUSIVE] = QF_COPY_EXCLUSIVE,
    [QF_LINE_OWNED] = QF_COPY_OWNED,
    [QF_LINE_MODIFIED] = QF_COPY_MODIFIED,
};

static QF_COLD bool refuse(uint64_t line, const char *fault, struct qf_error *error)
{
    return qf_fail(error, "line 0x%" PRIx64 " %s", line, fault);
}

/* `states` has a bit for each state that the cache can have. */
static inline bool check_line(const struct qf_warm_line *warm, unsigned states,
                              unsigned max_policy_state, struct qf_error *error)
{
    if (warm->line > UINT64_MAX >> QF_LINE_SHIFT) {
        return refuse(warm->line, "is beyond any physical address", error);
    }
    if (warm->state > QF_LINE_MODIFIED || !(states >> warm->state & 1)) {
        return refuse(warm->line, "is in a state that this cache cannot have", error);
    }
    if (warm->policy_state > max_policy_state) {
        return refuse(warm->line, "has a replacement state that this cache's policy cannot have",
                      error);
    }
    return true;
}

/* `filled` has how many ways of each set are taken, by the number of its first quad. */
static QF_ALWAYS_INLINE bool load_l2_lines(const struct qf_l2 *l2, uint8_t *filled,
                                           const struct qf_warm_cache *cache,
                                           struct qf_error *error)
{
    unsigned max_state = l2->policy->max_state, ways = l2->ways;
    const struct qf_warm_line *oldest = cache->lines;
    for (size_t i = cache->count; i-- > 0;) {
        const struct qf_warm_line warm = oldest[i];
        if (!check_line(&warm, 1 << QF_LINE_SHARED | 1 << QF_LINE_MODIFIED, max_state, error)) {
            return false;
        }
        if (i >= PREFETCH_LINES) {
            qf_home_prefetch(
                qf_home_set(l2, qf_home_of(l2, oldest[i - PREFETCH_LINES].line).first_slot));
        }
        size_t first_slot = qf_home_of(l2, warm.line).first_slot;
        struct qf_ways set = qf_home_set(l2, first_slot);
        if (qf_ways_find(set, warm.line)) {
            return refuse(warm.line, "is listed twice", error);
        }
        unsigned way = filled[first_slot / QF_LANES];
        if (way == ways) {
            if (l2->policy_states) {
                return refuse(warm.line,
                              "does not fit its set, and only an LRU cache can be cut down", error);
            }
            continue;
        }
        filled[first_slot / QF_LANES]++;
        qf_way_append(set, way, warm.line);
        *(struct qf_home_line *)qf_way_state(set, way) =
            (struct qf_home_line){.state = QF_L2_UNSHARED, .dirty = warm.state == QF_LINE_MODIFIED};
        if (l2->policy_states) {
            l2->policy_states[first_slot + way] = warm.policy_state;
        }
    }
    return true;
}

/* The usual L2 has a copy of the loop to itself, with its shape built in. */
static QF_NEVER_INLINE bool load_l2(const struct qf_l2 *l2, const struct qf_warm_cache *cache,
                                    struct qf_error *error)
{
    bool loaded;
    uint8_t *filled = g_malloc0(l2->empty_slot / QF_LANES);
    if (l2->quad_count == 2 && l2->power_of_two && !l2->policy_states) {
        struct qf_l2 usual = *l2;
        usual.quad_count = 2;
        usual.power_of_two = true;
        usual.policy_states = NULL;
        loaded = load_l2_lines(&usual, filled, cache, error);
    } else {
        loaded = load_l2_lines(l2, filled, cache, error);
    }
    g_free(filled);
    return loaded;
}

static bool load_copy(struct qf_l2 *l2, struct qf_l1 *l1, qf_add_copy *add_copy,
                      const struct qf_warm_line *warm, struct qf_home_entry home,
                      struct qf_error *error)
{
    uint64_t own_line = qf_l1_own_line(l1, warm->line);
    struct qf_ways set = qf_l1_set(l1, own_line);
    if (qf_ways_find(set, own_line)) {
        return refuse(warm->line, "is listed twice", error);
    }
    unsigned way = qf_ways_oldest(set, l1->all_ways);
    if (qf_way_is_present(set, way)) {
        /* This L1 is smaller, and would have written the line back. */
        home.held->dirty |= warm->state == QF_LINE_OWNED || warm->state == QF_LINE_MODIFIED;
        return true;
    }
    if (!add_copy(l2, home, l1->id, copy_of[warm->state], qf_way_state(set, way))) {
        return refuse(warm->line, "conflicts with its copy in another L1", error);
    }
    qf_way_append(set, way, own_line);
    qf_l1_set_copy(l1, warm->line, qf_way_state(set, way), copy_of[warm->state]);
    return true;
}

/* Adds to `homeless` the lines that the L2 does not have. */
static bool load_l1(struct qf_l2 *l2, struct qf_l1 *l1, qf_add_copy *add_copy,
                    const struct qf_warm_cache *cache, GHashTable *homeless, struct qf_error *error)
{
    for (size_t i = cache->count; i-- > 0;) {
        const struct qf_warm_line *warm = &cache->lines[i];
        if (!check_line(warm, qf_l1_is_data(l1->id) ? ~0U : 1 << QF_LINE_SHARED, 0, error)) {
            return false;
        }
        if (i >= PREFETCH_LINES) {
            qf_home_prefetch_all(l2, qf_home_of(l2, warm[-PREFETCH_LINES].line).first_slot);
        }
        size_t first_slot = qf_home_of(l2, warm->line).first_slot;
        uint32_t found = qf_ways_find(qf_home_set(l2, first_slot), warm->line);
        if (!found) {
            g_hash_table_add(homeless, GSIZE_TO_POINTER(warm->line));
        } else if (!load_copy(l2, l1, add_copy, warm,
                              qf_home_entry(l2, first_slot + qf_first_way(found)), error)) {
            return false;
        }
    }
    return true;
}

/* A line may have lost its home to a smaller L2, but it must have had one. */
static bool check_inclusion(const struct qf_warm_cache *l2, GHashTable *homeless,
                            struct qf_error *error)
{
    for (size_t i = 0; i < l2->count && g_hash_table_size(homeless) > 0; i++) {
        g_hash_table_remove(homeless, GSIZE_TO_POINTER(l2->lines[i].line));
    }
    GHashTableIter rest;
    gpointer line;
    g_hash_table_iter_init(&rest, homeless);
    return !g_hash_table_iter_next(&rest, &line, NULL) ||
           refuse(GPOINTER_TO_SIZE(line), "is in an L1 but not in the L2", error);
}

bool qf_l2_load(struct qf_l2 *l2, struct qf_l1 *l1s, qf_add_copy *add_copy,
                const struct qf_warm_state *warm, struct qf_error *error)
{
    if (!load_l2(l2, &warm->l2, error)) {
        return qf_context(error, "L2");
    }
    g_autoptr(GHashTable) homeless = g_hash_table_new(NULL, NULL);
    for (unsigned id = 0; id < 2 * warm->core_count; id++) {
        const struct qf_warm_core *core = &warm->cores[qf_l1_core(id)];
        if (!load_l1(l2, &l1s[id], add_copy, qf_l1_is_data(id) ? &core->l1d : &core->l1i, homeless,
                     error)) {
            return qf_context(error, "%s of core %u", qf_l1_name(id), qf_l1_core(id));
        }
    }
    /* A merged list leaves out what does not fit, and its parts were checked before. */
    return l1s->fabric->hypervisor || check_inclusion(&warm->l2, homeless, error);
}
