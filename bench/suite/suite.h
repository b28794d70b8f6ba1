/* What the parts of `make bench` share. docs/performance.md has their methods. */
#ifndef QF_BENCH_SUITE_SUITE_H
#define QF_BENCH_SUITE_SUITE_H

#include <glib.h>
#include <jansson.h>

#include "qflex/host/qemu-find.h"

enum { BENCH_REPEATS = 3 };

struct bench {
    char *folder;                  /* for studies and scratch */
    char *champsim, *cache_plugin; /* the peers' paths; NULL if absent */
    bool brief;                    /* only to try the benchmark out */
    char *qflex;
    struct qf_qemu qemu;
    json_t *results;
};

static inline unsigned bench_repeats(const struct bench *bench)
{
    return bench->brief ? 1 : BENCH_REPEATS;
}

/* It reorders the values. */
double median(double *values, size_t count);

/* Adds `fields`, and takes them over, to the object at a dotted path of the results. */
void bench_record(struct bench *bench, const char *path, json_t *fields);

/* An empty folder of this name, or NULL. The caller frees the path. */
char *bench_scratch(const struct bench *bench, const char *name, struct qf_error *error);

/* The parts. Each measures and records its figures. */
typedef bool bench_part(struct bench *bench, struct qf_error *error);
bench_part bench_demo, bench_memory, bench_scaling, bench_epochs, bench_warming, bench_cache_plugin,
    bench_timing, bench_champsim, bench_cores, bench_workloads, bench_spans, bench_vms;

#endif
