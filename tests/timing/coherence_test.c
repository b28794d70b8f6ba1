/* The directory protocol under the random tester, and the tester under faults put in on purpose. */
#include <inttypes.h>
#include <stdio.h>

#include "tests/support/suite.h"
#include "tests/timing/coherence-tester.h"
#include "timing/coherence/directory.h"

static struct tester_coverage coverage;

/* After the last comes 1 again. */
static unsigned next_divisor(unsigned number, unsigned divisor)
{
    do {
        divisor = divisor % number + 1;
    } while (number % divisor != 0);
    return divisor;
}

/* The shapes that so many cores can have take turns, each with a cold seed and a warm one. */
static void run_seeds(unsigned cores, uint32_t seeds, uint64_t accesses)
{
    unsigned rows = 0;
    for (uint32_t seed = 0; seed < seeds; seed++) {
        rows = seed % 2 ? rows : next_divisor(cores, rows);
        struct tester_plan plan = {seed + 100000 * cores, cores / rows, rows, accesses, NULL};
        g_autofree char *failure = tester_run(&plan, &coverage);
        ck_assert_msg(!failure, "%s", failure);
    }
}

static void assert_every_transition_taken(void)
{
    g_autoptr(GString) missed = g_string_new("");
    for (size_t i = 0; qf_directory_protocol.controllers[i]; i++) {
        const struct qf_controller *controller = qf_directory_protocol.controllers[i];
        for (unsigned state = 0; state < QF_MAX_STATES; state++) {
            for (unsigned event = 0; event < QF_MAX_EVENTS; event++) {
                if (controller->table[state][event].actions && !coverage.taken[i][state][event]) {
                    g_string_append_printf(missed, "%s %s %s; ", controller->name,
                                           controller->state_names[state],
                                           controller->event_names[event]);
                }
            }
        }
    }
    ck_assert_str_eq(missed->str, "");
}

/* Races are densest on a few cores, which therefore get the most seeds. */
START_TEST(random_accesses_on_2_to_64_cores_stay_coherent_and_take_every_transition)
{
    for (unsigned cores = 2; cores <= 4; cores++) {
        run_seeds(cores, test_is_long() ? 1000 : 60, test_is_long() ? 10000 : 3000);
    }
    for (unsigned cores = 5; cores <= QF_MAX_CORES; cores++) {
        if (test_is_long()) {
            run_seeds(cores, cores <= 16 ? 300 : 72, 10000);
        } else if (cores == 7 || cores == 16 || cores == 33 || cores == QF_MAX_CORES) {
            run_seeds(cores, 8, 5000);
        }
    }
    printf("The coherence tester checked %" PRIu64 " accesses, which took %" PRIu64
           " misses and upgrades\n",
           coverage.accesses, coverage.requests);
    ck_assert_int_eq(fflush(stdout), 0);
    ck_assert_uint_ge(coverage.accesses, test_is_long() ? 100000000 : 700000);
    ck_assert(coverage.late_prefetches > 0 && coverage.timely_prefetches > 0);
    ck_assert(coverage.srrip_runs > 0 && coverage.ddr4_runs > 0 &&
              coverage.one_flit_buffer_runs > 0);
    assert_every_transition_taken();
}
END_TEST

START_TEST(the_two_l1s_of_one_core_stay_coherent)
{
    run_seeds(1, test_is_long() ? 800 : 20, 3000);
    ck_assert_uint_gt(coverage.requests, 0);
}
END_TEST

/* Every run must fail, and some in the way that is named. */
static void assert_caught(uint64_t (*sabotage)(struct qf_message *message), const char *how)
{
    unsigned as_named = 0;
    for (uint32_t seed = 0; seed < 8; seed++) {
        g_autofree char *failure =
            tester_run(&(struct tester_plan){seed, 2, 2, 20000, sabotage}, &coverage);
        ck_assert_msg(failure, "seed %u missed the fault", seed);
        as_named += g_str_has_prefix(failure, how) ? 1 : 0;
    }
    ck_assert_uint_gt(as_named, 0);
}

static uint64_t forget_ownership(struct qf_message *message)
{
    message->dirty = false;
    return 0;
}

static uint64_t skip_acknowledgements(struct qf_message *message)
{
    message->acks = 0;
    return 0;
}

static uint64_t lose_unblocks_of_one_core(struct qf_message *message)
{
    return message->type == QF_UNBLOCK && message->from_tile == 3 ? UINT64_C(1) << 40 : 0;
}

START_TEST(the_tester_catches_stale_data)
{
    assert_caught(forget_ownership, "wrong value");
}
END_TEST

START_TEST(the_tester_catches_a_write_beside_another_copy)
{
    assert_caught(skip_acknowledgements, "not a single writer");
}
END_TEST

START_TEST(the_tester_catches_a_lost_message)
{
    assert_caught(lose_unblocks_of_one_core, "deadlock or starvation");
}
END_TEST

void test_register(TCase *tests)
{
    if (test_is_long()) { /* about four minutes of CPU time, which a busy host stretches severalfold
                           */
        tcase_set_timeout(tests, 2 * 60 * 60);
    }
    tcase_add_test(tests, random_accesses_on_2_to_64_cores_stay_coherent_and_take_every_transition);
    tcase_add_test(tests, the_two_l1s_of_one_core_stay_coherent);
    tcase_add_test(tests, the_tester_catches_stale_data);
    tcase_add_test(tests, the_tester_catches_a_write_beside_another_copy);
    tcase_add_test(tests, the_tester_catches_a_lost_message);
}
