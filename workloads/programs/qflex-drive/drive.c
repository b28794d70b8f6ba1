#include "workloads/programs/qflex-drive/drive.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "workloads/programs/qflex-drive/complain.h"
#include "workloads/programs/qflex-drive/log.h"
#include "workloads/programs/qflex-drive/pgbench.h"

enum { ASKING_NS = 800 * 1000, LINE_BYTES = 4096 };

/* What has been read of a stream, and not yet taken. */
struct lines {
    char text[LINE_BYTES + 1];
    size_t length;
    bool has_ended;
};

struct driver {
    const struct qf_drive_options *options;
    const struct qf_drive_host *host;
    struct qf_load_order load; /* the latest */
    uint64_t told;

    struct qf_pgbench pgbench;
    struct qf_drive_log log;
    bool is_ending;    /* it has been asked to, so what it logs is of an earlier order */
    bool has_an_error; /* it would go on without that connection, at less than the load */
};

typedef bool line_taker(struct driver *self, const char *line);

static bool is_done(const struct driver *self)
{
    return self->options->requests > 0 && self->told >= self->options->requests;
}

/* The seed is of arrivals, so it alone is no reason to give up a closed loop's warm connections. */
static bool is_same_load(struct qf_load_order a, struct qf_load_order b)
{
    return a.kind == b.kind && a.amount == b.amount && (a.kind != QF_LOAD_RATE || a.seed == b.seed);
}

static bool take_order(struct driver *self)
{
    struct qf_load_order order = self->host->ask_load();
    if (order.kind == QF_LOAD_KEEP || is_same_load(order, self->load)) {
        return true;
    }
    bool fits = order.kind == QF_LOAD_RATE ||
                (order.kind == QF_LOAD_IN_FLIGHT && order.amount <= QF_DRIVE_MAX_CONNECTIONS);
    if (!fits || order.amount == 0) {
        return qf_complain("cannot offer %" PRIu64 " of the load of kind %" PRIu64
                           "; order a rate, or from 1 to %d in flight",
                           order.amount, order.kind, QF_DRIVE_MAX_CONNECTIONS);
    }
    self->load = order;
    self->is_ending = true;
    return true;
}

static bool make_ready_file(const char *path)
{
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    return (file >= 0 && close(file) == 0) ||
           qf_complain("cannot make the --ready-file %s: %s", path, strerror(errno));
}

static bool take_transaction(struct driver *self, const char *line)
{
    struct qf_transaction done;
    if (!qf_drive_log_read(&self->log, line, &done)) {
        return qf_complain("pgbench's log has a line of unknown form: %.200s", line);
    }
    if (done.failed) {
        self->host->tell_request(done.latency_ns, done.client_delay_ns, true);
        return qf_complain("a transaction failed on a deadlock or a serialization error; see the "
                           "server's log");
    }
    if (self->is_ending || !self->log.has_settled) {
        return true;
    }
    self->host->tell_request(done.latency_ns, done.client_delay_ns, false);
    self->told++;
    self->is_ending = is_done(self);
    const struct qf_drive_options *options = self->options;
    return !options->ready_file || self->told != options->ready_after ||
           make_ready_file(options->ready_file);
}

static bool take_message(struct driver *self, const char *line)
{
    if (!strstr(line, ": setting random seed to ")) {
        fprintf(stderr, "%s\n", line);
    }
    if (strstr(line, ": error: ")) {
        self->has_an_error = self->is_ending = true;
    }
    return true;
}

/* A line that fills the buffer, or that the stream's end cuts short, is taken as it is. */
static bool read_lines(struct driver *self, int stream, struct lines *lines, line_taker *take)
{
    ssize_t count = read(stream, lines->text + lines->length, LINE_BYTES - lines->length);
    if (count < 0) {
        return errno == EINTR || qf_complain("cannot read from pgbench: %s", strerror(errno));
    }
    lines->has_ended = count == 0;
    char *start = lines->text, *end = start + lines->length + count;
    for (char *newline; (newline = memchr(start, '\n', (size_t)(end - start)));
         start = newline + 1) {
        *newline = '\0';
        if (!take(self, start)) {
            return false;
        }
    }
    lines->length = (size_t)(end - start);
    memmove(lines->text, start, lines->length);
    if (lines->length == LINE_BYTES || (lines->has_ended && lines->length > 0)) {
        lines->text[lines->length] = '\0';
        lines->length = 0;
        return take(self, lines->text);
    }
    return true;
}

/* Until pgbench ends. */
static bool follow(struct driver *self)
{
    struct lines log = {0}, messages = {0};
    struct pollfd streams[] = {{.fd = self->pgbench.log, .events = POLLIN},
                               {.fd = self->pgbench.messages, .events = POLLIN}};
    while (!messages.has_ended) {
        if (ppoll(streams, 2, &(struct timespec){.tv_nsec = ASKING_NS}, NULL) < 0) {
            if (errno != EINTR) {
                return qf_complain("cannot wait for pgbench: %s", strerror(errno));
            }
            continue;
        }
        if (!take_order(self) ||
            (streams[0].revents && !read_lines(self, streams[0].fd, &log, take_transaction)) ||
            (streams[1].revents && !read_lines(self, streams[1].fd, &messages, take_message))) {
            return false;
        }
        if (self->is_ending) {
            qf_pgbench_ask_to_end(&self->pgbench);
        }
    }
    return true;
}

static bool run_pgbench(struct driver *self)
{
    self->is_ending = false;
    bool followed = qf_pgbench_start(&self->pgbench, self->options, self->load) &&
                    (qf_drive_log_init(&self->log, self->pgbench.connections,
                                       self->load.kind == QF_LOAD_RATE) ||
                     qf_complain("out of memory")) &&
                    follow(self);
    int status = qf_pgbench_reap(&self->pgbench, !followed);
    qf_drive_log_release(&self->log);
    if (followed && (status != 0 || self->has_an_error || !self->is_ending)) {
        return qf_complain("pgbench ended with status %d", status);
    }
    return followed;
}

bool qf_drive(const struct qf_drive_options *options, const struct qf_drive_host *host)
{
    struct driver driver = {.options = options, .host = host, .load = options->load};
    bool goes_well = take_order(&driver);
    while (goes_well && !is_done(&driver)) {
        goes_well = run_pgbench(&driver);
    }
    return goes_well;
}
