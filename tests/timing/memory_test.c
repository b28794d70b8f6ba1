/* What both memory models owe the chip, and memory behind the whole uncore. */
#include "tests/support/suite.h"
#include "tests/timing/memory-rig.h"
#include "tests/timing/uncore-rig.h"

static const char *const models[] = {"memory.model=fixed", "memory.model=ddr4"};

START_TEST(the_fixed_model_counts_on_its_controllers_tile)
{
    /* Odd lines go to tile 3. Each takes 6 cycles there, and a read 200 from its start. */
    struct memory_rig *rig = memory_rig_new("memory.model=fixed memory.controllers=2");
    memory_rig_send(rig, 0, 1, false);
    memory_rig_send(rig, 0, 3, true);
    memory_rig_send(rig, 0, 5, false);
    memory_rig_settle(rig);
    rig->ops->update_counters(rig->memory);
    ck_assert_uint_eq(rig->counters[3].dram_reads, 2);
    ck_assert_uint_eq(rig->counters[3].dram_read_cycles, 200 + 6 + 6 + 200);
    ck_assert_uint_eq(rig->counters[3].dram_writes, 1);
    ck_assert_uint_eq(rig->counters[3].dram_busy_cycles, 6 + 6 + 6);
    ck_assert_uint_eq(rig->counters[0].dram_reads + rig->counters[0].dram_busy_cycles, 0);
    memory_rig_free(rig);
}
END_TEST

START_TEST(a_saturated_bus_is_never_busy_for_more_cycles_than_pass)
{
    g_autofree char *keys = g_strconcat("frequency=2.5GHz ", models[_i], NULL);
    struct memory_rig *rig = memory_rig_new(keys);
    for (uint64_t i = 0; i < 256; i++) {
        memory_rig_send(rig, 0, dram_line(0, i % 2, 0, 0, i / 2), false);
    }
    uint64_t before = 0;
    for (uint64_t end = 1; end <= 1000; end++) {
        qf_event_queue_run(&rig->queue, end);
        rig->ops->update_counters(rig->memory);
        ck_assert_uint_le(rig->counters[0].dram_busy_cycles - before, 1);
        before = rig->counters[0].dram_busy_cycles;
    }
    /* DDR4's first reads are at 35.9 and 42.2: so 36 are idle, then 6 busy, and 1 more idle. */
    ck_assert_uint_eq(before, _i == 0 ? 1000 : 1000 - 36 - 1);
    memory_rig_free(rig);
}
END_TEST

/* One tile with DDR4-3200 on its own clock. A miss is 4 messages of 1 cycle, and the L2's 10. */
static struct uncore_rig *ddr4_uncore(const char *keys)
{
    g_autofree char *all = g_strconcat("mesh=1x1 ", memory_rig_ddr4_3200, " ", keys, NULL);
    return uncore_rig_new(all);
}

enum { CHIP = 4 + 10 };

START_TEST(a_miss_through_the_uncore_pays_for_the_state_of_its_row)
{
    struct uncore_rig *rig = ddr4_uncore("ddr4.controller_latency=50");
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 0), CHIP + 50 + 49);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 1), CHIP + 50 + 27);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, FETCH, dram_line(0, 0, 0, 1, 0)), CHIP + 50 + 71);
    qf_uncore_update_counters(rig->uncore);
    ck_assert_uint_eq(rig->counters[0].dram_reads, rig->counters[0].l2_misses);
    ck_assert_uint_eq(rig->counters[0].dram_busy_cycles, 4 + 4 + 4);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_line_that_the_l2_wrote_back_returns_from_the_write_buffer)
{
    struct uncore_rig *rig = ddr4_uncore("l1d.size=64B l1d.ways=1 l2.slice_size=128B l2.ways=2");
    uncore_rig_access(rig, 0, WRITE, 0);
    uncore_rig_access(rig, 0, READ, 1);
    uncore_rig_access(rig, 0, READ, 2);
    ck_assert_uint_eq(rig->counters[0].memory_writes, 1);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 0), CHIP + 1);
    uncore_rig_free(rig);
}
END_TEST

/* Loads a point at which the core last read `newest`, and before that any `older` lines. */
static struct uncore_rig *loaded_uncore(const char *keys, uint64_t newest, size_t older)
{
    struct qf_warm_line lines[8];
    for (size_t i = 0; i <= older; i++) {
        lines[i] = (struct qf_warm_line){.line = 1000 + newest + older - i, .age = older - i};
    }
    struct qf_warm_core core = {.l1d = {lines, older + 1}};
    struct qf_warm_state warm = {.l2 = {lines, older + 1}, .cores = &core, .core_count = 1};
    struct uncore_rig *rig = ddr4_uncore(keys);
    struct qf_error error;
    assert_ok(qf_uncore_load(rig->uncore, &warm, &error), &error);
    return rig;
}

static uint64_t first_miss_cycles(const char *keys, uint64_t newest, size_t older)
{
    struct uncore_rig *rig = loaded_uncore(keys, newest, older);
    uint64_t cycles = uncore_rig_access(rig, 0, READ, 0);
    uncore_rig_free(rig);
    return cycles;
}

#define SMALL_CACHES "l1d.size=128B l1d.ways=2 l2.slice_size=256B l2.ways=2"
#define HALF_REFRESH "ddr4.trfc=5000 ddr4.trefi=10000"

START_TEST(points_start_evenly_over_the_refresh_interval)
{
    /*
     * So half find their rank refreshing, with 0 to 5000 cycles to go: 40 of 400 in each fifth of
     * that, with a deviation of sqrt(400 * 0.1 * 0.9) = 6.
     */
    unsigned fifths[5] = {0};
    for (uint64_t point = 0; point < 400; point++) {
        uint64_t wait = first_miss_cycles(SMALL_CACHES " " HALF_REFRESH, point, 0) - CHIP - 49;
        ck_assert_uint_le(wait, 5000);
        if (wait > 0) {
            fifths[(wait - 1) / 1000]++;
        }
    }
    for (size_t i = 0; i < G_N_ELEMENTS(fifths); i++) {
        ck_assert_double_eq_tol(fifths[i], 40, 3.5 * 6);
    }
}
END_TEST

START_TEST(a_point_refreshes_at_the_same_times_whatever_caches_are_warmed_or_timed)
{
    unsigned waits = 0;
    for (uint64_t point = 0; point < 20; point++) {
        uint64_t cycles = first_miss_cycles(HALF_REFRESH, point, 7);
        ck_assert_uint_eq(first_miss_cycles(SMALL_CACHES " " HALF_REFRESH, point, 7), cycles);
        ck_assert_uint_eq(first_miss_cycles(SMALL_CACHES " " HALF_REFRESH, point, 1), cycles);
        waits += cycles > CHIP + 49;
    }
    ck_assert_uint_gt(waits, 0);
}
END_TEST

START_TEST(one_warm_state_runs_under_either_model)
{
    struct uncore_rig *rig = loaded_uncore(models[_i], 0, 3);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 1000), 0);
    ck_assert_uint_ge(uncore_rig_access(rig, 0, READ, 0), CHIP + 49);
    ck_assert_uint_eq(rig->counters[0].dram_reads, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(no_two_controllers_share_a_tile_and_so_its_counters)
{
    for (unsigned columns = 1; columns <= QF_MAX_CORES; columns++) {
        for (unsigned rows = 1; columns * rows <= QF_MAX_CORES; rows++) {
            for (unsigned count = 1; count <= columns * rows; count++) {
                struct qf_target target = {.mesh = {columns, rows}, .memory.controllers = count};
                uint64_t tiles = 0;
                for (unsigned i = 0; i < count; i++) {
                    tiles |= UINT64_C(1) << qf_memory_controller_tile(&target, i);
                }
                ck_assert(__builtin_popcountll(tiles) == (int)count &&
                          tiles >> (columns * rows - 1) <= 1);
            }
        }
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_fixed_model_counts_on_its_controllers_tile);
    tcase_add_loop_test(tests, a_saturated_bus_is_never_busy_for_more_cycles_than_pass, 0, 2);
    tcase_add_test(tests, a_miss_through_the_uncore_pays_for_the_state_of_its_row);
    tcase_add_test(tests, a_line_that_the_l2_wrote_back_returns_from_the_write_buffer);
    tcase_add_test(tests, points_start_evenly_over_the_refresh_interval);
    tcase_add_test(tests, a_point_refreshes_at_the_same_times_whatever_caches_are_warmed_or_timed);
    tcase_add_loop_test(tests, one_warm_state_runs_under_either_model, 0, 2);
    tcase_add_test(tests, no_two_controllers_share_a_tile_and_so_its_counters);
}
