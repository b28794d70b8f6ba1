/* Timelines made by hand, and what a calibration reads from them. */
#include <fcntl.h>
#include <sys/mman.h>

#include "qflex/live/curve.h"
#include "tests/qflex/study-tools.h"

static struct qf_timeline timeline;

static void start_timeline(unsigned cores)
{
    qf_timeline_init(&timeline, memfd_create("timeline", 0), cores);
    for (unsigned core = 0; core < cores; core++) {
        qf_timeline_append(&timeline, core, (struct qf_milestone){0});
    }
}

/* Each round has 1000 instructions. */
static void add_rounds(unsigned core, unsigned rounds, uint64_t cycles, uint64_t user)
{
    struct qf_milestone at = qf_timeline_at(&timeline, core, timeline.rounds[core] - 1);
    for (unsigned i = 0; i < rounds; i++) {
        at = (struct qf_milestone){at.cycle + cycles, at.instructions + 1000,
                                   at.user_instructions + user, 0};
        qf_timeline_append(&timeline, core, at);
    }
}

/* 100,000 rounds are many times what is held in memory. */
START_TEST(a_stretch_is_read_between_milestones_on_each_core)
{
    start_timeline(3);
    for (unsigned part = 0; part < 100; part++) {
        for (unsigned core = 0; core < 3; core++) {
            add_rounds(core, 1000, 500 * (core + UINT64_C(1)), part < 50 ? 1000 : 0);
        }
    }
    struct qf_error error;
    assert_ok(qf_timeline_check(&timeline, "memory", &error), &error);
    ck_assert_uint_eq(qf_timeline_at(&timeline, 2, 777).cycle, UINT64_C(777) * 1500);
    /* From 2.5 rounds after round 49,990, for 20 rounds: 7.5 of them come before round 50,000. */
    struct qf_milestone done = qf_timeline_stretch(&timeline, 1, 49990, 2500, 20000);
    ck_assert_uint_eq(done.instructions, 20000);
    ck_assert_uint_eq(done.user_instructions, 7500);
    done = qf_timeline_stretch(&timeline, 0, 0, 0, UINT64_C(500) * 100000);
    ck_assert_uint_eq(done.user_instructions, UINT64_C(1000) * 50000);
}
END_TEST

START_TEST(a_full_disk_is_reported)
{
    struct qf_error error;
    qf_timeline_init(&timeline, open("/dev/full", O_RDWR), 1);
    qf_timeline_append(&timeline, 0, (struct qf_milestone){0});
    ck_assert(!qf_timeline_check(&timeline, "here", &error));
    assert_contains(error.message, "here: No space left on device");
}
END_TEST

static double lean_at(const json_t *analysis, double cycles)
{
    const json_t *leans = json_object_get(analysis, "leans");
    for (size_t i = 0; i < json_array_size(leans); i++) {
        if (number_at(json_array_get(leans, i), "cycles") == cycles) {
            return number_at(json_array_get(leans, i), "lean");
        }
    }
    ck_abort_msg("no lean at %g", cycles);
}

/*
 * A user phase at an IPC of 2 and a kernel phase at 0.5 take turns of 200k cycles, so UIPC is 1.
 * Four points in five lie in a user phase. A unit whose middle is d cycles after its point, for d
 * up to 200k, is in the same kind of phase with a chance of 1 - d / 200k. So the plain mean is 2
 * (0.8 (1 - d / 200k) + 0.2 d / 200k) = 1.6 - 1.2 d / 200k, which is right at d = 100k.
 */
START_TEST(calibration_finds_where_the_lean_of_two_phases_is_zero)
{
    start_timeline(1);
    for (unsigned period = 0; period < 12; period++) {
        add_rounds(0, 400, 500, 1000);
        add_rounds(0, 100, 2000, 0);
    }
    json_t *analysis = qf_curve_analyse(&timeline, 20000);
    ck_assert_uint_eq(json_array_size(json_object_get(analysis, "curve")), 200);
    ck_assert_double_eq(number_at(analysis, "curve.9"), 2);
    ck_assert_double_eq(number_at(analysis, "curve.10"), 0);
    ck_assert_double_eq_tol(lean_at(analysis, 20000), 0.6 - 1.2 * 30 / 200, 0.005);
    ck_assert_double_eq_tol(lean_at(analysis, 150000), 0.6 - 1.2 * 160 / 200, 0.005);
    ck_assert_double_eq(number_at(analysis, "transient_cycles"), 0);
    ck_assert_double_eq(number_at(analysis, "detailed_warming_cycles"), 100000 - 20000.0 / 2);
}
END_TEST

/* 40 rounds of 3000 cycles are 6 units. */
START_TEST(calibration_outlasts_a_slow_start)
{
    start_timeline(1);
    add_rounds(0, 40, 3000, 1000);
    add_rounds(0, 5000, 1000, 1000);
    json_t *analysis = qf_curve_analyse(&timeline, 20000);
    ck_assert_double_eq(number_at(analysis, "transient_cycles"), 120000);
    ck_assert_double_eq(number_at(analysis, "detailed_warming_cycles"), 120000);
}
END_TEST

START_TEST(a_steady_core_gets_the_shortest_warming_whatever_the_unit)
{
    static const uint64_t units[] = {100, 1234, 50000};
    start_timeline(1);
    add_rounds(0, (unsigned)(qf_curve_cycles(units[_i]) / 1000 + 1), 1000, 600);
    ck_assert_double_eq(
        number_at(qf_curve_analyse(&timeline, units[_i]), "detailed_warming_cycles"), 20000);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_stretch_is_read_between_milestones_on_each_core);
    tcase_add_test(tests, a_full_disk_is_reported);
    tcase_add_test(tests, calibration_finds_where_the_lean_of_two_phases_is_zero);
    tcase_add_test(tests, calibration_outlasts_a_slow_start);
    tcase_add_loop_test(tests, a_steady_core_gets_the_shortest_warming_whatever_the_unit, 0, 3);
}
