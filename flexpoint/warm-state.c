#include "flexpoint/warm-state.h"

#include <inttypes.h>

#include "base/sort.h"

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

/* A copy's value is its cache's number << 2 | its state. An L1D's number is odd, an L1I's even. */
enum { L2_NUMBER = 0, NUMBER_SHIFT = 2, STATE_MASK = 3 };

static struct qf_ranked *add_copies(struct qf_ranked *copy, const struct qf_warm_cache *cache,
                                    uint64_t number)
{
    for (size_t i = 0; i < cache->count; i++) {
        *copy++ = (struct qf_ranked){cache->lines[i].line,
                                     number << NUMBER_SHIFT | cache->lines[i].state};
    }
    return copy;
}

/* All the copies of one line, in order of their caches' numbers. */
static bool check_line(const struct qf_ranked *copies, size_t count, struct qf_error *error)
{
    uint64_t line = copies[0].rank;
    if (copies[0].value >> NUMBER_SHIFT != L2_NUMBER) {
        return broken(line, "is in an L1 but not in the L2", error);
    }
    if (copies[0].value != QF_LINE_SHARED && copies[0].value != QF_LINE_MODIFIED) {
        return broken(line, "has a state that the L2 does not use", error);
    }
    unsigned owners = 0;
    for (size_t i = 1; i < count; i++) {
        uint64_t number = copies[i].value >> NUMBER_SHIFT, state = copies[i].value & STATE_MASK;
        if (number == copies[i - 1].value >> NUMBER_SHIFT) {
            return broken(line, number == L2_NUMBER ? "is in the L2 twice" : "is in one L1 twice",
                          error);
        }
        if (state != QF_LINE_SHARED &&
            (number % 2 == 0 || ++owners > 1 || (state != QF_LINE_OWNED && count > 2))) {
            return broken(line, "has copies whose states cannot stand together", error);
        }
    }
    return true;
}

bool qf_warm_state_check(const struct qf_warm_state *state, struct qf_error *error)
{
    size_t count = state->l2.count;
    for (unsigned core = 0; core < state->core_count; core++) {
        count += state->cores[core].l1d.count + state->cores[core].l1i.count;
    }
    struct qf_ranked *copies = g_new(struct qf_ranked, count);
    struct qf_ranked *next = add_copies(copies, &state->l2, L2_NUMBER);
    for (unsigned core = 0; core < state->core_count; core++) {
        next = add_copies(next, &state->cores[core].l1d, 2 * core + 1);
        next = add_copies(next, &state->cores[core].l1i, 2 * core + 2);
    }
    qf_sort_ranked(copies, count);
    bool sound = true;
    for (size_t first = 0, end; sound && first < count; first = end) {
        for (end = first + 1; end < count && copies[end].rank == copies[first].rank; end++) {
        }
        sound = check_line(&copies[first], end - first, error);
    }
    g_free(copies);
    return sound;
}
