/* The runs of the random tester that every protocol gets. coherence-tester.h declares them. */
#include <inttypes.h>
#include <stdio.h>

#include "tests/support/suite.h"
#include "tests/timing/coherence-tester.h"

/* After the last comes 1 again. */
static unsigned next_divisor(unsigned number, unsigned divisor)
{
    do {
        divisor = divisor % number + 1;
    } while (number % divisor != 0);
    return divisor;
}

void tester_run_seeds(struct tester_plan plan, unsigned cores, uint32_t seeds,
                      struct tester_coverage *coverage)
{
    plan.rows = 0;
    for (uint32_t seed = 0; seed < seeds; seed++) {
        plan.seed = seed + 100000 * cores;
        plan.rows = seed % 2 ? plan.rows : next_divisor(cores, plan.rows);
        plan.columns = cores / plan.rows;
        g_autofree char *failure = tester_run(&plan, coverage);
        ck_assert_msg(!failure, "%s", failure);
    }
}

/* Races are densest on a few cores, which therefore get the most seeds. */
void tester_run_all_sizes(struct tester_plan plan, struct tester_coverage *coverage)
{
    plan.accesses = test_is_long() ? 10000 : 3000;
    for (unsigned cores = 2; cores <= 4; cores++) {
        tester_run_seeds(plan, cores, test_is_long() ? 1000 : 60, coverage);
    }
    plan.accesses = test_is_long() ? 10000 : 5000;
    for (unsigned cores = 5; cores <= QF_MAX_CORES; cores++) {
        if (test_is_long()) {
            tester_run_seeds(plan, cores, cores <= 16 ? 300 : 72, coverage);
        } else if (cores == 7 || cores == 16 || cores == 33 || cores == QF_MAX_CORES) {
            tester_run_seeds(plan, cores, 8, coverage);
        }
    }
    printf("The coherence tester checked %" PRIu64 " accesses, which took %" PRIu64
           " misses and upgrades\n",
           coverage->accesses, coverage->requests);
    ck_assert_int_eq(fflush(stdout), 0);
    ck_assert_uint_ge(coverage->accesses, test_is_long() ? 100000000 : 700000);
    ck_assert(coverage->late_prefetches > 0 && coverage->timely_prefetches > 0);
    ck_assert(coverage->srrip_runs > 0 && coverage->ddr4_runs > 0 &&
              coverage->one_flit_buffer_runs > 0);
}

void tester_assert_every_transition_taken(const struct qf_protocol_ops *protocol,
                                          const struct tester_coverage *coverage)
{
    g_autoptr(GString) missed = g_string_new("");
    for (size_t i = 0; protocol->controllers[i]; i++) {
        const struct qf_controller *controller = protocol->controllers[i];
        for (unsigned state = 0; state < QF_MAX_STATES; state++) {
            for (unsigned event = 0; event < QF_MAX_EVENTS; event++) {
                if (controller->table[state][event].actions && !coverage->taken[i][state][event]) {
                    g_string_append_printf(missed, "%s %s %s; ", controller->name,
                                           controller->state_names[state],
                                           controller->event_names[event]);
                }
            }
        }
    }
    ck_assert_str_eq(missed->str, "");
}

void tester_assert_caught(struct tester_plan plan, const char *how)
{
    static struct tester_coverage unused;
    unsigned as_named = 0;
    plan.columns = plan.rows = 2;
    plan.accesses = 20000;
    for (plan.seed = 0; plan.seed < 8; plan.seed++) {
        g_autofree char *failure = tester_run(&plan, &unused);
        ck_assert_msg(failure, "seed %u missed the fault", plan.seed);
        as_named += g_str_has_prefix(failure, how) ? 1 : 0;
    }
    ck_assert_uint_gt(as_named, 0);
}
