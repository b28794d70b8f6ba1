#include "workloads/programs/qflex-load/arrivals.h"

#include <math.h>
#include <stdlib.h>

#include "workloads/programs/qflex-load/system.h"

static void restart(struct qf_arrivals *arrivals, struct qf_span span)
{
    free(arrivals->due_ns);
    *arrivals = (struct qf_arrivals){
        .next_ns = QF_NEVER, .left = span.count, .start_ns = span.start_ns, .end_ns = span.end_ns};
}

static void draw_next(struct qf_arrivals *arrivals)
{
    arrivals->elapsed_ns -= arrivals->mean_gap_ns * log(qf_random_share(&arrivals->random));
    uint64_t due_ns = arrivals->start_ns + (uint64_t)fmin(arrivals->elapsed_ns, 0x1p62);
    if (arrivals->left > 0 && due_ns < arrivals->end_ns) {
        arrivals->left--;
        arrivals->next_ns = due_ns;
    } else {
        arrivals->next_ns = QF_NEVER;
    }
}

void qf_arrivals_start_open(struct qf_arrivals *arrivals, struct qf_span span, double rate,
                            struct qf_random random)
{
    restart(arrivals, span);
    if (rate > 0) {
        arrivals->random = random;
        arrivals->mean_gap_ns = (double)QF_SECOND_NS / rate;
        draw_next(arrivals);
    }
}

void qf_arrivals_start_closed(struct qf_arrivals *arrivals, struct qf_span span, uint64_t in_flight)
{
    restart(arrivals, span);
    arrivals->in_flight = in_flight;
    arrivals->due_ns = qf_allocate(in_flight, sizeof *arrivals->due_ns);
}

void qf_arrivals_top_up(struct qf_arrivals *arrivals, uint64_t unanswered, uint64_t now_ns)
{
    while (unanswered + arrivals->waiting < arrivals->in_flight && arrivals->left > 0 &&
           now_ns < arrivals->end_ns) {
        arrivals->due_ns[(arrivals->first + arrivals->waiting++) % arrivals->in_flight] = now_ns;
        arrivals->left--;
        arrivals->next_ns = arrivals->due_ns[arrivals->first];
    }
}

uint64_t qf_arrivals_take(struct qf_arrivals *arrivals)
{
    uint64_t due_ns = arrivals->next_ns;
    if (arrivals->in_flight == 0) {
        draw_next(arrivals);
    } else {
        arrivals->first = (arrivals->first + 1) % arrivals->in_flight;
        arrivals->next_ns = --arrivals->waiting > 0 ? arrivals->due_ns[arrivals->first] : QF_NEVER;
    }
    return due_ns;
}
