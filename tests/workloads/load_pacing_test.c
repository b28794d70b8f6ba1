/*
 * When qflex-load sends, and what it makes of delays. Each bound on a time follows from the order
 * of events, so a slow machine cannot break it.
 */
#include <signal.h>
#include <sys/wait.h>

#include "base/guest-signals.h"
#include "tests/workloads/load-rig.h"

enum { STALL_US = 300000, MAX_TOLD = 256 };

struct told {
    unsigned count;
    double latency_us[MAX_TOLD];
    bool failed[MAX_TOLD];
};

/* Returns once the client has asked for it. After that the host says QF_LOAD_KEEP. */
static void order(uint64_t kind, uint64_t amount, uint64_t seed)
{
    test_write_bytes("order", (uint64_t[]){kind, amount, seed}, 3 * sizeof(uint64_t));
    while (g_file_test(test_path("order"), G_FILE_TEST_EXISTS)) {
        g_usleep(500);
    }
}

static struct load_process start_hosted(const struct mock *mock, const char *words)
{
    g_setenv("LOAD_ORDER", test_path("order"), true);
    return load_spawn(test_built(HOSTED_LOAD), "memcached %s %s", mock->ports, words);
}

/* Waits until the host has been told of at least `count` requests. */
static struct told await_told(struct load_process client, unsigned count)
{
    for (;; g_usleep(2000)) {
        struct told told = {0};
        char *at = (char *)text_of(client.out);
        for (; g_ascii_isdigit(*at) && strchr(at, '\n'); at++, told.count++) {
            ck_assert_uint_lt(told.count, MAX_TOLD);
            double latency_ns = g_ascii_strtod(at, &at);
            ck_assert_double_le(g_ascii_strtod(at, &at), latency_ns);
            told.latency_us[told.count] = latency_ns / 1000;
            told.failed[told.count] = g_ascii_strtod(at, &at) != 0;
        }
        if (told.count >= count) {
            return told;
        }
        ck_assert_str_eq(text_of(client.err), "");
    }
}

static const struct {
    unsigned servers, threads, connections, depth, in_flight;
} loops[] = {{1, 1, 4, 1, 1},  {1, 4, 4, 1, 1}, {1, 3, 4, 2, 7},  {3, 2, 4, 1, 2},
             {3, 2, 3, 4, 20}, {4, 3, 2, 1, 8}, {2, 16, 1, 8, 11}};

START_TEST(a_closed_loop_keeps_exactly_its_number_in_flight)
{
    unsigned servers = loops[_i].servers, in_flight = loops[_i].in_flight;
    struct mock mock = mock_listen(servers);
    load_start("memcached %s --threads %u --connections %u --depth %u --in-flight %u", mock.ports,
               loops[_i].threads, loops[_i].connections, loops[_i].depth, in_flight);
    mock_expect(&mock, in_flight);
    mock_answer(&mock, 50);
    mock_expect(&mock, in_flight);

    unsigned held[MOCK_MAX_SERVERS] = {0};
    for (unsigned i = 0; i < mock.connection_count; i++) {
        ck_assert_uint_le(mock.connections[i].unanswered, loops[_i].depth);
        held[mock.connections[i].server] += mock.connections[i].unanswered;
    }
    for (unsigned server = 0; server < servers; server++) {
        ck_assert_uint_le(held[server] - in_flight / servers, 1);
    }
}
END_TEST

START_TEST(what_the_connections_cannot_hold_waits_in_the_client)
{
    struct mock mock = mock_listen(1);
    struct load_process client = start_hosted(&mock, "--connections 1 --depth 2 --in-flight 9");
    mock_expect(&mock, 2);
    g_usleep(STALL_US);
    int64_t released_us = g_get_monotonic_time();
    mock_answer(&mock, 10);
    struct told told = await_told(client, 10);
    for (unsigned i = 0; i < 9; i++) {
        ck_assert_double_ge(told.latency_us[i], STALL_US);
    }
    ck_assert_double_le(told.latency_us[9], (double)(g_get_monotonic_time() - released_us));
}
END_TEST

/* 100 requests at 2000 a second are due within 50 +- 5 ms, on average after 25. */
START_TEST(a_stalled_server_delays_every_request_due_in_the_stall)
{
    struct mock mock = mock_listen(1);
    struct load_process client = start_hosted(&mock, "--connections 1 --rate 2000 --requests 100");
    mock_await(&mock, 1);
    g_usleep(STALL_US);
    mock_answer(&mock, 100);
    struct test_outcome outcome = load_await(client);
    struct told told = await_told(client, 100);
    double sum_us = 0;
    for (unsigned i = 0; i < 100; i++) {
        ck_assert_double_ge(told.latency_us[i], STALL_US - 70000);
        sum_us += told.latency_us[i];
    }
    double mean_us = load_figure(outcome, "latency_us", "mean");
    ck_assert_double_eq_tol(mean_us, sum_us / 100, 0.1);
    ck_assert_double_ge(mean_us - load_figure(outcome, "client_delay_us", "mean"),
                        STALL_US - 40000);
}
END_TEST

START_TEST(a_stalled_client_owns_up_for_the_answer_and_for_the_backlog)
{
    struct mock mock = mock_listen(1);
    struct load_process client =
        load_start("memcached %s --connections 1 --rate 10000 --requests 2", mock.ports);
    mock_expect(&mock, 1);
    kill(client.pid, SIGSTOP);
    waitpid(client.pid, NULL, WUNTRACED);
    mock_answer(&mock, 1);
    g_usleep(STALL_US);
    kill(client.pid, SIGCONT);
    mock_answer(&mock, 1);
    ck_assert_double_ge(load_figure(load_await(client), "client_delay_us", "p50"), STALL_US);
}
END_TEST

START_TEST(a_stalled_server_holds_up_no_other)
{
    struct mock stalled = mock_listen(1), live = mock_listen(1);
    load_start("memcached %s %s --connections 1 --rate 100000", stalled.ports, live.ports);
    mock_answer(&live, 100);
    mock_expect(&stalled, 1);
}
END_TEST

static const char *keys_asked(const char *load)
{
    struct mock mock = mock_listen(1);
    struct load_process client =
        load_start("memcached %s --connections 1 --skew 0.5 --requests 20 %s", mock.ports, load);
    mock_answer(&mock, 20);
    ck_assert_double_eq(load_figure(load_await(client), "misses", ""), 20);
    return mock.heard->str;
}

START_TEST(the_seed_alone_chooses_the_keys)
{
    const char *first = keys_asked("--seed 5");
    ck_assert_str_eq(keys_asked("--seed 5 --rate 5000 --depth 3"), first);
    ck_assert_str_ne(keys_asked("--seed 6"), first);
}
END_TEST

START_TEST(the_ready_file_follows_its_number_of_answers)
{
    struct mock mock = mock_listen(1);
    load_start("memcached %s --in-flight 2 --threads 2 --ready-file ready --ready-after 5",
               mock.ports);
    mock_answer(&mock, 4);
    mock_await(&mock, 2);
    ck_assert(!g_file_test(test_path("ready"), G_FILE_TEST_EXISTS));
    mock_answer(&mock, 1);
    mock_await(&mock, 2);
    ck_assert(g_file_test(test_path("ready"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(an_order_reaches_every_thread_and_holds_until_the_next)
{
    struct mock mock = mock_listen(2);
    struct load_process client = start_hosted(&mock, "--threads 2 --in-flight 2");
    mock_expect(&mock, 2);
    order(QF_LOAD_IN_FLIGHT, 10, 1);
    mock_expect(&mock, 10);

    /* Each server has one request of the first load, which the host is not to hear of. */
    for (unsigned i = 0; i < mock.connection_count; i++) {
        for (; mock.connections[i].unanswered > 0; mock.connections[i].unanswered--) {
            load_send(mock.connections[i].socket, "END\r\n");
        }
    }
    mock.unanswered = 0;
    mock_expect(&mock, 10);
    ck_assert_uint_eq(await_told(client, 8).count, 8);
}
END_TEST

START_TEST(a_new_order_drops_the_backlog_and_reseeds_the_keys)
{
    const char *expected = keys_asked("--seed 77");
    struct mock mock = mock_listen(1);
    struct load_process client = start_hosted(&mock, "--connections 1 --skew 0.5 --rate 1e6");
    mock_expect(&mock, 1);
    int64_t ordered_us = g_get_monotonic_time();
    order(QF_LOAD_RATE, 200000, 77);
    g_string_truncate(mock.heard, 0);
    mock_answer(&mock, 1 + 10);
    order(QF_LOAD_RATE, 200000, 77); /* which is no new order */
    mock_answer(&mock, 10);
    ck_assert(g_str_has_prefix(mock.heard->str, expected));
    struct told told = await_told(client, 20);
    ck_assert_uint_eq(told.count, 20);
    ck_assert_double_le(told.latency_us[0], (double)(g_get_monotonic_time() - ordered_us));
    /* 20 arrivals at 200 a second take 100 +- 22 ms. */
    ck_assert_int_ge(g_get_monotonic_time() - ordered_us, 30000);
}
END_TEST

START_TEST(the_host_is_asked_even_when_nothing_is_due)
{
    struct mock mock = mock_listen(1);
    start_hosted(&mock, "--rate 0.001");
    mock_accept(&mock, 0);
    mock_expect(&mock, 0);
    order(QF_LOAD_IN_FLIGHT, 3, 1);
    mock_expect(&mock, 3);
}
END_TEST

START_TEST(the_host_hears_of_a_failure_but_not_of_populating)
{
    struct mock mock = mock_listen(1);
    struct load_process client = start_hosted(&mock, "--connections 1 --keys 1 --populate");
    int socket = mock_accept(&mock, 0);
    load_receive(socket, "x\r\n");
    load_send(socket, "STORED\r\n");
    mock_answer(&mock, 1);
    ck_assert_int_eq(load_await(client).status, 1);
    struct told told = await_told(client, 1);
    ck_assert_uint_eq(told.count, 1);
    ck_assert(told.failed[0]);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_closed_loop_keeps_exactly_its_number_in_flight, 0,
                        G_N_ELEMENTS(loops));
    tcase_add_test(tests, what_the_connections_cannot_hold_waits_in_the_client);
    tcase_add_test(tests, a_stalled_server_delays_every_request_due_in_the_stall);
    tcase_add_test(tests, a_stalled_client_owns_up_for_the_answer_and_for_the_backlog);
    tcase_add_test(tests, a_stalled_server_holds_up_no_other);
    tcase_add_test(tests, the_seed_alone_chooses_the_keys);
    tcase_add_test(tests, the_ready_file_follows_its_number_of_answers);
    tcase_add_test(tests, an_order_reaches_every_thread_and_holds_until_the_next);
    tcase_add_test(tests, a_new_order_drops_the_backlog_and_reseeds_the_keys);
    tcase_add_test(tests, the_host_is_asked_even_when_nothing_is_due);
    tcase_add_test(tests, the_host_hears_of_a_failure_but_not_of_populating);
}
