/* What qflex-load makes of odd and wrong answers, and of wrong command lines. */
#include <sys/socket.h>
#include <unistd.h>

#include "tests/workloads/load-rig.h"

#define OK "HTTP/1.1 200 OK\r\n"
#define CHUNKED OK "Transfer-Encoding: chunked\r\n\r\n"

static const char *ending_of(const char *protocol)
{
    return strcmp(protocol, "http") == 0 ? "\r\n\r\n" : "key:0\r\n";
}

static const struct {
    const char *protocol, *answer;
    enum { STAYS_OPEN, ASKS_TO_CLOSE, CLOSES } ending;
} good[] = {
    {"redis", "$6\r\n\r\n$-1\n\r\n", STAYS_OPEN},
    {"redis", "$-1\r\n", STAYS_OPEN},
    {"memcached", "VALUE key:0 7 5\r\nEND\r\n\r\nEND\r\n", STAYS_OPEN},
    {"http", OK "content-LENGTH:\t4 \r\nX-Content-Length: 9\r\n\r\n\r\n\r\n", STAYS_OPEN},
    {"http", "HTTP/1.1 200\nContent-Length: 0\n\n", STAYS_OPEN},
    {"http", CHUNKED "A;x=y\r\n0\r\n\r\n56789\r\n1\r\nz\r\n0\r\nSum: 1\r\n\r\n", STAYS_OPEN},
    {"http", "HTTP/1.1 103 Hints\r\nLink: x\r\n\r\nHTTP/1.1 204 None\r\n\r\n", STAYS_OPEN},
    {"http", "HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 1\r\n\r\nx", STAYS_OPEN},
    {"http", "HTTP/1.0 200 OK\r\nContent-Length: 1\r\n\r\nx", ASKS_TO_CLOSE},
    {"http", OK "Connection: close\r\nContent-Length: 1\r\n\r\nx", ASKS_TO_CLOSE},
    {"http", OK "\r\nall until the end\r\n", CLOSES},
};

/* The first answer comes byte by byte. The second shows that the first ended in the right place. */
START_TEST(an_answer_may_come_in_any_pieces)
{
    struct mock mock = mock_listen(1);
    struct load_process client =
        load_start("%s %s --keys 1 --connections 1 --requests 2", good[_i].protocol, mock.ports);
    int socket = mock_accept(&mock, 0);
    load_receive(socket, ending_of(good[_i].protocol));
    for (const char *at = good[_i].answer; *at; at++) {
        ck_assert_int_eq(recv(socket, &(char){0}, 1, MSG_DONTWAIT), -1);
        load_send(socket, (char[]){*at, '\0'});
        g_usleep(500);
    }
    if (good[_i].ending == CLOSES) {
        close(socket);
    }
    socket = good[_i].ending == STAYS_OPEN ? socket : mock_accept(&mock, 0);
    load_receive(socket, ending_of(good[_i].protocol));
    load_send(socket, good[_i].answer);
    if (good[_i].ending == CLOSES) {
        close(socket);
    }
    ck_assert_double_eq(load_figure(load_await(client), "requests", ""), 2);
}
END_TEST

static const struct {
    const char *protocol, *answer, *complaint;
} bad[] = {
    {"redis", "-LOADING \033[2J\r\n", "asked to get key:0, answered: -LOADING ?[2J"},
    {"redis", "+OK\r\n", "answered: +OK"},
    {"redis", "$2\r\nabc\r\n", "answered: c"},
    {"redis", "$18446744073709551617\r\nx\r\n", "answered: $1844"},
    {"redis", "$5\r\nab", "closed the connection"},
    {"redis", "$-1\r\n$-1\r\n", "answered more than it was asked"},
    {"memcached", "SERVER_ERROR out of memory\r\n", "answered: SERVER_ERROR"},
    {"memcached", "VALUE key:1 0 1\r\nx\r\nEND\r\n", "answered: VALUE key:1"},
    {"http", "HTTP/1.1 304 Not Modified\r\n\r\n", "answered: HTTP/1.1 304"},
    {"http", "SSH-2.0\r\n", "answered: SSH-2.0"},
    {"http", OK "Content-Length: -1\r\n\r\n", "answered: Content-Length: -1"},
    {"http", OK "Content-Length: 99999\r\n\r\nshort", "closed the connection"},
    {"http", CHUNKED "zz\r\n", "answered: zz"},
    {"http", "", "closed the connection"},
};

START_TEST(a_wrong_answer_is_a_failure)
{
    struct mock mock = mock_listen(1);
    struct load_process client =
        load_start("%s %s --keys 1 --connections 1 --requests 1", bad[_i].protocol, mock.ports);
    int socket = mock_accept(&mock, 0);
    load_receive(socket, ending_of(bad[_i].protocol));
    load_send(socket, bad[_i].answer);
    close(socket);
    struct test_outcome outcome = load_await(client);
    assert_status(outcome, 1);
    assert_contains(outcome.err, bad[_i].complaint);
    assert_contains(outcome.err, mock.ports);
    ck_assert_str_eq(outcome.out, "");
}
END_TEST

START_TEST(a_value_of_another_size_than_was_stored_is_a_failure)
{
    struct mock mock = mock_listen(1);
    struct load_process client =
        load_start("memcached %s --keys 1 --connections 1 --value-size 3 --populate", mock.ports);
    int socket = mock_accept(&mock, 0);
    ck_assert_str_eq(load_receive(socket, "xxx\r\n"), "set key:0 0 0 3\r\nxxx\r\n");
    load_send(socket, "STORED\r\n");
    ck_assert_str_eq(load_receive(socket, "\n"), "get key:0\r\n");
    load_send(socket, "VALUE key:0 0 2\r\nxx\r\nEND\r\n");
    assert_contains(load_await(client).err, "another size");
}
END_TEST

START_TEST(an_endless_line_is_a_failure)
{
    struct mock mock = mock_listen(1);
    struct load_process client = load_start("http %s --connections 1", mock.ports);
    int socket = mock_accept(&mock, 0);
    g_autofree char *line = g_strnfill(65537, 'x');
    load_receive(socket, "\r\n\r\n");
    load_send(socket, line);
    assert_contains(load_await(client).err, "a line of over 64 KiB");
}
END_TEST

static const char *const paths[][2] = {
    {"/a=2", "/a"},
    {"/a=b", "/a=b"},
    {"/a?id=2", "/a?id=2"},
    {"/a?id=2=3", "/a?id=2"},
    {"/a?x=1&y=2", "/a?x=1&y=2"},
    {"/{key}?id={key}=0.5", "/0?id=0"},
};

START_TEST(a_weight_is_told_from_a_querys_value)
{
    struct mock mock = mock_listen(1);
    load_start("http %s --connections 1 --keys 1 --path '%s'", mock.ports, paths[_i][0]);
    g_autofree char *expected = g_strdup_printf("GET %s HTTP/1.1\r\n", paths[_i][1]);
    ck_assert_str_eq(load_receive(mock_accept(&mock, 0), "\n"), expected);
}
END_TEST

START_TEST(a_server_that_never_starts_is_a_failure)
{
    struct mock mock = mock_listen(1);
    shutdown(mock.listeners[0], SHUT_RDWR);
    struct test_outcome outcome = load_run("redis %s --connect-timeout 0.02", mock.ports);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "within --connect-timeout: Connection refused");
}
END_TEST

/* @ stands for a mock's port. */
static const char *const wrong_usage[][2] = {
    {"", "must be a protocol"},
    {"ftp @", "must be a protocol"},
    {"redis", "no server is given"},
    {"redis 0", "'0' is not a server"},
    {"redis 65536", "'65536' is not a server"},
    {"redis localhost:@", "write PORT or 127.0.0.1:PORT"},
    {"redis @ --key 5", "no option --key"},
    {"redis @ --keys", "--keys needs a value"},
    {"redis @ --keys 0", "--keys takes a whole number from 1 to 4294967296, not '0'"},
    {"redis @ --keys=16k", "not '16k'"},
    {"redis @ --seed -1", "not '-1'"},
    {"redis @ --seed 18446744073709551616", "--seed takes"},
    {"redis @ --writes 10", "--writes takes a number from 0 to 1"},
    {"redis @ --skew nan", "--skew takes"},
    {"redis @ --rate 0", "--rate takes"},
    {"redis @ --rate 5 --in-flight 5", "exclude each other"},
    {"redis @ --populate=no", "takes no value"},
    {"redis @ --connections 60000 --depth 100", "lower --connections or --depth"},
    {"redis @ --ready-after 5", "needs --ready-file"},
    {"redis @ --ready-file f --ready-after 5 --requests 4", "never reached"},
    {"redis @ --path /", "--path does not apply to redis"},
    {"http @ --writes 0.5", "--writes does not apply to http"},
    {"http @ --path index.html", "must start with /"},
    {"http @ --path '/a b'", "%XX for a space"},
    {"http @ --path /a=0", "a weight above 0"},
};

START_TEST(wrong_usage_is_refused)
{
    struct mock mock = mock_listen(1);
    g_autoptr(GString) words = g_string_new(wrong_usage[_i][0]);
    g_string_replace(words, "@", g_strstrip(mock.ports), 0);
    struct test_outcome outcome = load_run("%s", words->str);
    assert_status(outcome, 2);
    assert_contains(outcome.err, wrong_usage[_i][1]);
}
END_TEST

START_TEST(the_manual_has_every_option_of_the_help)
{
    g_auto(GStrv) options = g_strsplit(load_run("--help").out, "\n  --", -1);
    ck_assert_uint_gt(g_strv_length(options), 10);
    for (char **option = options + 1; *option; option++) {
        g_autofree char *row = g_strdup_printf("| `--%.*s", (int)strcspn(*option, " "), *option);
        assert_contains(text_of("docs/load-generator.md"), row);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, an_answer_may_come_in_any_pieces, 0, G_N_ELEMENTS(good));
    tcase_add_loop_test(tests, a_wrong_answer_is_a_failure, 0, G_N_ELEMENTS(bad));
    tcase_add_test(tests, a_value_of_another_size_than_was_stored_is_a_failure);
    tcase_add_test(tests, an_endless_line_is_a_failure);
    tcase_add_loop_test(tests, a_weight_is_told_from_a_querys_value, 0, G_N_ELEMENTS(paths));
    tcase_add_test(tests, a_server_that_never_starts_is_a_failure);
    tcase_add_loop_test(tests, wrong_usage_is_refused, 0, G_N_ELEMENTS(wrong_usage));
    tcase_add_test(tests, the_manual_has_every_option_of_the_help);
}
