/* ITTAGE beside the BTB alone, on indirect branches whose best possible prediction is known. */
#include "tests/uarch/branch_tools.h"

static struct qf_predictor *ittage, *btb;
static GRand *chance;
static int ittage_misses, btb_misses; /* of indirect branches */

static void set_up(void)
{
    ittage =
        predictor_with("indirect: ittage, indirect_entries: 256, btb_entries: 1024, btb_ways: 1");
    btb = predictor_with("indirect: btb, btb_entries: 1024, btb_ways: 1");
    chance = g_rand_new_with_seed(1);
    ittage_misses = btb_misses = 0;
}

static void tear_down(void)
{
    qf_predictor_free(ittage);
    qf_predictor_free(btb);
    g_rand_free(chance);
}

/* Runs a branch on both, and returns how the one with ITTAGE did. */
static enum qf_prediction run(enum qf_branch_kind kind, uint64_t pc, uint64_t next_pc)
{
    bool is_indirect = kind == QF_BRANCH_INDIRECT_JUMP || kind == QF_BRANCH_INDIRECT_CALL;
    enum qf_prediction prediction = qf_predictor_step(ittage, kind, pc, next_pc);
    btb_misses += qf_predictor_step(btb, kind, pc, next_pc) == QF_MISPREDICTED && is_indirect;
    ittage_misses += prediction == QF_MISPREDICTED && is_indirect;
    return prediction;
}

static void start_counting(void)
{
    ittage_misses = btb_misses = 0;
}

static enum qf_prediction dispatch(unsigned choice)
{
    return run(QF_BRANCH_INDIRECT_JUMP, 0x1000, 0xffff800008000000 + 64 * choice);
}

static void run_cycles(unsigned targets, unsigned cycles)
{
    for (unsigned i = 0; i < targets * cycles; i++) {
        dispatch(i % targets);
    }
}

START_TEST(targets_in_a_cycle_are_learned_at_every_size_and_defeat_the_btb)
{
    g_autofree char *keys = g_strdup_printf("indirect: ittage, indirect_entries: %d", 1 << _i);
    qf_predictor_free(ittage);
    ittage = predictor_with(keys);
    run_cycles(7, 100);
    start_counting();
    run_cycles(7, 100);
    ck_assert_int_eq(ittage_misses, 0);
    ck_assert_int_eq(btb_misses, 7 * 100);
}
END_TEST

/* A coin, `age` branches before an indirect call, chooses its target. Counts 10000 rounds. */
static void follow_coin(enum qf_branch_kind kind, unsigned age)
{
    for (unsigned round = 0; round < 2000 + 10000; round++) {
        if (round == 2000) {
            start_counting();
        }
        bool coin = g_rand_boolean(chance);
        run(kind, 0x2004, coin ? 0x3000 : 0x2008);
        for (unsigned filler = 1; filler < age; filler++) {
            run(QF_BRANCH_JUMP, 0x2010, 0x2010);
        }
        run(QF_BRANCH_INDIRECT_CALL, 0x1000, coin ? 0x5000 : 0x6000);
    }
}

static const unsigned ages[] = {2, 4, 7, 14, 28, 54, 104, 200};

/* The BTB is right when the coin repeats itself. The deviation is sqrt(10000 / 4) = 50. */
START_TEST(a_target_that_follows_an_outcome_is_learned_by_each_table)
{
    follow_coin(QF_BRANCH_CONDITIONAL, ages[_i]);
    ck_assert_int_eq(ittage_misses, 0);
    ck_assert_int_le(abs(btb_misses - 5000), 4 * 50);
}
END_TEST

START_TEST(a_target_that_follows_a_return_is_learned)
{
    follow_coin(QF_BRANCH_RETURN, 4);
    ck_assert_int_eq(ittage_misses, 0);
}
END_TEST

START_TEST(an_outcome_beyond_the_longest_history_is_no_help)
{
    follow_coin(QF_BRANCH_CONDITIONAL, 201);
    ck_assert_int_le(abs(ittage_misses - 5000), 4 * 50);
}
END_TEST

/* The deviations are sqrt(100000 / 4) = 158 for 2 targets, and less for more. */
START_TEST(one_of_n_random_targets_is_guessed_once_in_n)
{
    for (unsigned i = 0; i < 100000; i++) {
        dispatch((unsigned)g_rand_int_range(chance, 0, _i));
    }
    ck_assert_int_le(abs(ittage_misses - (100000 - 100000 / _i)), 4 * 158);
    ck_assert_int_le(abs(btb_misses - (100000 - 100000 / _i)), 4 * 158);
}
END_TEST

/* The path is noise, so nearly every history is new, and the BTB must be left to predict. */
START_TEST(a_branch_with_one_target_is_missed_only_the_first_time)
{
    for (unsigned i = 0; i < 100 * 100; i++) {
        run(QF_BRANCH_RETURN, 0x2000, 4 * (uint64_t)g_rand_int(chance));
        run(QF_BRANCH_INDIRECT_CALL, 0x1000 + 4 * (i % 100), 0x8000 + 64 * (i % 100));
    }
    ck_assert_int_eq(btb_misses, 100);
    /* Each first time takes 2 entries, so a lookup meets 200 / 256 tags, each its own 1 in 4096. */
    ck_assert_int_le(ittage_misses, 100 + 10);
}
END_TEST

START_TEST(tables_full_of_noise_make_room_for_a_cycle)
{
    for (unsigned i = 0; i < 200000; i++) {
        dispatch((unsigned)g_rand_int_range(chance, 0, 3));
    }
    run_cycles(50, 100);
    start_counting();
    run_cycles(50, 100);
    ck_assert_int_eq(ittage_misses, 0);
}
END_TEST

/* The jump has the same set of the BTB, which has one way. */
START_TEST(a_right_target_is_late_if_the_btb_has_lost_the_branch)
{
    for (unsigned i = 0; i < 200; i++) {
        run(QF_BRANCH_JUMP, 0x1000 + 4 * 1024, 0x1000);
        enum qf_prediction prediction = dispatch(i % 2);
        ck_assert(i < 100 || prediction == QF_PREDICTED_LATE);
    }
    ck_assert_int_eq(btb_misses, 200);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, targets_in_a_cycle_are_learned_at_every_size_and_defeat_the_btb, 4,
                        16);
    tcase_add_loop_test(tests, a_target_that_follows_an_outcome_is_learned_by_each_table, 0,
                        G_N_ELEMENTS(ages));
    tcase_add_test(tests, a_target_that_follows_a_return_is_learned);
    tcase_add_test(tests, an_outcome_beyond_the_longest_history_is_no_help);
    tcase_add_loop_test(tests, one_of_n_random_targets_is_guessed_once_in_n, 2, 6);
    tcase_add_test(tests, a_branch_with_one_target_is_missed_only_the_first_time);
    tcase_add_test(tests, tables_full_of_noise_make_room_for_a_cycle);
    tcase_add_test(tests, a_right_target_is_late_if_the_btb_has_lost_the_branch);
}
