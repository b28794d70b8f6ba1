#include "functional-warm/points.h"

#include "flexpoint/library.h"
#include "functional-warm/cores.h"
#include "functional-warm/report.h"

/*
 * The L2 is warm when it is full, or when its fill has levelled off: the second half of the time
 * so far added next to nothing. That is looked at each time the time doubles.
 */
#define FULL 0.99
#define LEVEL_GROWTH 0.02
enum { FIRST_LOOK_CYCLES = 1000 * 1000 };

/* A point whose window is still being recorded. */
struct open_point {
    struct qf_point point;
    struct qf_recorder_mark start;
    double l2_fill;
};

static struct {
    bool past_threshold;
    uint64_t look_round;
    double fill_at_look;
    uint64_t next_index, next_round;
    GQueue open;
} self;

static bool l2_is_warm(uint64_t round, uint64_t round_cycles)
{
    double fill = qf_caches_l2_fill();
    if (round * round_cycles < FIRST_LOOK_CYCLES) {
        return false; /* however small the L2, the predictors and TLBs need some time too */
    }
    if (fill >= FULL || round < 2 * self.look_round) {
        return fill >= FULL;
    }
    bool level = self.look_round > 0 && fill - self.fill_at_look <= LEVEL_GROWTH * fill;
    self.look_round = round;
    self.fill_at_look = fill;
    return level;
}

static void open_point(const struct qf_job *job, uint64_t round)
{
    struct open_point *open = g_new0(struct open_point, 1);
    open->point.target = job->target;
    open->point.predictors = job->predictors;
    open->point.origin = (struct qf_origin){.library = job->points.library,
                                            .checkpoint = job->points.checkpoint,
                                            .index = self.next_index++,
                                            .round = round,
                                            .cycle = round * job->schedule.round_cycles};
    for (unsigned core = 0; core < qf_cores.count; core++) {
        open->point.origin.instructions[core] =
            qf_cores.all[core].counters.instructions + qf_cores.all[core].length;
    }
    open->l2_fill = qf_caches_l2_fill();
    qf_cores_save(&open->point.warm);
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
    qf_cores_mark(&end);
    qf_recorder_extract(&point->window, &open->start, &end);
    point->window.frequency = job->target.frequency;
    qf_recorder_drop_before(next ? &next->start : &end);
    if (!next) {
        qf_recorder_stop();
    }

    struct qf_error error;
    g_autofree char *path = qf_library_point_path(job->points.folder, point->origin.index);
    if (!qf_point_write(point, path, &error)) {
        qf_report_error(&error);
    }
    qf_report_send(
        (struct qf_report){.kind = QF_REPORT_POINT,
                           .l2_fill = open->l2_fill,
                           .point = {point->origin.index, point->checksum, point->file_bytes}});
    qf_point_release(point);
    g_free(open);
}

bool qf_points_step(const struct qf_job *job, uint64_t round)
{
    const struct qf_point_plan *plan = &job->points;
    if (!self.past_threshold) {
        if (plan->auto_threshold ? !l2_is_warm(round, job->schedule.round_cycles)
                                 : round < plan->threshold) {
            return false;
        }
        self.past_threshold = true;
        self.next_round = round + plan->offset;
        qf_report_send(
            (struct qf_report){.kind = QF_REPORT_THRESHOLD, .l2_fill = qf_caches_l2_fill()});
    }
    const struct open_point *oldest = g_queue_peek_head(&self.open);
    if (oldest && round == oldest->point.origin.round + plan->window) {
        close_point(job);
    }
    if (self.next_index < plan->count && round == self.next_round) {
        open_point(job, round);
        self.next_round += plan->interval;
    }
    return self.next_index == plan->count && g_queue_is_empty(&self.open);
}
