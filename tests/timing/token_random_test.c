/*
 * The token protocol under the random tester, with a census of its tokens as it runs; and both
 * under faults put in on purpose.
 */
#include <inttypes.h>
#include <stdio.h>

#include "tests/support/suite.h"
#include "tests/timing/coherence-tester.h"
#include "timing/coherence/token-home.h"

enum { MAX_LINES = 64 };

static struct tester_coverage coverage;

struct census {
    unsigned tokens, owners;
};

/* The tester's lines are evenly spaced. */
static void count_in_flight(const struct qf_fabric *fabric, const uint64_t *lines, unsigned count,
                            struct census *counts)
{
    uint64_t stride = count > 1 ? lines[1] - lines[0] : 1;
    for (unsigned chunk = 0; chunk < fabric->chunks->len; chunk++) {
        const struct qf_message *message = fabric->chunks->pdata[chunk];
        for (unsigned i = 0; i < QF_MESSAGES_IN_CHUNK; i++, message++) {
            if (message->event.pending && message->type == QF_TOKEN_CARRY) {
                struct census *census = &counts[(message->line - lines[0]) / stride];
                census->tokens += message->tokens;
                census->owners += message->owner ? 1 : 0;
            }
        }
    }
}

static bool has_rights_of_its_tokens(const struct qf_l1_line *held, unsigned total)
{
    return (held->copy >= QF_COPY_EXCLUSIVE) == (held->tokens == total) &&
           (held->copy == QF_COPY_NONE || held->tokens > 0);
}

/* The simulator spares the snoops of L1s with no tokens. It must not spare one that matters. */
static bool is_spared_a_snoop(const struct qf_token *token, unsigned cache, uint64_t line,
                              bool owner)
{
    unsigned tile = qf_l1_core(cache);
    for (const struct qf_token_broadcast *at = token->broadcasts[qf_token_bucket(line)]; at;
         at = at->next) {
        if (at->line == line && (owner || at->type > QF_TOKEN_FETCH) &&
            at->unsnooped[qf_l1_is_data(cache)] >> tile & 1 &&
            at->arrivals[tile] >= token->fabric->queue->now) {
            return true;
        }
    }
    return false;
}

static const char *count_at_rest(struct qf_token *token, uint64_t line, struct census *census)
{
    /* A line that the L2 lacks has lent nothing, and its tokens are memory's. */
    unsigned total = 2 * token->fabric->tiles + 2;
    const struct qf_home_line *home = qf_token_find(token, line).held;
    census->tokens += total - home->tokens_lent;
    census->owners += home->owner_is_lent ? 0 : 1;
    for (unsigned id = 0; id < 2 * token->fabric->tiles; id++) {
        const struct qf_l1_line *held = qf_l1_find(&token->l1s[id], line).held;
        if (!held) {
            continue;
        }
        bool owner = qf_token_l1_is_owner(&token->l1s[id], line);
        census->tokens += held->tokens;
        census->owners += owner ? 1 : 0;
        if (!has_rights_of_its_tokens(held, total)) {
            return "an L1's rights are not those of its tokens";
        }
        if (held->tokens > 0 && is_spared_a_snoop(token, id, line, owner)) {
            return "an L1 with tokens will not hear a request";
        }
    }
    return census->tokens < total   ? "tokens are lost"
           : census->tokens > total ? "tokens are forged"
           : census->owners != 1    ? "there is not one owner token"
                                    : NULL;
}

static const char *take_census(struct qf_fabric *fabric, const uint64_t *lines, unsigned count)
{
    struct census counts[MAX_LINES] = {0};
    count_in_flight(fabric, lines, count, counts);
    const char *fault = NULL;
    for (unsigned i = 0; i < count && !fault; i++) {
        fault = count_at_rest(fabric->protocol, lines[i], &counts[i]);
    }
    return fault;
}

static struct tester_plan plan_with_census(unsigned cycles)
{
    return (struct tester_plan){
        .keys = "coherence=token", .inspect = take_census, .inspect_cycles = cycles};
}

static uint64_t drop_transient_requests(struct qf_message *message)
{
    return message->type <= QF_TOKEN_RECALL ? QF_PROBE_DROP : 0;
}

START_TEST(random_accesses_on_2_to_64_cores_keep_every_token_and_take_every_transition)
{
    struct tester_plan plan = plan_with_census(2000);
    /*
     * An L1's four misses become persistent one after another, and each then queues afresh. That
     * shows only among the long run's machines, where some 60 cores share one way of one slice.
     */
    plan.extra_rounds = test_is_long() ? 3 : 0;
    tester_run_all_sizes(plan, &coverage);
    printf("%" PRIu64 " requests were reissued, and %" PRIu64 " became persistent\n",
           coverage.reissued_requests, coverage.persistent_requests);
    ck_assert_int_eq(fflush(stdout), 0);
    ck_assert(coverage.persistent_requests > 0 &&
              coverage.reissued_requests > coverage.persistent_requests);
    tester_assert_every_transition_taken(&qf_token_protocol, &coverage);
}
END_TEST

START_TEST(tokens_are_conserved_in_every_cycle)
{
    struct tester_plan plan = plan_with_census(1);
    plan.accesses = 300;
    for (unsigned cores = 1; cores <= 4; cores++) {
        tester_run_seeds(plan, cores, test_is_long() ? 200 : 4, &coverage);
    }
    ck_assert_uint_gt(coverage.persistent_requests, 0);
}
END_TEST

START_TEST(the_two_l1s_of_one_core_stay_coherent)
{
    struct tester_plan plan = plan_with_census(500);
    plan.accesses = 3000;
    tester_run_seeds(plan, 1, test_is_long() ? 800 : 20, &coverage);
    ck_assert_uint_gt(coverage.requests, 0);
}
END_TEST

/*
 * An access waits for at most two requests, a read and then an upgrade. Each may wait for the turn
 * of every L1, and a turn is three messages in a row: the activation, the tokens, and "done". The
 * tester delays one message in 16 by 200 cycles in the mean, and the slowest of many by up to 400.
 * So a turn seldom takes 500 cycles, and 4,000 more cover the timeouts before it.
 */
START_TEST(no_core_starves_when_all_fight_for_one_line)
{
    for (unsigned cores = 4; cores <= QF_MAX_CORES; cores *= 4) {
        struct tester_plan plan = plan_with_census(500);
        plan.is_one_line = true;
        plan.accesses = 5000;
        coverage.longest_wait_cycles = coverage.persistent_requests = 0;
        tester_run_seeds(plan, cores, test_is_long() ? 100 : 2, &coverage);
        ck_assert_uint_gt(coverage.persistent_requests, 0);
        ck_assert_uint_lt(coverage.longest_wait_cycles, 2 * (2 * cores * 500 + 4000));
    }
}
END_TEST

START_TEST(persistent_requests_alone_complete_every_access)
{
    struct tester_plan plan = plan_with_census(2000);
    plan.sabotage = drop_transient_requests;
    plan.accesses = 2000;
    tester_run_seeds(plan, 4, test_is_long() ? 400 : 8, &coverage);
    tester_run_seeds(plan, 16, test_is_long() ? 100 : 2, &coverage);
    /* A few are met by tokens that were sent for the same L1's last request. */
    ck_assert_uint_gt(coverage.persistent_requests, coverage.requests * 9 / 10);
}
END_TEST

static void assert_caught(uint64_t (*sabotage)(struct qf_message *message), unsigned census_cycles,
                          const char *how)
{
    struct tester_plan plan = plan_with_census(census_cycles);
    plan.inspect = census_cycles ? take_census : NULL;
    plan.sabotage = sabotage;
    tester_assert_caught(plan, how);
}

static uint64_t lose_a_token(struct qf_message *message)
{
    if (message->type == QF_TOKEN_CARRY && message->tokens > 2) {
        message->tokens--;
    }
    return 0;
}

static uint64_t forge_a_token(struct qf_message *message)
{
    if (message->type == QF_TOKEN_CARRY && message->tokens == 1) {
        message->tokens++;
    }
    return 0;
}

static uint64_t forge_an_owner(struct qf_message *message)
{
    message->owner = message->type == QF_TOKEN_CARRY;
    return 0;
}

static uint64_t forget_dirtiness(struct qf_message *message)
{
    message->dirty = false;
    return 0;
}

static uint64_t drop_persistent_requests(struct qf_message *message)
{
    return message->type == QF_TOKEN_PERSIST ? QF_PROBE_DROP : 0;
}

static uint64_t keep_activations_from_one_tile(struct qf_message *message)
{
    return message->type == QF_TOKEN_ACTIVATE && message->to_tile == 3 ? QF_PROBE_DROP : 0;
}

START_TEST(the_census_catches_a_lost_token)
{
    assert_caught(lose_a_token, 1, "tokens are lost");
}
END_TEST

START_TEST(without_a_census_a_lost_token_starves_a_writer)
{
    assert_caught(lose_a_token, 0, "deadlock or starvation");
}
END_TEST

START_TEST(the_census_catches_a_forged_token)
{
    assert_caught(forge_a_token, 1, "tokens are forged");
}
END_TEST

START_TEST(the_census_catches_a_second_owner)
{
    assert_caught(forge_an_owner, 1, "there is not one owner token");
}
END_TEST

START_TEST(the_tester_catches_stale_data)
{
    assert_caught(forget_dirtiness, 2000, "wrong value");
}
END_TEST

START_TEST(the_tester_catches_starvation_without_persistent_requests)
{
    assert_caught(drop_persistent_requests, 2000, "deadlock or starvation");
    assert_caught(keep_activations_from_one_tile, 2000, "deadlock or starvation");
}
END_TEST

void test_register(TCase *tests)
{
    if (test_is_long()) { /* minutes of CPU time, which a busy host stretches severalfold */
        tcase_set_timeout(tests, 2 * 60 * 60);
    }
    tcase_add_test(tests,
                   random_accesses_on_2_to_64_cores_keep_every_token_and_take_every_transition);
    tcase_add_test(tests, tokens_are_conserved_in_every_cycle);
    tcase_add_test(tests, the_two_l1s_of_one_core_stay_coherent);
    tcase_add_test(tests, no_core_starves_when_all_fight_for_one_line);
    tcase_add_test(tests, persistent_requests_alone_complete_every_access);
    tcase_add_test(tests, the_census_catches_a_lost_token);
    tcase_add_test(tests, without_a_census_a_lost_token_starves_a_writer);
    tcase_add_test(tests, the_census_catches_a_forged_token);
    tcase_add_test(tests, the_census_catches_a_second_owner);
    tcase_add_test(tests, the_tester_catches_stale_data);
    tcase_add_test(tests, the_tester_catches_starvation_without_persistent_requests);
}
