/*
 * A team of pinned threads that take the iterations of a batch program together. They wait only in
 * glibc's barriers, which sleep at once: a spin would count as user instructions, and so as work.
 */
#ifndef QF_WORKLOADS_PROGRAMS_BATCH_TEAM_H
#define QF_WORKLOADS_PROGRAMS_BATCH_TEAM_H

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <time.h>
#include <unistd.h>

#include "workloads/programs/batch-options.h"

struct qf_worker {
    uint32_t index, count; /* of the threads */
    uint64_t iteration;    /* from 0 */
    struct qf_team *team;
};

/* A worker's part of one iteration. A barrier follows it. */
typedef void qf_iterate(void *problem, const struct qf_worker *worker);

struct qf_team {
    struct qf_batch batch;
    uint32_t count;
    cpu_set_t allowed;
    qf_iterate *iterate;
    void *problem;
    pthread_barrier_t barrier;
};

struct qf_range {
    uint32_t first, end;
};

/* Part `index` of `count` nearly equal ones. */
static inline struct qf_range qf_part(uint32_t items, uint32_t index, uint32_t count)
{
    return (struct qf_range){(uint32_t)((uint64_t)items * index / count),
                             (uint32_t)((uint64_t)items * (index + 1) / count)};
}

static inline void qf_team_wait(const struct qf_worker *worker)
{
    pthread_barrier_wait(&worker->team->barrier);
}

/* Settles `count`, by which the program shares out its data. */
static inline void qf_team_init(struct qf_team *team, struct qf_batch batch)
{
    *team = (struct qf_team){.batch = batch, .count = batch.threads};
    if (sched_getaffinity(0, sizeof team->allowed, &team->allowed) != 0) {
        err(QF_BATCH_FAILED, "cannot tell which CPUs to use");
    }
    if (team->count == 0) {
        uint32_t cpus = (uint32_t)CPU_COUNT(&team->allowed);
        team->count = cpus < QF_MAX_THREADS ? cpus : QF_MAX_THREADS;
    }
}

static inline void qf_worker_pin(const struct qf_worker *worker)
{
    const cpu_set_t *allowed = &worker->team->allowed;
    uint32_t to_skip = worker->index % (uint32_t)CPU_COUNT(allowed);
    size_t cpu = 0;
    while (!CPU_ISSET(cpu, allowed) || to_skip-- > 0) {
        cpu++;
    }
    cpu_set_t own;
    CPU_ZERO(&own);
    CPU_SET(cpu, &own);
    if (sched_setaffinity(0, sizeof own, &own) != 0) {
        err(QF_BATCH_FAILED, "cannot pin a thread to CPU %zu", cpu);
    }
}

static inline double qf_clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* The time is what a recipe needs in order to sample whole iterations. */
static inline void qf_batch_announce(const struct qf_batch *batch, double iteration_ms)
{
    warnx("iteration %u took %.3f ms", batch->ready_after, iteration_ms);
    int file = open(batch->ready_file, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) {
        err(QF_BATCH_FAILED, "cannot create %s", batch->ready_file);
    }
    close(file);
}

static inline void *qf_worker_run(void *argument)
{
    struct qf_worker worker = *(struct qf_worker *)argument; /* off the others' cache lines */
    const struct qf_batch *batch = &worker.team->batch;
    qf_worker_pin(&worker);
    for (; batch->iterations == 0 || worker.iteration < batch->iterations; worker.iteration++) {
        bool announces =
            worker.index == 0 && batch->ready_file && worker.iteration + 1 == batch->ready_after;
        double start_ms = announces ? qf_clock_ms() : 0;
        worker.team->iterate(worker.team->problem, &worker);
        qf_team_wait(&worker);
        if (announces) {
            qf_batch_announce(batch, qf_clock_ms() - start_ms);
        }
    }
    return NULL;
}

/* Returns only if the batch has a number of iterations. */
static inline void qf_team_run(struct qf_team *team, qf_iterate *iterate, void *problem)
{
    struct qf_worker workers[QF_MAX_THREADS];
    pthread_t threads[QF_MAX_THREADS];
    const uint32_t count = team->count;
    team->iterate = iterate;
    team->problem = problem;
    pthread_barrier_init(&team->barrier, NULL, count);
    for (uint32_t i = 0; i < count; i++) {
        workers[i] = (struct qf_worker){.index = i, .count = count, .team = team};
        errno = pthread_create(&threads[i], NULL, qf_worker_run, &workers[i]);
        if (errno != 0) {
            err(QF_BATCH_FAILED, "cannot start thread %u of %u", i + 1, count);
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
    pthread_barrier_destroy(&team->barrier);
}

/* The exit status, once the results are printed. */
static inline int qf_batch_finish(void)
{
    if (fflush(stdout) != 0 || ferror(stdout)) {
        err(QF_BATCH_FAILED, "cannot write the results");
    }
    return EXIT_SUCCESS;
}

#endif
