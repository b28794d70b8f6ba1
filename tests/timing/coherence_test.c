/* The directory protocol under the random tester, and in races that are set up on purpose. */
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/suite.h"
#include "tests/timing/coherence-tester.h"
#include "tests/timing/uncore-rig.h"
#include "timing/coherence/directory.h"

static struct tester_coverage coverage;

static void run_seeds(unsigned columns, unsigned rows, uint32_t seeds, uint64_t accesses)
{
    seeds *= g_strcmp0(g_getenv("QFLEX_LONG_TESTS"), "1") == 0 ? 40 : 1;
    for (uint32_t seed = 0; seed < seeds; seed++) {
        struct tester_plan plan = {seed + 100000 * (columns * rows), columns, rows, accesses, NULL};
        g_autofree char *failure = tester_run(&plan, &coverage);
        ck_assert_msg(!failure, "%s", failure);
    }
}

START_TEST(random_accesses_stay_coherent_and_take_every_transition)
{
    run_seeds(1, 1, 20, 3000);
    run_seeds(2, 1, 30, 3000);
    run_seeds(1, 3, 40, 3000);
    run_seeds(2, 2, 60, 3000);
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
END_TEST

START_TEST(random_accesses_stay_coherent_on_many_cores)
{
    run_seeds(7, 1, 8, 5000);
    run_seeds(4, 4, 8, 5000);
    run_seeds(11, 3, 4, 10000);
    run_seeds(8, 8, 6, 10000);
    run_seeds(1, 64, 2, 5000);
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

static uint64_t hold_puts_back(void *context, struct qf_message *message)
{
    (void)context;
    return message->type == QF_PUT ? 5000 : 0;
}

static void trace_transition(void *context, const struct qf_controller *controller, unsigned state,
                             unsigned event)
{
    g_string_append_printf(context, "%s/%s ", controller->state_names[state],
                           controller->event_names[event]);
}

/*
 * Core 0 evicts line 1 with 42 in it, and core 1 accesses `line` while that eviction is on its way.
 * Core 2 must then find the 42. Returns the transitions that were taken.
 */
static char *race_an_eviction(enum access access, uint64_t line)
{
    struct uncore_rig *rig = uncore_rig_new("l1d.size=64B l1d.ways=1 l2.slice_size=64B l2.ways=1");
    GString *trace = g_string_new("");
    struct qf_probe probe = {hold_puts_back, trace_transition, trace};
    qf_uncore_attach_probe(rig->uncore, &probe);
    uncore_rig_access(rig, 0, WRITE, 1);
    *qf_l1_value(uncore_rig_port(rig, 0, WRITE), 1) = 42;
    uncore_rig_start(rig, 0, READ, 2, 1);
    uncore_rig_access(rig, 1, access, line);
    uncore_rig_access(rig, 2, READ, 1);
    ck_assert_uint_eq(*qf_l1_value(uncore_rig_port(rig, 2, READ), 1), 42);
    uncore_rig_free(rig);
    return g_string_free(trace, false);
}

START_TEST(a_write_back_that_a_forwarded_write_overtakes_is_ignored)
{
    g_autofree char *trace = race_an_eviction(WRITE, 1);
    assert_contains(trace, "M_TO_I/FORWARD_WRITE");
    assert_contains(trace, "EXCLUSIVE/PUT_STALE I_TO_I/PUT_ACK");
}
END_TEST

START_TEST(a_write_back_may_arrive_after_its_l2_entry_is_gone)
{
    g_autofree char *trace = race_an_eviction(READ, 5);
    assert_contains(trace, "M_TO_I/RECALL");
    assert_contains(trace, "ABSENT/PUT_STALE I_TO_I/PUT_ACK");
}
END_TEST

static uint64_t turn_data_into_put_acks(void *context, struct qf_message *message)
{
    (void)context;
    message->type = message->type == QF_DATA_EXCLUSIVE ? QF_PUT_ACK : message->type;
    return 0;
}

START_TEST(an_undefined_transition_stops_with_time_address_state_and_event)
{
    struct uncore_rig *rig = uncore_rig_new("");
    g_autoptr(GString) trace = g_string_new("");
    struct qf_probe probe = {turn_data_into_put_acks, trace_transition, trace};
    qf_uncore_attach_probe(rig->uncore, &probe);
    uncore_rig_start(rig, 0, READ, 4, 0);
    const char *path = test_path("stderr");
    pid_t child = fork();
    if (child == 0) {
        if (freopen(path, "w", stderr) && setvbuf(stderr, NULL, _IONBF, 0) == 0) {
            uncore_rig_settle(rig);
        }
        _exit(0);
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    g_autofree char *said = NULL;
    ck_assert(g_file_get_contents(path, &said, NULL, NULL));
    /* Four messages within tile 0, the slice and memory: 4 + 10 + 200. */
    assert_contains(said, "cycle 214, address 0x100: the L1 of tile 0 has no transition from "
                          "state I_TO_S on event PUT_ACK");
    uncore_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, random_accesses_stay_coherent_and_take_every_transition);
    tcase_add_test(tests, random_accesses_stay_coherent_on_many_cores);
    tcase_add_test(tests, the_tester_catches_stale_data);
    tcase_add_test(tests, the_tester_catches_a_write_beside_another_copy);
    tcase_add_test(tests, the_tester_catches_a_lost_message);
    tcase_add_test(tests, a_write_back_that_a_forwarded_write_overtakes_is_ignored);
    tcase_add_test(tests, a_write_back_may_arrive_after_its_l2_entry_is_gone);
    tcase_add_test(tests, an_undefined_transition_stops_with_time_address_state_and_event);
}
