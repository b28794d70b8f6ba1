/* The quickstart's speeds again, on a server with much code and on a program with many misses. */
#include "bench/suite/speeds.h"
#include "qflex/progress.h"

enum { POINTS = 20 };

/* A race is whole, since a short race would mostly measure QEMU's translation. */
static bool measure(struct bench *bench, enum subject_id id, struct qf_error *error)
{
    g_autofree char *warming = g_strdup_printf("workloads.%s.warming", subject_name(id));
    g_autofree char *timing = g_strdup_printf("workloads.%s.timing", subject_name(id));
    g_autofree char *point = g_strdup_printf("workloads.%s.point", subject_name(id));
    struct subject subject;
    qf_say("bench: %s", subject_name(id));
    bool done = subject_open(&subject, bench, id, error) &&
                speed_of_warming(bench, &subject, warming, error) &&
                speed_of_timing(bench, &subject, POINTS, timing, error) &&
                size_of_points(bench, &subject, point, error);
    subject_release(&subject);
    return done;
}

bool bench_workloads(struct bench *bench, struct qf_error *error)
{
    return measure(bench, POSTGRES, error) && measure(bench, PAGERANK, error);
}
