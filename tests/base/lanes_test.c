#include "base/lanes.h"

#include "tests/support/suite.h"

static qf_lanes truths_of(uint32_t mask)
{
    return (qf_lanes){-(mask & 1), -(mask >> 1 & 1), -(mask >> 2 & 1), -(mask >> 3 & 1)};
}

START_TEST(every_comparison_gives_its_mask_with_or_without_the_hosts_own_instructions)
{
    for (uint32_t mask = 0; mask < 1 << QF_WINDOW; mask++) {
        ck_assert_uint_eq(qf_lanes_mask(truths_of(mask)), mask % 16);
        ck_assert_uint_eq(qf_lanes_mask_portably(truths_of(mask)), mask % 16);
        ck_assert_uint_eq(qf_window_mask(truths_of(mask), truths_of(mask >> QF_LANES)), mask);
    }
}
END_TEST

START_TEST(lanes_are_ordered_up_to_31_bits)
{
    const qf_lanes a = {0, INT32_MAX, 7, 6}, b = {INT32_MAX, 0, 7, 7};
    ck_assert_uint_eq(qf_lanes_mask(qf_lanes_below(a, b)), 1 | 8);
    qf_lanes most = qf_lanes_max(a, b);
    ck_assert(most[0] == INT32_MAX && most[1] == INT32_MAX && most[2] == 7 && most[3] == 7);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests,
                   every_comparison_gives_its_mask_with_or_without_the_hosts_own_instructions);
    tcase_add_test(tests, lanes_are_ordered_up_to_31_bits);
}
