/* One connection to a server: its socket, its unanswered requests, and the framing of answers. */
#ifndef QF_LOAD_CONNECTION_H
#define QF_LOAD_CONNECTION_H

#include <sys/queue.h>

#include "workloads/programs/qflex-load/protocol.h"

struct qf_request {
    struct qf_question question;
    unsigned load_number;
    uint64_t due_ns;
    uint64_t possible_ns; /* when a client that is never late would have sent it */
    uint64_t sent_ns;
    uint64_t idle_ns; /* the thread's total when it was sent */
};

struct qf_connection {
    const struct qf_options *options;
    uint16_t port;
    int poller, socket; /* the socket is -1 from a hang-up until the next request */

    struct qf_request *requests; /* a ring */
    size_t capacity, first, count;
    struct qf_buffer output;
    size_t written;
    struct qf_answer answer;  /* to the first request, so far */
    struct qf_buffer partial; /* the start of a line whose end is yet to come */

    /* The rest is the lane's. */
    struct qf_lane *lane;
    TAILQ_ENTRY(qf_connection) link;
    struct qf_connection *next_to_send;
    size_t unsent;
};

/* What one read brought. */
struct qf_input {
    char *at, *end;
    uint64_t arrived_ns; /* when its last byte left the server */
    uint64_t read_ns;
    bool is_empty, is_full, is_closed;
    char bytes[16384];
};

/*
 * Waits for the server to listen. `poller` is an epoll instance, which gets the socket's edges with
 * the connection as their pointer.
 */
void qf_connection_init(struct qf_connection *connection, const struct qf_options *options,
                        uint16_t port, size_t capacity, int poller);

static inline struct qf_request *qf_connection_request(struct qf_connection *connection,
                                                       size_t index)
{
    return &connection->requests[(connection->first + index) % connection->capacity];
}

/* Adds a request to the output. */
void qf_connection_add(struct qf_connection *connection, const struct qf_request *request);

/* Writes as much of the output as the socket takes. */
void qf_connection_flush(struct qf_connection *connection);

void qf_connection_read(struct qf_connection *connection, struct qf_input *input);

/* Takes the next whole answer from the input, if there is one. Quits on a wrong one. */
bool qf_connection_take_answer(struct qf_connection *connection, struct qf_input *input,
                               struct qf_request *request, bool *is_miss);

#endif
