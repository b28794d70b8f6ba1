/* The directory protocol under the random tester, and the tester under faults put in on purpose. */
#include "tests/support/suite.h"
#include "tests/timing/coherence-tester.h"
#include "timing/coherence/directory.h"

static struct tester_coverage coverage;

START_TEST(random_accesses_on_2_to_64_cores_stay_coherent_and_take_every_transition)
{
    tester_run_all_sizes((struct tester_plan){0}, &coverage);
    tester_assert_every_transition_taken(&qf_directory_protocol, &coverage);
}
END_TEST

START_TEST(the_two_l1s_of_one_core_stay_coherent)
{
    tester_run_seeds((struct tester_plan){.accesses = 3000}, 1, test_is_long() ? 800 : 20,
                     &coverage);
    ck_assert_uint_gt(coverage.requests, 0);
}
END_TEST

static void assert_caught(uint64_t (*sabotage)(struct qf_message *message), const char *how)
{
    tester_assert_caught((struct tester_plan){.sabotage = sabotage}, how);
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
