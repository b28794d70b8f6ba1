/* Issue, with every access a hit. The default core is 4 wide, with 3 integer, 2 memory, 2 FP. */
#include "tests/timing/rig.h"

START_TEST(width_limits_a_cycle)
{
    rig_start("");
    BLOCK(NOP, NOP, NOP, NOP, NOP, NOP, NOP, NOP, NOP);
    ASSERT_ISSUES(0, 0, 0, 0, 1, 1, 1, 1, 2);
}
END_TEST

START_TEST(width_is_a_key)
{
    rig_start("target.core.width: 2");
    BLOCK(ADD(1, 0), ADD(2, 0), ADD(3, 0), ADD(4, 0), ADD(5, 0));
    ASSERT_ISSUES(0, 0, 1, 1, 2);
}
END_TEST

START_TEST(independent_adds_fill_the_integer_ports)
{
    rig_start("");
    BLOCK(ADD(1, 0), ADD(2, 0), ADD(3, 0), ADD(4, 0), ADD(5, 0), ADD(6, 0), FADD(1, 0), ADD(7, 0));
    ASSERT_ISSUES(0, 0, 0, 1, 1, 1, 1, 2);
}
END_TEST

START_TEST(fp_and_memory_ports_limit_a_cycle)
{
    rig_start("target.core.fp_ports: 1");
    rig_warm_l1d(LINE(0), QF_LINE_SHARED);
    BLOCK(FADD(1, 0), FADD(2, 0), LDR(1, 0), LDR(2, 0), LDR(3, 0));
    LOADS(2, LINE(0)), LOADS(3, LINE(0)), LOADS(4, LINE(0));
    ASSERT_ISSUES(0, 1, 1, 1, 2);
}
END_TEST

START_TEST(a_chain_goes_at_its_latencies)
{
    rig_start("");
    /* Adds take 1, a 64-bit multiply 4 and an FP add 2. */
    BLOCK(ADD(0, 0), ADD(0, 0), MUL(0, 0), ADD(0, 0), FADD(0, 0), FADD(0, 0));
    ASSERT_ISSUES(0, 1, 2, 2 + 4, 6, 6 + 2);
}
END_TEST

START_TEST(a_stall_holds_back_independent_instructions)
{
    rig_start("");
    BLOCK(MUL(0, 0), ADD(1, 1), ADD(0, 0), ADD(2, 2));
    ASSERT_ISSUES(0, 0, 4, 4);
}
END_TEST

START_TEST(blocks_share_a_cycle_and_their_registers)
{
    rig_start("");
    BLOCK(MUL(0, 0));
    BLOCK(NOP, ADD(0, 0));
    ASSERT_ISSUES(0, 0, 4);
}
END_TEST

START_TEST(dividers_are_not_pipelined)
{
    rig_start("");
    /* A 64-bit divide takes 20 and a double one 15, each in its own divider. */
    BLOCK(UDIV(1, 0), UDIV(2, 0), ADD(3, 0), FDIV(1, 0), FDIV(2, 0), ADD(2, 2));
    ASSERT_ISSUES(0, 20, 20, 20, 20 + 15, 20 + 20);
}
END_TEST

START_TEST(a_load_that_hits_is_used_after_the_l1d_latency)
{
    rig_start("target.l1d.latency: 3");
    rig_warm_l1d(LINE(0), QF_LINE_SHARED);
    /* The updated base takes 1; the second register of a pair is as late as the first. */
    BLOCK(LDR_POST(1, 0), ADD(0, 0), LDP(2, 3, 1), ADD(3, 3));
    LOADS(0, LINE(0)), LOADS(2, LINE(0));
    ASSERT_ISSUES(0, 1, 3, 3 + 3);
    ck_assert_uint_eq(rig.counts[0].loads, 2);
    ck_assert_uint_eq(rig.counts[0].l1d_misses, 0);
}
END_TEST

START_TEST(a_second_line_takes_another_cycle)
{
    rig_start("");
    rig_warm_l1d(LINE(0), QF_LINE_SHARED);
    rig_warm_l1d(LINE(1), QF_LINE_SHARED);
    BLOCK(LDP(1, 2, 0), ADD(1, 1));
    LOADS(0, LINE(1) - 8), LOADS(0, LINE(1));
    ASSERT_ISSUES(1, 1 + 4);
    ck_assert_uint_eq(rig.counts[0].loads, 2);
}
END_TEST

static void train(enum qf_branch_kind kind, uint64_t pc, uint64_t next_pc)
{
    for (int i = 0; i < 50; i++) {
        qf_predictor_step(rig.predictor, kind, pc, next_pc);
    }
}

START_TEST(branch_ports_limit_a_cycle)
{
    rig_start(_i == 1 ? "target.core.branch_ports: 1" : "target.core.branch_ports: 2");
    train(QF_BRANCH_CONDITIONAL, RIG_CODE, RIG_CODE + 4);
    train(QF_BRANCH_CONDITIONAL, RIG_CODE + 8, RIG_CODE + 12);
    BLOCK(CBZ_AHEAD(0));
    BLOCK(NOP, CBZ_AHEAD(0));
    BLOCK(NOP);
    /* With two ports, the four instructions fill one cycle. */
    ASSERT_ISSUES(0, 0, _i == 1, _i == 1);
    ck_assert_uint_eq(rig.counts[0].branches, 2);
    ck_assert_uint_eq(rig.counts[0].branch_mispredicts, 0);
}
END_TEST

START_TEST(a_taken_branch_that_warming_saw_ends_the_fetch_group)
{
    rig_start("");
    train(QF_BRANCH_JUMP, RIG_CODE, RIG_CODE + 64);
    BLOCK(B_AHEAD);
    rig_jump(RIG_CODE + 64);
    BLOCK(NOP);
    ASSERT_ISSUES(0, 1);
}
END_TEST

START_TEST(a_target_from_decoding_costs_a_bubble_of_two)
{
    rig_start("");
    BLOCK(B_AHEAD);
    rig_jump(RIG_CODE + 64);
    BLOCK(NOP);
    ASSERT_ISSUES(0, 1 + 2);
    ck_assert_uint_eq(rig.counts[0].branch_mispredicts, 0);
}
END_TEST

START_TEST(a_mispredict_costs_its_penalty_from_the_branchs_issue)
{
    rig_start("target.core.mispredict_penalty: 9");
    train(QF_BRANCH_CONDITIONAL, RIG_CODE + 4, RIG_CODE + 8);
    BLOCK(MUL(0, 0), CBZ_AHEAD(0));
    rig_jump(RIG_CODE + 4 + 64);
    BLOCK(NOP);
    ASSERT_ISSUES(0, 4, 4 + 9);
    ck_assert_uint_eq(rig.counts[0].branch_mispredicts, 1);
}
END_TEST

START_TEST(a_serialising_instruction_issues_alone)
{
    rig_start("");
    struct qf_insn isb;
    qf_a64_decode(ISB, &isb);
    ck_assert_uint_gt(isb.latency, 0);
    BLOCK(UDIV(1, 0), ISB, NOP);
    ASSERT_ISSUES(0, 20, 20 + isb.latency);
}
END_TEST

START_TEST(a_system_call_and_its_return_each_flush_once)
{
    rig_start("");
    BLOCK(SVC);
    EVENT(EXCEPTION, .ref = QF_EXCEPTION_CALL);
    rig.kernel = true;
    BLOCK(NOP, NOP, ERET);
    rig.kernel = false;
    BLOCK(NOP);
    ASSERT_ISSUES(0, 11, 11, 11, 11 + 11);
    ck_assert_uint_eq(rig.counts[0].exceptions, 1);
    ck_assert_uint_eq(rig.counts[0].user_instructions, 2);
}
END_TEST

START_TEST(faults_and_interrupts_flush)
{
    rig_start("");
    BLOCK(NOP);
    EVENT(EXCEPTION, .ref = QF_EXCEPTION_FAULT);
    BLOCK(NOP);
    EVENT(EXCEPTION, .ref = QF_EXCEPTION_INTERRUPT);
    BLOCK(NOP);
    ASSERT_ISSUES(0, 11, 11 + 11);
    ck_assert_uint_eq(rig.counts[0].exceptions, 2);
}
END_TEST

START_TEST(an_unknown_instruction_issues_and_is_counted)
{
    rig_start("");
    BLOCK(UNALLOCATED, NOP);
    ASSERT_ISSUES(0, 0);
    ck_assert_uint_eq(rig.counts[0].unknown_instructions, 1);
}
END_TEST

START_TEST(accesses_go_by_the_stream_not_the_decoder)
{
    rig_start("");
    rig_warm_l1d(LINE(0), QF_LINE_MODIFIED);
    /* The add is timed as a load, 1 + 4; the load without an access as a hit. */
    BLOCK(ADD(1, 0), LDR(2, 1), ADD(2, 2), NOP);
    LOADS(0, LINE(0)), STORES(3, LINE(0));
    ASSERT_ISSUES(0, 1 + 4, 5 + 4, 9);
    ck_assert_uint_eq(rig.counts[0].loads, 1);
    ck_assert_uint_eq(rig.counts[0].stores, 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, width_limits_a_cycle);
    tcase_add_test(tests, width_is_a_key);
    tcase_add_test(tests, independent_adds_fill_the_integer_ports);
    tcase_add_test(tests, fp_and_memory_ports_limit_a_cycle);
    tcase_add_test(tests, a_chain_goes_at_its_latencies);
    tcase_add_test(tests, a_stall_holds_back_independent_instructions);
    tcase_add_test(tests, blocks_share_a_cycle_and_their_registers);
    tcase_add_test(tests, dividers_are_not_pipelined);
    tcase_add_test(tests, a_load_that_hits_is_used_after_the_l1d_latency);
    tcase_add_test(tests, a_second_line_takes_another_cycle);
    tcase_add_loop_test(tests, branch_ports_limit_a_cycle, 1, 3);
    tcase_add_test(tests, a_taken_branch_that_warming_saw_ends_the_fetch_group);
    tcase_add_test(tests, a_target_from_decoding_costs_a_bubble_of_two);
    tcase_add_test(tests, a_mispredict_costs_its_penalty_from_the_branchs_issue);
    tcase_add_test(tests, a_serialising_instruction_issues_alone);
    tcase_add_test(tests, a_system_call_and_its_return_each_flush_once);
    tcase_add_test(tests, faults_and_interrupts_flush);
    tcase_add_test(tests, an_unknown_instruction_issues_and_is_counted);
    tcase_add_test(tests, accesses_go_by_the_stream_not_the_decoder);
}
