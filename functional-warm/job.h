/*
 * What qflex and the plugin say to each other. The two are built together, so they pass plain
 * structs: one job in a file, and reports through a socket. The plugin's arguments, `job` and
 * `reports`, are the descriptors.
 */
#ifndef QF_FUNCTIONAL_WARM_JOB_H
#define QF_FUNCTIONAL_WARM_JOB_H

#include <limits.h>

#include "flexpoint/library.h"
#include "functional-warm/counters.h"
#include "functional-warm/schedule.h"
#include "uarch/predictor-list.h"

enum qf_job_mode {
    QF_JOB_BOOT,   /* schedule only, and stop the guest once it is ready */
    QF_JOB_WARM,   /* warm, and write points */
    QF_JOB_FLOOR,  /* schedule, and take every access with an empty callback: warming's speed limit
                    */
    QF_JOB_RUN,    /* schedule only, from a checkpoint */
    QF_JOB_LIVE,   /* warm, then hand over what the cores execute: see live.h */
    QF_JOB_CENSUS, /* warm, and find the pages that stay constant: see census.h */
};

/* One point of a plan that lists them. */
struct qf_listed_point {
    uint64_t round;  /* after the threshold */
    uint64_t index;  /* for its origin, and for its report */
    uint64_t number; /* of its file */
};

/* Point i is `offset` + i * `interval` rounds after the threshold. */
struct qf_point_plan {
    bool auto_threshold; /* then `threshold` is unused: warm until the L2 is full or levels off */
    uint64_t threshold, offset, interval, window; /* in rounds */
    uint64_t count;
    struct qf_id library, checkpoint;
    char folder[PATH_MAX];

    /* Then `count` of struct qf_listed_point follow the job in its file, in rising rounds. */
    bool listed;
    /* From the study's ready checkpoint to the one that this job starts from. */
    uint64_t epoch, start_round;

    /*
     * Unless `span` is 0, warming runs only for so many rounds before each point of `offset` and
     * `interval`, and through its window. Listed points must then be among those.
     */
    uint64_t span;
    bool span_covers_threshold; /* it is then as long as the threshold, if that is longer */
};

/* However small the L2, the predictors and TLBs need some time too. */
enum { QF_LEAST_WARMING_CYCLES = 1000 * 1000 };

/* The span's rounds, given the threshold's; 0 if warming is continuous, by choice or lack of room.
 */
static inline uint64_t qf_point_plan_span(const struct qf_point_plan *plan, uint64_t threshold)
{
    uint64_t span = plan->span_covers_threshold ? MAX(plan->span, threshold) : plan->span;
    return span + plan->window < plan->interval ? span : 0;
}

/* From the threshold to the end of the last window. */
static inline uint64_t qf_point_plan_rounds(const struct qf_point_plan *plan)
{
    return plan->offset + (plan->count - 1) * plan->interval + plan->window;
}

/* What a guest's client is told when it asks. base/guest-signals.h gives the kinds. */
struct qf_offer {
    uint64_t kind, amount, seed;
};

struct qf_job {
    uint64_t job_bytes, report_bytes; /* the two structs' sizes, against a stale plugin */
    enum qf_job_mode mode;
    struct qf_schedule schedule;
    struct qf_target target;
    struct qf_predictor_list predictors; /* to warm beside the target's own */
    struct qf_point_plan points; /* the job ends with its last point's window, if it has points */
    uint64_t last_round;         /* or else here, unless this is 0 */
    bool audit;                  /* check each address and size against QEMU's own, which is slow */

    /* Unless this is 0, the guest is stopped for a checkpoint here, with QF_REPORT_READY. */
    uint64_t stop_round;
    /* For QF_JOB_LIVE, which hands over from `points.offset` rounds after the plan's threshold. */
    bool closed_loop;

    struct qf_offer offer;
    uint64_t tally_rounds; /* for QF_JOB_RUN: unless this is 0, the rounds between tallies */

    bool has_spare_core; /* of the host, on which points are then written */
    bool lean_floor;     /* for QF_JOB_FLOOR: as in warming, no callback on a client's accesses */
};

static inline bool qf_job_warms(const struct qf_job *job)
{
    return job->mode == QF_JOB_WARM || job->mode == QF_JOB_LIVE || job->mode == QF_JOB_CENSUS;
}

enum qf_report_kind {
    QF_REPORT_PROGRESS,
    QF_REPORT_THRESHOLD, /* the population starts at this round */
    QF_REPORT_POINT,     /* `point` is written */
    QF_REPORT_MARK,      /* `signal`: the guest asked for a core's counters */
    /* The plugin says nothing after one of these. */
    QF_REPORT_READY, /* the guest is being stopped for a checkpoint */
    QF_REPORT_DONE,
    QF_REPORT_GUEST_FAILED, /* `signal` */
    QF_REPORT_GUEST_ENDED,  /* `signal` */
    QF_REPORT_ERROR,        /* a struct qf_error follows the report */

    QF_REPORT_LIVE,   /* `payload_bytes` follow the report: see live.h */
    QF_REPORT_TALLY,  /* likewise: see tally.h */
    QF_REPORT_CENSUS, /* likewise: see census.h */
};

struct qf_report {
    enum qf_report_kind kind;
    uint64_t round;
    uint64_t instructions;        /* begun by modelled cores */
    uint64_t client_instructions; /* and by client cores */
    double host_seconds;          /* that the vCPU thread has run since the first round began */
    double l2_fill;               /* a share; for a point, at that point */
    struct {
        uint64_t index, checksum, bytes;
    } point;
    struct {
        unsigned vcpu;
        uint64_t argument;
        struct qf_warm_counters counters;
    } signal;

    enum qf_warmth warmth; /* of the L2, for QF_REPORT_THRESHOLD */
    uint64_t payload_bytes;
    /*
     * For QF_REPORT_READY of QF_JOB_WARM, and QF_REPORT_POINT of QF_JOB_CENSUS: as a point's origin
     * would have them at this round.
     */
    uint64_t core_instructions[QF_MAX_CORES];
};

#endif
