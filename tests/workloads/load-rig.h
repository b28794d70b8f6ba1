/* Runs qflex-load natively, and lets a test play its servers on loopback. */
#ifndef QF_TESTS_WORKLOADS_LOAD_RIG_H
#define QF_TESTS_WORKLOADS_LOAD_RIG_H

#include "tests/qflex/study-tools.h"

#define LOAD "tests/programs/qflex-load"
#define HOSTED_LOAD "tests/workloads/hosted-load" /* see load-host.h */

enum { MOCK_MAX_SERVERS = 4, MOCK_MAX_CONNECTIONS = 64 };

struct load_process {
    GPid pid;
    const char *out, *err; /* files */
};

/* Starts the words of `format`, which are split as a shell would. It dies with the test. */
struct load_process load_spawn(const char *program, const char *format, ...) G_GNUC_PRINTF(2, 3);
#define load_start(...) load_spawn(test_built(LOAD), __VA_ARGS__)

struct test_outcome load_await(struct load_process process);
#define load_run(...) load_await(load_start(__VA_ARGS__))

/* The number after `name` in the summary's line that starts with `line`. */
double load_figure(struct test_outcome outcome, const char *line, const char *name);

/* A port on which nothing listens. */
unsigned load_free_port(void);

/* Waits for something to listen on the port. */
int load_connect(unsigned port);

void load_send(int socket, const char *text);

/* Up to and with `ending`. It lives until the test ends. */
const char *load_receive(int socket, const char *ending);

/* Servers that answer only when told to, and then as a memcached that holds nothing. */
struct mock {
    int listeners[MOCK_MAX_SERVERS];
    unsigned server_count;
    char ports[8 * MOCK_MAX_SERVERS]; /* for the command line */
    struct mock_connection {
        int socket;
        unsigned server, unanswered;
    } connections[MOCK_MAX_CONNECTIONS];
    unsigned connection_count, unanswered;
    GString *heard;
};

struct mock mock_listen(unsigned servers);
int mock_accept(struct mock *mock, unsigned server);

/* Reads until `count` requests are unanswered. */
void mock_await(struct mock *mock, unsigned count);

/* The same, and fails if more follow soon. */
void mock_expect(struct mock *mock, unsigned count);

/* Answers so many requests, and waits for them if it must. */
void mock_answer(struct mock *mock, unsigned count);

#endif
