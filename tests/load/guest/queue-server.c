/*
 * An HTTP server that is a single first-come queue of known service times, for queueing theory to
 * judge the tuner by. usage: queue-server PORT fixed|exponential|lossy MEAN_NS spin|sleep
 *
 * Spinning keeps the core busy for the service time. Sleeping gives the same departures for far
 * fewer simulated instructions. A lossy server has fixed times, but never answers one request in
 * 200.
 */
#include <arpa/inet.h>
#include <err.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { MOST_WAITING = 4096, EVENTS = 64, NS_PER_SECOND = 1000 * 1000 * 1000 };

static struct {
    bool is_exponential, is_lossy, spins;
    size_t seen;
    double mean_ns;
    int listener, poller;
    struct {
        int connection;
        int64_t departure_ns;
    } waiting[MOST_WAITING];
    size_t arrived, departed;
    int64_t free_ns; /* when the last of those waiting will have left */
} server;

static int64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

static void watch(int descriptor)
{
    struct epoll_event event = {.events = EPOLLIN, .data.fd = descriptor};
    if (descriptor < 0 || epoll_ctl(server.poller, EPOLL_CTL_ADD, descriptor, &event) != 0) {
        err(1, "cannot watch a socket");
    }
}

/* A connection has one request at a time, so one read is one request. */
static void take_request(int connection)
{
    char request[1024];
    int64_t now = now_ns();
    if (read(connection, request, sizeof request) <= 0 ||
        server.arrived - server.departed == MOST_WAITING) {
        errx(1, "a connection is lost");
    }
    if (server.is_lossy && ++server.seen % 200 == 0) {
        return;
    }
    double service_ns = server.mean_ns * (server.is_exponential ? -log(1 - drand48()) : 1);
    server.free_ns = (now > server.free_ns ? now : server.free_ns) + (int64_t)service_ns;
    size_t slot = server.arrived++ % MOST_WAITING;
    server.waiting[slot].connection = connection;
    server.waiting[slot].departure_ns = server.free_ns;
}

/* Returns the nanoseconds until the next departure, or -1 if none waits. */
static int64_t answer_those_due(void)
{
    static const char answer[] = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n";
    for (; server.departed < server.arrived; server.departed++) {
        size_t slot = server.departed % MOST_WAITING;
        int64_t left_ns = server.waiting[slot].departure_ns - now_ns();
        if (left_ns > 0) {
            return left_ns;
        }
        if (write(server.waiting[slot].connection, answer, sizeof answer - 1) < 0) {
            err(1, "cannot answer");
        }
    }
    return -1;
}

static void listen_on(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    server.poller = epoll_create1(EPOLL_CLOEXEC);
    server.listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (bind(server.listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(server.listener, MOST_WAITING) != 0) {
        err(1, "cannot listen");
    }
    watch(server.listener);
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        errx(2, "usage: queue-server PORT fixed|exponential|lossy MEAN_NS spin|sleep");
    }
    server.is_exponential = strcmp(argv[2], "exponential") == 0;
    server.is_lossy = strcmp(argv[2], "lossy") == 0;
    server.mean_ns = strtod(argv[3], NULL);
    server.spins = strcmp(argv[4], "spin") == 0;
    prctl(PR_SET_TIMERSLACK, 1);
    listen_on((uint16_t)strtoul(argv[1], NULL, 10));
    for (;;) {
        int64_t left_ns = answer_those_due(), wait_ns = server.spins ? 0 : left_ns;
        struct timespec wait = {wait_ns / NS_PER_SECOND, wait_ns % NS_PER_SECOND};
        struct epoll_event events[EVENTS];
        int count = epoll_pwait2(server.poller, events, EVENTS, left_ns < 0 ? NULL : &wait, NULL);
        for (int i = 0; i < count; i++) {
            if (events[i].data.fd == server.listener) {
                watch(accept4(server.listener, NULL, NULL, SOCK_CLOEXEC));
            } else {
                take_request(events[i].data.fd);
            }
        }
    }
}
