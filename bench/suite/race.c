#include "bench/suite/race.h"

#include <math.h>
#include <signal.h>

#include "qflex/progress.h"

enum { TURN_ROUNDS = 3000 };

struct runner runner_warming(const struct subject *subject, uint64_t points)
{
    struct runner runner = {.launch = subject->launch};
    runner.launch.job.points.count = points;
    runner.rounds = subject->threshold + qf_point_plan_rounds(&runner.launch.job.points);
    return runner;
}

struct runner runner_beside(const struct runner *warming, enum qf_job_mode mode)
{
    struct runner runner = {
        .launch = warming->launch, .rounds = warming->rounds, .from_round = warming->from_round};
    runner.launch.job.mode = mode;
    runner.launch.job.last_round = runner.rounds;
    return runner;
}

static bool has_ended(const struct qf_report *report)
{
    return report->kind == QF_REPORT_DONE || report->kind == QF_REPORT_READY;
}

/* Lets a guest run until it has reported `round`, and then suspends it, or until its end. */
static bool take_turn(struct runner *runner, struct qf_guest *guest, uint64_t round,
                      struct qf_error *error)
{
    struct qf_report *last = &runner->last;
    if (has_ended(last)) {
        return true;
    }
    kill(guest->qemu.pid, SIGCONT);
    while (!has_ended(last) && last->round < round) {
        if (!qf_guest_next_report(guest, last, error)) {
            return false;
        }
        if (last->kind == QF_REPORT_PROGRESS && runner->first.round < runner->from_round) {
            runner->first = *last;
        }
    }
    if (last->kind != QF_REPORT_DONE) {
        kill(guest->qemu.pid, has_ended(last) ? SIGTERM : SIGSTOP);
    }
    return !has_ended(last) ||
           process_await(&runner->cost, &runner->output, &guest->qemu, "QEMU", error);
}

bool race(struct runner *runners, size_t count, struct qf_error *error)
{
    struct qf_guest guests[MOST_RUNNERS];
    size_t started = 0;
    bool sound = true;
    for (; sound && started < count; started++) {
        struct runner *runner = &runners[started];
        runner->first = runner->last = (struct qf_report){0};
        g_clear_pointer(&runner->output, g_free);
        sound = qf_guest_start(&guests[started], &runner->launch, error) &&
                take_turn(runner, &guests[started], 0, error);
    }
    uint64_t turns = runners[0].rounds / TURN_ROUNDS + 1;
    for (uint64_t turn = 1; sound && turn <= turns; turn++) {
        for (size_t i = 0; sound && i < count; i++) {
            uint64_t round = turn < turns ? runners[i].rounds * turn / turns : UINT64_MAX;
            sound = take_turn(&runners[i], &guests[i], round, error);
        }
    }
    while (started > 0) {
        qf_guest_stop(&guests[--started]);
    }
    return sound;
}

void race_release(struct runner *runners, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        g_clear_pointer(&runners[i].output, g_free);
    }
}

bool race_check_equal_work(const struct runner *a, const struct runner *b, struct qf_error *error)
{
    double excess = (double)runner_instructions(b) / (double)runner_instructions(a) - 1;
    if (a->first.round != b->first.round || a->last.round != b->last.round || fabs(excess) > 0.01) {
        return qf_fail(error, "warming and its rival did not run the same instructions");
    }
    if (runner_instructions(a) != runner_instructions(b)) {
        qf_say("bench: the rival's instructions differ from warming's by %+.4f%%", 100 * excess);
    }
    return true;
}

uint64_t runner_instructions(const struct runner *runner)
{
    return runner->last.instructions + runner->last.client_instructions -
           runner->first.instructions - runner->first.client_instructions;
}

double runner_seconds(const struct runner *runner)
{
    return runner->last.host_seconds - runner->first.host_seconds;
}
