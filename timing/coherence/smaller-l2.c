#include "timing/coherence/smaller-l2.h"

#include "base/sort.h"

/* For each line that the warmed L1s hold, its copy that was used last. */
struct uses {
    GHashTable *kept;  /* of those that the target's L1s have room for */
    GHashTable *other; /* of those that only the warmed ones do */
};

static void note_uses(struct uses *uses, const struct qf_warm_cache *l1, uint64_t capacity_bytes)
{
    for (size_t i = 0; i < l1->count; i++) {
        GHashTable *table =
            l1->count - i <= capacity_bytes >> QF_LINE_SHIFT ? uses->kept : uses->other;
        gpointer line = GSIZE_TO_POINTER(l1->lines[i].line);
        const struct qf_warm_line *known = g_hash_table_lookup(table, line);
        if (!known || l1->lines[i].age < known->age) {
            g_hash_table_insert(table, line, &l1->lines[i]);
        }
    }
}

/*
 * A line that stays in an L1 is fetched again at the end of each `life` in the L2, up to its last
 * use. One that a smaller L1 has lost since that use is taken to have missed there too.
 */
static uint64_t age_of(const struct qf_warm_line *line, const struct uses *uses, uint64_t life)
{
    const struct qf_warm_line *kept = g_hash_table_lookup(uses->kept, GSIZE_TO_POINTER(line->line));
    const struct qf_warm_line *lost =
        g_hash_table_lookup(uses->other, GSIZE_TO_POINTER(line->line));
    uint64_t age = lost ? MIN(lost->age, line->age) : line->age;
    return kept && kept->age < age && life > 0 ? kept->age + (age - kept->age) % life : age;
}

struct qf_warm_line *qf_smaller_l2_order(const struct qf_warm_state *warm,
                                         const struct qf_target *target)
{
    const struct qf_warm_cache *l2 = &warm->l2;
    size_t capacity = qf_target_cores(target) * (target->l2.slice_size >> QF_LINE_SHIFT);
    if (l2->count <= capacity) {
        return NULL;
    }
    g_autoptr(GHashTable) kept = g_hash_table_new(NULL, NULL);
    g_autoptr(GHashTable) other = g_hash_table_new(NULL, NULL);
    struct uses uses = {kept, other};
    for (unsigned core = 0; core < warm->core_count; core++) {
        note_uses(&uses, &warm->cores[core].l1i, target->l1i.size);
        note_uses(&uses, &warm->cores[core].l1d, target->l1d.size);
    }
    /* A line lives for about the age of the oldest that fits. */
    uint64_t life = l2->lines[l2->count - capacity].age, oldest = l2->lines[0].age;
    g_autofree struct qf_ranked *order = g_new(struct qf_ranked, l2->count);
    for (size_t i = 0; i < l2->count; i++) {
        order[i] = (struct qf_ranked){oldest - MIN(age_of(&l2->lines[i], &uses, life), oldest), i};
    }
    qf_sort_ranked(order, l2->count);
    struct qf_warm_line *lines = g_new(struct qf_warm_line, l2->count);
    for (size_t i = 0; i < l2->count; i++) {
        lines[i] = l2->lines[order[i].value];
    }
    return lines;
}
