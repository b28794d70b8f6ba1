#include <glib.h>

#include "base/sort.h"
#include "tests/support/suite.h"

/* The masks leave no digit varying, one, some far apart, and all. */
static const uint64_t masks[] = {0, 0x70, 0x8000000300000011, UINT64_MAX};

START_TEST(ranks_rise_and_equal_ones_keep_their_order)
{
    enum { COUNT = 5000 };
    static struct qf_ranked items[COUNT], unsorted[COUNT];
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (size_t i = 0; i < COUNT; i++) {
        uint64_t rank = (uint64_t)g_rand_int(random) << 32 | g_rand_int(random);
        items[i] = unsorted[i] = (struct qf_ranked){rank & masks[_i], i};
    }
    qf_sort_ranked(items, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        ck_assert_uint_eq(items[i].rank, unsorted[items[i].value].rank);
        ck_assert(i == 0 || items[i - 1].rank < items[i].rank ||
                  (items[i - 1].rank == items[i].rank && items[i - 1].value < items[i].value));
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, ranks_rise_and_equal_ones_keep_their_order, 0, G_N_ELEMENTS(masks));
}
