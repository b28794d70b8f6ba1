/* Guest time and the cores' turns, through real QEMU. The guest's counter runs at 100 MHz. */
#include "tests/functional-warm/bare.h"

static const struct {
    struct bare_options options;
    double loop_ticks, round_ticks;
} machines[] = {
    /* 200,000 instructions at 2.5 G a second take 80 us; a round of 1000 cycles, 0.4 us. */
    {{.ipcs = {1}}, 8000, 40},
    {{.ipcs = {0.5, 2, 2, 2}}, 16000, 40},
    {{.target = "target.frequency: 1GHz", .ipcs = {1.6}}, 12500, 100},
};

START_TEST(a_loop_takes_the_targets_time_whatever_the_others_do)
{
    struct bare_run run = bare_run("clock", machines[_i].options);
    for (unsigned others = 0; others < 3; others++) { /* asleep, busy, yielding */
        ck_assert_double_eq_tol((double)bare_mark(run, 0, others)->signal.argument,
                                machines[_i].loop_ticks, machines[_i].round_ticks);
    }
}
END_TEST

/* The firmware takes over 50 instructions to start the ballast, and a share is 20. */
START_TEST(a_guest_boots_though_the_firmware_outlasts_a_share)
{
    struct bare_run run = bare_run("turns", (struct bare_options){.ipcs = {0.02}});
    ck_assert_uint_gt(run.boot_rounds, 0);
}
END_TEST

START_TEST(time_goes_on_while_every_core_sleeps)
{
    struct bare_run run = bare_run("clock", machines[0].options);
    const struct qf_report *before = bare_mark(run, 0, 3), *after = bare_mark(run, 0, 4);
    /* Five phases are 1 ms, and the core wakes within the round after its timer fires. */
    ck_assert_double_eq_tol((double)after->signal.argument, 100000, 2 * 40);
    ck_assert_double_eq_tol((double)(after->round - before->round), 5 * BARE_PHASE_ROUNDS, 2);
    ck_assert_uint_lt(after->signal.counters.instructions - before->signal.counters.instructions,
                      20);
}
END_TEST

/* Left alone, QEMU would let a core run some 260,000 instructions at a stretch. */
START_TEST(a_turn_is_one_share_long)
{
    struct bare_run run = bare_run("turns", machines[0].options);
    uint64_t steps = bare_mark(run, 0, 0)->signal.argument;
    ck_assert_uint_ge(steps, 1000 / 4);
    ck_assert_uint_le(steps, 1000 / 4 + 1);
}
END_TEST

/* QEMU goes on offering blocks after it is asked to stop. Had any run, the clock would be ahead. */
START_TEST(nothing_runs_between_the_last_round_and_the_checkpoint)
{
    struct bare_run run = bare_run("turns", machines[0].options);
    const struct qf_report *time = bare_mark(run, 0, 1);
    ck_assert_uint_eq(time->signal.argument / 40, run.boot_rounds + time->round);
}
END_TEST

START_TEST(the_counters_period_is_one_that_qemu_can_make)
{
    double ipcs[QF_MAX_CORES];
    for (unsigned core = 0; core < QF_MAX_CORES; core++) {
        ipcs[core] = 8;
    }
    struct qf_schedule schedule = {.machine = {.cores = QF_MAX_CORES, .client_cores = 2},
                                   .frequency = 10000000000,
                                   .round_cycles = 1000};
    qf_schedule_share_out(&schedule, ipcs, 2);
    ck_assert_uint_eq(1000000000 / qf_machine_counter_property(&schedule.machine),
                      schedule.machine.slots_per_tick);
    ck_assert_uint_ge(qf_schedule_slots(&schedule, 1), 64 * 8000 * 3 + 256);
    /* 10^10 rounds are 1000 s, or 10^11 ticks. */
    ck_assert_uint_eq(qf_schedule_slots(&schedule, 10000000000),
                      UINT64_C(100000000000) * schedule.machine.slots_per_tick);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_loop_takes_the_targets_time_whatever_the_others_do, 0,
                        G_N_ELEMENTS(machines));
    tcase_add_test(tests, a_guest_boots_though_the_firmware_outlasts_a_share);
    tcase_add_test(tests, time_goes_on_while_every_core_sleeps);
    tcase_add_test(tests, a_turn_is_one_share_long);
    tcase_add_test(tests, nothing_runs_between_the_last_round_and_the_checkpoint);
    tcase_add_test(tests, the_counters_period_is_one_that_qemu_can_make);
}
