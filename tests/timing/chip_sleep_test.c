/* Sleep, spinning and wake-ups, and streams that end. */
#include "tests/timing/rig.h"

static struct qf_timing_counters counts[RIG_CORES];

static void run(struct qf_chip *chip, uint64_t cycles)
{
    struct qf_shortfall shortfall;
    ck_assert(qf_chip_run(chip, cycles, counts, &shortfall));
}

/* The run is whole up to `cycle`, and one more cycle is too many. So is one long run. */
static void assert_shortfall(unsigned core, uint64_t cycle)
{
    for (int whole = 0; whole < 2; whole++) {
        struct qf_chip *chip = rig_chip();
        struct qf_shortfall shortfall;
        if (!whole) {
            run(chip, cycle);
        }
        ck_assert(!qf_chip_run(chip, whole ? UINT64_MAX : 1, counts, &shortfall));
        ck_assert_uint_eq(shortfall.core, core);
        ck_assert_uint_eq(shortfall.cycle, cycle);
        qf_chip_free(chip);
    }
}

START_TEST(a_timer_wakes_at_its_cycle_unless_that_has_passed)
{
    rig_start("");
    BLOCK(NOP);
    EVENT(IDLE, .value = 500);
    BLOCK(UDIV(0, 0), ADD(0, 0));
    EVENT(IDLE, .value = 510);
    BLOCK(NOP);
    ASSERT_ISSUES(0, 500, 520, 521);
    /* A sleep begins in the cycle after an issue. The rig's own last one lasts to 2000. */
    ck_assert_uint_eq(rig.counts[0].idle_cycles, (500 - 1) + (2000 - 522));
}
END_TEST

START_TEST(a_timer_keeps_its_time_at_another_frequency)
{
    rig_start("target.frequency: 3GHz");
    rig.stream.frequency = 2000000000;
    EVENT(IDLE, .value = 1000);
    BLOCK(NOP);
    EVENT(SPIN, .value = 100);
    BLOCK(NOP);
    ASSERT_ISSUES(1000 * 3 / 2, 1500 + 1 + 100);
}
END_TEST

START_TEST(each_sleep_ends_when_its_own_wake_up_is_sent)
{
    rig_start("target.mesh: 3x1");
    for (int i = 0; i < 2; i++) {
        EVENT(IDLE, .ref = 1 + 1, .value = 900);
        BLOCK(NOP);
    }
    EVENT(IDLE, .ref = 2 + 1, .value = 900);
    BLOCK(NOP);
    rig.core = 1;
    for (int i = 0; i < 2; i++) {
        BLOCK(UDIV(0, 0), ADD(0, 0));
        EVENT(WAKE, .ref = 0);
    }
    /* Core 2's comes first, and must end only the third sleep, which so takes no time. */
    rig.core = 2;
    EVENT(WAKE, .ref = 0);
    ASSERT_ISSUES(20, 20 + 1 + 20, 42);
    ck_assert_uint_eq(rig.counts[0].idle_cycles, 2000 - 3);
}
END_TEST

START_TEST(a_core_does_not_sleep_for_a_wake_up_that_has_come)
{
    rig_start("target.mesh: 2x1");
    BLOCK(UDIV(0, 0), ADD(0, 0));
    EVENT(IDLE, .ref = 1 + 1, .value = 900);
    BLOCK(NOP);
    rig.core = 1;
    EVENT(WAKE, .ref = 0);
    ASSERT_ISSUES(0, 20, 21);
    ck_assert_uint_eq(rig.counts[0].idle_cycles, 2000 - 22);
}
END_TEST

START_TEST(spans_that_cross_a_runs_ends_are_split)
{
    rig_start("target.mesh: 2x1");
    EVENT(SPIN, .value = 10);
    EVENT(SPIN, .value = 140);
    EVENT(IDLE, .value = 330);
    EVENT(WAKE, .ref = 1);
    EVENT(SPIN, .value = UINT64_MAX);
    rig.core = 1;
    EVENT(IDLE, .ref = 0 + 1);
    EVENT(SPIN, .value = 1000);
    struct qf_chip *chip = rig_chip();
    /* Core 0 spins to 150, sleeps to 330 and spins on; core 1 sleeps to 330 and spins. */
    const uint64_t idle[][2] = {{0, 100}, {50, 100}, {100, 100}, {30, 30}};
    for (size_t i = 0; i < G_N_ELEMENTS(idle); i++) {
        run(chip, 100);
        for (unsigned core = 0; core < 2; core++) {
            ck_assert_uint_eq(counts[core].idle_cycles, idle[i][core]);
            ck_assert_uint_eq(counts[core].spin_cycles, 100 - idle[i][core]);
        }
    }
    qf_chip_free(chip);
}
END_TEST

START_TEST(an_empty_stream_falls_short_at_once)
{
    rig_start("");
    assert_shortfall(0, 0);
}
END_TEST

START_TEST(a_stream_falls_short_in_the_first_cycle_with_a_free_slot)
{
    rig_start("target.core.width: 2");
    BLOCK(MUL(0, 0), ADD(0, 0));
    assert_shortfall(0, 4);
    BLOCK(NOP);
    assert_shortfall(0, 4 + 1);
}
END_TEST

START_TEST(the_earliest_shortfall_is_reported)
{
    rig_start("target.mesh: 2x1");
    BLOCK(UDIV(0, 0), ADD(0, 0));
    rig.core = 1;
    BLOCK(MUL(0, 0), ADD(0, 0));
    assert_shortfall(1, 4);
}
END_TEST

START_TEST(a_wakers_stream_that_ends_is_a_shortfall_once_it_wakes)
{
    rig_start("target.mesh: 2x1");
    EVENT(IDLE, .ref = 1 + 1, .value = 100);
    rig.core = 1;
    EVENT(IDLE, .value = 5000);
    assert_shortfall(1, 5000);
}
END_TEST

START_TEST(cores_asleep_for_each_other_are_a_shortfall)
{
    rig_start("target.mesh: 3x1");
    for (rig.core = 0; rig.core < 3; rig.core++) {
        EVENT(SPIN, .value = 10 * rig.core);
        EVENT(IDLE, .ref = (rig.core + 1) % 3 + 1);
        EVENT(WAKE, .ref = (rig.core + 2) % 3);
    }
    assert_shortfall(2, 20);
}
END_TEST

START_TEST(a_core_asleep_for_itself_is_a_shortfall)
{
    rig_start("");
    EVENT(IDLE, .ref = 0 + 1);
    EVENT(SPIN, .value = 1000);
    assert_shortfall(0, 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_timer_wakes_at_its_cycle_unless_that_has_passed);
    tcase_add_test(tests, a_timer_keeps_its_time_at_another_frequency);
    tcase_add_test(tests, each_sleep_ends_when_its_own_wake_up_is_sent);
    tcase_add_test(tests, a_core_does_not_sleep_for_a_wake_up_that_has_come);
    tcase_add_test(tests, spans_that_cross_a_runs_ends_are_split);
    tcase_add_test(tests, an_empty_stream_falls_short_at_once);
    tcase_add_test(tests, a_stream_falls_short_in_the_first_cycle_with_a_free_slot);
    tcase_add_test(tests, the_earliest_shortfall_is_reported);
    tcase_add_test(tests, a_wakers_stream_that_ends_is_a_shortfall_once_it_wakes);
    tcase_add_test(tests, cores_asleep_for_each_other_are_a_shortfall);
    tcase_add_test(tests, a_core_asleep_for_itself_is_a_shortfall);
}
