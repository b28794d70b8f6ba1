/* Warming in automatic spans, against continuous warming and its floor, with points far apart. */
#include "bench/suite/race.h"
#include "qflex/progress.h"

enum { CONTINUOUS, SPANS, FLOOR, RUNNERS };
enum { THRESHOLDS_PER_INTERVAL = 10, POINTS = 2, BRIEF_THRESHOLDS_PER_INTERVAL = 2 };

/* Measures whole intervals, each a gap, a span and a window, and leaves the threshold out. */
static struct runner runner_far_apart(const struct bench *bench, const struct subject *subject)
{
    struct subject far_apart = *subject;
    struct qf_point_plan *plan = &far_apart.launch.job.points;
    plan->interval = subject->threshold *
                     (bench->brief ? BRIEF_THRESHOLDS_PER_INTERVAL : THRESHOLDS_PER_INTERVAL);
    plan->offset = plan->interval - plan->window;
    struct runner runner = runner_warming(&far_apart, bench->brief ? 1 : POINTS);
    runner.from_round = subject->threshold;
    return runner;
}

static void record(struct bench *bench, const struct runner runners[RUNNERS], uint64_t threshold)
{
    const struct qf_point_plan *plan = &runners[SPANS].launch.job.points;
    double mips = runner_mips(&runners[SPANS]);
    qf_say("bench: warming in spans %.1f MIPS, continuously %.1f, its floor %.1f", mips,
           runner_mips(&runners[CONTINUOUS]), runner_mips(&runners[FLOOR]));
    bench_record(bench, "spans",
                 json_pack("{s:f, s:f, s:f, s:f}", "speedup",
                           mips / runner_mips(&runners[CONTINUOUS]), "ratio_to_floor",
                           mips / runner_mips(&runners[FLOOR]), "mips", mips, "warmed_share",
                           (double)(qf_point_plan_span(plan, threshold) + plan->window) /
                               (double)plan->interval));
}

bool bench_spans(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    struct runner runners[RUNNERS] = {0};
    bool done = subject_open(&subject, bench, QUICKSTART, error);
    if (done) {
        runners[CONTINUOUS] = runners[SPANS] = runner_far_apart(bench, &subject);
        runners[SPANS].launch.job.points.span = subject.threshold;
        runners[FLOOR] = runner_beside(&runners[CONTINUOUS], QF_JOB_FLOOR);
        done = race(runners, RUNNERS, error) &&
               race_check_equal_work(&runners[SPANS], &runners[CONTINUOUS], error) &&
               race_check_equal_work(&runners[SPANS], &runners[FLOOR], error);
    }
    if (done) {
        record(bench, runners, subject.threshold);
    }
    for (size_t i = 0; i < RUNNERS; i++) {
        g_free(runners[i].output);
    }
    subject_release(&subject);
    return done;
}
