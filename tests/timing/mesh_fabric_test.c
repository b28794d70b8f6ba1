#include "timing/coherence/fabric.h"

#include "tests/support/suite.h"

/* Two tiles side by side, with memory on tile 0. One flit takes 5 cycles across, and data 7. */
static const char machine[] =
    "target: {mesh: 2x1, memory: {model: fixed, latency: 100, controllers: 1}, network: "
    "{router_latency: 2, link_latency: 1, link_bytes: 32B, virtual_channels: 2, buffer_flits: 8}}";

static struct qf_event_queue queue;
static struct qf_fabric fabric;
static struct qf_timing_counters counters[2];
static uint64_t delivered_at[QF_VIRTUAL_NETWORKS]; /* the latest on each */

static void set_up(void)
{
    struct qf_target target;
    struct qf_error error;
    assert_ok(qf_target_parse(&target, machine, &error), &error);
    memset(counters, 0, sizeof counters);
    memset(delivered_at, 0, sizeof delivered_at);
    qf_event_queue_init(&queue);
    qf_fabric_init(&fabric, &target, &queue, counters);
}

static void tear_down(void)
{
    qf_fabric_release(&fabric);
}

static void deliver(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    delivered_at[message->network] = queue.now;
    qf_message_recycle(message);
}

static struct qf_message *message_on(enum qf_virtual_network network, bool has_data)
{
    struct qf_message *message = qf_fabric_message(&fabric, 0, 0);
    message->deliver = deliver;
    message->network = (uint8_t)network;
    message->has_data = has_data;
    return message;
}

START_TEST(a_message_within_a_tile_takes_a_cycle_and_is_not_counted)
{
    qf_message_send(message_on(QF_NETWORK_RESPONSE, true), 1, 1, 0);
    qf_event_queue_run(&queue, 1000);
    ck_assert_uint_eq(delivered_at[QF_NETWORK_RESPONSE], 1);
    ck_assert_uint_eq(counters[1].network_flits + counters[1].network_messages, 0);
}
END_TEST

START_TEST(a_message_passes_the_backlog_of_another_network)
{
    for (unsigned i = 0; i < 100; i++) {
        qf_message_send(message_on(QF_NETWORK_REQUEST, true), 0, 1, 0);
    }
    qf_message_send(message_on(QF_NETWORK_FORWARD, false), 0, 1, 0);
    qf_event_queue_run(&queue, 1000);
    ck_assert_uint_eq(delivered_at[QF_NETWORK_REQUEST], 7 + 99 * 3);
    /* It waits 8 cycles for its turn at each of two routers. */
    ck_assert_uint_eq(delivered_at[QF_NETWORK_FORWARD], 5 + 2 * 8);
    /* Request i waited 3 * i cycles. */
    ck_assert_uint_eq(counters[1].network_wait_cycles, 3 * (99 * 100 / 2) + 2 * 8);
}
END_TEST

static uint64_t note_network(void *context, struct qf_message *message)
{
    uint8_t *by_sender = context;
    by_sender[message->from_tile] = message->network;
    return 0;
}

START_TEST(memory_is_sent_requests_and_sends_responses)
{
    uint8_t by_sender[2] = {QF_VIRTUAL_NETWORKS, QF_VIRTUAL_NETWORKS};
    struct qf_probe probe = {.intercept = note_network, .context = by_sender};
    fabric.probe = &probe;
    qf_message_send_to_memory(message_on(QF_NETWORK_FORWARD, false), 1);
    qf_event_queue_run(&queue, 1000);
    fabric.probe = NULL;
    ck_assert_uint_eq(by_sender[1], QF_NETWORK_REQUEST);
    ck_assert_uint_eq(by_sender[0], QF_NETWORK_RESPONSE);
    ck_assert_uint_eq(delivered_at[QF_NETWORK_RESPONSE], 5 + 100 + 7);
    ck_assert(counters[1].link_flits_west == 1 && counters[0].link_flits_east == 3);
    ck_assert(counters[0].network_cycles == 5 && counters[1].network_cycles == 7);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_message_within_a_tile_takes_a_cycle_and_is_not_counted);
    tcase_add_test(tests, a_message_passes_the_backlog_of_another_network);
    tcase_add_test(tests, memory_is_sent_requests_and_sends_responses);
}
