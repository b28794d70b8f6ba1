#include <glib.h>
#include <math.h>

#include "sampler/beat.h"
#include "tests/support/suite.h"

enum { TICK = 10000000, UNIT = 50000 }; /* 4 ms and 20 us, at 2.5 GHz */

static uint64_t starts[100000];

static struct qf_sample_layout evenly(size_t count, uint64_t interval, uint64_t unit)
{
    for (size_t i = 0; i < count; i++) {
        starts[i] = interval / 3 + i * interval;
    }
    return (struct qf_sample_layout){starts, count, unit, count * interval};
}

static const struct {
    size_t count;
    uint64_t interval, unit;
    bool beats;
} plans[] = {
    {30, TICK, UNIT, true},              /* one phase */
    {30, 25ULL * TICK, UNIT, true},      /* the same */
    {30, TICK + 2 * UNIT, UNIT, true},   /* no two units overlap, but all lie in 30% of it */
    {30, TICK / 2 - 1000, UNIT, true},   /* close to two phases */
    {30, 8333000, UNIT, true},           /* 100 ms: close to 5/6, so six phases */
    {30, TICK, TICK / 2, true},          /* long units that all see the same half */
    {100000, TICK / 4, UNIT, true},      /* more points on the same phases do not help */
    {31, 8064000, UNIT, false},          /* 100 ms: 25/31, so a phase for each point */
    {30, TICK + TICK / 30, UNIT, false}, /* it drifts once through the period */
    {30, 6180340, UNIT, false},          /* the golden ratio, which is far from every fraction */
    {150, 750000, UNIT, false},          /* 3/40: no error can pass 1/80 */
    {1000, TICK / 4, TICK / 4, false},   /* four phases, but the units tile the period */
    {30, 3ULL * TICK, TICK, false},      /* each unit holds a whole period */
    {250, UNIT, UNIT, false},            /* all of 1.25 periods, some phases twice */
    {6, 833000, 20000, false},           /* half a period in all */
    {2, TICK / 2, UNIT, false},          /* one period, which does not repeat */
};

START_TEST(only_plans_that_see_few_phases_beat)
{
    struct qf_beat beat;
    struct qf_sample_layout layout = evenly(plans[_i].count, plans[_i].interval, plans[_i].unit);
    ck_assert_int_eq(qf_beat_find(&beat, &layout, TICK, 0.05), plans[_i].beats);
}

/*
 * Of q even phases, an event of share d holds floor(q d), or one more with probability f, the
 * fraction of q d. So the error is sqrt(f (1 - f)) / q, which is at most 1 / (2 q).
 */
START_TEST(the_error_on_even_phases_is_that_of_theory)
{
    double phases = _i;
    struct qf_beat beat;
    struct qf_sample_layout layout = evenly(200 * (size_t)_i, 1000000, 10);
    ck_assert(qf_beat_find(&beat, &layout, 1e6 * phases, 0.05));
    double d = beat.event_share, f = fmod(phases * d, 1);
    ck_assert_double_eq_tol(beat.error, sqrt(f * (1 - f)) / phases, 2e-4);
    ck_assert_double_eq_tol(beat.error, 1 / (2 * phases), 0.01 / phases);
    ck_assert_double_eq_tol(beat.random_error, sqrt(d * (1 - d) / (200 * phases)), 1e-12);
}

/* Time itself is stepped through, for each phase of the event. */
START_TEST(the_error_is_that_of_measuring_the_event)
{
    enum { PERIOD = 4096, COUNT = 21, INTERVAL = 1370, LENGTH = 90 };
    struct qf_beat beat;
    struct qf_sample_layout layout = evenly(COUNT, INTERVAL, LENGTH);
    ck_assert(qf_beat_find(&beat, &layout, PERIOD, 0.05));
    uint64_t event = (uint64_t)lround(beat.event_share * PERIOD);
    double squares = 0;
    for (uint64_t phase = 0; phase < PERIOD; phase++) {
        double all = 0, seen = 0;
        for (uint64_t time = 0; time < layout.population; time++) {
            bool on = (time + phase) % PERIOD < event;
            all += on;
            seen += on && time % INTERVAL - starts[0] < LENGTH;
        }
        squares += pow(seen / (COUNT * LENGTH) - all / (COUNT * INTERVAL), 2);
    }
    ck_assert_double_eq_tol(beat.error, sqrt(squares / PERIOD), 1e-9);
}

/* 40 phases leave an error of about 1/80, which is within half of 5% but not half of 1%. */
START_TEST(a_tighter_bound_needs_more_phases)
{
    struct qf_beat beat;
    struct qf_sample_layout layout = evenly(400, 750000, UNIT);
    ck_assert(!qf_beat_find(&beat, &layout, TICK, 0.05));
    ck_assert(qf_beat_find(&beat, &layout, TICK, 0.01));
}

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, only_plans_that_see_few_phases_beat, 0, G_N_ELEMENTS(plans));
    tcase_add_loop_test(tests, the_error_on_even_phases_is_that_of_theory, 1, 13);
    tcase_add_test(tests, the_error_is_that_of_measuring_the_event);
    tcase_add_test(tests, a_tighter_bound_needs_more_phases);
}
