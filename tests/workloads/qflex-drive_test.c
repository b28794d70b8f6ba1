/* qflex-drive, natively: its reading of pgbench's log, and real pgbenches on a private server. */
#include <glib.h>
#include <glob.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/qflex/study-tools.h"
#include "workloads/programs/qflex-drive/drive.h"
#include "workloads/programs/qflex-drive/log.h"

enum { NOBODY = 65534, NAP_US = 2000, MAX_CONNECTIONS = 18 };

#define run_drive(...) \
    test_run((const char *[]){test_built("tests/programs/qflex-drive"), __VA_ARGS__, NULL})

static struct qf_transaction read_line(struct qf_drive_log *log, const char *line)
{
    struct qf_transaction transaction;
    ck_assert_msg(qf_drive_log_read(log, line, &transaction), "%s", line);
    return transaction;
}

START_TEST(only_lag_on_a_free_connection_is_the_clients)
{
    static const struct {
        const char *line;
        uint64_t latency_us, delay_us;
    } rows[] = {
        /* Due at 7.999500, begun 20 us later, and ended at 7.999900. */
        {"0 1 400 0 7 999900 20", 400, 20},
        /* Due at 7.999600, begun as the connection came free 300 us later. */
        {"0 2 600 0 8 200 300", 600, 0},
        /* Due at 8.000100, free at 8.000200, but begun only at 8.000230. */
        {"0 3 500 0 8 600 130", 500, 30},
        /* Due at the same time, on a connection that had nothing to do. */
        {"1 1 500 0 8 600 130", 500, 130},
        /* Due at 8.001000, long after the connection came free. */
        {"0 4 250 0 8 1250 50", 250, 50},
    };
    struct qf_drive_log log;
    ck_assert(qf_drive_log_init(&log, 2, true));
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        struct qf_transaction transaction = read_line(&log, rows[i].line);
        ck_assert_uint_eq(transaction.latency_ns, rows[i].latency_us * 1000);
        ck_assert_uint_eq(transaction.client_delay_ns, rows[i].delay_us * 1000);
        ck_assert(!transaction.failed);
    }
    ck_assert(read_line(&log, "1 2 failed 0 8 2000 0").failed);
    qf_drive_log_release(&log);
}
END_TEST

START_TEST(a_line_of_another_form_is_refused)
{
    static const char *const lines[] = {
        "",
        "0 1 400 0 7",
        "0 1 400 0 7 900 20",
        "0 1 400 0 7 900 ",
        "2 1 400 0 7 900",
        "0 1 -400 0 7 900",
        "0 1 skipped 0 7 900",
        "0 1 4e2 0 7 900",
        "0 1 99999999999999999999 0 7 900",
    };
    struct qf_drive_log log;
    struct qf_transaction transaction;
    ck_assert(qf_drive_log_init(&log, 2, false));
    for (size_t i = 0; i < G_N_ELEMENTS(lines); i++) {
        ck_assert_msg(!qf_drive_log_read(&log, lines[i], &transaction), "%s", lines[i]);
    }
    ck_assert_uint_eq(read_line(&log, "1 1 400 0 7 900").latency_ns, 400000);
    qf_drive_log_release(&log);
}
END_TEST

/*
 * Two connections each end a transaction in every millisecond, and so many of the second one's had
 * to queue. Returns the milliseconds that pass before the log settles.
 */
static unsigned count_unsettled(unsigned backlog)
{
    struct qf_drive_log log;
    ck_assert(qf_drive_log_init(&log, 2, true));
    unsigned count = 0;
    for (; !log.has_settled; count++) {
        g_autofree char *first = g_strdup_printf("0 1 800 0 5 %u 0", count * 1000);
        g_autofree char *second = g_strdup_printf(
            count < backlog ? "1 1 1500 0 5 %u 500" : "1 1 800 0 5 %u 0", count * 1000);
        read_line(&log, first);
        read_line(&log, second);
    }
    qf_drive_log_release(&log);
    return count - 1;
}

START_TEST(a_pgbench_settles_when_every_connection_is_warm_and_has_caught_up)
{
    ck_assert_uint_eq(count_unsettled(0), 10);
    ck_assert_uint_eq(count_unsettled(37), 37);
    ck_assert_uint_eq(count_unsettled(500), 100);
}
END_TEST

START_TEST(wrong_usage_is_explained)
{
    static const char *const rows[][5] = {
        {"name the pgbench", "--rate", "5"},
        {"not both", "--rate=5", "--in-flight=2", "pgbench"},
        {"--in-flight is '0'", "--in-flight=0", "pgbench"},
        {"--threads is '-1'", "--threads=-1", "pgbench"},
        {"--rate is 'nan'", "--rate=nan", "pgbench"},
        {"'--rtae' is no option", "--rtae", "5", "pgbench"},
        {"cannot be given '-R'", "pgbench", "-S", "-R"},
        {"cannot be given '-nc4'", "pgbench", "postgres", "-nc4"},
        {"cannot be given '--sampling-rate=0.5'", "pgbench", "--sampling-rate=0.5"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        struct test_outcome outcome = run_drive(rows[i][1], rows[i][2], rows[i][3]);
        assert_status(outcome, 2);
        assert_contains(outcome.err, rows[i][0]);
    }
    assert_contains(run_drive("--help").out, "--ready-after");
    struct test_outcome outcome = run_drive(test_path("absent"));
    assert_status(outcome, 1);
    assert_contains(outcome.err, "cannot run");
}
END_TEST

static const char *postgres_program(const char *name)
{
    glob_t found;
    ck_assert_msg(glob("/usr/lib/postgresql/*/bin/initdb", 0, NULL, &found) == 0,
                  "PostgreSQL is missing; run: scripts/setup test");
    g_autofree char *folder = g_path_get_dirname(found.gl_pathv[0]);
    globfree(&found);
    return in(folder, name);
}

/* PostgreSQL refuses to run as root. */
static void become_a_server(void *unused)
{
    (void)unused;
    if (geteuid() == 0 && (setgroups(0, NULL) != 0 || setgid(NOBODY) != 0 || setuid(NOBODY) != 0)) {
        _exit(1);
    }
    prctl(PR_SET_PDEATHSIG, SIGQUIT);
}

static GPid spawn_as_server(const char *const *argv, const char *log)
{
    GPid pid;
    FILE *output = fopen(log, "we");
    ck_assert(g_spawn_async_with_fds("/", (char **)argv, NULL, G_SPAWN_DO_NOT_REAP_CHILD,
                                     become_a_server, NULL, &pid, -1, fileno(output),
                                     fileno(output), NULL));
    fclose(output);
    return pid;
}

static const char *ask_server(const char *query)
{
    struct test_outcome outcome =
        test_run((const char *[]){postgres_program("psql"), "-XqAt", "-c", query, NULL});
    assert_status(outcome, 0);
    return g_strchomp(outcome.out);
}

static GPid server;

/* On a socket in the scratch folder. The tests share one cluster, which has one table. */
static void start_server(void)
{
    const char *folder = test_path("server"), *data = in(folder, "data"), *log = test_path("log");
    if (mkdir(folder, 0777) == 0) {
        ck_assert(chmod(test_scratch(), 0711) == 0 && chmod(folder, 0777) == 0);
        int status = 0;
        const char *initdb[] = {postgres_program("initdb"),
                                "--username=postgres",
                                "--auth=trust",
                                "--no-locale",
                                "--no-sync",
                                data,
                                NULL};
        waitpid(spawn_as_server(initdb, log), &status, 0);
        ck_assert_msg(status == 0, "%s", text_of(log));
    }
    g_autofree char *limit = g_strdup_printf("--max_connections=%d", MAX_CONNECTIONS);
    server =
        spawn_as_server((const char *[]){postgres_program("postgres"), "-D", data, "-k", folder,
                                         "--port=5432", "--listen_addresses=", "--fsync=off",
                                         "--log_checkpoints=off", limit, NULL},
                        log);
    for (; !strstr(text_of(log), "ready to accept connections"); g_usleep(NAP_US)) {
        ck_assert_msg(waitpid(server, NULL, WNOHANG) == 0, "%s", text_of(log));
    }
    g_unsetenv("PGHOSTADDR");
    g_unsetenv("PGSERVICE");
    g_setenv("PGHOST", folder, true);
    g_setenv("PGPORT", "5432", true);
    g_setenv("PGUSER", "postgres", true);
    g_setenv("PGDATABASE", "postgres", true);
    g_setenv("TMPDIR", folder, true);
    ask_server(
        "DROP TABLE IF EXISTS seen; CREATE TABLE seen (backend int, seed bigint, at timestamptz)");
}

/* Returns what it logged while it served. */
static const char *stop_server(void)
{
    const char *log = text_of(test_path("log")), *ready = "ready to accept connections\n";
    kill(server, SIGINT);
    waitpid(server, NULL, 0);
    return strstr(log, ready) + strlen(ready);
}

/* Each takes at least 2 ms, inside a transaction, and leaves a trace of the pgbench that ran it. */
static const char *write_script(void)
{
    return test_write("script.sql",
                      "BEGIN;\n"
                      "INSERT INTO seen VALUES (pg_backend_pid(), :random_seed, now());\n"
                      "\\sleep 2 ms\n"
                      "END;\n");
}

/* A host that gives each order once, when so many requests are told, and else says to keep on. */
static struct host {
    struct {
        uint64_t after;
        struct qf_load_order order;
    } steps[8];
    size_t next;
    uint64_t told, least_latency_ns;
} host;

static struct qf_load_order ask_load(void)
{
    bool is_due = host.steps[host.next].order.kind && host.told >= host.steps[host.next].after;
    return is_due ? host.steps[host.next++].order : (struct qf_load_order){QF_LOAD_KEEP, 0, 0};
}

static void tell_request(uint64_t latency_ns, uint64_t client_delay_ns, bool failed)
{
    ck_assert(!failed);
    ck_assert_uint_le(client_delay_ns, latency_ns);
    host.least_latency_ns = host.told++ ? MIN(host.least_latency_ns, latency_ns) : latency_ns;
}

static void drive_until(uint64_t requests)
{
    const char *command[] = {postgres_program("pgbench"), "--file", write_script(), NULL};
    struct qf_drive_options options = {.load = {QF_LOAD_IN_FLIGHT, 2, 1},
                                       .connections = 4,
                                       .threads = 2,
                                       .requests = requests,
                                       .pgbench = (char **)command};
    ck_assert(qf_drive(&options, &(struct qf_drive_host){ask_load, tell_request}));
    ck_assert_uint_eq(host.told, requests);
    ck_assert_uint_ge(host.least_latency_ns, 2000000);
}

/*
 * One read of the log holds under 200 lines, so each of these loads is told of before the next.
 * Whatever the machine's speed, the server must then have seen these seeds and connections.
 */
START_TEST(each_different_order_gets_its_own_pgbench_and_the_server_logs_nothing)
{
    start_server();
    host = (struct host){.steps = {
                             {1, {QF_LOAD_IN_FLIGHT, 2, 9}}, /* the load that it has */
                             {250, {QF_LOAD_IN_FLIGHT, 5, 2}},
                             {500, {QF_LOAD_RATE, 800 * 1000, 3}},
                             {510, {QF_LOAD_RATE, 800 * 1000, 3}},
                             {750, {QF_LOAD_RATE, 800 * 1000, 4}},
                         }};
    drive_until(1000);
    ck_assert_str_eq(
        ask_server("SELECT seed, count(DISTINCT backend) FROM seen GROUP BY 1 ORDER BY 1"),
        "1|2\n2|5\n3|4\n4|4");
    /* None of the first 10 for each connection was told. */
    ck_assert_str_eq(ask_server("SELECT count(*) >= 1000 + 10 * (2 + 5 + 4 + 4) FROM seen"), "t");
    ck_assert_str_eq(stop_server(), "");
}
END_TEST

START_TEST(an_order_may_come_before_pgbench_has_started_or_while_it_does)
{
    start_server();
    host = (struct host){.steps = {{0, {QF_LOAD_IN_FLIGHT, 7, 5}}, {0, {QF_LOAD_IN_FLIGHT, 3, 6}}}};
    drive_until(20);
    ck_assert_str_eq(ask_server("SELECT count(*) FROM seen WHERE seed = 1"), "0");
    ck_assert_str_eq(ask_server("SELECT count(DISTINCT backend) FROM seen WHERE seed = 6"), "3");
    ck_assert_str_eq(stop_server(), "");
}
END_TEST

/*
 * A slow machine can only spread the transactions out. 200 gaps at 200 a second take 1 s, give or
 * take 0.07 s; with no rate, 4 connections would need 0.1 s.
 */
START_TEST(a_rate_is_not_exceeded_and_the_ready_file_is_made)
{
    start_server();
    struct test_outcome outcome = run_drive(
        "--rate=200", "--connections=4", "--requests=200", "--ready-after=200", "--ready-file",
        test_path("ready"), "--", postgres_program("pgbench"), "-f", write_script());
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.err, "");
    ck_assert_str_eq(outcome.out, "");
    ck_assert_int_eq(access(test_path("ready"), F_OK), 0);
    ck_assert_str_eq(ask_server("SELECT max(at) - min(at) > '0.7 s' FROM seen"), "t");
    ck_assert_str_eq(stop_server(), "");
}
END_TEST

/* The 40 lines are 1 KiB, which a buffer would hold back until the 60th transaction fails. */
START_TEST(a_transaction_is_told_without_waiting_for_later_ones)
{
    start_server();
    const char *script = test_write("stall.sql", "\\set n :n + 1\n"
                                                 "\\if :n > 40\n"
                                                 "SELECT 1 / (60 - :n) FROM pg_sleep(1);\n"
                                                 "\\endif\n");
    assert_status(run_drive("--in-flight=1", "--requests=30", "--ready-after=31", "--ready-file",
                            test_path("never"), postgres_program("pgbench"), "-Dn=0", "-f", script),
                  0);
    ck_assert_int_ne(access(test_path("never"), F_OK), 0);
    ck_assert_str_eq(stop_server(), "");
}
END_TEST

START_TEST(any_failure_ends_it_with_the_reason)
{
    static const char *const rows[][3] = {
        /* pgbench itself would go on with the other connection. */
        {"--in-flight=2", "SELECT 1 / :client_id;\n", "division by zero"},
        {"--in-flight=2", "DO 'BEGIN RAISE serialization_failure; END';\n", "a transaction failed"},
        {"--in-flight=20", "SELECT 1;\n", "too many clients"},
    };
    start_server();
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        struct test_outcome outcome = run_drive(rows[i][0], postgres_program("pgbench"), "-f",
                                                test_write("failing.sql", rows[i][1]));
        assert_status(outcome, 1);
        assert_contains(outcome.err, rows[i][2]);
    }
    stop_server();
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, only_lag_on_a_free_connection_is_the_clients);
    tcase_add_test(tests, a_line_of_another_form_is_refused);
    tcase_add_test(tests, a_pgbench_settles_when_every_connection_is_warm_and_has_caught_up);
    tcase_add_test(tests, wrong_usage_is_explained);
    tcase_add_test(tests, each_different_order_gets_its_own_pgbench_and_the_server_logs_nothing);
    tcase_add_test(tests, an_order_may_come_before_pgbench_has_started_or_while_it_does);
    tcase_add_test(tests, a_rate_is_not_exceeded_and_the_ready_file_is_made);
    tcase_add_test(tests, a_transaction_is_told_without_waiting_for_later_ones);
    tcase_add_test(tests, any_failure_ends_it_with_the_reason);
}
