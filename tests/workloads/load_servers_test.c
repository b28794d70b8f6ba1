/* qflex-load against real servers, whose own statistics say what it asked. */
#include <math.h>
#include <unistd.h>

#include "tests/workloads/load-rig.h"

static unsigned start_redis(unsigned port, const char *more)
{
    load_spawn("redis-server", "--bind 127.0.0.1 --port %u --save '' %s", port, more);
    return port;
}

static unsigned start_memcached(const char *more)
{
    unsigned port = load_free_port();
    load_spawn("memcached", "-u %s -l 127.0.0.1 -p %u -t 2 %s", g_get_user_name(), port, more);
    return port;
}

static unsigned start_nginx(const char *more)
{
    unsigned port = load_free_port();
    g_autofree char *settings = g_strdup_printf(
        "daemon off; master_process off; pid nginx.pid; events {}\n"
        "http { log_format brief '$uri $connection'; access_log access.log brief; root www;\n"
        "  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;\n"
        "  uwsgi_temp_path t; scgi_temp_path t;\n"
        "  server { listen 127.0.0.1:%u; location = /end { return 200 end; } %s } }\n",
        port, more);
    test_write("nginx.conf", settings);
    test_write("access.log", "");
    load_spawn("/usr/sbin/nginx", "-e stderr -p . -c nginx.conf");
    return port;
}

static const char *ask(unsigned port, const char *question, const char *ending)
{
    int socket = load_connect(port);
    load_send(socket, question);
    const char *answer = load_receive(socket, ending);
    close(socket);
    return answer;
}

static double number_after(const char *text, const char *label)
{
    assert_contains(text, label);
    return g_ascii_strtod(strstr(text, label) + strlen(label), NULL);
}

static double redis_figure(unsigned port, const char *label)
{
    return number_after(ask(port, "info commandstats stats keyspace\r\nquit\r\n", "+OK\r\n"),
                        label);
}

static double memcached_figure(unsigned port, const char *label)
{
    return number_after(ask(port, "stats\r\n", "END\r\n"), label);
}

/* Lines of the log that match. nginx has one thread, so it has logged all before its next answer.
 */
static double nginx_count(unsigned port, const char *pattern)
{
    ask(port, "GET /end HTTP/1.0\r\n\r\n", "\r\n\r\nend");
    g_auto(GStrv) lines = g_strsplit(text_of(test_path("access.log")), "\n", -1);
    double count = 0;
    for (char **line = lines; *line; line++) {
        count += g_pattern_match_simple(pattern, *line);
    }
    return count;
}

static void assert_binomial(double seen, double trials, double share)
{
    ck_assert_double_eq_tol(seen, trials * share, 4 * sqrt(trials * share * (1 - share)));
}

START_TEST(each_redis_holds_all_keys_and_counts_its_share_of_requests)
{
    unsigned ports[] = {start_redis(load_free_port(), ""), start_redis(load_free_port(), "")};
    struct test_outcome outcome =
        load_run("redis %u 127.0.0.1:%u --populate --keys 1001 --value-size 300 --writes 0.25 "
                 "--skew 0.9 --threads 3 --connections 5 --depth 4 --requests 4000",
                 ports[0], ports[1]);
    ck_assert_double_eq(load_figure(outcome, "requests", ""), 4000);
    for (size_t i = 0; i < G_N_ELEMENTS(ports); i++) {
        double writes = redis_figure(ports[i], "cmdstat_set:calls=") - 1001;
        ck_assert_double_eq(redis_figure(ports[i], "keyspace_hits:") + writes, 2000);
        ck_assert_double_eq(redis_figure(ports[i], "db0:keys="), 1001);
        assert_binomial(writes, 2000, 0.25);
        ck_assert_str_eq(ask(ports[i], "strlen key:1000\r\n", "\n"), ":300\r\n");
    }
}
END_TEST

START_TEST(it_waits_for_a_server_and_can_populate_alone)
{
    unsigned port = load_free_port();
    struct load_process client = load_start("redis %u --populate --keys 50 --requests 0", port);
    g_usleep(50000);
    start_redis(port, "");
    struct test_outcome outcome = load_await(client);
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.out, "");
    ck_assert_double_eq(redis_figure(port, "cmdstat_set:calls="), 50);

    outcome = load_run("redis %u --keys 100 --requests 1000", port);
    ck_assert_double_eq(load_figure(outcome, "misses", ""), redis_figure(port, "keyspace_misses:"));
    assert_binomial(load_figure(outcome, "misses", ""), 1000, 0.5);
}
END_TEST

START_TEST(a_full_redis_is_a_failure)
{
    unsigned port = start_redis(load_free_port(), "--maxmemory 2mb");
    struct test_outcome outcome =
        load_run("redis %u --populate --keys 5000 --value-size 1000 --requests 0", port);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "answered: -OOM");
}
END_TEST

START_TEST(an_evicted_key_is_a_failure)
{
    struct test_outcome outcome =
        load_run("memcached %u --populate --keys 9000 --value-size 1000 --connections 1 "
                 "--requests 1000",
                 start_memcached("-m 4"));
    assert_status(outcome, 1);
    assert_contains(outcome.err, "has lost that key");
}
END_TEST

START_TEST(memcached_counts_the_poisson_arrivals_of_a_duration)
{
    unsigned port = start_memcached("");
    struct test_outcome outcome = load_run(
        "memcached %u --populate --keys 200 --writes 0.5 --threads 2 --rate 10000 --duration 0.3",
        port);
    double count = load_figure(outcome, "requests", "");
    ck_assert_double_eq_tol(count, 3000, 4 * sqrt(3000));
    ck_assert_double_ge(load_figure(outcome, "seconds", ""), 0.3);
    ck_assert_double_eq(memcached_figure(port, "get_hits ") + memcached_figure(port, "cmd_set "),
                        count + 200);
    ck_assert_double_eq(memcached_figure(port, "curr_items "), 200);
}
END_TEST

static const unsigned value_sizes[] = {0, 1, 16384, 3000000};

START_TEST(values_of_any_size_come_back_whole)
{
    unsigned redis = start_redis(load_free_port(), ""), memcached = start_memcached("-I 4m -m 256");
    const char *load = "--populate --keys 3 --writes 0.5 --connections 1 --depth 5 --requests 20";
    unsigned size = value_sizes[_i];
    struct test_outcome outcome = load_run("redis %u %s --value-size %u", redis, load, size);
    ck_assert_double_eq(load_figure(outcome, "requests", ""), 20);
    ck_assert_double_eq(number_after(ask(redis, "strlen key:2\r\n", "\n"), ":"), size);
    outcome = load_run("memcached %u %s --value-size %u", memcached, load, size);
    ck_assert_double_eq(load_figure(outcome, "requests", ""), 20);
    ck_assert_double_eq(number_after(ask(memcached, "get key:2\r\n", "\n"), "key:2 0 "), size);
}
END_TEST

START_TEST(nginx_logs_each_path_by_its_weight)
{
    g_autofree char *large = g_strnfill(100000, 'x');
    test_write("www/large", large);
    test_write("www/chunked/page.html", large);
    unsigned port = start_nginx("location /chunked { ssi on; } location /item { return 204; }");
    struct test_outcome outcome =
        load_run("http %u --path /large --path /chunked/page.html=2 --path /item/{key}/{key}?a=1=5 "
                 "--keys 3 --depth 2 --requests 800",
                 port);
    assert_status(outcome, 0);
    double larges = nginx_count(port, "/large *"), pages = nginx_count(port, "/chunked/*");
    ck_assert_double_eq(larges + pages + nginx_count(port, "/item/*"), 800);
    assert_binomial(larges, 800, 1.0 / 8);
    assert_binomial(pages, 800, 2.0 / 8);
    assert_binomial(nginx_count(port, "/item/2/2 *"), 800, 5.0 / 8 / 3);
}
END_TEST

START_TEST(populating_fetches_each_page_once)
{
    unsigned port = start_nginx("location / { return 200 page; }");
    struct test_outcome outcome =
        load_run("http %u --path /a{key} --path /b --path /c{key} --keys 10 --threads 2 --populate "
                 "--requests 0",
                 port);
    assert_status(outcome, 0);
    ck_assert_double_eq(nginx_count(port, "/b *"), 1);
    for (char pattern[] = "/?0 *"; pattern[2] <= '9'; pattern[2]++) {
        ck_assert_double_eq(nginx_count(port, pattern), 2);
    }
}
END_TEST

START_TEST(it_reconnects_when_nginx_closes_a_connection)
{
    unsigned port = start_nginx("keepalive_requests 10; location / { return 200 page; }");
    struct test_outcome outcome =
        load_run("http %u --connections 1 --depth %d --requests 200", port, _i);
    assert_status(outcome, 0);
    ck_assert_double_eq(nginx_count(port, "/ *"), 200);
    ck_assert_double_eq(nginx_count(port, "/ 20"), 10);
}
END_TEST

START_TEST(a_missing_page_is_a_failure)
{
    struct test_outcome outcome = load_run("http %u --path /absent", start_nginx(""));
    assert_status(outcome, 1);
    assert_contains(outcome.err, "asked to get /absent");
    assert_contains(outcome.err, "404 Not Found");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_redis_holds_all_keys_and_counts_its_share_of_requests);
    tcase_add_test(tests, it_waits_for_a_server_and_can_populate_alone);
    tcase_add_test(tests, a_full_redis_is_a_failure);
    tcase_add_test(tests, an_evicted_key_is_a_failure);
    tcase_add_test(tests, memcached_counts_the_poisson_arrivals_of_a_duration);
    tcase_add_loop_test(tests, values_of_any_size_come_back_whole, 0, G_N_ELEMENTS(value_sizes));
    tcase_add_test(tests, nginx_logs_each_path_by_its_weight);
    tcase_add_test(tests, populating_fetches_each_page_once);
    tcase_add_loop_test(tests, it_reconnects_when_nginx_closes_a_connection, 1, 4);
    tcase_add_test(tests, a_missing_page_is_a_failure);
}
