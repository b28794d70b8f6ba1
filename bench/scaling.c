/*
 * `make bench`: how wall time and memory go with the number of points, and what a second epoch
 * gains. It runs qflex as a user would, and adds its fields to the results that are there.
 */
#include <errno.h>
#include <gsl/gsl_statistics_double.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/estimate-output.h"
#include "qflex/host/child.h"
#include "qflex/progress.h"
#include "qflex/study/folder.h"

enum { REPEATS = 3, FEW_POINTS = 15, MANY_POINTS = 10 * FEW_POINTS, LOG_LINES = 8 };

#define WORDS(...) ((const char *[]){__VA_ARGS__, NULL})

struct bench {
    const char *qflex, *recipe;
    struct qf_study one, two; /* by their epochs */
    json_t *results;
};

struct cost {
    double seconds;
    json_int_t peak_bytes; /* of the largest process */
};

static bool await_cost(struct cost *cost, struct qf_child *child, struct qf_error *error)
{
    int64_t started_us = g_get_monotonic_time();
    int status;
    struct rusage usage;
    if (wait4(child->pid, &status, 0, &usage) < 0) {
        return qf_fail(error, "cannot wait for qflex: %s", strerror(errno));
    }
    child->pid = 0;
    *cost = (struct cost){(double)(g_get_monotonic_time() - started_us) / 1e6,
                          (json_int_t)usage.ru_maxrss * 1024};
    g_autofree char *tail = qf_log_tail(child->log, LOG_LINES);
    return status == 0 || qf_fail(error, "qflex failed:%s", tail);
}

/* `words` are a command and its options. */
static bool run(struct cost *cost, const struct bench *bench, const struct qf_study *study,
                const char **words, struct qf_error *error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, bench->qflex);
    g_strv_builder_addv(builder, words);
    g_strv_builder_add_many(builder, bench->recipe, "-o", study->folder, "-j", "2", "--set",
                            study == &bench->one ? "sampling.epochs=1" : "sampling.epochs=2", NULL);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    struct qf_child child;
    *cost = (struct cost){0};
    bool done =
        qf_child_start(&child, argv, NULL, NULL, 0, error) && await_cost(cost, &child, error);
    qf_child_stop(&child);
    return done;
}

/* Leaves the checkpoints alone. */
static bool forget(const struct qf_study *study, struct qf_error *error)
{
    g_autofree char *decisions = qf_study_path(study, QF_STUDY_DECISIONS);
    return qf_path_remove(study->library, error) && qf_path_remove(study->units, error) &&
           qf_path_remove(decisions, error);
}

static bool share(const char *from, const char *to, struct qf_error *error)
{
    return qf_path_remove(to, error) &&
           (link(from, to) == 0 || qf_fail(error, "cannot link %s: %s", to, strerror(errno)));
}

static bool prepare(const struct bench *bench, struct qf_error *error)
{
    struct cost cost;
    return run(&cost, bench, &bench->one, WORDS("prepare"), error) &&
           qf_folder_make(bench->two.folder, error) &&
           share(bench->one.recipe, bench->two.recipe, error) &&
           share(bench->one.checkpoint, bench->two.checkpoint, error);
}

/* The boot is left out: it is the same for any sample, and would flatter the ratio. */
static bool sample(struct cost *cost, const struct bench *bench, unsigned points,
                   struct qf_error *error)
{
    g_autofree char *initial = g_strdup_printf("sampling.initial_size=%u", points);
    g_autofree char *most = g_strdup_printf("sampling.max_size=%u", points);
    bool done =
        forget(&bench->one, error) &&
        run(cost, bench, &bench->one,
            WORDS("run", "--set", initial, "--set", most, "--set", "sampling.error=99%"), error);
    if (done) {
        qf_say("bench: %u points in %.1f s and %.0f MiB", points, cost->seconds,
               (double)cost->peak_bytes / (1 << 20));
    }
    return done;
}

static bool bench_points(const struct bench *bench, struct qf_error *error)
{
    struct cost few, many;
    if (!sample(&few, bench, FEW_POINTS, error) || !sample(&many, bench, MANY_POINTS, error)) {
        return false;
    }
    json_object_set_new(bench->results, "scaling",
                        json_pack("{s:f, s:f, s:[i, i], s:[f, f], s:[I, I]}", "time_ratio",
                                  many.seconds / few.seconds, "memory_ratio",
                                  (double)many.peak_bytes / (double)few.peak_bytes, "points",
                                  FEW_POINTS, MANY_POINTS, "seconds", few.seconds, many.seconds,
                                  "peak_bytes", few.peak_bytes, many.peak_bytes));
    return true;
}

static bool warm(double *seconds, const struct bench *bench, const struct qf_study *study,
                 struct qf_error *error)
{
    struct cost cost;
    bool done = run(&cost, bench, study, WORDS("warm"), error);
    *seconds = cost.seconds;
    return done;
}

/* What a finished `warm` takes more when it has only its checkpoint to make again. */
static bool time_forward(double *seconds, const struct bench *bench, struct qf_error *error)
{
    g_autofree char *checkpoint = qf_study_epoch_path(&bench->two, 1, QF_EPOCH_CHECKPOINT);
    double first, idle, forward;
    if (!warm(&first, bench, &bench->two, error) || !warm(&idle, bench, &bench->two, error) ||
        !qf_path_remove(checkpoint, error) || !warm(&forward, bench, &bench->two, error)) {
        return false;
    }
    *seconds = forward - idle;
    return true;
}

static double median(double values[REPEATS])
{
    return gsl_stats_median(values, 1, REPEATS);
}

/*
 * `speedup` counts all but the checkpoints: the search for the threshold, any rollback, and each
 * epoch's threshold. For `settled_speedup` only the library is deleted, so the first two are known.
 */
static bool bench_epochs(const struct bench *bench, struct qf_error *error)
{
    double forward, one[REPEATS], two[REPEATS], speedups[REPEATS], settled_speedups[REPEATS];
    if (!time_forward(&forward, bench, error)) {
        return false;
    }
    for (int i = 0; i < REPEATS; i++) {
        double settled;
        if (!forget(&bench->two, error) || !warm(&two[i], bench, &bench->two, error) ||
            !forget(&bench->one, error) || !warm(&one[i], bench, &bench->one, error) ||
            !qf_path_remove(bench->two.library, error) ||
            !warm(&settled, bench, &bench->two, error)) {
            return false;
        }
        speedups[i] = one[i] / two[i];
        settled_speedups[i] = one[i] / settled;
        qf_say("bench: one epoch %.1f s, two %.1f s, and %.1f s once their threshold is settled",
               one[i], two[i], settled);
    }
    json_object_set_new(bench->results, "epochs",
                        json_pack("{s:f, s:f, s:f, s:[f, f]}", "speedup", median(speedups),
                                  "settled_speedup", median(settled_speedups), "forward_seconds",
                                  forward, "seconds", median(one), median(two)));
    return true;
}

static bool add_results(struct bench *bench, const char *path, struct qf_error *error)
{
    json_error_t failure;
    bench->results =
        g_file_test(path, G_FILE_TEST_EXISTS) ? json_load_file(path, 0, &failure) : json_object();
    if (!json_is_object(bench->results)) {
        return qf_reject(error, "%s does not hold a JSON object", path);
    }
    if (!prepare(bench, error) || !bench_points(bench, error) || !bench_epochs(bench, error)) {
        return false;
    }
    g_autofree char *text = qf_json_text(bench->results);
    fputs(text, stdout);
    return qf_file_write(path, text, strlen(text), error);
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        fputs("usage: scaling QFLEX RECIPE FOLDER RESULTS_FILE\n", stderr);
        return QF_BAD_INPUT;
    }
    static struct bench bench;
    struct qf_error error;
    g_autofree char *one = g_build_filename(argv[3], "one-epoch", NULL);
    g_autofree char *two = g_build_filename(argv[3], "two-epochs", NULL);
    bench = (struct bench){.qflex = argv[1], .recipe = argv[2]};
    qf_study_init(&bench.one, one);
    qf_study_init(&bench.two, two);
    if (!add_results(&bench, argv[4], &error)) {
        fprintf(stderr, "scaling: %s\n", error.message);
        return (int)error.status;
    }
    return QF_OK;
}
