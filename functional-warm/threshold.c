#include "functional-warm/threshold.h"

#include "functional-warm/cores.h"
#include "functional-warm/report.h"

/*
 * The L2 is warm when it is full, or when its fill has levelled off: the second half of the time
 * so far added next to nothing. An automatic threshold looks at that each time the time doubles.
 */
#define FULL 0.99
#define LEVEL_GROWTH 0.02

static struct {
    uint64_t round; /* 0 before the first */
    double fill;
} look;

static enum qf_warmth warmth_at(uint64_t round)
{
    double fill = qf_cores_l2_fill();
    bool level =
        look.round > 0 && round >= 2 * look.round && fill - look.fill <= LEVEL_GROWTH * fill;
    return fill >= FULL ? QF_WARMTH_FULL : level ? QF_WARMTH_LEVEL : QF_WARMTH_RISING;
}

bool qf_threshold_step(const struct qf_job *job, uint64_t round)
{
    const struct qf_point_plan *plan = &job->points;
    bool may_look = round * job->schedule.round_cycles >= QF_LEAST_WARMING_CYCLES;
    enum qf_warmth warmth = warmth_at(round);
    if (plan->auto_threshold ? may_look && warmth != QF_WARMTH_RISING : round >= plan->threshold) {
        qf_report_send((struct qf_report){
            .kind = QF_REPORT_THRESHOLD, .l2_fill = qf_cores_l2_fill(), .warmth = warmth});
        return true;
    }
    if (plan->auto_threshold ? may_look && round >= 2 * look.round : round == plan->threshold / 2) {
        look.round = round;
        look.fill = qf_cores_l2_fill();
    }
    return false;
}
