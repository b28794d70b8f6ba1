/* What points of the bare guests hold, and what the timing model makes of them. */
#include "base/file.h"
#include "flexpoint/library.h"
#include "qflex/qemu/machine.h"
#include "tests/functional-warm/bare.h"
#include "timing/chip.h"

enum { FREE_RAM = 0x40800000, PHASE_CYCLES = BARE_PHASE_ROUNDS * BARE_ROUND_CYCLES };

static GArray *events_of_kind(const struct qf_point *point, unsigned core, enum qf_event_kind kind)
{
    GArray *found = g_array_new(false, false, sizeof(struct qf_event));
    const struct qf_events *events = &point->window.cores[core];
    for (size_t i = 0; i < events->count; i++) {
        if (events->items[i].kind == kind) {
            g_array_append_val(found, events->items[i]);
        }
    }
    return found;
}

#define nth(array, n) g_array_index(array, struct qf_event, n)

/* Checks that the test's 100 lines are in `cache` in order, in one state and of one age. */
static void assert_hundred_lines(const struct qf_warm_cache *cache, enum qf_line_state state,
                                 uint64_t age)
{
    uint64_t next = FREE_RAM / 64;
    for (size_t i = 0; i < cache->count; i++) {
        if (cache->lines[i].line >= FREE_RAM / 64) {
            ck_assert_uint_eq(cache->lines[i].line, next++);
            ck_assert_int_eq(cache->lines[i].state, state);
            ck_assert_double_eq_tol((double)cache->lines[i].age, (double)age,
                                    10 * BARE_ROUND_CYCLES);
        }
    }
    ck_assert_uint_eq(next, FREE_RAM / 64 + 100);
}

START_TEST(warm_state_has_order_age_owner_and_sharers)
{
    /* Core 0 last wrote in phase 3, and core 2 last read in phase 4. */
    struct qf_point point = bare_point(bare_run("sharing", bare_one_point(6, 1)), 0);
    assert_hundred_lines(&point.warm.cores[0].l1d, QF_LINE_OWNED, 3 * PHASE_CYCLES);
    assert_hundred_lines(&point.warm.cores[2].l1d, QF_LINE_SHARED, 2 * PHASE_CYCLES);
    assert_hundred_lines(&point.warm.l2, QF_LINE_MODIFIED, 2 * PHASE_CYCLES);
    ck_assert_uint_eq(point.origin.cycle, 6 * PHASE_CYCLES);

    unsigned touches = 0; /* 100 lines are two pages */
    for (size_t i = 0; i < point.warm.touch_count; i++) {
        if (point.warm.touches[i].page >= FREE_RAM / 4096) {
            ck_assert_uint_eq(point.warm.touches[i].page, FREE_RAM / 4096 + touches++);
            ck_assert_uint_eq(point.warm.touches[i].core, 0);
        }
    }
    ck_assert_uint_eq(touches, 2);
}
END_TEST

START_TEST(a_window_has_each_access_with_its_bytes)
{
    /* Offsets from FREE_RAM, for cases 0 to 8 of guest/accesses.S, 1024 bytes apart. */
    static const struct {
        enum qf_event_kind kind;
        unsigned offset, size;
    } expected[] = {
        {QF_EVENT_LOAD, 0, 16},
        {QF_EVENT_STORE, 16, 16},
        {QF_EVENT_LOAD, 1024 + 56, 8},
        {QF_EVENT_LOAD, 1024 + 64, 8},
        {QF_EVENT_LOAD, 2048, 32},
        {QF_EVENT_STORE, 2048 + 48, 16},
        {QF_EVENT_STORE, 2048 + 64, 16},
        {QF_EVENT_LOAD, 3072, 64},
        {QF_EVENT_STORE, 3072 + 96, 32},
        {QF_EVENT_STORE, 3072 + 128, 32},
        {QF_EVENT_LOAD, 4096, 8},
        {QF_EVENT_STORE, 4096, 8},
        {QF_EVENT_STORE, 6144, 8},
        {QF_EVENT_STORE, 6144, 8},
        {QF_EVENT_PREFETCH_READ, 7168 + 128, 1},
        {QF_EVENT_PREFETCH_WRITE, 7168 - 3, 1},
        {QF_EVENT_PREFETCH_READ, 7168 - 64, 1},
        {QF_EVENT_LOAD, 7168 + 128, 8},
        {QF_EVENT_STORE, 7168 - 64, 8},
        {QF_EVENT_STORE, 8192, 64},
        {QF_EVENT_STORE, 8192, 8},
    };
    struct qf_point point = bare_point(bare_run("accesses", bare_one_point(0, 1)), 0);
    const struct qf_events *events = &point.window.cores[1];
    size_t seen = 0;
    for (size_t i = 0; i < events->count && seen < G_N_ELEMENTS(expected); i++) {
        const struct qf_event *event = &events->items[i];
        if (qf_event_is_access(event) && event->value >= FREE_RAM) {
            ck_assert_uint_eq(event->kind, expected[seen].kind);
            ck_assert_uint_eq(event->value - FREE_RAM, expected[seen].offset);
            ck_assert_uint_eq(event->size, expected[seen++].size);
        }
    }
    ck_assert_uint_eq(seen, G_N_ELEMENTS(expected));

    g_autoptr(GArray) exceptions = events_of_kind(&point, 1, QF_EVENT_EXCEPTION);
    ck_assert_uint_eq(exceptions->len, 4);
    ck_assert_uint_eq(nth(exceptions, 0).ref, QF_EXCEPTION_FAULT);
    ck_assert_uint_eq(nth(exceptions, 1).ref, QF_EXCEPTION_FAULT);
    ck_assert_uint_eq(nth(exceptions, 2).ref, QF_EXCEPTION_CALL);
    ck_assert_uint_eq(nth(exceptions, 3).ref, QF_EXCEPTION_INTERRUPT);
}
END_TEST

static const struct qf_page *page_at(const struct qf_point *point, uint64_t vaddr, uint16_t asid)
{
    const struct qf_program *program = &point->window.program;
    for (size_t i = 0; i < program->page_count; i++) {
        if (program->pages[i].vaddr == vaddr && program->pages[i].asid == asid) {
            return &program->pages[i];
        }
    }
    ck_abort_msg("no page at 0x%lx", vaddr);
    abort();
}

START_TEST(a_window_has_the_guests_own_translations)
{
    struct qf_point point = bare_point(bare_run("translation", bare_one_point(0, 6)), 0);
    const struct qf_page *small = page_at(&point, 0x80003000, 2),
                         *large = page_at(&point, 0x80200000, 0);
    ck_assert_uint_eq(small->paddr, FREE_RAM + 0x43000);
    ck_assert(small->shift == 12 && small->levels == 3 && !small->global);
    ck_assert_uint_eq(small->walk[2] % 4096, 3 * 8);
    ck_assert_uint_eq(large->paddr, FREE_RAM + 0x200000);
    ck_assert(large->shift == 21 && large->levels == 2 && large->global);
    ck_assert_uint_eq(page_at(&point, 0x80010000, 0)->shift, 16);
    ck_assert_uint_eq(page_at(&point, 0x80060000, 0)->paddr, page_at(&point, 0x80061000, 0)->paddr);

    /* Four of core 0's own, one broadcast by core 1 and one by the client. */
    g_autoptr(GArray) flushes = events_of_kind(&point, 0, QF_EVENT_TLB_FLUSH);
    ck_assert_uint_eq(flushes->len, 6);
}
END_TEST

START_TEST(a_window_says_what_ended_each_sleep)
{
    struct qf_point point = bare_point(bare_run("sleep", bare_one_point(0, 4)), 0);
    g_autoptr(GArray) idles = events_of_kind(&point, 1, QF_EVENT_IDLE);
    g_autoptr(GArray) wakes = events_of_kind(&point, 0, QF_EVENT_WAKE);
    g_autoptr(GArray) spins = events_of_kind(&point, 2, QF_EVENT_SPIN);
    ck_assert_uint_eq(wakes->len, 1);
    ck_assert_uint_eq(nth(wakes, 0).ref, 1);
    ck_assert_uint_eq(idles->len, 4); /* the last lasts to the window's end */
    for (unsigned i = 0; i < 4; i++) {
        ck_assert_uint_eq(nth(idles, i).ref, i == 0 ? 1 + 0 : 0);
        ck_assert_double_eq_tol((double)nth(idles, i).value, (i + 1.0) * PHASE_CYCLES,
                                10 * BARE_ROUND_CYCLES);
    }
    ck_assert_uint_eq(spins->len, 10);
    ck_assert_uint_eq(nth(spins, 5).value,
                      BARE_ROUND_CYCLES - 5); /* a turn of the loop is 5 instructions */
}
END_TEST

static void time_point(const struct qf_point *point, uint64_t cycles,
                       struct qf_timing_counters *counted)
{
    struct qf_error error;
    struct qf_shortfall shortfall;
    struct qf_window_stream stream;
    qf_window_stream_init(&stream, &point->window);
    struct qf_chip *chip = qf_chip_new(&point->target, &point->warm, &stream.stream, &error);
    assert_ok(chip != NULL, &error);
    ck_assert(qf_chip_run(chip, cycles, counted, &shortfall));
    qf_chip_free(chip);
}

/* Every core ends asleep, well inside the window. */
START_TEST(timing_replays_the_known_counts)
{
    struct qf_point point = bare_point(bare_run("counts", bare_one_point(0, 10)), 0);
    struct qf_timing_counters counted[BARE_CORES];
    time_point(&point, 9 * PHASE_CYCLES, counted);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        uint64_t turns = 1000 * (core + 1), sweeps = turns + 2 * 512 + 2 * 1280;
        ck_assert_uint_eq(counted[core].instructions, qf_window_instructions(&point.window, core));
        ck_assert_uint_eq(counted[core].loads, 1 + sweeps);      /* and the runtime's one */
        ck_assert_uint_eq(counted[core].stores, 1 + sweeps + 1); /* and main's first, and done's */
        ck_assert_uint_gt(counted[core].idle_cycles, 0);
    }
}
END_TEST

static GBytes *point_file(struct bare_run run, uint64_t index)
{
    struct qf_error error;
    g_autofree char *path = qf_library_point_path(run.library, index);
    GBytes *bytes = qf_file_read(path, 1 << 24, &error);
    assert_ok(bytes != NULL, &error);
    return bytes;
}

/* Each run is a boot, a checkpoint and a restore of its own, with timers and interrupts. */
START_TEST(the_same_job_gives_the_same_bytes)
{
    g_autoptr(GBytes) first = point_file(bare_run("clock", bare_one_point(2, 6)), 0);
    for (int again = 0; again < 3; again++) {
        g_autoptr(GBytes) next = point_file(bare_run("clock", bare_one_point(2, 6)), 0);
        ck_assert(g_bytes_equal(first, next));
    }
}
END_TEST

/* Such a timer changes a run only if it falls due within microseconds of a turn's start, which is
 * too seldom for the test above to catch. */
START_TEST(no_timer_runs_on_the_hosts_clock)
{
    struct qf_machine machine = {.cores = 1, .slots_per_tick = 100};
    g_autoptr(GPtrArray) arguments =
        qf_machine_arguments(&(struct qf_qemu){.program = "qemu"}, &machine);
    g_autofree char *line = g_strjoinv(" ", (char **)arguments->pdata);
    assert_contains(line, " -global migration.announce-rounds=0");
    assert_contains(line, ",clock=vm");
    assert_contains(line, " -nodefaults");
}
END_TEST

START_TEST(overlapping_windows_equal_lone_ones)
{
    struct bare_options many = bare_one_point(0, 2), one = bare_one_point(1, 2);
    many.points.count = 6;
    many.points.interval = BARE_PHASE_ROUNDS / 4;
    struct qf_point overlapped = bare_point(bare_run("sleep", many), 4);
    struct qf_point lone = bare_point(bare_run("sleep", one), 0);
    for (unsigned core = 0; core < BARE_CORES; core++) {
        ck_assert_uint_eq(overlapped.window.cores[core].count, lone.window.cores[core].count);
        ck_assert_mem_eq(overlapped.window.cores[core].items, lone.window.cores[core].items,
                         lone.window.cores[core].count * sizeof(struct qf_event));
    }
}
END_TEST

START_TEST(the_automatic_threshold_ends_when_the_fill_levels_off)
{
    struct bare_options options = bare_one_point(0, 1);
    options.points.auto_threshold = true;
    /* The program is over long before the first look, at 1 M cycles; the second is at 2 M. */
    ck_assert_uint_eq(bare_point(bare_run("counts", options), 0).origin.cycle, 2000000);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, warm_state_has_order_age_owner_and_sharers);
    tcase_add_test(tests, a_window_has_each_access_with_its_bytes);
    tcase_add_test(tests, a_window_has_the_guests_own_translations);
    tcase_add_test(tests, a_window_says_what_ended_each_sleep);
    tcase_add_test(tests, timing_replays_the_known_counts);
    tcase_add_test(tests, the_same_job_gives_the_same_bytes);
    tcase_add_test(tests, no_timer_runs_on_the_hosts_clock);
    tcase_add_test(tests, overlapping_windows_equal_lone_ones);
    tcase_add_test(tests, the_automatic_threshold_ends_when_the_fill_levels_off);
}
