/* qflex-load, the load generator of docs/load-generator.md. This file runs its threads. */
#include <sched.h>
#include <sys/resource.h>

#include "workloads/programs/qflex-load/worker.h"

static struct qf_run run;
static struct qf_worker *workers;
static pthread_barrier_t barrier;
static cpu_set_t allowed_cpus;

static void pin(uint64_t index)
{
    uint64_t to_pass = index % (uint64_t)CPU_COUNT(&allowed_cpus);
    size_t cpu = 0;
    while (!CPU_ISSET(cpu, &allowed_cpus) || to_pass-- > 0) {
        cpu++;
    }
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    qf_must(sched_setaffinity(0, sizeof one, &one), "pin a thread");
}

static void *work(void *argument)
{
    struct qf_worker *worker = argument;
    uint64_t index = (uint64_t)(worker - workers);
    pin(index);
    qf_worker_init(worker, &run, index);
    if (run.options.populate) {
        qf_worker_populate(worker);
    }
    pthread_barrier_wait(&barrier);
    if (index == 0) {
        if (run.options.ready_after == 0) {
            qf_report_ready(&run.options);
        }
        qf_orders_start(&run.orders, &run.options);
    }
    pthread_barrier_wait(&barrier);
    qf_worker_offer_load(worker, index == 0 && !qf_options_have_end(&run.options));
    pthread_barrier_wait(&barrier);
    return NULL;
}

static void allow_many_sockets(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit); /* a failure shows if they run out */
    }
}

int main(int argc, char **argv)
{
    (void)argc;
    const struct qf_options *options = &run.options;
    qf_options_parse(&run.options, argv);
    allow_many_sockets();
    qf_key_space_init(&run.keys, options->keys, options->skew);
    qf_orders_init(&run.orders);
    qf_must(sched_getaffinity(0, sizeof allowed_cpus, &allowed_cpus), "list the allowed CPUs");
    pthread_barrier_init(&barrier, NULL, (unsigned)options->threads);

    workers = qf_allocate(options->threads, sizeof *workers);
    for (uint64_t i = 1; i < options->threads; i++) {
        pthread_t thread;
        int problem = pthread_create(&thread, NULL, work, &workers[i]);
        if (problem != 0) {
            qf_quit(QF_EXIT_FAILED, "cannot start so many --threads: %s", strerror(problem));
        }
    }
    work(&workers[0]);

    struct qf_tally *tally = &workers[0].thread.tally;
    for (uint64_t i = 1; i < options->threads; i++) {
        qf_tally_merge(tally, &workers[i].thread.tally);
    }
    if (options->requests > 0) {
        qf_tally_print(tally, options, qf_orders_load(&run.orders).start_ns);
    }
    return 0;
}
