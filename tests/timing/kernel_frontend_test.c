/* Kernels that fetch bounds: mispredicts, L1I misses, serialising, exceptions and sleep. */
#include "tests/timing/kernel.h"

/* From an instruction's fetch to its retiring, if it takes one cycle and waits for nothing. */
enum { PIPELINE = (PENALTY - 1) + 1 };

/* Ends a turn by way of one of two jumps, in turns. The BTB always names the other. */
static void alternate(uint64_t turn)
{
    rig_jump(RIG_CODE + 64 * (1 + turn % 2));
    BLOCK(B_BACK);
    rig_jump(RIG_CODE);
}

/* The jump issues a penalty after the branch, which is fetched again a cycle behind it. */
START_TEST(a_mispredict_costs_the_penalty)
{
    static const unsigned penalties[] = {PENALTY, 30, 2, 1};
    unsigned penalty = penalties[_i];
    g_autofree char *settings = g_strdup_printf("target.core.mispredict_penalty: %u", penalty);
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        BLOCK(BR(0));
        alternate(i);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, penalty + 1);
    ASSERT_COUNT(span, branch_mispredicts, 1);
    ASSERT_COUNT(span, cycles_base, 2);
    ASSERT_REFILL(span, cycles_mispredict, penalty - 1, penalty > 1 ? 1 : 0);
}
END_TEST

START_TEST(a_mispredict_also_costs_the_wait_for_its_operand)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        BLOCK(LDR(1, 0), BR(1));
        LOADS(0, LINE(1 + i));
        alternate(i);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, FROM_MEMORY + PENALTY + 1);
}
END_TEST

START_TEST(a_mispredict_hides_under_an_older_miss)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        BLOCK(LDR(0, 0), BR(1));
        LOADS(0, LINE(1 + i));
        alternate(i);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, FROM_MEMORY);
    ASSERT_COUNT(span, branch_mispredicts, 1);
    ASSERT_COUNT(span, cycles_mispredict, 0);
}
END_TEST

/* Two jumps evict each other from the BTB. */
START_TEST(a_target_from_decoding_costs_two_cycles)
{
    kernel_start("target.branch.btb_entries: 1\ntarget.branch.btb_ways: 1");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        BLOCK(B_AHEAD);
        alternate(0);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 2 * (1 + 2));
    ASSERT_REFILL(span, cycles_frontend, 2 * 2, 2);
}
END_TEST

/* Four instructions, two in each line. */
START_TEST(the_end_of_a_line_ends_a_fetch)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        rig.pc = RIG_CODE + 56;
        BLOCK(TIMES_3(NOP), B_BACK);
        rig_jump(RIG_CODE + 56);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 2);
}
END_TEST

/* Straight code that is not in the L1I. A turn is one line, and 4 cycles of fetching. */
static struct kernel_span straight_code(const char *settings, bool in_l2, uint32_t first_word)
{
    kernel_start(settings);
    rig.cold_code = true;
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        if (in_l2) {
            rig_warm_l2(rig.pc);
        }
        BLOCK(first_word, TIMES_3(TIMES_5(NOP)));
    }
    return kernel_time();
}

START_TEST(code_from_the_l2_stalls_at_each_line)
{
    struct kernel_span span = straight_code("", true, NOP);
    ASSERT_CYCLES(span, RIG_L2_CYCLES + 1 + 4);
    ASSERT_COUNT(span, cycles_base, 4);
    ASSERT_COUNT(span, cycles_l1i, RIG_L2_CYCLES + 1);
}
END_TEST

START_TEST(code_from_memory_stalls_at_each_line)
{
    struct kernel_span span = straight_code("", false, NOP);
    ASSERT_CYCLES(span, FROM_MEMORY - HIT + 1 + 4);
    /* The L2's share is at most what a hit there costs. */
    ck_assert_uint_eq(span.counts.cycles_l1i + span.counts.cycles_l1i_beyond_l2,
                      (FROM_MEMORY - HIT + 1) * span.turns);
    ck_assert_uint_le(span.counts.cycles_l1i, (RIG_L2_CYCLES + 1) * span.turns);
}
END_TEST

START_TEST(an_l1i_miss_hides_under_older_work)
{
    struct kernel_span span = straight_code("", true, UDIV(0, 0));
    ASSERT_CYCLES(span, MAX(DIVIDE, RIG_L2_CYCLES + 1 + 4));
    ASSERT_COUNT(span, cycles_l1i, 0);
}
END_TEST

/*
 * A line is asked for when fetch reaches the one two before it, so three lines pass in the time of
 * one miss. It stops at the end of a page, whose first line takes that time alone.
 */
START_TEST(prefetching_two_lines_overlaps_three_misses)
{
    struct kernel_span span =
        straight_code("target.l1i.prefetcher: next-line\ntarget.l1i.prefetch_lines: 2", true, NOP);
    ASSERT_CYCLES(span, (RIG_L2_CYCLES + 1 + 4) * (1 + 63.0 / 3) / 64);
}
END_TEST

/* Four lines take 16 cycles to fetch, which covers the L2. */
START_TEST(prefetching_four_lines_leaves_one_miss_in_a_page)
{
    struct kernel_span span = straight_code("target.l1i.prefetcher: next-line\n"
                                            "target.l1i.prefetch_lines: 4\ntarget.l1i.mshrs: 8",
                                            true, NOP);
    ASSERT_CYCLES(span, (RIG_L2_CYCLES + 1 + 64 * 4) / 64.0);
}
END_TEST

/* The multiply is renamed as the MSR retires, and issues a cycle later. The jump hides under it. */
START_TEST(a_serialising_msr_drains_the_back_end)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(MUL(1, 0), MSR_CONTEXT);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 1 + 4 + 1);
}
END_TEST

/* The jump is fetched in the cycle after the ISB retires, and the next ISB in the one after. */
START_TEST(an_isb_drains_the_whole_pipeline)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(ISB);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 1 + 1 + PIPELINE);
    ASSERT_REFILL(span, cycles_serialise, PIPELINE, 1);
}
END_TEST

static void handler(enum qf_exception kind, uint64_t return_to)
{
    EVENT(EXCEPTION, .ref = kind);
    rig.pc = RIG_CODE + 1024;
    rig.kernel = true;
    BLOCK(ERET);
    rig_jump(return_to);
    rig.kernel = false;
}

START_TEST(a_system_call_drains_the_pipeline_twice)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        BLOCK(SVC);
        handler(QF_EXCEPTION_CALL, RIG_CODE + 4);
        BLOCK(B_BACK);
        rig_jump(RIG_CODE);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 2 * (1 + PIPELINE) + 1); /* and one to fetch the jump */
    ASSERT_COUNT(span, exceptions, 1);
    ASSERT_REFILL(span, cycles_serialise, 2 * PIPELINE, 1); /* the SVC and ERET serialise */
}
END_TEST

START_TEST(an_interrupt_waits_for_older_instructions)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(UDIV(0, 0));
        handler(QF_EXCEPTION_INTERRUPT, RIG_CODE);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, (1 + PENALTY - 1 + DIVIDE) + (1 + PIPELINE));
}
END_TEST

/* A timer wakes the core in every 100th cycle, and it sleeps again once its add has retired. */
START_TEST(a_core_is_idle_but_for_its_work)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(ADD(0, 0));
        EVENT(IDLE, .value = 100 * (i + 1));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 100);
    ASSERT_COUNT(span, idle_cycles, 100 - (PIPELINE + 1));
}
END_TEST

START_TEST(a_spin_adds_its_cycles_to_a_drained_pipeline)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(ADD(0, 0));
        EVENT(SPIN, .value = 50);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, PIPELINE + 1 + 50);
    ASSERT_COUNT(span, spin_cycles, 50);
}
END_TEST

/* Each does a divide, wakes the other and sleeps. The times that were recorded play no part. */
START_TEST(two_cores_that_wake_each_other_take_turns)
{
    enum { WORK = PENALTY - 1 + DIVIDE + 1 };
    kernel_start("target.mesh: 2x1");
    for (unsigned core = 0; core < 2; core++) {
        rig.core = core;
        for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
            if (core == 1 || i > 0) {
                EVENT(IDLE, .ref = 1 + (1 - core), .value = 1000 * i);
            }
            TURN(UDIV(0, 0));
            EVENT(WAKE, .ref = 1 - core);
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 2 * WORK);
    ASSERT_COUNT(span, idle_cycles, WORK);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_mispredict_costs_the_penalty, 0, 4);
    tcase_add_test(tests, a_mispredict_also_costs_the_wait_for_its_operand);
    tcase_add_test(tests, a_mispredict_hides_under_an_older_miss);
    tcase_add_test(tests, a_target_from_decoding_costs_two_cycles);
    tcase_add_test(tests, the_end_of_a_line_ends_a_fetch);
    tcase_add_test(tests, code_from_the_l2_stalls_at_each_line);
    tcase_add_test(tests, code_from_memory_stalls_at_each_line);
    tcase_add_test(tests, an_l1i_miss_hides_under_older_work);
    tcase_add_test(tests, prefetching_two_lines_overlaps_three_misses);
    tcase_add_test(tests, prefetching_four_lines_leaves_one_miss_in_a_page);
    tcase_add_test(tests, a_serialising_msr_drains_the_back_end);
    tcase_add_test(tests, an_isb_drains_the_whole_pipeline);
    tcase_add_test(tests, a_system_call_drains_the_pipeline_twice);
    tcase_add_test(tests, an_interrupt_waits_for_older_instructions);
    tcase_add_test(tests, a_core_is_idle_but_for_its_work);
    tcase_add_test(tests, a_spin_adds_its_cycles_to_a_drained_pipeline);
    tcase_add_test(tests, two_cores_that_wake_each_other_take_turns);
}
