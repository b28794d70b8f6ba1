/* Warming against its floor: the scheduler alone, with an empty callback on each access. */
#include "bench/suite/race.h"
#include "bench/suite/speeds.h"
#include "qflex/progress.h"

/* The lean floor has none on the clients' accesses. */
enum { WARMING, FLOOR, LEAN_FLOOR, RUNNERS };
enum { BRIEF_POINTS = 5 };

static bool race_floor(struct bench *bench, struct runner runners[RUNNERS], const char *path,
                       struct qf_error *error)
{
    double mips[RUNNERS][BENCH_REPEATS], ratios[RUNNERS][BENCH_REPEATS];
    unsigned repeats = bench_repeats(bench);
    /* With no clients, the two floors are one. */
    size_t count = runners->launch.job.schedule.machine.client_cores > 0 ? RUNNERS : LEAN_FLOOR;
    for (unsigned i = 0; i < repeats; i++) {
        if (!race(runners, count, error)) {
            return false;
        }
        for (size_t which = 0; which < RUNNERS; which++) {
            const struct runner *runner = &runners[MIN(which, count - 1)];
            if (!race_check_equal_work(&runners[WARMING], runner, error)) {
                return false;
            }
            mips[which][i] = runner_mips(runner);
            ratios[which][i] = mips[WARMING][i] / mips[which][i];
        }
        qf_say("bench: warming %.1f MIPS, its floor %.1f, and the lean floor %.1f",
               mips[WARMING][i], mips[FLOOR][i], mips[LEAN_FLOOR][i]);
    }
    const struct qf_report *last = &runners[WARMING].last;
    bench_record(bench, path,
                 json_pack("{s:f, s:f, s:f, s:f, s:f, s:I, s:I}", "ratio_to_floor",
                           median(ratios[FLOOR], repeats), "ratio_to_lean_floor",
                           median(ratios[LEAN_FLOOR], repeats), "mips",
                           median(mips[WARMING], repeats), "floor_mips",
                           median(mips[FLOOR], repeats), "lean_floor_mips",
                           median(mips[LEAN_FLOOR], repeats), "modelled_instructions",
                           (json_int_t)last->instructions, "client_instructions",
                           (json_int_t)last->client_instructions));
    return true;
}

bool speed_of_warming(struct bench *bench, const struct subject *subject, const char *path,
                      struct qf_error *error)
{
    struct runner runners[RUNNERS];
    runners[WARMING] =
        runner_warming(subject, bench->brief ? BRIEF_POINTS : subject->library.base_count);
    runners[FLOOR] = runners[LEAN_FLOOR] = runner_beside(&runners[WARMING], QF_JOB_FLOOR);
    runners[LEAN_FLOOR].launch.job.lean_floor = true;
    bool done = race_floor(bench, runners, path, error);
    race_release(runners, RUNNERS);
    return done;
}

bool bench_warming(struct bench *bench, struct qf_error *error)
{
    struct subject subject;
    bool done = subject_open(&subject, bench, QUICKSTART, error) &&
                speed_of_warming(bench, &subject, "warming", error);
    subject_release(&subject);
    return done;
}
