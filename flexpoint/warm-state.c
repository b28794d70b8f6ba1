#include "flexpoint/warm-state.h"

#include <inttypes.h>

void qf_warm_state_release(struct qf_warm_state *state)
{
    for (unsigned i = 0; i < state->core_count; i++) {
        struct qf_warm_core *core = &state->cores[i];
        g_free(core->l1i.lines);
        g_free(core->l1d.lines);
        g_free(core->itlb.entries);
        g_free(core->dtlb.entries);
        g_free(core->stlb.entries);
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

/* The L1 copies of one line of the L2. */
struct copies {
    const struct qf_warm_cache *latest; /* the L1 that listed it last, if any */
    bool owned, exclusive;
};

static bool broken(const struct qf_warm_line *line, const char *rule, struct qf_error *error)
{
    return qf_fail(error, "the line at 0x%" PRIx64 " %s", line->line * 64, rule);
}

static bool check_l1(const struct qf_warm_cache *l1, bool may_own, GHashTable *directory,
                     struct qf_error *error)
{
    for (size_t i = 0; i < l1->count; i++) {
        const struct qf_warm_line *line = &l1->lines[i];
        struct copies *copies = g_hash_table_lookup(directory, GSIZE_TO_POINTER(line->line));
        if (!copies) {
            return broken(line, "is in an L1 but not in the L2", error);
        }
        bool owned = line->state != QF_LINE_SHARED;
        bool exclusive = owned && line->state != QF_LINE_OWNED;
        if (copies->latest == l1) {
            return broken(line, "is in one L1 twice", error);
        }
        if ((owned && (!may_own || copies->owned)) || copies->exclusive ||
            (exclusive && copies->latest)) {
            return broken(line, "has copies whose states cannot stand together", error);
        }
        *copies = (struct copies){l1, owned || copies->owned, exclusive};
    }
    return true;
}

static bool check_caches(const struct qf_warm_state *state, struct copies *copies,
                         struct qf_error *error)
{
    g_autoptr(GHashTable) directory = g_hash_table_new(NULL, NULL);
    for (size_t i = 0; i < state->l2.count; i++) {
        const struct qf_warm_line *line = &state->l2.lines[i];
        if (!g_hash_table_insert(directory, GSIZE_TO_POINTER(line->line), &copies[i])) {
            return broken(line, "is in the L2 twice", error);
        }
        if (line->state != QF_LINE_SHARED && line->state != QF_LINE_MODIFIED) {
            return broken(line, "has a state that the L2 does not use", error);
        }
    }
    for (unsigned core = 0; core < state->core_count; core++) {
        if (!check_l1(&state->cores[core].l1i, false, directory, error) ||
            !check_l1(&state->cores[core].l1d, true, directory, error)) {
            return false;
        }
    }
    return true;
}

bool qf_warm_state_check(const struct qf_warm_state *state, struct qf_error *error)
{
    struct copies *copies = g_new0(struct copies, state->l2.count);
    bool sound = check_caches(state, copies, error);
    g_free(copies);
    return sound;
}
