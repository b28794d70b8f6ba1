/* How the quickstart's wall time and memory go with its points, and what a second epoch gains. */
#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "bench/suite/subject.h"
#include "qflex/progress.h"

enum { LEAST_POINTS = 6, FEW_POINTS = 15, MANY_POINTS = 10 * FEW_POINTS };

/* Runs a command on two host cores. A brief run has a tenth of the population. */
static bool run(struct cost *cost, const struct bench *bench, const struct qf_study *study,
                const char *command, unsigned points, unsigned epochs, struct qf_error *error)
{
    points = bench->brief ? MAX(points / 10, LEAST_POINTS) : points;
    g_autofree char *initial = g_strdup_printf("--set=sampling.initial_size=%u", points);
    g_autofree char *most = g_strdup_printf("--set=sampling.max_size=%u", points);
    g_autofree char *stretches = g_strdup_printf("--set=sampling.epochs=%u", epochs);
    return subject_run(cost, bench, QUICKSTART, study->folder,
                       WORDS(command, "-j", "2", initial, most, stretches,
                             "--set=sampling.error=99%",
                             bench->brief ? "--set=sampling.population=4.5ms" : NULL),
                       error);
}

static bool share(const char *from, const char *to, struct qf_error *error)
{
    return link(from, to) == 0 || qf_fail(error, "cannot link %s: %s", to, strerror(errno));
}

/* A study with only the quickstart's checkpoint. Release it whether or not this succeeds. */
static bool start_study(struct qf_study *study, const struct bench *bench, struct qf_error *error)
{
    g_autofree char *folder = bench_scratch(bench, "study", error);
    struct qf_study booted;
    subject_study(&booted, bench, QUICKSTART);
    qf_study_init(study, folder ? folder : "");
    bool started = folder && share(booted.recipe, study->recipe, error) &&
                   share(booted.checkpoint, study->checkpoint, error);
    qf_study_release(&booted);
    return started;
}

/* The boot is left out: it is the same for any sample, and would flatter the ratio. */
static bool sample(struct cost *cost, const struct bench *bench, unsigned points,
                   struct qf_error *error)
{
    struct qf_study study;
    bool done =
        start_study(&study, bench, error) && run(cost, bench, &study, "run", points, 1, error);
    qf_study_release(&study);
    return done;
}

bool bench_scaling(struct bench *bench, struct qf_error *error)
{
    struct cost few, many;
    if (!sample(&few, bench, FEW_POINTS, error) || !sample(&many, bench, MANY_POINTS, error)) {
        return false;
    }
    qf_say("bench: few points take %.1f s, and ten times as many %.1f s", few.wall_seconds,
           many.wall_seconds);
    bench_record(bench, "scaling",
                 json_pack("{s:f, s:f, s:[i, i], s:[f, f], s:[I, I]}", "time_ratio",
                           many.wall_seconds / few.wall_seconds, "memory_ratio",
                           (double)many.peak_bytes / (double)few.peak_bytes, "points", FEW_POINTS,
                           MANY_POINTS, "seconds", few.wall_seconds, many.wall_seconds,
                           "peak_bytes", (json_int_t)few.peak_bytes, (json_int_t)many.peak_bytes));
    return true;
}

static bool warm(double *seconds, const struct bench *bench, const struct qf_study *study,
                 unsigned epochs, struct qf_error *error)
{
    struct cost cost;
    bool done = run(&cost, bench, study, "warm", MANY_POINTS, epochs, error);
    *seconds = cost.wall_seconds;
    return done;
}

/*
 * `speedup` counts all but the checkpoints: the search for the threshold, any rollback, and each
 * epoch's threshold. For `settled_speedup` only the library is deleted, so the first two are known.
 * Fast-forwarding is what a finished `warm` takes more when it has its checkpoint to make again.
 */
static bool compare_epochs(struct bench *bench, const struct qf_study *study,
                           struct qf_error *error)
{
    g_autofree char *checkpoint = qf_study_epoch_path(study, 1, QF_EPOCH_CHECKPOINT);
    double first, idle, forward, two, settled, one;
    if (!warm(&first, bench, study, 2, error) || !warm(&idle, bench, study, 2, error) ||
        !qf_path_remove(checkpoint, error) || !warm(&forward, bench, study, 2, error) ||
        !qf_path_remove(study->library, error) || !warm(&settled, bench, study, 2, error) ||
        !study_forget(study, error) || !warm(&two, bench, study, 2, error) ||
        !study_forget(study, error) || !warm(&one, bench, study, 1, error)) {
        return false;
    }
    qf_say("bench: one epoch %.1f s, two %.1f s, and %.1f s once their threshold is settled", one,
           two, settled);
    bench_record(bench, "epochs",
                 json_pack("{s:f, s:f, s:f, s:[f, f]}", "speedup", one / two, "settled_speedup",
                           one / settled, "forward_seconds", forward - idle, "seconds", one, two));
    return true;
}

bool bench_epochs(struct bench *bench, struct qf_error *error)
{
    struct qf_study study;
    bool done = start_study(&study, bench, error) && compare_epochs(bench, &study, error);
    qf_study_release(&study);
    return done;
}
