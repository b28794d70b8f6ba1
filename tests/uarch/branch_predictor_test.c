/* The predictor on streams of branches whose best possible prediction is known. */
#include "tests/support/suite.h"
#include "tests/uarch/branch_tools.h"

static struct qf_predictor *predictor;
static GRand *chance;

static void set_up(void)
{
    predictor = predictor_of(1024, 8, 4, 6);
    chance = g_rand_new_with_seed(1);
}

static void tear_down(void)
{
    qf_predictor_free(predictor);
    g_rand_free(chance);
}

/* An exit is known by the exit before it, which is `period` outcomes back; history holds 400. */
START_TEST(a_loop_within_the_longest_history_is_learned_exactly)
{
    for (unsigned period = 2; period <= 400; period++) {
        tear_down();
        set_up();
        loop_misses(predictor, period, 60);
        unsigned misses = loop_misses(predictor, period, 20);
        ck_assert_msg(misses == 0, "%u misses with a period of %u", misses, period);
    }
}
END_TEST

START_TEST(a_longer_loop_misses_each_exit)
{
    loop_misses(predictor, 1000, 100);
    unsigned misses = loop_misses(predictor, 1000, 100);
    ck_assert_uint_ge(misses, 100);
    ck_assert_uint_le(misses, 110);
}
END_TEST

START_TEST(every_table_size_learns_a_loop)
{
    qf_predictor_free(predictor);
    predictor = predictor_of(1U << _i, 8, 4, 6);
    loop_misses(predictor, 20, 100);
    ck_assert_uint_eq(loop_misses(predictor, 20, 100), 0);
}
END_TEST

/* No counter on the branch's own outcomes can do better than half. */
START_TEST(the_exclusive_or_of_two_earlier_branches_is_learned)
{
    unsigned misses = 0;
    for (unsigned round = 0; round < 30000; round++) {
        bool first = g_rand_boolean(chance), second = g_rand_boolean(chance);
        mispredicts(predictor, 0x1000, first);
        mispredicts(predictor, 0x1010, second);
        for (unsigned filler = 0; filler < 20; filler++) {
            mispredicts(predictor, 0x1100 + 8 * filler, true);
        }
        bool missed = mispredicts(predictor, 0x2000, first != second);
        misses += missed && round >= 20000;
    }
    ck_assert_uint_lt(misses, 10000 / 100);
}
END_TEST

/* The outcomes just before are the same either way, and older ones are noise. */
START_TEST(a_branch_that_depends_on_its_caller_is_learned_from_the_path)
{
    unsigned misses = 0;
    for (unsigned round = 0; round < 4000; round++) {
        bool from_second = g_rand_boolean(chance);
        qf_predictor_step(predictor, QF_BRANCH_CALL, from_second ? 0x1004 : 0x1000, 0x2000);
        bool missed = mispredicts(predictor, 0x2000, from_second);
        misses += missed && round >= 2000;
    }
    ck_assert_uint_lt(misses, 2000 / 100);
}
END_TEST

/* The deviation is sqrt(100000 / 4) = 158, and four of them are allowed. */
START_TEST(a_fair_coin_is_missed_half_the_time)
{
    ck_assert_int_le(abs((int)coin_misses(predictor, chance, 0.5, 100000) - 50000), 4 * 158);
}
END_TEST

/* Always guessing taken misses 10%, less 4 deviations of 95; repeating the last outcome misses
 * 2 * 0.9 * 0.1 = 18%. */
START_TEST(a_biased_coin_is_missed_nearly_as_seldom_as_can_be)
{
    unsigned misses = coin_misses(predictor, chance, 0.9, 100000);
    ck_assert_uint_gt(misses, 10000 - 4 * 95);
    ck_assert_uint_lt(misses, 13000);
}
END_TEST

START_TEST(tables_full_of_noise_make_room_for_a_loop)
{
    coin_misses(predictor, chance, 0.5, 600000);
    loop_misses(predictor, 50, 200);
    ck_assert_uint_eq(loop_misses(predictor, 50, 100), 0);
}
END_TEST

static enum qf_prediction jump(uint64_t pc)
{
    return qf_predictor_step(predictor, QF_BRANCH_JUMP, pc, 0x9000);
}

START_TEST(a_direct_branch_is_late_only_the_first_time)
{
    ck_assert_int_eq(jump(0), QF_PREDICTED_LATE);
    ck_assert_int_eq(jump(0), QF_PREDICTED);
    ck_assert_int_eq(qf_predictor_step(predictor, QF_BRANCH_CALL, 8, 64), QF_PREDICTED_LATE);
    ck_assert_int_eq(qf_predictor_step(predictor, QF_BRANCH_CALL, 8, 64), QF_PREDICTED);
}
END_TEST

START_TEST(an_indirect_branch_is_predicted_to_go_where_it_last_went)
{
    enum qf_branch_kind kind = _i ? QF_BRANCH_INDIRECT_CALL : QF_BRANCH_INDIRECT_JUMP;
    ck_assert_int_eq(qf_predictor_step(predictor, kind, 0x10, 0x100), QF_MISPREDICTED);
    ck_assert_int_eq(qf_predictor_step(predictor, kind, 0x10, 0x100), QF_PREDICTED);
    ck_assert_int_eq(qf_predictor_step(predictor, kind, 0x10, 0x200), QF_MISPREDICTED);
    ck_assert_int_eq(qf_predictor_step(predictor, kind, 0x10, 0x200), QF_PREDICTED);
}
END_TEST

/* Two sets of four ways: 8 branches in turn fit, and LRU loses every one of 10. */
START_TEST(the_btb_holds_exactly_its_capacity)
{
    unsigned branches = _i ? 10 : 8, hits = 0;
    for (unsigned i = 0; i < 3 * branches; i++) {
        hits += jump(4 * (i % branches)) == QF_PREDICTED;
    }
    ck_assert_uint_eq(hits, _i ? 0 : 2 * 8);
}
END_TEST

START_TEST(the_btb_evicts_the_least_recently_used)
{
    static const uint64_t same_set[] = {0, 8, 16, 24, 0, 32};
    for (size_t i = 0; i < G_N_ELEMENTS(same_set); i++) {
        jump(same_set[i]);
    }
    ck_assert_int_eq(jump(0), QF_PREDICTED);
    ck_assert_int_eq(jump(16), QF_PREDICTED);
    ck_assert_int_eq(jump(24), QF_PREDICTED);
    ck_assert_int_eq(jump(8), QF_PREDICTED_LATE);
}
END_TEST

START_TEST(returns_and_branches_not_taken_stay_out_of_the_btb)
{
    jump(0);
    for (uint64_t pc = 8; pc < 80; pc += 8) {
        mispredicts(predictor, pc, false);
        qf_predictor_step(predictor, QF_BRANCH_RETURN, pc + 80, 0x500);
    }
    ck_assert_int_eq(jump(0), QF_PREDICTED);
}
END_TEST

START_TEST(a_taken_branch_whose_target_was_evicted_is_late)
{
    for (unsigned i = 0; i < 10; i++) {
        mispredicts(predictor, 0x1000, true);
    }
    for (uint64_t pc = 0; pc < 32; pc += 8) {
        jump(pc);
    }
    ck_assert_int_eq(qf_predictor_step(predictor, QF_BRANCH_CONDITIONAL, 0x1000, 0x1000 - 64),
                     QF_PREDICTED_LATE);
}
END_TEST

START_TEST(the_return_stack_keeps_the_newest_calls)
{
    for (uint64_t depth = 1; depth <= 10; depth++) {
        qf_predictor_step(predictor, depth % 2 ? QF_BRANCH_CALL : QF_BRANCH_INDIRECT_CALL,
                          0x100 * depth, 0x9000);
    }
    for (uint64_t depth = 10; depth >= 1; depth--) {
        ck_assert_int_eq(qf_predictor_step(predictor, QF_BRANCH_RETURN, 0x9000, 0x100 * depth + 4),
                         depth > 10 - 6 ? QF_PREDICTED : QF_MISPREDICTED);
    }
}
END_TEST

START_TEST(a_return_to_elsewhere_is_missed_and_still_pops)
{
    qf_predictor_step(predictor, QF_BRANCH_CALL, 0x100, 0x9000);
    qf_predictor_step(predictor, QF_BRANCH_CALL, 0x200, 0x9000);
    ck_assert_int_eq(qf_predictor_step(predictor, QF_BRANCH_RETURN, 0x9000, 0x50), QF_MISPREDICTED);
    ck_assert_int_eq(qf_predictor_step(predictor, QF_BRANCH_RETURN, 0x9000, 0x104), QF_PREDICTED);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_loop_within_the_longest_history_is_learned_exactly);
    tcase_add_test(tests, a_longer_loop_misses_each_exit);
    tcase_add_loop_test(tests, every_table_size_learns_a_loop, 6, 16);
    tcase_add_test(tests, the_exclusive_or_of_two_earlier_branches_is_learned);
    tcase_add_test(tests, a_branch_that_depends_on_its_caller_is_learned_from_the_path);
    tcase_add_test(tests, a_fair_coin_is_missed_half_the_time);
    tcase_add_test(tests, a_biased_coin_is_missed_nearly_as_seldom_as_can_be);
    tcase_add_test(tests, tables_full_of_noise_make_room_for_a_loop);
    tcase_add_test(tests, a_direct_branch_is_late_only_the_first_time);
    tcase_add_loop_test(tests, an_indirect_branch_is_predicted_to_go_where_it_last_went, 0, 2);
    tcase_add_loop_test(tests, the_btb_holds_exactly_its_capacity, 0, 2);
    tcase_add_test(tests, the_btb_evicts_the_least_recently_used);
    tcase_add_test(tests, returns_and_branches_not_taken_stay_out_of_the_btb);
    tcase_add_test(tests, a_taken_branch_whose_target_was_evicted_is_late);
    tcase_add_test(tests, the_return_stack_keeps_the_newest_calls);
    tcase_add_test(tests, a_return_to_elsewhere_is_missed_and_still_pops);
}
