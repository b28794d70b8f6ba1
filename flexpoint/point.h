/* A flex point: one file that holds all that timing needs. point.proto is its schema. */
#ifndef QF_FLEXPOINT_POINT_H
#define QF_FLEXPOINT_POINT_H

#include "flexpoint/id.h"
#include "flexpoint/section.h"
#include "flexpoint/warm-state.h"
#include "flexpoint/window.h"
#include "uarch/predictor-list.h"

extern const struct qf_format qf_point_format;

enum { QF_MAX_EPOCHS = 1000 };

/* The architectural state: the checkpoint that the point descends from, and how far after it. */
struct qf_origin {
    struct qf_id library, checkpoint;
    uint64_t index, round, cycle;
    uint64_t instructions[QF_MAX_CORES];
    uint64_t epoch, start_cycle;
    double l2_fill;
    uint64_t span_cycles;
    double l2_stale;
};

struct qf_point {
    struct qf_origin origin;
    struct qf_target target;             /* only the keys that shape warm state are stored */
    struct qf_predictor_list predictors; /* warmed beside the target's own */
    struct qf_warm_state warm;
    struct qf_window window;

    /* Of its file; set by reading or writing. */
    uint64_t checksum, file_bytes;
    uint32_t version;
};

bool qf_point_write(struct qf_point *point, const char *path, struct qf_error *error);

/* Checks all of the file. Release `point` whether or not this succeeds. */
bool qf_point_read(struct qf_point *point, const char *path, struct qf_error *error);

/*
 * The origin alone, and the file's checksum, which is checked. It costs a small part of a whole
 * reading, unless the point is too old to state its L2's fill.
 */
bool qf_point_read_origin(struct qf_origin *origin, uint64_t *checksum, const char *path,
                          struct qf_error *error);

void qf_point_release(struct qf_point *point);

#endif
