/*
 * A small machine that starts from a larger one's warm state, against the same machine warmed
 * directly. The guest runs alike whatever is warmed, so the two time the same window.
 */
#include "tests/functional-warm/bare.h"
#include "timing/chip.h"

/* The window is short, so that what the structures held at its start decides much. */
enum { WINDOW_ROUNDS = 4, TIMED_CYCLES = 1000 * 1000 };

/* Its L2, of 1 MiB in all, never evicts a line of this guest's. */
static const char large[] = "target:\n"
                            "  core.model: inorder\n"
                            "  l1i: {size: 4KiB, ways: 4, prefetcher: none}\n"
                            "  l1d: {size: 32KiB, ways: 4, prefetcher: none}\n"
                            "  l2: {slice_size: 256KiB, ways: 16, replacement: lru}\n"
                            "  dtlb.entries: 48\n"
                            "  stlb: {entries: 512, ways: 16}\n"
                            "  walk: {cache: perfect}\n";

/* `large`, with the keys of `changes`. The text lives until the test ends. */
static const char *changed(struct qf_target *target, const char *changes)
{
    struct qf_error error;
    g_autoptr(QfSettings) settings = qf_settings_new();
    g_autoptr(GString) text = g_string_new(NULL);
    assert_ok(qf_settings_add_text(settings, large, "large", "", &error) &&
                  qf_settings_add_text(settings, changes, "changes", "target.", &error) &&
                  qf_target_read(target, settings, &error) &&
                  qf_settings_check_all_used(settings, &error),
              &error);
    qf_keys_write(&qf_target_keys, target, text);
    return g_intern_string(text->str);
}

/* Each core sleeps after its window, so that every timing covers the same instructions. */
static struct qf_point warm_for(const char *changes)
{
    struct qf_target target;
    struct bare_options options = {
        .target = changed(&target, changes),
        .points = {.threshold = 200, .interval = 1, .window = WINDOW_ROUNDS, .count = 1}};
    struct qf_point point = bare_point(bare_run("scatter", options), 0);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        struct qf_events *events = &point.window.cores[core];
        events->items = g_renew(struct qf_event, events->items, ++events->count);
        events->items[events->count - 1] =
            (struct qf_event){.kind = QF_EVENT_IDLE, .value = UINT64_C(2) * TIMED_CYCLES};
    }
    return point;
}

/* The sums over the cores. */
static struct qf_timing_counters time_point(const struct qf_point *point, const char *changes)
{
    struct qf_error error;
    struct qf_target target;
    struct qf_window_stream stream;
    struct qf_shortfall shortfall;
    struct qf_timing_counters cores[BARE_CORES], sum = {0};
    changed(&target, changes);
    qf_window_stream_init(&stream, &point->window);
    struct qf_chip *chip = qf_chip_new(&target, &point->warm, &stream.stream, &error);
    assert_ok(chip, &error);
    ck_assert(qf_chip_run(chip, TIMED_CYCLES, cores, &shortfall));
    qf_chip_free(chip);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
            qf_counter_set(&sum, i, qf_counter_get(&sum, i) + qf_counter_get(&cores[core], i));
        }
    }
    return sum;
}

static void reverse(void *items, size_t count, size_t size)
{
    g_autofree char *copy = g_memdup2(items, count * size);
    for (size_t i = 0; i < count; i++) {
        memcpy((char *)items + i * size, copy + (count - 1 - i) * size, size);
    }
}

#define REVERSE(list, items) reverse((list).items, (list).count, sizeof *(list).items)
#define OF(list, counter)                \
    offsetof(struct qf_warm_core, list), \
        offsetof(struct qf_timing_counters, counter) / sizeof(uint64_t)
#define MANY_WALKS "stlb: {entries: 16, ways: 4}\nwalk.cache: lru\n"

/*
 * In each row the structure sees the same requests in both warmings, so under LRU its misses must
 * be equal. Cycles need not be: a line stays dirty in a large L1D where a small one would have
 * written it back, and a small TLB's walks would have passed through the caches.
 */
static const struct {
    const char *warmed, *smaller;
    size_t list, misses;
    bool holds_lines;
} exact[] = {
    {"", "l1d.size: 4KiB", OF(l1d, l1d_misses), true},
    {"", "l1d: {size: 8KiB, ways: 1}", OF(l1d, l1d_misses), true},
    {"l1i: {size: 32KiB, ways: 8}\nl1d.ways: 8", "l1d.size: 4KiB", OF(l1d, l1d_misses), true},
    {"l1i.size: 16KiB", "l1d.size: 4KiB", OF(l1d, l1d_misses), true},
    {"", "l1i: {size: 1KiB, ways: 2}", OF(l1i, l1i_misses), true},
    {"", "dtlb.entries: 12", OF(dtlb, dtlb_misses), false},
    {"", "stlb: {entries: 64, ways: 4}", OF(stlb, stlb_misses), false},
    {MANY_WALKS "walk.cache_entries: 32", MANY_WALKS "walk.cache_entries: 8",
     OF(walk_cache, walk_reads), false},
};

static double busy_cycles(const struct qf_timing_counters *counts)
{
    return (double)BARE_CORES * TIMED_CYCLES - (double)counts->idle_cycles;
}

START_TEST(a_rebuilt_structure_misses_as_one_warmed_directly)
{
    struct qf_point larger = warm_for(exact[_i].warmed), direct = warm_for(exact[_i].smaller);
    struct qf_timing_counters expected = time_point(&direct, exact[_i].smaller);
    struct qf_timing_counters rebuilt = time_point(&larger, exact[_i].smaller);
    uint64_t misses = qf_counter_get(&expected, exact[_i].misses);
    ck_assert_uint_gt(misses, 100);
    ck_assert_uint_eq(rebuilt.instructions, expected.instructions);
    ck_assert_uint_eq(qf_counter_get(&rebuilt, exact[_i].misses), misses);
    ck_assert_double_eq_tol(busy_cycles(&rebuilt) / busy_cycles(&expected), 1, 0.02);

    /* The comparison has teeth: keeping the oldest entries in place of the newest would show. */
    for (unsigned core = 0; core < BARE_CORES; core++) {
        void *list = (char *)&larger.warm.cores[core] + exact[_i].list;
        if (exact[_i].holds_lines) {
            REVERSE(*(struct qf_warm_cache *)list, lines);
        } else {
            REVERSE(*(struct qf_warm_tlb *)list, entries);
        }
    }
    struct qf_timing_counters wrong = time_point(&larger, exact[_i].smaller);
    ck_assert_uint_ne(qf_counter_get(&wrong, exact[_i].misses), misses);
    qf_point_release(&larger);
    qf_point_release(&direct);
}
END_TEST

static double l2_misses(const struct qf_point *point, const char *changes)
{
    return (double)time_point(point, changes).l2_misses;
}

/* A smaller L2 evicts from the L1s, whose misses then differ, so this is near and not exact. */
START_TEST(a_rebuilt_l2_misses_about_as_one_warmed_directly)
{
#define TINY_L1S "l1i.size: 256B\nl1d.size: 512B\n"
    const char *smaller = TINY_L1S "l2: {slice_size: 32KiB, ways: 8}";
    struct qf_point larger = warm_for(TINY_L1S), direct = warm_for(smaller);
    double expected = l2_misses(&direct, smaller);
    ck_assert_double_gt(expected, 100);
    ck_assert_double_eq_tol(l2_misses(&larger, smaller) / expected, 1, 0.05);
    REVERSE(larger.warm.l2, lines);
    ck_assert_double_gt(l2_misses(&larger, smaller) / expected, 1.5);
    qf_point_release(&larger);
    qf_point_release(&direct);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_rebuilt_structure_misses_as_one_warmed_directly, 0,
                        G_N_ELEMENTS(exact));
    tcase_add_test(tests, a_rebuilt_l2_misses_about_as_one_warmed_directly);
}
