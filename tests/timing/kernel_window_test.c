/*
 * Kernels that one queue's size bounds. Each turn misses to memory and depends on no other, so by
 * Little's law it takes the time for which an entry is held, over the misses that fit at once.
 */
#include "tests/timing/kernel.h"

#define LDR_D(t, n) (0xfd400000U | (n) << 5 | (t)) /* ldr dt, [xn] */
#define DC_ZVA(t) (0xd50b7420U | (t))

/* A load is renamed in the cycle that an older one retires, and issues in the next. */
enum { HELD = 1 + FROM_MEMORY };

static struct kernel_span misses_of(uint32_t word, enum qf_event_kind kind, const char *settings)
{
    struct qf_insn insn;
    qf_a64_decode(word, &insn);
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(word);
        kernel_access(kind, 0, LINE(1 + i), insn.memory_bytes);
    }
    return kernel_time();
}

/* Turns of 16 instructions: 2, 4 and 8 of them fit. */
START_TEST(the_reorder_buffer_bounds_the_misses_under_way)
{
    unsigned entries = 32U << _i;
    g_autofree char *settings = g_strdup_printf("target.core.rob: %u", entries);
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(1, 0), TIMES_2(TIMES_7(NOP)));
        LOADS(0, LINE(1 + i));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, HELD / (entries / 16.0));
    /* But for the cycles in which renaming has its whole width. */
    ASSERT_COUNT(span, rob_full_cycles, HELD / (entries / 16.0) - 16.0 / 4);
}
END_TEST

/*
 * Four adds that wait for their loads fill it. When one issues, its entry goes to a jump, a cycle
 * later to the next load, and after one more that load issues and its add takes the entry.
 */
START_TEST(the_issue_queue_bounds_the_misses_with_waiting_users)
{
    kernel_start("target.core.issue_queue: 4");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(1, 0), ADD(2, 1));
        LOADS(0, LINE(1 + i));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, (1 + 1 + FROM_MEMORY) / 4.0);
    ASSERT_COUNT(span, issue_queue_full_cycles, (1 + 1 + FROM_MEMORY) / 4.0);
}
END_TEST

/* With no user, nothing stays in the queue, and the load queue binds. */
START_TEST(a_miss_does_not_hold_its_entry_in_the_issue_queue)
{
    struct kernel_span span = misses_of(LDR(1, 0), QF_EVENT_LOAD,
                                        "target.core.issue_queue: 4\ntarget.core.load_queue: 12");
    ASSERT_CYCLES(span, HELD / 12.0);
}
END_TEST

START_TEST(the_load_queue_bounds_the_misses_under_way)
{
    struct kernel_span span = misses_of(LDR(1, 0), QF_EVENT_LOAD, "target.core.load_queue: 5");
    ASSERT_CYCLES(span, HELD / 5.0);
    ASSERT_COUNT(span, load_queue_full_cycles, HELD / 5.0);
}
END_TEST

/* Four stores that hit wait to retire behind their loads, and a fifth load gets in after them. */
START_TEST(the_store_queue_bounds_the_misses_under_way)
{
    kernel_start("target.core.store_queue: 4");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(LDR(1, 0), STR(2, 0));
        LOADS(0, LINE(1 + i)), STORES(1, LINE(0));
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, HELD / (4.0 + 1));
    ASSERT_COUNT(span, store_queue_full_cycles, HELD / (4.0 + 1));
}
END_TEST

START_TEST(integer_registers_bound_the_misses_under_way)
{
    struct kernel_span span =
        misses_of(LDR(1, 0), QF_EVENT_LOAD,
                  "target.core.integer_registers: 38\ntarget.core.fp_registers: 36");
    ASSERT_CYCLES(span, HELD / (38.0 - 32));
    ASSERT_COUNT(span, integer_registers_full_cycles, HELD / (38.0 - 32));
}
END_TEST

/* An FP load takes a cycle more. */
START_TEST(fp_registers_bound_the_misses_under_way)
{
    struct kernel_span span =
        misses_of(LDR_D(1, 0), QF_EVENT_LOAD,
                  "target.core.integer_registers: 36\ntarget.core.fp_registers: 40");
    ASSERT_CYCLES(span, (HELD + 1) / (40.0 - 32));
    ASSERT_COUNT(span, fp_registers_full_cycles, (HELD + 1) / (40.0 - 32));
}
END_TEST

/* 1, 4 and 16 of them. Each is free when its line comes, and is taken again a cycle later. */
START_TEST(mshrs_bound_the_misses_under_way)
{
    unsigned mshrs = 1U << 2 * _i;
    g_autofree char *settings = g_strdup_printf("target.l1d.mshrs: %u", mshrs);
    struct kernel_span span = misses_of(LDR(1, 0), QF_EVENT_LOAD, settings);
    ASSERT_CYCLES(span, (FROM_MEMORY - HIT + 1.0) / mshrs);
    ASSERT_COUNT(span, loads, 1);
    ASSERT_COUNT(span, l1d_misses, 1);
}
END_TEST

/* Four loads to a line, of which the first takes the MSHR. */
START_TEST(loads_of_one_line_share_an_mshr)
{
    kernel_start("target.l1d.mshrs: 4");
    kernel_replays_compete = true;
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_4(LDR(1, 0)));
        for (unsigned load = 0; load < 4; load++) {
            LOADS(load, LINE(1 + i) + 8 * load);
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, (FROM_MEMORY - HIT + 1) / 4.0);
    ASSERT_COUNT(span, l1d_misses, 1);
}
END_TEST

/* 16 MSHRs would allow a line in 215 / 16 cycles, but the controller starts one in 20. */
START_TEST(the_memory_controller_bounds_the_bandwidth)
{
    struct kernel_span span =
        misses_of(LDR(1, 0), QF_EVENT_LOAD, "target.memory.line_interval: 20");
    ASSERT_CYCLES(span, 20);
}
END_TEST

/* A store asks for its line as it enters the buffer, and leaves as a load would be done. */
START_TEST(the_store_buffer_bounds_the_write_misses_under_way)
{
    struct kernel_span span = misses_of(STR(1, 0), QF_EVENT_STORE, "target.core.store_buffer: 4");
    ASSERT_CYCLES(span, FROM_MEMORY / 4.0);
    ASSERT_COUNT(span, cycles_base, 1);
    ASSERT_COUNT(span, cycles_store_buffer, FROM_MEMORY / 4.0 - 1);
}
END_TEST

START_TEST(zeroing_a_line_is_a_write_miss)
{
    struct kernel_span span = misses_of(DC_ZVA(0), QF_EVENT_STORE, "");
    ASSERT_CYCLES(span, FROM_MEMORY / 16.0);
    ASSERT_COUNT(span, stores, 1);
}
END_TEST

/* Eight stores fill a line and take one entry, so four lines are still under way. */
START_TEST(stores_to_one_line_share_an_entry_of_the_store_buffer)
{
    kernel_start("target.core.store_buffer: 4");
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        TURN(TIMES_2(TIMES_4(STR(1, 0))));
        for (unsigned store = 0; store < 8; store++) {
            STORES(store, LINE(1 + i) + 8 * store);
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, FROM_MEMORY / 4.0);
}
END_TEST

/*
 * A turn is five divides, a serialising MSR and 128 jumps, which are fetched one in a cycle. While
 * the MSR waits, the queue (16, then 48) and the 9 stages of 4 fill with jumps. Once it retires,
 * fetch takes a cycle for each of the rest and one for the first divide, which issues 10 later.
 */
START_TEST(the_fetch_queue_hides_slow_fetch_behind_a_stall)
{
    unsigned entries = 16 + 32 * (unsigned)_i;
    g_autofree char *settings = g_strdup_printf("target.core.fetch_queue: %u", entries);
    kernel_start(settings);
    for (uint64_t i = 0; i < KERNEL_TURNS; i++) {
        BLOCK(TIMES_5(UDIV(0, 0)), MSR_CONTEXT);
        for (unsigned jump = 1; jump <= 128; jump++) {
            BLOCK(B_AHEAD);
            rig_jump(jump < 128 ? rig.pc + 4 : RIG_CODE);
        }
    }
    struct kernel_span span = kernel_time();
    ASSERT_CYCLES(span, 128 - (entries + 9 * 4) + 1 + (PENALTY - 1) + 5 * DIVIDE + 1);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, the_reorder_buffer_bounds_the_misses_under_way, 0, 3);
    tcase_add_test(tests, the_issue_queue_bounds_the_misses_with_waiting_users);
    tcase_add_test(tests, a_miss_does_not_hold_its_entry_in_the_issue_queue);
    tcase_add_test(tests, the_load_queue_bounds_the_misses_under_way);
    tcase_add_test(tests, the_store_queue_bounds_the_misses_under_way);
    tcase_add_test(tests, integer_registers_bound_the_misses_under_way);
    tcase_add_test(tests, fp_registers_bound_the_misses_under_way);
    tcase_add_loop_test(tests, mshrs_bound_the_misses_under_way, 0, 3);
    tcase_add_test(tests, loads_of_one_line_share_an_mshr);
    tcase_add_test(tests, the_memory_controller_bounds_the_bandwidth);
    tcase_add_test(tests, the_store_buffer_bounds_the_write_misses_under_way);
    tcase_add_test(tests, zeroing_a_line_is_a_write_miss);
    tcase_add_test(tests, stores_to_one_line_share_an_entry_of_the_store_buffer);
    tcase_add_loop_test(tests, the_fetch_queue_hides_slow_fetch_behind_a_stall, 0, 2);
}
