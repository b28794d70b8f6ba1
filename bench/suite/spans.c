/* Warming in automatic spans, against continuous warming and its floor, with points far apart. */
#include "bench/suite/race.h"
#include "qflex/progress.h"

enum { CONTINUOUS, SPANS, FLOOR, RUNNERS };
enum { THRESHOLDS_PER_INTERVAL = 10, BRIEF_THRESHOLDS_PER_INTERVAL = 2 };

/* Measures one whole interval, which is a gap, a span and a window, and leaves the threshold out.
 */
static struct runner runner_far_apart(const struct bench *bench, const struct subject *subject)
{
    struct subject far_apart = *subject;
    struct qf_point_plan *plan = &far_apart.launch.job.points;
    plan->interval = subject->threshold *
                     (bench->brief ? BRIEF_THRESHOLDS_PER_INTERVAL : THRESHOLDS_PER_INTERVAL);
    plan->offset = plan->interval - plan->window;
    struct runner runner = runner_warming(&far_apart, 1);
    runner.from_round = subject->threshold;
    return runner;
}

static bool race_spans(struct bench *bench, struct runner runners[RUNNERS], uint64_t threshold,
                       struct qf_error *error)
{
    double mips[BENCH_REPEATS], speedups[BENCH_REPEATS], ratios[BENCH_REPEATS];
    unsigned repeats = bench_repeats(bench);
    for (unsigned i = 0; i < repeats; i++) {
        if (!race(runners, RUNNERS, error) ||
            !race_check_equal_work(&runners[SPANS], &runners[CONTINUOUS], error) ||
            !race_check_equal_work(&runners[SPANS], &runners[FLOOR], error)) {
            return false;
        }
        mips[i] = runner_mips(&runners[SPANS]);
        speedups[i] = mips[i] / runner_mips(&runners[CONTINUOUS]);
        ratios[i] = mips[i] / runner_mips(&runners[FLOOR]);
        qf_say("bench: warming in spans %.1f MIPS, continuously %.1f, its floor %.1f", mips[i],
               runner_mips(&runners[CONTINUOUS]), runner_mips(&runners[FLOOR]));
    }
    const struct qf_point_plan *plan = &runners[SPANS].launch.job.points;
    bench_record(bench, "spans",
                 json_pack("{s:f, s:f, s:f, s:f}", "speedup", median(speedups, repeats),
                           "ratio_to_floor", median(ratios, repeats), "mips", median(mips, repeats),
                           "warmed_share",
                           (double)(qf_point_plan_span(plan, threshold) + plan->window) /
                               (double)plan->interval));
    return true;
}

bool bench_spans(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    bool done = subject_open(&subject, bench, QUICKSTART, error);
    if (done) {
        struct runner runners[RUNNERS];
        runners[CONTINUOUS] = runners[SPANS] = runner_far_apart(bench, &subject);
        runners[SPANS].launch.job.points.span = subject.threshold;
        runners[FLOOR] = runner_beside(&runners[CONTINUOUS], QF_JOB_FLOOR);
        done = race_spans(bench, runners, subject.threshold, error);
        race_release(runners, RUNNERS);
    }
    subject_release(&subject);
    return done;
}
