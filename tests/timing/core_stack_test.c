/*
 * The in-order core's CPI stack. Each test names every cause that has cycles, so all others must
 * have none. A cycle in which anything issues is a base cycle, and so no part of a stall.
 */
#include <inttypes.h>

#include "tests/timing/rig.h"

enum { HIT = 4, L2 = RIG_L2_CYCLES, MISS = L2 + HIT, STLB = 5, FETCH = 2, DEVICE = 100 };
enum { MEMORY = 100 + RIG_CONTROLLER_CYCLES, PENALTY = 11 };
/* The L2 knows that it lacks a line one cycle before a hit would have reached the L1. */
enum { LOOK_UP = L2 - 1 };

/* Lines 0 to 7 are only in the L2; line 8 is modified in the L1D; all others are in memory. */
static void start(const char *settings)
{
    g_autofree char *all =
        g_strconcat("target.memory.model: fixed\ntarget.memory.latency: 100\n", settings, NULL);
    rig_start(all);
    for (unsigned i = 0; i < 8; i++) {
        rig_warm_l2(LINE(i));
    }
    rig_warm_l1d(LINE(8), QF_LINE_MODIFIED);
}

static char *format_stack(const struct qf_timing_counters *counts)
{
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        const char *name = qf_timing_counter_table[i].name;
        if (g_str_has_prefix(name, "cycles_") && qf_counter_get(counts, i) > 0) {
            g_string_append_printf(text, " %s %" PRIu64, name, qf_counter_get(counts, i));
        }
    }
    return g_string_free(text, false);
}

static void assert_stack(const struct qf_timing_counters *counts)
{
    rig_time();
    g_autofree char *expected = format_stack(counts);
    g_autofree char *charged = format_stack(&rig.counts[0]);
    ck_assert_str_eq(charged, expected);
}

#define ASSERT_STACK(...) assert_stack(&(struct qf_timing_counters){__VA_ARGS__})

START_TEST(a_lack_of_slots_is_no_stall)
{
    start("");
    BLOCK(ADD(1, 0), ADD(2, 0), ADD(3, 0), ADD(4, 0), NOP, NOP, NOP, NOP);
    ASSERT_STACK(.cycles_base = 3);
}
END_TEST

START_TEST(operands_and_the_divider_are_execution)
{
    start("");
    BLOCK(MUL(0, 0), UDIV(1, 0), UDIV(2, 3));
    ASSERT_STACK(.cycles_base = 3, .cycles_execute = (4 - 1) + (20 - 1));
}
END_TEST

START_TEST(a_late_target_is_the_front_ends)
{
    start("");
    BLOCK(B_AHEAD);
    rig_jump(RIG_CODE + 64);
    BLOCK(NOP);
    ASSERT_STACK(.cycles_base = 2, .cycles_frontend = FETCH);
}
END_TEST

START_TEST(a_mispredict_is_charged_its_refill_and_no_more)
{
    start("");
    /* The branch waits from 0 to 4 for its operand, and the add from 4 + 11 to 20. */
    BLOCK(UDIV(1, 1), MUL(0, 0), BR(0));
    rig_jump(RIG_CODE + 128);
    BLOCK(ADD(1, 1));
    ASSERT_STACK(.cycles_base = 3, .cycles_mispredict = PENALTY - 1,
                 .cycles_execute = (4 - 1) + (20 - 4 - PENALTY));
}
END_TEST

START_TEST(a_serialising_instruction_is_charged_its_drain_and_its_latency)
{
    start("");
    struct qf_insn isb;
    qf_a64_decode(ISB, &isb);
    BLOCK(LDR(1, 0), ISB, NOP);
    LOADS(0, LINE(0));
    ASSERT_STACK(.cycles_base = 3, .cycles_serialise = (MISS - 1) + (isb.latency - 1U));
}
END_TEST

START_TEST(calls_and_interrupts_serialise)
{
    start("");
    BLOCK(SVC);
    EVENT(EXCEPTION, .ref = QF_EXCEPTION_CALL);
    BLOCK(NOP);
    EVENT(EXCEPTION, .ref = QF_EXCEPTION_INTERRUPT);
    BLOCK(NOP);
    ASSERT_STACK(.cycles_base = 3, .cycles_serialise = 2 * (PENALTY - 1));
}
END_TEST

START_TEST(a_fetch_from_the_l2_is_the_l1is)
{
    start("");
    rig.cold_code = true;
    rig_warm_l2(RIG_CODE);
    BLOCK(NOP);
    ASSERT_STACK(.cycles_base = 1, .cycles_l1i = L2 + FETCH);
}
END_TEST

START_TEST(a_fetch_from_memory_is_split_at_the_l2s_look_up)
{
    start("");
    rig.cold_code = true;
    BLOCK(NOP);
    ASSERT_STACK(.cycles_base = 1, .cycles_l1i = LOOK_UP,
                 .cycles_l1i_beyond_l2 = L2 + MEMORY + FETCH - LOOK_UP);
}
END_TEST

START_TEST(each_tlb_is_charged_its_walks_with_their_misses)
{
    start("target.walk.cache: perfect");
    rig_warm_l2(rig_map(RIG_CODE));
    rig_map(PAGE(0));
    BLOCK(LDR(1, 0));
    LOADS(0, LINE(8));
    ASSERT_STACK(.cycles_base = 1, .cycles_itlb = STLB + MISS, .cycles_dtlb = STLB + MISS + MEMORY);
}
END_TEST

START_TEST(a_hit_and_a_second_line_are_the_l1ds)
{
    start("");
    rig_warm_l1d(LINE(9), QF_LINE_SHARED);
    BLOCK(LDP(1, 2, 0), ADD(2, 2));
    LOADS(0, LINE(9) - 8), LOADS(0, LINE(9));
    ASSERT_STACK(.cycles_base = 2, .cycles_l1d = 1 + (HIT - 1));
}
END_TEST

START_TEST(a_wait_for_an_mshr_is_the_l1ds)
{
    start("target.l1d.mshrs: 1");
    BLOCK(LDR(1, 0), LDR(2, 0), STR(0, 0));
    LOADS(0, LINE(0)), LOADS(1, LINE(1)), STORES(2, LINE(2));
    ASSERT_STACK(.cycles_base = 3, .cycles_l1d = 2 * (L2 - 1));
}
END_TEST

START_TEST(a_load_from_the_l2_is_the_l2s)
{
    start("");
    BLOCK(LDR(1, 0), ADD(1, 1));
    LOADS(0, LINE(0));
    ASSERT_STACK(.cycles_base = 2, .cycles_l2 = MISS - 1);
}
END_TEST

START_TEST(a_load_from_memory_is_split_at_the_l2s_look_up)
{
    start("");
    BLOCK(LDR(1, 0), ADD(1, 1));
    LOADS(0, LINE(100));
    ASSERT_STACK(.cycles_base = 2, .cycles_l2 = LOOK_UP - 1,
                 .cycles_memory = MISS + MEMORY - LOOK_UP);
}
END_TEST

/* The line comes at L2 + MEMORY, a cycle before the use is reached. */
START_TEST(a_result_remembers_who_supplied_it)
{
    start("");
    BLOCK(LDR(1, 0));
    LOADS(0, LINE(100));
    EVENT(SPIN, .value = L2 + MEMORY);
    BLOCK(ADD(1, 1));
    ASSERT_STACK(.cycles_base = 2, .cycles_memory = HIT - 1);
}
END_TEST

/* Whichever line is asked for first, the wait outlasts the other's MSHR. */
START_TEST(a_load_of_two_lines_is_charged_to_the_slower)
{
    start("");
    rig_warm_l2(_i == 0 ? LINE(100) : LINE(101));
    BLOCK(LDP(1, 2, 0), ADD(1, 1));
    LOADS(0, LINE(101) - 8), LOADS(0, LINE(101));
    /* The load issues at 1. The line from memory is asked for at 1, or at 0. */
    uint64_t turn = _i == 0 ? 1 + LOOK_UP : LOOK_UP;
    ASSERT_STACK(.cycles_base = 2, .cycles_l1d = 1, .cycles_l2 = turn - 2,
                 .cycles_memory = MISS + MEMORY - LOOK_UP);
}
END_TEST

START_TEST(a_line_from_another_l1_is_remote)
{
    start("target.mesh: 2x1");
    rig.core = 1;
    rig_warm_l1d(LINE(0), QF_LINE_MODIFIED);
    rig.core = 0;
    BLOCK(LDR(1, 0), ADD(1, 1));
    LOADS(0, LINE(0));
    /* Line 0's home is on this tile. What the mesh adds is another test's business. */
    rig_time();
    const struct qf_timing_counters *counts = &rig.counts[0];
    ck_assert_uint_eq(counts->cycles_l2, LOOK_UP - 1);
    ck_assert_uint_eq(counts->cycles_remote_l1, rig.issue_cycles[0][1] - LOOK_UP);
    ck_assert_uint_gt(rig.issue_cycles[0][1], MISS);
}
END_TEST

START_TEST(the_last_operand_to_come_is_the_cause)
{
    const uint32_t add_x1_x2 = 0x8b020023; /* add x3, x1, x2 */
    start(_i == 0 ? "target.l1d.latency: 3" : "target.l1d.latency: 5");
    BLOCK(LDR(1, 0), MUL(2, 2), add_x1_x2);
    LOADS(0, LINE(8));
    ASSERT_STACK(.cycles_base = 2, .cycles_execute = _i == 0 ? 4 - 1 : 0,
                 .cycles_l1d = _i == 0 ? 0 : 5 - 1);
}
END_TEST

START_TEST(an_overwritten_result_loses_its_cause)
{
    start("");
    BLOCK(LDR(1, 0), UDIV(1, 0), ADD(1, 1));
    LOADS(0, LINE(0));
    ASSERT_STACK(.cycles_base = 2, .cycles_execute = 20 - 1);
}
END_TEST

START_TEST(a_full_store_buffer_is_charged)
{
    start("target.core.store_buffer: 1");
    BLOCK(STR(0, 0), STR(0, 0));
    STORES(0, LINE(100)), STORES(1, LINE(8));
    ASSERT_STACK(.cycles_base = 2, .cycles_store_buffer = MISS + MEMORY - 1);
}
END_TEST

START_TEST(barriers_acquires_and_releases_are_ordering)
{
    static const uint32_t pairs[][2] = {{LDR(1, 0), DMB},
                                        {STR(0, 0), DMB},
                                        {LDAR(1, 0), LDR(2, 0)},
                                        {LDR(1, 0), STLR(0, 0)},
                                        {STLR(0, 0), LDAR(1, 0)}};
    start("");
    rig_block(pairs[_i], 2);
    for (unsigned i = 0; i < 2 && pairs[_i][i] != DMB; i++) {
        bool store = pairs[_i][i] == STR(0, 0) || pairs[_i][i] == STLR(0, 0);
        rig_access(store ? QF_EVENT_STORE : QF_EVENT_LOAD, i, i == 0 ? LINE(0) : LINE(8));
    }
    ASSERT_STACK(.cycles_base = 2, .cycles_ordering = MISS - 1);
}
END_TEST

START_TEST(a_device_is_charged_its_fetches_accesses_and_results)
{
    start("");
    rig_page(RIG_CODE)->device = rig_page(PAGE(1))->device = true;
    BLOCK(STR(0, 0), LDR(1, 0), ADD(1, 1));
    STORES(0, PAGE(1)), LOADS(1, PAGE(1));
    ASSERT_STACK(.cycles_base = 3, .cycles_device = DEVICE + 2 * (DEVICE - 1));
}
END_TEST

START_TEST(a_stall_has_the_mode_of_the_latest_instruction)
{
    start("");
    BLOCK(MUL(0, 0), ADD(0, 0));
    EVENT(SPIN, .value = 30);
    rig.kernel = true;
    BLOCK(UDIV(0, 0), ADD(0, 0));
    ASSERT_STACK(.cycles_base = 4, .cycles_execute = (4 - 1) + (20 - 1));
    ck_assert_uint_eq(rig.counts[0].user_cycles, 4 + 1);
    ck_assert_uint_eq(rig.counts[0].spin_cycles, 30);
    ck_assert_uint_eq(rig.counts[0].kernel_cycles, 20 + 1);
    ck_assert_uint_eq(rig.counts[0].idle_cycles, 2000 - 5 - 30 - 21);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_lack_of_slots_is_no_stall);
    tcase_add_test(tests, operands_and_the_divider_are_execution);
    tcase_add_test(tests, a_late_target_is_the_front_ends);
    tcase_add_test(tests, a_mispredict_is_charged_its_refill_and_no_more);
    tcase_add_test(tests, a_serialising_instruction_is_charged_its_drain_and_its_latency);
    tcase_add_test(tests, calls_and_interrupts_serialise);
    tcase_add_test(tests, a_fetch_from_the_l2_is_the_l1is);
    tcase_add_test(tests, a_fetch_from_memory_is_split_at_the_l2s_look_up);
    tcase_add_test(tests, each_tlb_is_charged_its_walks_with_their_misses);
    tcase_add_test(tests, a_hit_and_a_second_line_are_the_l1ds);
    tcase_add_test(tests, a_wait_for_an_mshr_is_the_l1ds);
    tcase_add_test(tests, a_load_from_the_l2_is_the_l2s);
    tcase_add_test(tests, a_load_from_memory_is_split_at_the_l2s_look_up);
    tcase_add_test(tests, a_result_remembers_who_supplied_it);
    tcase_add_loop_test(tests, a_load_of_two_lines_is_charged_to_the_slower, 0, 2);
    tcase_add_test(tests, a_line_from_another_l1_is_remote);
    tcase_add_loop_test(tests, the_last_operand_to_come_is_the_cause, 0, 2);
    tcase_add_test(tests, an_overwritten_result_loses_its_cause);
    tcase_add_test(tests, a_full_store_buffer_is_charged);
    tcase_add_loop_test(tests, barriers_acquires_and_releases_are_ordering, 0, 5);
    tcase_add_test(tests, a_device_is_charged_its_fetches_accesses_and_results);
    tcase_add_test(tests, a_stall_has_the_mode_of_the_latest_instruction);
}
