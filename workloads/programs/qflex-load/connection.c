#include "workloads/programs/qflex-load/connection.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "workloads/programs/qflex-host.h"

enum { MAX_LINE = 65536, RETRY_US = 1000, EXCERPT = 200 };

static void describe(char text[EXCERPT], const struct qf_question *question,
                     const struct qf_options *options)
{
    const struct qf_path *path = &options->paths[question->path];
    if (options->protocol->stores_values) {
        snprintf(text, EXCERPT, ", asked to %s " QF_KEY_PREFIX "%u,",
                 question->is_write ? "set" : "get", question->key);
    } else if (path->has_key) {
        snprintf(text, EXCERPT, ", asked to get %.100s with key %u,", path->text, question->key);
    } else {
        snprintf(text, EXCERPT, ", asked to get %.100s,", path->text);
    }
}

static _Noreturn void fail(struct qf_connection *connection, const char *what, const char *detail)
{
    const struct qf_options *options = connection->options;
    char asked[EXCERPT] = "", shown[EXCERPT];
    if (connection->count > 0) {
        const struct qf_request *request = qf_connection_request(connection, 0);
        describe(asked, &request->question, options);
        if (request->load_number > 0) {
            qf_host_tell_request(qf_now_ns() - request->due_ns, 0, true);
        }
    }
    snprintf(shown, sizeof shown, "%s", detail);
    for (char *at = shown; *at; at++) {
        if (*at < ' ' || *at > '~') {
            *at = '?';
        }
    }
    qf_quit(QF_EXIT_FAILED, "the %s server on port %u%s %s%s", options->protocol->name,
            connection->port, asked, what, shown);
}

/* Returns 0 or errno. */
static int dial(struct qf_connection *connection, int flags)
{
    const int on = 1;
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons(connection->port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = connection->socket =
        qf_must(socket(AF_INET, SOCK_STREAM | flags, 0), "open so many --connections");
    qf_must(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "set TCP_NODELAY");
    qf_must(setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on), "set SO_TIMESTAMPNS");
    int problem = connect(fd, (struct sockaddr *)&address, sizeof address) == 0 ? 0 : errno;

    /* While nothing listens, Linux may give the socket that very port, and join it to itself. */
    socklen_t size = sizeof address;
    qf_must(getsockname(fd, (struct sockaddr *)&address, &size), "find a socket's port");
    if (ntohs(address.sin_port) == connection->port) {
        return ECONNREFUSED;
    }
    struct epoll_event event = {EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET, {.ptr = connection}};
    qf_must(epoll_ctl(connection->poller, EPOLL_CTL_ADD, fd, &event), "watch a socket");
    return problem;
}

void qf_connection_init(struct qf_connection *connection, const struct qf_options *options,
                        uint16_t port, size_t capacity, int poller)
{
    *connection = (struct qf_connection){
        .options = options,
        .port = port,
        .poller = poller,
        .requests = qf_allocate(capacity, sizeof *connection->requests),
        .capacity = capacity,
    };
    uint64_t end_ns = qf_now_ns() + (uint64_t)(options->connect_timeout * (double)QF_SECOND_NS);
    for (int problem; (problem = dial(connection, 0)) != 0; usleep(RETRY_US)) {
        if (problem != ECONNREFUSED || qf_now_ns() >= end_ns) {
            fail(connection, "cannot be reached within --connect-timeout: ", strerror(problem));
        }
        close(connection->socket);
    }
}

void qf_connection_add(struct qf_connection *connection, const struct qf_request *request)
{
    *qf_connection_request(connection, connection->count++) = *request;
    struct qf_buffer *output = &connection->output;
    if (connection->written > output->size / 2) { /* or a socket that stays full would grow it */
        output->size -= connection->written;
        memmove(output->bytes, output->bytes + connection->written, output->size);
        connection->written = 0;
    }
    connection->options->protocol->write(output, &request->question, connection->options);
}

void qf_connection_flush(struct qf_connection *connection)
{
    struct qf_buffer *output = &connection->output;
    if (output->size == 0) {
        return;
    }
    int problem = connection->socket < 0 ? dial(connection, SOCK_NONBLOCK) : 0;
    if (problem != 0 && problem != EINPROGRESS) {
        fail(connection, "cannot be reached: ", strerror(problem));
    }
    ssize_t size = send(connection->socket, output->bytes + connection->written,
                        output->size - connection->written, MSG_DONTWAIT | MSG_NOSIGNAL);
    /* Whether a hang-up is in order shows when the answers before it are read. */
    if (size < 0 && errno != EAGAIN && errno != EPIPE && errno != ECONNRESET) {
        fail(connection, "cannot be reached: ", strerror(errno));
    }
    connection->written += size > 0 ? (size_t)size : 0;
    if (connection->written == output->size) {
        connection->written = output->size = 0;
    }
}

/* The kernel stamps packets by the real-time clock. */
static uint64_t age_of(struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    if (!control || control->cmsg_type != SCM_TIMESTAMPNS) {
        return 0;
    }
    struct timespec stamp, now;
    memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
    clock_gettime(CLOCK_REALTIME, &now);
    return qf_excess(qf_ns_of(now), qf_ns_of(stamp));
}

void qf_connection_read(struct qf_connection *connection, struct qf_input *input)
{
    /* The kernel can drop the bulk of a long body without copying it. */
    uint64_t *skip = &connection->answer.skip;
    bool drops = *skip > sizeof input->bytes && *skip != QF_UNTIL_CLOSED;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    struct iovec space = {input->bytes, drops ? qf_least(*skip, 1 << 30) : sizeof input->bytes};
    struct msghdr message = {.msg_iov = &space,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    ssize_t result = recvmsg(connection->socket, &message, MSG_DONTWAIT | (drops ? MSG_TRUNC : 0));
    if (result < 0 && errno != EAGAIN && (errno != ECONNRESET || connection->count > 0)) {
        fail(connection, "broke the connection: ", strerror(errno));
    }
    size_t size = result > 0 ? (size_t)result : 0;
    input->is_closed = result == 0 || (result < 0 && errno == ECONNRESET);
    input->is_empty = size == 0;
    input->is_full = size == space.iov_len;
    input->at = input->bytes;
    input->end = input->bytes + (drops ? 0 : size);
    *skip -= drops ? size : 0;
    uint64_t age_ns = size > 0 ? age_of(&message) : 0;
    input->read_ns = qf_now_ns();
    input->arrived_ns = qf_excess(input->read_ns, age_ns);
}

/* Returns NULL if the line's end is yet to come. */
static const char *take_line(struct qf_connection *connection, struct qf_input *input)
{
    struct qf_buffer *partial = &connection->partial;
    char *line = input->at, *end = memchr(line, '\n', (size_t)(input->end - line));
    input->at = end ? end + 1 : input->end;
    if (!end || partial->size > 0) {
        qf_buffer_add(partial, line, (size_t)(input->at - line));
        if (partial->size > MAX_LINE) {
            fail(connection, "answered with a line of over 64 KiB", "");
        }
        if (!end) {
            return NULL;
        }
        line = partial->bytes;
        end = line + partial->size - 1;
        partial->size = 0;
    }
    end[end > line && end[-1] == '\r' ? -1 : 0] = '\0';
    return line;
}

/* Returns whether the answer is whole. */
static bool advance(struct qf_connection *connection, struct qf_input *input)
{
    struct qf_answer *answer = &connection->answer;
    for (;;) {
        if (answer->skip == QF_UNTIL_CLOSED) {
            input->at = input->end;
            return input->is_closed;
        }
        size_t skipped = qf_least(answer->skip, (size_t)(input->end - input->at));
        input->at += skipped;
        answer->skip -= skipped;
        if (answer->is_complete || input->at == input->end) {
            return answer->is_complete && answer->skip == 0;
        }
        if (connection->count == 0) {
            fail(connection, "answered more than it was asked", "");
        }
        const struct qf_question *question = &qf_connection_request(connection, 0)->question;
        const char *line = take_line(connection, input);
        if (line && !connection->options->protocol->read_line(answer, question, line)) {
            fail(connection, "answered: ", line);
        }
    }
}

/* Requests that were behind the last answer go out again on a new socket. */
static void hang_up(struct qf_connection *connection, struct qf_input *input)
{
    close(connection->socket);
    connection->socket = -1;
    connection->written = connection->output.size = 0;
    for (size_t i = 0; i < connection->count; i++) {
        connection->options->protocol->write(&connection->output,
                                             &qf_connection_request(connection, i)->question,
                                             connection->options);
    }
    input->at = input->end;
    input->is_closed = false;
}

static void check_value(struct qf_connection *connection, const struct qf_question *question)
{
    const struct qf_options *options = connection->options;
    if (!options->populate || !options->protocol->stores_values || question->is_write) {
        return;
    }
    if (connection->answer.is_miss) {
        fail(connection, "has lost that key; give it more memory, or lower --keys", "");
    }
    if (connection->answer.length != options->value_size) {
        fail(connection, "answered with a value of another size than was stored", "");
    }
}

bool qf_connection_take_answer(struct qf_connection *connection, struct qf_input *input,
                               struct qf_request *request, bool *is_miss)
{
    if (!advance(connection, input)) {
        if (input->is_closed) {
            if (connection->count > 0 || !connection->options->protocol->may_hang_up) {
                fail(connection, "closed the connection", "");
            }
            hang_up(connection, input);
        }
        return false;
    }
    *request = *qf_connection_request(connection, 0);
    check_value(connection, &request->question);
    *is_miss = connection->answer.is_miss;
    connection->first = (connection->first + 1) % connection->capacity;
    connection->count--;
    if (connection->answer.is_last) {
        hang_up(connection, input);
    }
    connection->answer = (struct qf_answer){0};
    return true;
}
