/* The L2 has lines 1 to 6, of ages 950, 800, 700, 300, 200 and 100. Three fit, so a life is 300. */
#include "tests/support/suite.h"
#include "timing/coherence/smaller-l2.h"

static struct qf_warm_line l2[] = {{.line = 1, .age = 950}, {.line = 2, .age = 800},
                                   {.line = 3, .age = 700}, {.line = 4, .age = 300},
                                   {.line = 5, .age = 200}, {.line = 6, .age = 100}};

static const char *order_of(struct qf_warm_cache l1d, uint64_t l1d_lines, uint64_t l2_lines)
{
    struct qf_warm_state warm = {
        .l2 = {l2, G_N_ELEMENTS(l2)}, .cores = &(struct qf_warm_core){.l1d = l1d}, .core_count = 1};
    struct qf_target target = {
        .mesh = {1, 1}, .l1d.size = 64 * l1d_lines, .l2.slice_size = 64 * l2_lines};
    g_autofree struct qf_warm_line *lines = qf_smaller_l2_order(&warm, &target);
    static char text[G_N_ELEMENTS(l2) + 1];
    for (size_t i = 0; lines && i < G_N_ELEMENTS(l2); i++) {
        text[i] = (char)('0' + lines[i].line);
    }
    return lines ? text : "as it is";
}

#define L1D(...)                                                                                   \
    (struct qf_warm_cache)                                                                         \
    {                                                                                              \
        (struct qf_warm_line[]){__VA_ARGS__}, G_N_ELEMENTS(((struct qf_warm_line[]){__VA_ARGS__})) \
    }

START_TEST(an_l2_that_holds_them_all_keeps_its_order)
{
    ck_assert_str_eq(order_of(L1D({.line = 1, .age = 0}), 4, 6), "as it is");
}
END_TEST

/* Line 1 is fetched again at ages 650, 350 and 50; line 2 at 500, and its last use is before 200.
 */
START_TEST(a_line_in_use_is_fetched_again_after_each_life)
{
    ck_assert_str_eq(order_of(L1D({.line = 2, .age = 250}, {.line = 1, .age = 0}), 4, 3), "324561");
}
END_TEST

/* An L1D of one line has lost line 2, so that was fetched at 250. */
START_TEST(a_line_that_a_smaller_l1_lost_was_fetched_at_its_last_use)
{
    ck_assert_str_eq(order_of(L1D({.line = 2, .age = 250}, {.line = 1, .age = 0}), 1, 3), "342561");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, an_l2_that_holds_them_all_keeps_its_order);
    tcase_add_test(tests, a_line_in_use_is_fetched_again_after_each_life);
    tcase_add_test(tests, a_line_that_a_smaller_l1_lost_was_fetched_at_its_last_use);
}
