/*
 * Kernels that latencies, ports or widths bound. Every turn ends in a jump, and fetching it takes
 * a cycle for each four instructions.
 */
#include "tests/timing/kernel.h"

#define FMUL(d, n) (0x1e600800U | (n) << 16 | (n) << 5 | (d))                 /* fmul dd, dn, dn */
#define FMADD(d, n, a) (0x1f400000U | (n) << 16 | (a) << 10 | (n) << 5 | (d)) /* dd = da + dn^2 */
#define XORSHIFT 0xca003400U, 0xca401c00U, 0xca004400U /* eor x0, x0, x0, shifted by 13, 7, 17 */
#define UMULH 0x9bc07c01U                              /* umulh x1, x0, x0 */
#define CRC 0x9ac15c00U                                /* crc32cx w0, w0, x1 */

struct loop {
    const char *name, *settings;
    double cycles;
    uint32_t words[16]; /* up to the first 0 */
};

/* llvm-mca 19.1.7 with -mcpu=neoverse-n1 gives the same cycles for each of these, as the difference
 * between 480 and 240 iterations. */
static const struct loop as_llvm_mca[] = {
    {"a chain of adds", "", 8 * 1, {TIMES_2(TIMES_4(ADD(0, 0)))}},
    {"a chain of multiplies", "", 3 * 4, {TIMES_3(MUL(0, 0))}},
    {"a chain of divides", "", 20, {UDIV(0, 0)}},
    {"a chain of FP adds", "", 4 * 2, {TIMES_4(FADD(0, 0))}},
    {"a chain of FP divides", "", 15, {FDIV(0, 0)}},
    {"a chain of mixed FP", "", 3 + 2 + 4, {FMUL(0, 0), FADD(0, 0), FMADD(0, 0, 1)}},
    {"xorshift", "", 3 * 1, {XORSHIFT}},
    {"a chain of CRCs", "", 4 * 2, {TIMES_4(CRC)}},
    {"three integer ports", "", 15.0 / 3, {TIMES_3(TIMES_5(ADD(1, 0)))}},
    {"two FP ports", "", 14.0 / 2, {TIMES_2(TIMES_7(FADD(1, 0)))}},
    {"one multiply port", "", 6.0 / 1, {TIMES_6(MUL_W(1, 0))}},
    {"a wide multiply keeps its multiplier", "", 6 * 3, {TIMES_6(MUL(1, 0))}},
    {"so does one for the high half", "", 6 * 3, {TIMES_6(UMULH)}},
    {"multiplies use an integer port", "", 15.0 / 3, {TIMES_3(MUL_W(1, 0), TIMES_4(ADD(2, 0)))}},
    /* Each turn's chain of 6 * 2 cycles starts afresh in d1, so turns overlap and ports bind. */
    {"renaming", "", 6.0 / 2, {FADD(1, 0), TIMES_5(FADD(1, 1))}},
};

static const struct loop by_hand[] = {
    {"the longer of two chains", "", MAX(2 * 4, 3 * 2), {TIMES_2(MUL(0, 0)), TIMES_3(FADD(0, 0))}},
    {"one divider", "", 2 * 20, {TIMES_2(UDIV(1, 0))}},
    {"one FP divider", "", 2 * 15, {TIMES_2(FDIV(1, 0))}},
    {"the two dividers overlap", "", MAX(20, 15), {UDIV(1, 0), FDIV(1, 0)}},
    /* While the second of each pair waits for the add, a later turn's first has the unit. */
    {"the FP divider leaves no gap", "", 2 * 15, {FDIV(1, 0), FADD(2, 1), FDIV(3, 2)}},
    {"nor does the divider", "", 2 * 20, {UDIV(1, 0), ADD(2, 1), UDIV(3, 2)}},
    {"nor does the multiplier", "", 2 * 3, {MUL(1, 0), ADD(2, 1), MUL(3, 2)}},
    /* The divide is ready with the first multiply, and older, so the chain loses a cycle. */
    {"a divide takes the multiply port", "", 1 + 6 * 4, {UDIV(2, 1), TIMES_6(MUL(1, 1))}},
    /* Were the write of d0 to wait for the late read before it, the divide would start late. */
    {"a write after a read", "", 15, {FDIV(1, 0), FMADD(2, 1, 0), FADD(0, 3)}},
    {"two integer ports", "target.core.integer_ports: 2", 14.0 / 2, {TIMES_2(TIMES_7(ADD(1, 0)))}},
    {"one FP port", "target.core.fp_ports: 1", 6.0 / 1, {TIMES_6(FADD(1, 0))}},
    {"two multiply ports", "target.core.multiply_ports: 2", 6.0 / 2, {TIMES_6(MUL_W(1, 0))}},
    /* With the jump, the next five have 16 instructions. */
    {"a width of 4", "", 16.0 / 4, {TIMES_3(TIMES_5(NOP))}},
    {"a width of 2", "target.core.width: 2", 16.0 / 2, {TIMES_3(TIMES_5(NOP))}},
    {"a width of 8", "target.core.width: 8", 16.0 / 8, {TIMES_3(TIMES_5(NOP))}},
    {"an issue width of 2",
     "target.core.issue_width: 2",
     16.0 / 2,
     {TIMES_5(ADD(1, 0), ADD(2, 0), FADD(1, 0))}},
    {"a retire width of 3", "target.core.retire_width: 3", 16.0 / 3, {TIMES_3(TIMES_5(NOP))}},
    /* Each is renamed as the one before retires, issues a cycle later, and takes one. */
    {"a reorder buffer of one", "target.core.rob: 1", 4 * (1 + 1), {TIMES_3(ADD(1, 0))}},
    {"an issue queue of one", "target.core.issue_queue: 1", 4 * 1, {TIMES_3(ADD(1, 0))}},
    /* Four NOPs take one cycle to fetch, and the jump another. */
    {"a taken branch ends a fetch", "", 1 + 1, {TIMES_4(NOP)}},
};

static void assert_loop(const struct loop *loop)
{
    uint32_t words[G_N_ELEMENTS(loop->words)];
    size_t count = 0;
    for (; loop->words[count] != 0; count++) {
        words[count] = loop->words[count];
    }
    words[count++] = B_BACK;
    kernel_start(loop->settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        rig_block(words, count);
        rig_jump(RIG_CODE);
    }
    double cycles = (double)kernel_time().cycles / KERNEL_MEASURED;
    ck_assert_msg(G_APPROX_VALUE(cycles, loop->cycles, 1e-9), "%s: %g cycles a turn, not %g",
                  loop->name, cycles, loop->cycles);
}

START_TEST(a_loop_takes_what_llvm_mca_says)
{
    assert_loop(&as_llvm_mca[_i]);
}
END_TEST

START_TEST(a_loop_takes_as_long_as_its_tightest_limit)
{
    assert_loop(&by_hand[_i]);
}
END_TEST

/* With 1, 2 and 3 ports. For 2, llvm-mca also gives 6. */
START_TEST(loads_share_the_memory_ports)
{
    g_autofree char *settings =
        g_strdup_printf("target.core.width: 8\ntarget.core.memory_ports: %d", _i);
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_2(TIMES_6(LDR(1, 0))));
        for (unsigned load = 0; load < 12; load++) {
            LOADS(load, LINE(0));
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 12.0 / _i);
}
END_TEST

/* Seven that fall through, and the jump. For 1 port, llvm-mca also gives 8. */
START_TEST(branches_share_the_branch_ports)
{
    g_autofree char *settings = g_strdup_printf("target.core.branch_ports: %d", _i);
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        for (unsigned branch = 0; branch < 7; branch++) {
            BLOCK(CBZ_AHEAD(0));
        }
        BLOCK(B_BACK);
        rig_jump(RIG_CODE);
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 8.0 / _i);
}
END_TEST

/* The divide and the jump retire together, in one cycle of the 20. */
START_TEST(a_wait_for_a_result_is_charged_to_execution)
{
    kernel_start("");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(UDIV(0, 0));
    }
    struct kernel_span span = kernel_time();
    ASSERT_COUNT(span, cycles_base, 1);
    ASSERT_COUNT(span, cycles_execute, DIVIDE - 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_loop_takes_what_llvm_mca_says, 0, G_N_ELEMENTS(as_llvm_mca));
    tcase_add_loop_test(tests, a_loop_takes_as_long_as_its_tightest_limit, 0,
                        G_N_ELEMENTS(by_hand));
    tcase_add_loop_test(tests, loads_share_the_memory_ports, 1, 4);
    tcase_add_loop_test(tests, branches_share_the_branch_ports, 1, 3);
    tcase_add_test(tests, a_wait_for_a_result_is_charged_to_execution);
}
