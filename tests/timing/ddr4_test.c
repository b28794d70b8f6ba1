/*
 * The controller's queues, clocks, mapping and counters, worked by hand. An idle read takes 1 cycle
 * to its first command, 22 for each of a precharge and an activate, and 22 + 4 for its data.
 */
#include "tests/support/suite.h"
#include "tests/timing/memory-rig.h"

enum { DATA = 22 + 4, HIT = 1 + DATA, MISS = HIT + 22, CONFLICT = MISS + 22 };

static uint64_t read_latency(struct memory_rig *rig, uint64_t cycle, uint64_t line)
{
    return memory_rig_latency(memory_rig_send(rig, cycle, line, false));
}

static void send_lines(struct memory_rig *rig, uint64_t cycle, uint64_t first, uint64_t count,
                       bool write)
{
    for (uint64_t line = first; line < first + count; line++) {
        memory_rig_send(rig, cycle, line, write);
    }
}

START_TEST(each_access_is_counted_as_a_hit_a_miss_or_a_conflict)
{
    struct memory_rig *rig = memory_rig_new("");
    const uint64_t rows[] = {0, 0, 0, 0, 1, 2};
    for (uint64_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        read_latency(rig, 200 * i, dram_line(0, 0, 0, rows[i], i));
    }
    rig->ops->update_counters(rig->memory);
    const struct qf_timing_counters *counts = &rig->counters[0];
    ck_assert_uint_eq(counts->dram_row_misses, 1);
    ck_assert_uint_eq(counts->dram_row_hits, 3);
    ck_assert_uint_eq(counts->dram_row_conflicts, 2);
    ck_assert_uint_eq(counts->dram_reads, 6);
    ck_assert_uint_eq(counts->dram_read_cycles, MISS + 3 * HIT + 2 * CONFLICT);
    ck_assert_uint_eq(counts->dram_busy_cycles, 6 * (uint64_t)4);
    ck_assert_uint_eq(counts->dram_writes + counts->dram_refresh_waits, 0);
    memory_rig_free(rig);
}
END_TEST

START_TEST(only_an_access_that_a_refresh_held_up_is_counted_as_waiting)
{
    /* Rank 0 refreshes from 6240 to 6800. The first write is in the buffer all that while. */
    struct memory_rig *rig = memory_rig_new("");
    memory_rig_send(rig, 0, 100, true);
    ck_assert_uint_eq(read_latency(rig, 6500, dram_line(1, 0, 0, 0, 0)), MISS);
    ck_assert_uint_eq(read_latency(rig, 6700, 0), 100 + 22 + DATA);
    send_lines(rig, 7000, 1, 8, true);
    memory_rig_settle(rig);
    ck_assert_uint_eq(rig->counters[0].dram_writes, 9);
    ck_assert_uint_eq(rig->counters[0].dram_refresh_waits, 1);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_read_crosses_to_the_drams_clock_and_back)
{
    /* Core cycle 1001 is DRAM cycle 640.64. The data ends at 641 + 48 = 689, or 1076.6. */
    struct memory_rig *rig = memory_rig_new("frequency=2.5GHz");
    ck_assert_uint_eq(read_latency(rig, 1001, 0), 1077 - 1001);
    memory_rig_free(rig);
    /* Core cycle 10 is DRAM cycle 160. The data ends at 161 + 48 = 209, or 13.06. */
    rig = memory_rig_new("frequency=100MHz");
    ck_assert_uint_eq(read_latency(rig, 10, 0), 14 - 10);
    memory_rig_free(rig);
}
END_TEST

START_TEST(busy_cycles_are_the_cores_and_lose_no_fractions)
{
    /* A burst is 4 * 2.5 / 1.6 = 6.25 core cycles. */
    struct memory_rig *rig = memory_rig_new("frequency=2.5GHz");
    send_lines(rig, 0, 0, 100, false);
    memory_rig_settle(rig);
    rig->ops->update_counters(rig->memory);
    ck_assert_uint_eq(rig->counters[0].dram_busy_cycles, 625);
    memory_rig_free(rig);
}
END_TEST

START_TEST(the_controller_adds_its_latency_to_a_read_without_holding_the_bus)
{
    /* 40 ns are 64 cycles. The second read is tCCD_L behind. */
    struct memory_rig *rig = memory_rig_new("ddr4.controller_latency=40ns");
    const struct memory_access *first = memory_rig_send(rig, 0, 0, false);
    ck_assert_uint_eq(read_latency(rig, 0, 1), MISS + 8 + 64);
    ck_assert_uint_eq(memory_rig_latency(first), MISS + 64);
    memory_rig_free(rig);
}
END_TEST

START_TEST(an_idle_controller_has_no_event_even_with_writes_and_open_rows)
{
    struct memory_rig *rig = memory_rig_new("");
    memory_rig_send(rig, 0, 0, false);
    memory_rig_send(rig, 0, 1, true);
    qf_event_queue_run(&rig->queue, MISS + 1);
    ck_assert_uint_eq(qf_event_queue_next(&rig->queue), QF_NEVER);
    memory_rig_free(rig);
}
END_TEST

START_TEST(writes_stay_in_the_buffer_until_it_is_over_a_quarter_full)
{
    struct memory_rig *rig = memory_rig_new("");
    send_lines(rig, 0, 0, 8, true);
    memory_rig_settle(rig);
    ck_assert_uint_eq(rig->counters[0].dram_writes, 0);
    ck_assert_uint_eq(memory_rig_latency(memory_rig_send(rig, 1000, 8, true)), 0);
    ck_assert_uint_eq(rig->counters[0].dram_writes, 9);
    memory_rig_free(rig);
}
END_TEST

START_TEST(reads_go_before_older_writes_while_the_buffer_has_room)
{
    struct memory_rig *rig = memory_rig_new("");
    memory_rig_send(rig, 0, 0, false);
    send_lines(rig, 0, 1, 31, true);
    ck_assert_uint_eq(read_latency(rig, 0, 100), MISS + 8);
    ck_assert_uint_eq(rig->counters[0].dram_writes, 31);
    memory_rig_free(rig);
}
END_TEST

START_TEST(the_write_buffer_serves_a_read_of_its_line)
{
    struct memory_rig *rig = memory_rig_new("");
    memory_rig_send(rig, 0, 5, true);
    ck_assert_uint_eq(read_latency(rig, 100, 5), 1);
    ck_assert_uint_eq(rig->counters[0].dram_reads, 1);
    ck_assert_uint_eq(rig->counters[0].dram_row_misses, 0);
    ck_assert_uint_eq(read_latency(rig, 200, 6), MISS);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_line_that_is_written_twice_in_the_buffer_goes_to_dram_once)
{
    struct memory_rig *rig = memory_rig_new("");
    send_lines(rig, 0, 0, 8, true);
    send_lines(rig, 0, 0, 9, true);
    memory_rig_settle(rig);
    ck_assert_uint_eq(rig->counters[0].dram_writes, 9);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_write_is_not_accepted_until_the_buffer_has_room)
{
    struct memory_rig *rig = memory_rig_new("ddr4.write_queue=4");
    send_lines(rig, 0, 0, 4, true);
    ck_assert_uint_eq(memory_rig_latency(memory_rig_send(rig, 0, 4, true)), 1 + 22);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_read_beyond_the_queue_is_not_seen_until_there_is_room)
{
    /* The first read's command is in cycle 23, and then the second starts as if it had just come.
     */
    struct memory_rig *rig = memory_rig_new("ddr4.read_queue=1");
    memory_rig_send(rig, 0, 0, false);
    ck_assert_uint_eq(read_latency(rig, 0, dram_line(1, 0, 0, 0, 0)), 23 + MISS);
    memory_rig_free(rig);
}
END_TEST

START_TEST(at_most_sixteen_hits_pass_a_conflict)
{
    /* Reads at 23 and then 16 times 8 later; tRTP, tRP and tRCD. */
    struct memory_rig *rig = memory_rig_new("");
    memory_rig_send(rig, 0, 0, false);
    const struct memory_access *conflict = memory_rig_send(rig, 0, dram_line(0, 0, 0, 1, 0), false);
    send_lines(rig, 0, 1, 100, false);
    ck_assert_uint_eq(memory_rig_latency(conflict), 23 + 16 * 8 + 12 + 22 + 22 + DATA);
    memory_rig_free(rig);
}
END_TEST

START_TEST(at_most_sixteen_reads_of_one_rank_pass_a_read_of_another)
{
    /* Two groups of rank 0 give a read every 4 cycles from 23 on; rank 1 needs 4 + tRTRS. */
    struct memory_rig *rig = memory_rig_new("");
    memory_rig_send(rig, 0, 0, false);
    const struct memory_access *other = memory_rig_send(rig, 0, dram_line(1, 0, 0, 0, 0), false);
    for (uint64_t i = 1; i < 200; i++) {
        memory_rig_send(rig, 0, dram_line(0, i % 2, 0, 0, i / 2), false);
    }
    ck_assert_uint_eq(memory_rig_latency(other), 23 + 16 * 4 + 4 + 1 + DATA);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_read_waits_for_one_batch_of_a_flood_of_writes)
{
    /* The batch is the 9 that began it, from 23 on and 8 apart. Then CWL, the burst and tWTR_L. */
    struct memory_rig *rig = memory_rig_new("");
    send_lines(rig, 0, 0, 127, true);
    ck_assert_uint_eq(read_latency(rig, 0, 127), 23 + 8 * 8 + 16 + 4 + 12 + DATA);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_full_write_buffer_drains_through_a_flood_of_reads)
{
    /* The buffer is full at 100. The read at 23 + 9 * 8 = 95 is the last, and the bus turns. */
    struct memory_rig *rig = memory_rig_new("ddr4.write_queue=4");
    send_lines(rig, 0, 0, 100, false);
    send_lines(rig, 100, 100, 4, true);
    const struct memory_access *fifth = memory_rig_send(rig, 100, 104, true);
    ck_assert_uint_eq(memory_rig_latency(fifth), 95 + 22 + 4 + 1 - 16 - 100);
    memory_rig_free(rig);
}
END_TEST

START_TEST(any_number_of_controllers_uses_every_column_of_every_bank)
{
    /* Each channel gets one row of 128 lines in each of its 32 banks. */
    g_autofree char *keys = g_strdup_printf("mesh=4x2 memory.controllers=%d ddr4.trefi=1G", _i);
    struct memory_rig *rig = memory_rig_new(keys);
    send_lines(rig, 0, 0, (uint64_t)_i * 32 * 128, false);
    memory_rig_settle(rig);
    for (unsigned i = 0; i < (unsigned)_i; i++) {
        const struct qf_timing_counters *counts =
            &rig->counters[qf_memory_controller_tile(&rig->target, i)];
        ck_assert_uint_eq(counts->dram_row_misses, 32);
        ck_assert_uint_eq(counts->dram_row_hits, 32 * (uint64_t)127);
        ck_assert_uint_eq(counts->dram_row_conflicts, 0);
    }
    memory_rig_free(rig);
}
END_TEST

START_TEST(the_geometry_keys_decide_which_lines_conflict)
{
    /* Rows of 32 lines in 1 * 2 * 2 banks: line 128 is the first of bank 0's second row. */
    struct memory_rig *rig =
        memory_rig_new("ddr4.row_size=2KiB ddr4.ranks=1 ddr4.bank_groups=2 ddr4.banks=2");
    ck_assert_uint_eq(read_latency(rig, 0, 0), MISS);
    ck_assert_uint_eq(read_latency(rig, 200, 31), HIT);
    ck_assert_uint_eq(read_latency(rig, 400, 32), MISS);
    ck_assert_uint_eq(read_latency(rig, 600, 127), MISS);
    ck_assert_uint_eq(read_latency(rig, 800, 128), CONFLICT);
    memory_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_access_is_counted_as_a_hit_a_miss_or_a_conflict);
    tcase_add_test(tests, only_an_access_that_a_refresh_held_up_is_counted_as_waiting);
    tcase_add_test(tests, a_read_crosses_to_the_drams_clock_and_back);
    tcase_add_test(tests, busy_cycles_are_the_cores_and_lose_no_fractions);
    tcase_add_test(tests, the_controller_adds_its_latency_to_a_read_without_holding_the_bus);
    tcase_add_test(tests, an_idle_controller_has_no_event_even_with_writes_and_open_rows);
    tcase_add_test(tests, writes_stay_in_the_buffer_until_it_is_over_a_quarter_full);
    tcase_add_test(tests, reads_go_before_older_writes_while_the_buffer_has_room);
    tcase_add_test(tests, the_write_buffer_serves_a_read_of_its_line);
    tcase_add_test(tests, a_line_that_is_written_twice_in_the_buffer_goes_to_dram_once);
    tcase_add_test(tests, a_write_is_not_accepted_until_the_buffer_has_room);
    tcase_add_test(tests, a_read_beyond_the_queue_is_not_seen_until_there_is_room);
    tcase_add_test(tests, at_most_sixteen_hits_pass_a_conflict);
    tcase_add_test(tests, at_most_sixteen_reads_of_one_rank_pass_a_read_of_another);
    tcase_add_test(tests, a_read_waits_for_one_batch_of_a_flood_of_writes);
    tcase_add_test(tests, a_full_write_buffer_drains_through_a_flood_of_reads);
    tcase_add_loop_test(tests, any_number_of_controllers_uses_every_column_of_every_bank, 1, 9);
    tcase_add_test(tests, the_geometry_keys_decide_which_lines_conflict);
}
