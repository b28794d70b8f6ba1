/* Warming against its floor: the scheduler alone, with an empty callback on each access. */
#include "bench/suite/race.h"
#include "bench/suite/speeds.h"
#include "qflex/progress.h"

enum { WARMING, FLOOR, RUNNERS };
enum { BRIEF_POINTS = 5 };

static bool race_floor(struct bench *bench, struct runner runners[RUNNERS], unsigned repeats,
                       const char *path, struct qf_error *error)
{
    double mips[RUNNERS][BENCH_REPEATS], ratios[BENCH_REPEATS];
    for (unsigned i = 0; i < repeats; i++) {
        if (!race(runners, RUNNERS, error) ||
            !race_check_equal_work(&runners[WARMING], &runners[FLOOR], error)) {
            return false;
        }
        mips[WARMING][i] = runner_mips(&runners[WARMING]);
        mips[FLOOR][i] = runner_mips(&runners[FLOOR]);
        ratios[i] = mips[WARMING][i] / mips[FLOOR][i];
        qf_say("bench: warming %.1f MIPS, its floor %.1f", mips[WARMING][i], mips[FLOOR][i]);
    }
    const struct qf_report *last = &runners[WARMING].last;
    bench_record(bench, path,
                 json_pack("{s:f, s:f, s:f, s:I, s:I}", "ratio_to_floor", median(ratios, repeats),
                           "mips", median(mips[WARMING], repeats), "floor_mips",
                           median(mips[FLOOR], repeats), "modelled_instructions",
                           (json_int_t)last->instructions, "client_instructions",
                           (json_int_t)last->client_instructions));
    return true;
}

bool speed_of_warming(struct bench *bench, const struct subject *subject, unsigned repeats,
                      const char *path, struct qf_error *error)
{
    struct runner runners[RUNNERS];
    runners[WARMING] =
        runner_warming(subject, bench->brief ? BRIEF_POINTS : subject->library.base_count);
    runners[FLOOR] = runner_beside(&runners[WARMING], QF_JOB_FLOOR);
    bool done = race_floor(bench, runners, repeats, path, error);
    g_free(runners[WARMING].output);
    g_free(runners[FLOOR].output);
    return done;
}

bool bench_warming(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    bool done = subject_open(&subject, bench, QUICKSTART, error) &&
                speed_of_warming(bench, &subject, bench_repeats(bench), "warming", error);
    subject_release(&subject);
    return done;
}
