/* The walks of guest/walks.S through real QEMU, as warming and timing each see them. */
#include "tests/functional-warm/bare.h"
#include "timing/chip.h"

#define PAGES UINT64_C(0x80000000)
#define UPPER_48 UINT64_C(0xffff000000000000)

static const struct {
    const char *name;
    uint64_t levels, reads;
} loads[] = {
    {"a first page", 3, 3},
    {"the next page", 3, 1},
    {"a page in the next 2 MiB", 3, 2},
    {"a block of 2 MiB", 2, 1},
    {"a contiguous run beside the first page", 3, 1},
    {"the first page in another address space", 3, 3},
    {"a global page in the upper half", 4, 4},
    {"the next global page", 4, 1},
    {"the first page after its TLBI", 3, 3},
    {"a new page after a TLBI of the other address space", 3, 1},
    {"a new global page after that TLBI", 4, 4},
    {"a new page in phase 2", 3, 1},
    {"the same after another core's broadcast", 3, 3},
    {"a page in an upper half of 30 bits", 2, 2},
    {"the next such page", 2, 1},
};

enum { FIRST_LOAD_OF_PHASE_2 = 11 };

/* The code's own walk reads one descriptor, at the start and after each TLBI of everything. */
enum { FLUSHES_OF_ALL = 2 };

enum model { LRU, NO_ENTRIES, PERFECT, MODELS };

static const char *const settings[MODELS] = {
    [LRU] = "target.walk.cache: lru\ntarget.walk.cache_entries: 32",
    [NO_ENTRIES] = "target.walk.cache: lru\ntarget.walk.cache_entries: 0",
    [PERFECT] = "target.walk.cache: perfect",
};

static uint64_t reads_of(size_t load, enum model model)
{
    const uint64_t reads[MODELS] = {loads[load].reads, loads[load].levels, 1};
    return reads[model];
}

static uint64_t reads_from(size_t first_load, enum model model)
{
    uint64_t sum = 0;
    for (size_t load = first_load; load < G_N_ELEMENTS(loads); load++) {
        sum += reads_of(load, model);
    }
    return sum;
}

/* In an L1D of one line, each descriptor that is read is a miss, as is the load itself. */
START_TEST(warming_reads_the_levels_below_the_walk_cache)
{
    g_autofree char *target =
        g_strconcat("target.l1d.size: 64B\ntarget.l1d.ways: 1\n", settings[_i], NULL);
    struct bare_run run = bare_run("walks", (struct bare_options){.target = target});
    for (size_t i = 0; i < G_N_ELEMENTS(loads); i++) {
        struct qf_warm_counters counted = bare_between(run, 0, 2 * i, 2 * i + 1);
        ck_assert_msg(counted.stlb_misses == 1 && counted.l1d_misses == reads_of(i, _i) + 1,
                      "%s: %lu walks and %lu misses", loads[i].name, counted.stlb_misses,
                      counted.l1d_misses);
    }
}
END_TEST

static struct qf_point point_at(uint64_t phase)
{
    struct bare_options options = bare_one_point(phase, 8);
    options.target = settings[LRU];
    return bare_point(bare_run("walks", options), 0);
}

/* Every core is asleep by phase 5. */
static uint64_t timed_reads(const struct qf_point *point, const char *yaml)
{
    struct qf_error error;
    struct qf_target target;
    assert_ok(qf_target_parse(&target, yaml, &error), &error);
    struct qf_window_stream stream;
    qf_window_stream_init(&stream, &point->window);
    struct qf_chip *chip = qf_chip_new(&target, &point->warm, &stream.stream, &error);
    assert_ok(chip, &error);
    struct qf_timing_counters counts[BARE_CORES];
    ck_assert(qf_chip_run(chip, 7 * BARE_PHASE_ROUNDS * BARE_ROUND_CYCLES, counts,
                          &(struct qf_shortfall){0}));
    qf_chip_free(chip);
    return counts[0].walk_reads;
}

START_TEST(timing_reads_what_warming_reads)
{
    struct qf_point point = point_at(0);
    for (enum model model = 0; model < MODELS; model++) {
        ck_assert_uint_eq(timed_reads(&point, settings[model]),
                          1 + reads_from(0, model) + FLUSHES_OF_ALL);
    }
    qf_point_release(&point);
}
END_TEST

START_TEST(a_point_holds_the_walk_cache_in_order_of_use)
{
    static const struct qf_warm_translation expected[] = {
        {PAGES + (2 << 20), 1, 21, false}, {PAGES, 1, 30, false},   {PAGES, 1, 21, false},
        {UPPER_48, 0, 39, true},           {UPPER_48, 0, 30, true}, {UPPER_48, 0, 21, true},
    };
    struct qf_point point = point_at(1);
    const struct qf_warm_tlb *saved = &point.warm.cores[0].walk_cache;
    ck_assert_uint_eq(saved->count, G_N_ELEMENTS(expected));
    for (size_t i = 0; i < saved->count; i++) {
        const struct qf_warm_translation *entry = &saved->entries[i];
        ck_assert_uint_eq(entry->vaddr, expected[i].vaddr);
        ck_assert_uint_eq(entry->shift, expected[i].shift);
        ck_assert(entry->asid == expected[i].asid && entry->global == expected[i].global);
    }
    qf_point_release(&point);
}
END_TEST

/* Four entries still hold the descriptor above the page of phase 2, and three do not. */
START_TEST(timing_starts_from_the_saved_walk_cache_or_its_newest_part)
{
    struct qf_point point = point_at(1);
    uint64_t reads = reads_from(FIRST_LOAD_OF_PHASE_2, LRU) + FLUSHES_OF_ALL;
    ck_assert_uint_eq(timed_reads(&point, settings[LRU]), reads);
    ck_assert_uint_eq(timed_reads(&point, "target.walk.cache: lru\ntarget.walk.cache_entries: 4"),
                      reads);
    ck_assert_uint_eq(timed_reads(&point, "target.walk.cache: lru\ntarget.walk.cache_entries: 3"),
                      reads + 2);
    qf_point_release(&point);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, warming_reads_the_levels_below_the_walk_cache, 0, MODELS);
    tcase_add_test(tests, timing_reads_what_warming_reads);
    tcase_add_test(tests, a_point_holds_the_walk_cache_in_order_of_use);
    tcase_add_test(tests, timing_starts_from_the_saved_walk_cache_or_its_newest_part);
}
