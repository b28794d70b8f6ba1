#include "timing/coherence/smaller-l2.h"

#include "base/sort.h"

enum { FILTER_BITS = 1 << 18 };

/* For each line that the warmed L1s hold, its copy that was used last. */
struct uses {
    GHashTable *kept;                /* of those that the target's L1s have room for */
    GHashTable *other;               /* of those that only the warmed ones do */
    uint8_t filter[FILTER_BITS / 8]; /* a bit for the end of each; it spares most lines a look-up */
};

static void note_uses(struct uses *uses, const struct qf_warm_cache *l1, uint64_t capacity_bytes)
{
    for (size_t i = 0; i < l1->count; i++) {
        GHashTable *table =
            l1->count - i <= capacity_bytes >> QF_LINE_SHIFT ? uses->kept : uses->other;
        gpointer line = GSIZE_TO_POINTER(l1->lines[i].line);
        const struct qf_warm_line *known = g_hash_table_lookup(table, line);
        uses->filter[l1->lines[i].line % FILTER_BITS / 8] |= (uint8_t)(1 << l1->lines[i].line % 8);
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
    if (!(uses->filter[line->line % FILTER_BITS / 8] >> line->line % 8 & 1)) {
        return line->age;
    }
    const struct qf_warm_line *kept = g_hash_table_lookup(uses->kept, GSIZE_TO_POINTER(line->line));
    const struct qf_warm_line *lost =
        g_hash_table_lookup(uses->other, GSIZE_TO_POINTER(line->line));
    uint64_t age = lost ? MIN(lost->age, line->age) : line->age;
    return kept && kept->age < age && life > 0 ? kept->age + (age - kept->age) % life : age;
}

/* Few lines change their age, so those are sorted apart, and then merged with the rest. */
struct qf_warm_line *qf_l2_order_for_life(const struct qf_warm_state *warm,
                                          const struct qf_target *target, uint64_t life)
{
    const struct qf_warm_cache *l2 = &warm->l2;
    g_autoptr(GHashTable) kept = g_hash_table_new(NULL, NULL);
    g_autoptr(GHashTable) other = g_hash_table_new(NULL, NULL);
    struct uses uses = {kept, other, {0}};
    for (unsigned core = 0; core < warm->core_count; core++) {
        note_uses(&uses, &warm->cores[core].l1i, target->l1i.size);
        note_uses(&uses, &warm->cores[core].l1d, target->l1d.size);
    }
    g_autoptr(GArray) moved = g_array_new(false, false, sizeof(struct qf_ranked));
    bool *has_moved = g_new0(bool, l2->count + 1);
    for (uint64_t i = 0, bound = UINT64_MAX; i < l2->count; i++) {
        uint64_t age = age_of(&l2->lines[i], &uses, life);
        has_moved[i] = age != l2->lines[i].age || age > bound;
        bound = has_moved[i] ? bound : age;
        if (has_moved[i]) {
            g_array_append_vals(
                moved, &(struct qf_ranked){l2->lines[0].age - MIN(age, l2->lines[0].age), i}, 1);
        }
    }
    const struct qf_ranked *next = (void *)moved->data, *end = next ? next + moved->len : NULL;
    qf_sort_ranked((void *)moved->data, moved->len);
    struct qf_warm_line *lines = g_new(struct qf_warm_line, l2->count + 1);
    for (size_t placed = 0, i = 0; placed < l2->count; placed++) {
        while (has_moved[i]) {
            i++;
        }
        uint64_t age = next != end ? l2->lines[0].age - next->rank : 0;
        if (next != end && (i == l2->count || age > l2->lines[i].age ||
                            (age == l2->lines[i].age && next->value < i))) {
            lines[placed] = l2->lines[next++->value];
            lines[placed].age = age;
        } else {
            lines[placed] = l2->lines[i++];
        }
    }
    g_free(has_moved);
    return lines;
}

struct qf_warm_line *qf_smaller_l2_order(const struct qf_warm_state *warm,
                                         const struct qf_target *target)
{
    const struct qf_warm_cache *l2 = &warm->l2;
    size_t capacity = qf_target_cores(target) * (target->l2.slice_size >> QF_LINE_SHIFT);
    /* A line lives for about the age of the oldest that fits. */
    return l2->count > capacity
               ? qf_l2_order_for_life(warm, target, l2->lines[l2->count - capacity].age)
               : NULL;
}
