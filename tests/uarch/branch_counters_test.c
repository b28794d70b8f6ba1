/* Bimodal and gshare, on streams for which two-bit counters give a known number of misses. */
#include "tests/uarch/branch_tools.h"

static struct qf_predictor *predictor;
static GRand *chance;

static void set_up(void)
{
    predictor = NULL;
    chance = g_rand_new_with_seed(1);
}

static void tear_down(void)
{
    qf_predictor_free(predictor);
    g_rand_free(chance);
}

static void start(const char *name, unsigned counters, unsigned history_bits)
{
    g_autofree char *keys = g_strdup_printf("predictor: %s, counters: %u, history_bits: %u", name,
                                            counters, history_bits);
    qf_predictor_free(predictor);
    predictor = predictor_with(keys);
}

/* The counter starts at 1, so the first turn is missed too. An exit then takes it only to 2. */
START_TEST(bimodal_misses_each_exit_of_a_loop)
{
    for (unsigned period = 3; period <= 100; period++) {
        start("bimodal", 16, 1);
        ck_assert_uint_eq(loop_misses(predictor, period, 50), 1 + 50);
    }
}
END_TEST

/* The counter goes 1, 2, 1, 2, always a step behind. */
START_TEST(bimodal_misses_all_of_an_alternating_branch)
{
    start("bimodal", 16, 1);
    ck_assert_uint_eq(loop_misses(predictor, 2, 50), 100);
}
END_TEST

/* Opposite branches in turn look like one that alternates. Apart, only the first is missed. */
START_TEST(bimodal_confuses_branches_exactly_its_size_apart)
{
    unsigned counters = 1U << _i;
    for (unsigned distance = counters / 2; distance <= counters; distance *= 2) {
        start("bimodal", counters, 1);
        unsigned misses = 0;
        for (unsigned round = 0; round < 50; round++) {
            misses += mispredicts(predictor, 0x1000, true);
            misses += mispredicts(predictor, 0x1000 + 4 * distance, false);
        }
        ck_assert_uint_eq(misses, distance == counters ? 100 : 1);
    }
}
END_TEST

/*
 * At odds of 9 to 1 the counter's four values have weights 1, 9, 81 and 729, so it misses
 * (0.9 * 10 + 0.1 * 810) / 820 = 10.976%. The deviation in a million is under 400.
 */
START_TEST(a_biased_coin_is_missed_as_the_markov_chain_says)
{
    start(_i ? "gshare" : "bimodal", 1024, 4);
    ck_assert_int_le(abs((int)coin_misses(predictor, chance, 0.9, 1000000) - 109756), 4 * 400);
}
END_TEST

/* The deviation is sqrt(100000 / 4) = 158. */
START_TEST(a_fair_coin_is_missed_half_the_time)
{
    start(_i ? "gshare" : "bimodal", 16384, 14);
    ck_assert_int_le(abs((int)coin_misses(predictor, chance, 0.5, 100000) - 50000), 4 * 158);
}
END_TEST

/* Shorter than an index of 16 bits, as long, and longer. */
static const unsigned histories[] = {1, 8, 16, 17, 40, 64};

/* With H outcomes, only the exit of a loop of up to H + 1 comes after all its taken turns. */
START_TEST(gshare_learns_a_loop_within_its_history)
{
    for (unsigned period = 2; period <= histories[_i] + 1; period++) {
        start("gshare", 1 << 16, histories[_i]);
        loop_misses(predictor, period, 40);
        ck_assert_uint_eq(loop_misses(predictor, period, 20), 0);
    }
}
END_TEST

/* The counter for a history of all taken sees a loop that is H shorter, as bimodal would. */
START_TEST(gshare_misses_each_exit_of_a_longer_loop)
{
    for (unsigned excess = 2; excess <= 10; excess++) {
        start("gshare", 1 << 16, histories[_i]);
        loop_misses(predictor, histories[_i] + excess, 5);
        ck_assert_uint_eq(loop_misses(predictor, histories[_i] + excess, 20),
                          excess == 2 ? 40 : 20);
    }
}
END_TEST

/* Returns the misses, in 10000 rounds, of a branch that repeats the coin of `age` outcomes ago. */
static int echo_misses(unsigned age)
{
    int misses = 0;
    for (unsigned round = 0; round < 100 + 10000; round++) {
        bool coin = g_rand_boolean(chance);
        mispredicts(predictor, 0x1000, coin);
        for (unsigned filler = 1; filler < age; filler++) {
            mispredicts(predictor, 0x1004, true);
        }
        qf_predictor_step(predictor, QF_BRANCH_JUMP, 0x2000, 0x1008);
        misses += mispredicts(predictor, 0x1008, coin) && round >= 100;
    }
    return misses;
}

/* The jump has no outcome, and takes no room in the history. The deviation is 50. */
START_TEST(gshare_sees_exactly_as_far_back_as_its_history)
{
    start("gshare", 1 << 20, histories[_i]);
    ck_assert_int_eq(echo_misses(histories[_i]), 0);
    ck_assert_int_le(abs(echo_misses(histories[_i] + 1) - 5000), 4 * 50);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, bimodal_misses_each_exit_of_a_loop);
    tcase_add_test(tests, bimodal_misses_all_of_an_alternating_branch);
    tcase_add_loop_test(tests, bimodal_confuses_branches_exactly_its_size_apart, 4, 23);
    tcase_add_loop_test(tests, a_biased_coin_is_missed_as_the_markov_chain_says, 0, 2);
    tcase_add_loop_test(tests, a_fair_coin_is_missed_half_the_time, 0, 2);
    tcase_add_loop_test(tests, gshare_learns_a_loop_within_its_history, 0, G_N_ELEMENTS(histories));
    tcase_add_loop_test(tests, gshare_misses_each_exit_of_a_longer_loop, 0,
                        G_N_ELEMENTS(histories));
    tcase_add_loop_test(tests, gshare_sees_exactly_as_far_back_as_its_history, 0,
                        G_N_ELEMENTS(histories));
}
