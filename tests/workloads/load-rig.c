#include "tests/workloads/load-rig.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Only a hung test reaches the first. */
enum { PATIENCE_MS = 120000, QUIET_MS = 30 };

static void die_with_parent(void *unused)
{
    (void)unused;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static int open_output(const char **path)
{
    g_autofree char *name = g_strdup(test_path("output-XXXXXX"));
    int file = g_mkstemp_full(name, O_WRONLY | O_APPEND, 0600);
    ck_assert_int_ge(file, 0);
    *path = g_intern_string(name);
    return file;
}

struct load_process load_spawn(const char *program, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *words = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *quoted = g_shell_quote(program);
    g_autofree char *line = g_strjoin(" ", quoted, words, NULL);
    g_auto(GStrv) argv = NULL;
    ck_assert(g_shell_parse_argv(line, NULL, &argv, NULL));

    struct load_process process;
    int out = open_output(&process.out), err = open_output(&process.err);
    ck_assert_msg(g_spawn_async_with_fds(test_scratch(), argv, NULL,
                                         G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD,
                                         die_with_parent, NULL, &process.pid, -1, out, err, NULL),
                  "cannot start %s; run scripts/setup test", program);
    close(out);
    close(err);
    return process;
}

struct test_outcome load_await(struct load_process process)
{
    int status;
    ck_assert_int_eq(waitpid(process.pid, &status, 0), process.pid);
    return (struct test_outcome){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                                 (char *)text_of(process.out), (char *)text_of(process.err)};
}

double load_figure(struct test_outcome outcome, const char *line, const char *name)
{
    assert_status(outcome, 0);
    assert_contains(outcome.out, line);
    const char *rest = strstr(outcome.out, line) + strlen(line);
    assert_contains(rest, name);
    return g_ascii_strtod(strstr(rest, name) + strlen(name), NULL);
}

static struct sockaddr_in loopback(unsigned port)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static int bind_any(unsigned *port)
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(bind(fd, (struct sockaddr *)&address, size), 0);
    ck_assert_int_eq(getsockname(fd, (struct sockaddr *)&address, &size), 0);
    *port = ntohs(address.sin_port);
    return fd;
}

unsigned load_free_port(void)
{
    unsigned port;
    close(bind_any(&port));
    return port;
}

int load_connect(unsigned port)
{
    struct sockaddr_in address = loopback(port);
    for (int waited_ms = 0;; waited_ms += QUIET_MS) {
        int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0) {
            return fd;
        }
        close(fd);
        ck_assert_int_lt(waited_ms, PATIENCE_MS);
        g_usleep(QUIET_MS * 1000);
    }
}

void load_send(int socket, const char *text)
{
    ck_assert_int_eq(send(socket, text, strlen(text), MSG_NOSIGNAL), (ssize_t)strlen(text));
}

static void await_readable(int fd)
{
    ck_assert_int_eq(poll(&(struct pollfd){fd, POLLIN, 0}, 1, PATIENCE_MS), 1);
}

const char *load_receive(int socket, const char *ending)
{
    g_autoptr(GString) text = g_string_new("");
    while (!g_str_has_suffix(text->str, ending)) {
        char byte;
        await_readable(socket);
        ck_assert_msg(read(socket, &byte, 1) == 1, "hung up after: %.1000s", text->str);
        g_string_append_c(text, byte);
    }
    return g_intern_string(text->str);
}

struct mock mock_listen(unsigned servers)
{
    struct mock mock = {.server_count = servers, .heard = g_string_new("")};
    for (unsigned i = 0, port; i < servers; i++) {
        mock.listeners[i] = bind_any(&port);
        ck_assert_int_eq(listen(mock.listeners[i], MOCK_MAX_CONNECTIONS), 0);
        sprintf(mock.ports + strlen(mock.ports), " %u", port);
    }
    return mock;
}

int mock_accept(struct mock *mock, unsigned server)
{
    await_readable(mock->listeners[server]);
    int fd = accept4(mock->listeners[server], NULL, NULL, SOCK_CLOEXEC);
    ck_assert_int_eq(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)), 0);
    ck_assert_uint_lt(mock->connection_count, MOCK_MAX_CONNECTIONS);
    mock->connections[mock->connection_count++] = (struct mock_connection){fd, server, 0};
    return fd;
}

static void hear(struct mock *mock, struct mock_connection *connection)
{
    char bytes[4096];
    ssize_t size = read(connection->socket, bytes, sizeof bytes);
    if (size <= 0) {
        connection->socket = -1;
    }
    for (ssize_t i = 0; i < size; i++) {
        g_string_append_c(mock->heard, bytes[i]);
        connection->unanswered += bytes[i] == '\n';
        mock->unanswered += bytes[i] == '\n';
    }
}

/* Returns whether anything happened. */
static bool attend(struct mock *mock, int timeout_ms)
{
    struct pollfd fds[MOCK_MAX_SERVERS + MOCK_MAX_CONNECTIONS];
    unsigned servers = mock->server_count, count = servers + mock->connection_count;
    for (unsigned i = 0; i < count; i++) {
        int fd = i < servers ? mock->listeners[i] : mock->connections[i - servers].socket;
        fds[i] = (struct pollfd){fd, POLLIN, 0};
    }
    bool has_events = poll(fds, count, timeout_ms) > 0;
    for (unsigned i = 0; i < count; i++) {
        if (fds[i].revents && i < servers) {
            mock_accept(mock, i);
        } else if (fds[i].revents) {
            hear(mock, &mock->connections[i - servers]);
        }
    }
    return has_events;
}

void mock_await(struct mock *mock, unsigned count)
{
    while (mock->unanswered < count) {
        ck_assert_msg(attend(mock, PATIENCE_MS), "%u requests, not %u", mock->unanswered, count);
    }
}

void mock_expect(struct mock *mock, unsigned count)
{
    mock_await(mock, count);
    while (attend(mock, QUIET_MS)) {
    }
    ck_assert_uint_eq(mock->unanswered, count);
}

void mock_answer(struct mock *mock, unsigned count)
{
    for (; count > 0; count--) {
        mock_await(mock, 1);
        struct mock_connection *connection = mock->connections;
        while (connection->unanswered == 0) {
            connection++;
        }
        load_send(connection->socket, "END\r\n");
        connection->unanswered--;
        mock->unanswered--;
    }
}
