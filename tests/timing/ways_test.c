/* A set of each size against a plain list in order of use. */
#include "timing/coherence/ways.h"

#include <glib.h>

#include "tests/support/suite.h"

enum { MOST_WAYS = 32 };

struct pair {
    struct qf_ways set;
    unsigned ways, count;
    uint64_t lines[MOST_WAYS]; /* newest first */
};

/* Many of these differ only in their high half, and one is line 0. */
static uint64_t line_of(unsigned number)
{
    return (uint64_t)(number / 2) << 50 | number % 2;
}

/* Returns whether it was there. */
static bool unlist(struct pair *pair, uint64_t line)
{
    unsigned kept = 0, count = pair->count;
    for (unsigned i = 0; i < count; i++) {
        if (pair->lines[i] != line) {
            pair->lines[kept++] = pair->lines[i];
        }
    }
    pair->count = kept;
    return kept < count;
}

static unsigned replace_oldest(struct pair *pair, uint64_t line)
{
    unsigned way = qf_ways_oldest(pair->set, qf_mask_of_all(pair->ways));
    ck_assert_int_eq(qf_way_is_present(pair->set, way), pair->count == pair->ways);
    if (pair->count == pair->ways) {
        ck_assert_uint_eq(qf_way_line(pair->set, way), pair->lines[--pair->count]);
        uint32_t others = qf_mask_of_all(pair->ways) & ~(UINT32_C(1) << way);
        if (others) {
            ck_assert_uint_eq(qf_way_line(pair->set, qf_ways_oldest(pair->set, others)),
                              pair->lines[pair->count - 1]);
        }
    }
    qf_way_assign(pair->set, way, line);
    return way;
}

static void use_or_remove(struct pair *pair, uint64_t line, bool use)
{
    uint32_t found = qf_ways_find(pair->set, line);
    ck_assert_int_eq(found != 0, unlist(pair, line));
    if (use) {
        qf_ways_touch(pair->set, found ? qf_first_way(found) : replace_oldest(pair, line));
        memmove(pair->lines + 1, pair->lines, pair->count++ * sizeof *pair->lines);
        pair->lines[0] = line;
    } else if (found) {
        qf_way_remove(pair->set, qf_first_way(found));
    }
}

START_TEST(a_set_keeps_the_order_of_use_through_loading_fills_and_removals)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (unsigned ways = 1; ways <= MOST_WAYS; ways++) {
        struct qf_quad quads[MOST_WAYS / QF_LANES] = {0};
        struct pair pair = {.set = {quads, qf_quads_for(ways)}, .ways = ways};
        for (; pair.count < ways - ways % 3; pair.count++) {
            pair.lines[pair.count] = line_of(pair.count);
            qf_way_append(pair.set, pair.count, line_of(pair.count));
        }
        for (unsigned i = 0; i < 500; i++) {
            use_or_remove(&pair, line_of(g_rand_int(random) % (2 * ways)), g_rand_int(random) % 8);
        }
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_set_keeps_the_order_of_use_through_loading_fills_and_removals);
}
