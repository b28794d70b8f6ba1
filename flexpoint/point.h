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

    /* Of a point that was opened. If `packed` is set, `window.cores` is NULL. */
    struct qf_packed_events *packed;
    char *path;
    /*
     * For a benchmark to set after opening: the point's streams then add to it the CPU time that
     * they take, which is the part of qf_unit_measure that is loading. The rest of loading is
     * opening and releasing the point.
     */
    double *unpacking_seconds;
};

/* Not for a point that was only opened. */
bool qf_point_write(struct qf_point *point, const char *path, struct qf_error *error);

/*
 * Checks all of the file. It holds every event in memory, so it refuses a window that is far larger
 * than its file, as that of a tight loop may be. Release `point` whether or not this succeeds.
 */
bool qf_point_read(struct qf_point *point, const char *path, struct qf_error *error);

/*
 * The same, but it may leave the events packed, for a stream of point-stream.h to unpack and check
 * as far as timing goes. The file's checksum and all else is checked here.
 */
bool qf_point_open(struct qf_point *point, const char *path, struct qf_error *error);

/*
 * The origin alone, and the file's checksum, which is checked. It costs a small part of a whole
 * reading, unless the point is too old to state its L2's fill.
 */
bool qf_point_read_origin(struct qf_origin *origin, uint64_t *checksum, const char *path,
                          struct qf_error *error);

void qf_point_release(struct qf_point *point);

#endif
