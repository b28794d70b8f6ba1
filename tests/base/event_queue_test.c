#include "base/event-queue.h"

#include <glib.h>
#include <signal.h>
#include <stdio.h>

#include "tests/support/suite.h"

struct mark {
    struct qf_timer event;
    char name;
};

static struct qf_event_queue queue;
static struct mark marks[26];
static GString *trace;

static void note(struct qf_timer *event)
{
    g_string_append_printf(trace, "%c@%" G_GUINT64_FORMAT " ",
                           QF_CONTAINER_OF(event, struct mark, event)->name, queue.now);
}

static void start(void)
{
    qf_event_queue_init(&queue);
    trace = g_string_new("");
    for (size_t i = 0; i < G_N_ELEMENTS(marks); i++) {
        marks[i] = (struct mark){{.fire = note}, (char)('a' + i)};
    }
}

static struct qf_timer *event_named(char name)
{
    return &marks[name - 'a'].event;
}

static void at(char name, uint64_t cycle)
{
    qf_event_queue_schedule(&queue, event_named(name), cycle);
}

START_TEST(events_fire_by_cycle_and_then_in_order_of_scheduling)
{
    start();
    at('a', 7), at('b', 3), at('c', 7), at('d', 0), at('e', 3);
    ck_assert(qf_event_queue_run(&queue, 100));
    ck_assert_str_eq(trace->str, "d@0 b@3 e@3 a@7 c@7 ");
}
END_TEST

START_TEST(a_run_stops_before_the_events_of_its_end_cycle)
{
    start();
    at('a', 9), at('b', 10);
    qf_event_queue_run(&queue, 10);
    ck_assert_str_eq(trace->str, "a@9 ");
    ck_assert_uint_eq(queue.now, 10);
    ck_assert_uint_eq(qf_event_queue_next(&queue), 10);
    qf_event_queue_run(&queue, 11);
    ck_assert_uint_eq(qf_event_queue_next(&queue), QF_NEVER);
}
END_TEST

START_TEST(an_event_scheduled_from_afar_stays_ahead_of_a_later_one_for_its_cycle)
{
    start();
    at('a', 5000), at('b', UINT64_C(1) << 40);
    qf_event_queue_advance(&queue, 4990);
    at('c', 5000);
    qf_event_queue_run(&queue, UINT64_C(1) << 41);
    ck_assert_str_eq(trace->str, "a@5000 c@5000 b@1099511627776 ");
}
END_TEST

START_TEST(a_cancelled_event_does_not_fire)
{
    start();
    at('a', 1), at('b', 4), at('c', 4), at('d', 9000);
    qf_event_queue_cancel(&queue, event_named('a'));
    qf_event_queue_cancel(&queue, event_named('c'));
    qf_event_queue_cancel(&queue, event_named('d'));
    qf_event_queue_cancel(&queue, event_named('z'));
    ck_assert_uint_eq(qf_event_queue_next(&queue), 4);
    at('a', 4);
    qf_event_queue_run(&queue, 10000);
    ck_assert_str_eq(trace->str, "b@4 a@4 ");
}
END_TEST

static void note_and_stop(struct qf_timer *event)
{
    note(event);
    at('c', queue.now);
    qf_event_queue_stop(&queue);
}

START_TEST(a_stopped_run_goes_on_where_it_was)
{
    start();
    event_named('a')->fire = note_and_stop;
    at('a', 2), at('b', 2);
    ck_assert(!qf_event_queue_run(&queue, 10));
    ck_assert_str_eq(trace->str, "a@2 ");
    ck_assert_uint_eq(queue.now, 2);
    ck_assert(qf_event_queue_run(&queue, 10));
    ck_assert_str_eq(trace->str, "a@2 b@2 c@2 ");
}
END_TEST

/* The reference: a plain list of what is due, searched for its least (cycle, ticket). */
static struct {
    uint64_t cycle, ticket;
} due[G_N_ELEMENTS(marks)];
static uint64_t tickets, fired;
static GRand *dice;

static size_t first_due(void)
{
    size_t first = 0;
    for (size_t i = 1; i < G_N_ELEMENTS(due); i++) {
        if (due[i].cycle < due[first].cycle ||
            (due[i].cycle == due[first].cycle && due[i].ticket < due[first].ticket)) {
            first = i;
        }
    }
    return first;
}

static void schedule_at_random(size_t i)
{
    static const int reaches[] = {3, QF_WHEEL_CYCLES + 2, 5 * QF_WHEEL_CYCLES};
    int delay = g_rand_int_range(dice, 0, reaches[g_rand_int_range(dice, 0, 3)]);
    /* Rounding makes near and far events meet in one cycle. */
    due[i].cycle = (queue.now + (uint64_t)delay) | (g_rand_boolean(dice) ? 255 : 0);
    due[i].ticket = tickets++;
    qf_event_queue_cancel(&queue, &marks[i].event);
    qf_event_queue_schedule(&queue, &marks[i].event, due[i].cycle);
}

static void check_against_reference(struct qf_timer *event)
{
    size_t i = first_due();
    ck_assert(event == &marks[i].event && queue.now == due[i].cycle);
    fired++;
    schedule_at_random(i);
    schedule_at_random((size_t)g_rand_int_range(dice, 0, G_N_ELEMENTS(marks)));
    ck_assert_uint_eq(qf_event_queue_next(&queue), due[first_due()].cycle);
}

START_TEST(random_use_agrees_with_a_plain_list)
{
    start();
    dice = g_rand_new_with_seed(1);
    for (size_t i = 0; i < G_N_ELEMENTS(marks); i++) {
        marks[i].event.fire = check_against_reference;
        schedule_at_random(i);
    }
    while (fired < 20000) {
        qf_event_queue_run(&queue, queue.now + 777);
    }
}
END_TEST

START_TEST(scheduling_in_the_past_is_a_bug)
{
    start();
    qf_event_queue_advance(&queue, 5);
    ck_assert(freopen("/dev/null", "w", stderr));
    at('a', 4);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, events_fire_by_cycle_and_then_in_order_of_scheduling);
    tcase_add_test(tests, a_run_stops_before_the_events_of_its_end_cycle);
    tcase_add_test(tests, an_event_scheduled_from_afar_stays_ahead_of_a_later_one_for_its_cycle);
    tcase_add_test(tests, a_cancelled_event_does_not_fire);
    tcase_add_test(tests, a_stopped_run_goes_on_where_it_was);
    tcase_add_test(tests, random_use_agrees_with_a_plain_list);
    tcase_add_test_raise_signal(tests, scheduling_in_the_past_is_a_bug, SIGABRT);
}
