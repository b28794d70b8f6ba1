#include "functional-warm/report.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "functional-warm/scheduler.h"

static int channel = -1;
static void (*before_end)(void);

void qf_report_open(int descriptor)
{
    channel = descriptor;
}

void qf_report_before_end(void (*hook)(void))
{
    before_end = hook;
}

static void prepare_to_end(void)
{
    if (before_end) {
        before_end();
    }
}

void qf_report_send_bytes(const void *data, size_t size)
{
    for (size_t sent = 0; sent < size;) {
        ssize_t step = write(channel, (const char *)data + sent, size - sent);
        if (step < 0 && errno != EINTR) {
            _exit(EXIT_FAILURE); /* qflex is gone */
        }
        sent += (size_t)MAX(step, 0);
    }
}

void qf_report_receive_bytes(void *data, size_t size)
{
    for (size_t received = 0; received < size;) {
        ssize_t step = read(channel, (char *)data + received, size - received);
        if (step == 0 || (step < 0 && errno != EINTR)) {
            _exit(EXIT_FAILURE); /* qflex is gone */
        }
        received += (size_t)MAX(step, 0);
    }
}

static double host_seconds(void)
{
    static double first = -1;
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    double now = (double)time.tv_sec + (double)time.tv_nsec / 1e9;
    first = first < 0 ? now : first;
    return now - first;
}

void qf_report_send(struct qf_report report)
{
    qf_scheduler_fill_in(&report);
    report.host_seconds = host_seconds();
    qf_report_send_bytes(&report, sizeof report);
}

void qf_report_last(struct qf_report report)
{
    prepare_to_end();
    qf_report_send(report);
    _exit(EXIT_SUCCESS);
}

void qf_report_error(const struct qf_error *error)
{
    prepare_to_end();
    qf_report_send((struct qf_report){.kind = QF_REPORT_ERROR});
    qf_report_send_bytes(error, sizeof *error);
    _exit(EXIT_FAILURE);
}
