#include "workloads/programs/qflex-load/report.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const struct {
    const char *name;
    double share;
} quantiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1}};

void qf_tally_merge(struct qf_tally *into, const struct qf_tally *from)
{
    qf_histogram_merge(&into->latency_ns, &from->latency_ns);
    qf_histogram_merge(&into->client_delay_ns, &from->client_delay_ns);
    into->misses += from->misses;
    into->last_answer_ns = qf_most(into->last_answer_ns, from->last_answer_ns);
}

static void print_times(const char *name, const struct qf_histogram *times_ns)
{
    printf("%-16s mean %.1f", name, (double)times_ns->sum / (double)times_ns->count / 1000);
    for (size_t i = 0; i < sizeof quantiles / sizeof *quantiles; i++) {
        printf("  %s %.1f", quantiles[i].name,
               (double)qf_histogram_quantile(times_ns, quantiles[i].share) / 1000);
    }
    putchar('\n');
}

void qf_tally_print(const struct qf_tally *tally, const struct qf_options *options,
                    uint64_t start_ns)
{
    uint64_t count = tally->latency_ns.count;
    double seconds = (double)qf_excess(tally->last_answer_ns, start_ns) / (double)QF_SECOND_NS;
    if (count < options->requests) {
        seconds = fmax(seconds, options->duration);
    }
    printf("requests         %" PRIu64 "\n", count);
    printf("misses           %" PRIu64 "\n", tally->misses);
    printf("seconds          %.6f\n", seconds);
    printf("rate             %.1f\n", (double)count / seconds);
    if (count > 0) {
        print_times("latency_us", &tally->latency_ns);
        print_times("client_delay_us", &tally->client_delay_ns);
    }
    qf_must(fflush(stdout), "write the summary");
}

void qf_report_ready(const struct qf_options *options)
{
    if (!options->ready_file) {
        return;
    }
    int file = open(options->ready_file, O_WRONLY | O_CREAT, 0666);
    if (file < 0) {
        qf_quit(QF_EXIT_FAILED, "cannot make --ready-file %s: %s", options->ready_file,
                strerror(errno));
    }
    close(file);
}
