#include "functional-warm/points.h"

#include "flexpoint/library.h"
#include "functional-warm/cores.h"
#include "functional-warm/spans.h"
#include "functional-warm/threshold.h"
#include "functional-warm/writer.h"

/* A point whose window is still being recorded. */
struct open_point {
    struct qf_point point;
    struct qf_recorder_mark start;
    uint64_t number;
};

static struct {
    bool past_threshold;
    uint64_t threshold, opened;
    GQueue open;
} self;

static void open_point(const struct qf_job *job, struct qf_listed_point place, uint64_t round)
{
    struct open_point *open = g_new0(struct open_point, 1);
    open->point.target = job->target;
    open->point.predictors = job->predictors;
    open->point.origin =
        (struct qf_origin){.library = job->points.library,
                           .checkpoint = job->points.checkpoint,
                           .index = place.index,
                           .round = round,
                           .cycle = round * job->schedule.round_cycles,
                           .epoch = job->points.epoch,
                           .start_cycle = job->points.start_round * job->schedule.round_cycles,
                           .l2_fill = qf_cores_l2_fill()};
    qf_cores_count_instructions(open->point.origin.instructions);
    open->number = place.number;
    qf_cores_save(&open->point.warm);
    qf_spans_describe(&open->point);
    if (!qf_recording) {
        qf_cores_start_recording();
    }
    qf_cores_mark(&open->start);
    g_queue_push_tail(&self.open, open);
}

static void close_point(const struct qf_job *job)
{
    struct open_point *open = g_queue_pop_head(&self.open), *next = g_queue_peek_head(&self.open);
    struct qf_point *point = &open->point;
    struct qf_recorder_mark end;
    qf_writer_finish(); /* first, so that two windows are never in memory together */
    qf_cores_mark(&end);
    qf_recorder_extract(&point->window, &open->start, &end);
    point->window.frequency = job->target.frequency;
    qf_recorder_drop_before(next ? &next->start : &end);
    if (!next) {
        qf_recorder_stop();
    }

    qf_writer_start(point, qf_library_point_path(job->points.folder, open->number),
                    job->has_spare_core);
    g_free(open);
}

static struct qf_listed_point nth_point(const struct qf_point_plan *plan,
                                        const struct qf_listed_point *listed, uint64_t n)
{
    return listed ? listed[n] : (struct qf_listed_point){plan->offset + n * plan->interval, n, n};
}

bool qf_points_step_listed(const struct qf_job *job, const struct qf_listed_point *listed,
                           uint64_t round)
{
    const struct qf_point_plan *plan = &job->points;
    if (!self.past_threshold) {
        if (!qf_threshold_step(job, round)) {
            return false;
        }
        self.past_threshold = true;
        self.threshold = round;
    }
    qf_writer_poll();
    const struct open_point *oldest = g_queue_peek_head(&self.open);
    if (oldest && round == oldest->point.origin.round + plan->window) {
        close_point(job);
    }
    qf_spans_step(plan, self.threshold, round);
    if (self.opened < plan->count &&
        round == self.threshold + nth_point(plan, listed, self.opened).round) {
        open_point(job, nth_point(plan, listed, self.opened++), round);
    }
    return self.opened == plan->count && g_queue_is_empty(&self.open);
}

bool qf_points_step(const struct qf_job *job, uint64_t round)
{
    return qf_points_step_listed(job, NULL, round);
}
