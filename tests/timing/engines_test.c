/* The booked engine against the stepped one, on random loops that ports and slow units bound. */
#include "tests/timing/kernel.h"

enum { SHORT_LOOPS = 60, LOOPS = 300, LONGEST_LOOP = 15, REGISTERS = 6 };

static uint32_t random_word(GRand *dice)
{
    uint32_t to = (uint32_t)g_rand_int_range(dice, 1, REGISTERS);
    uint32_t from = (uint32_t)g_rand_int_range(dice, 0, REGISTERS);
    const uint32_t words[] = {ADD(to, from),   ADD(to, from),  ADD(to, from), FADD(to, from),
                              FADD(to, from),  FADD(to, from), MUL(to, from), MUL(to, from),
                              MUL_W(to, from), FDIV(to, from), UDIV(to, from)};
    return words[g_rand_int_range(dice, 0, G_N_ELEMENTS(words))];
}

static double cycles_on(enum qf_core_engine engine, size_t length)
{
    rig.target.core.engine = engine;
    struct qf_chip *chip = rig_chip();
    uint64_t cycles = kernel_span_of(chip, 0, length, KERNEL_MARGIN, KERNEL_MEASURED).cycles;
    qf_chip_free(chip);
    return (double)cycles;
}

static double ratio_of_loop(GRand *dice)
{
    uint32_t words[LONGEST_LOOP + 1];
    size_t count = (size_t)g_rand_int_range(dice, 3, LONGEST_LOOP + 1);
    for (size_t i = 0; i < count; i++) {
        words[i] = random_word(dice);
    }
    words[count++] = B_BACK;
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        rig_block(words, count);
        rig_jump(RIG_CODE);
    }
    rig_end_asleep();
    return cycles_on(QF_ENGINE_BOOKED, count) / cycles_on(QF_ENGINE_STEPPED, count);
}

START_TEST(the_engines_agree_on_loops_of_arithmetic)
{
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    for (unsigned i = 0; i < (test_is_long() ? LOOPS : SHORT_LOOPS); i++) {
        double ratio = ratio_of_loop(dice);
        ck_assert_msg(G_APPROX_VALUE(ratio, 1, 0.001), "loop %u: %.4f", i, ratio);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_engines_agree_on_loops_of_arithmetic);
}
