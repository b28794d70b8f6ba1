/*
 * A library: a folder of points, and the list that names them. The list is written last, so a
 * folder without one is unfinished.
 */
#ifndef QF_FLEXPOINT_LIBRARY_H
#define QF_FLEXPOINT_LIBRARY_H

#include "flexpoint/point.h"

#define QF_LIBRARY_LIST "library.list"

extern const struct qf_format qf_library_format;

/* library.proto describes the fields. It owns its strings and arrays. */
struct qf_library {
    char *folder;
    struct qf_id id, checkpoint;
    char *workload, *recipe, *console;
    uint64_t threshold_cycles, interval_cycles, window_cycles;
    size_t count;
    uint64_t *checksums;
    double *l2_fill;
    char **predictor_parts; /* ends in NULL; NULL itself if the list does not say */
    uint32_t version;       /* set by reading */
};

/* Reads the list, but no point. Release `library` whether or not this succeeds. */
bool qf_library_read(struct qf_library *library, const char *folder, struct qf_error *error);
bool qf_library_write(const struct qf_library *library, struct qf_error *error);
void qf_library_release(struct qf_library *library);

/* The caller frees it. */
char *qf_library_point_path(const char *folder, uint64_t index);

/* Checks, without unpacking it, that a point's file is whole and is the one that the list names. */
bool qf_library_check_point(const struct qf_library *library, size_t index, struct qf_error *error);

/* As qf_point_read, with the check above. */
bool qf_library_read_point(const struct qf_library *library, size_t index, struct qf_point *point,
                           struct qf_error *error);

#endif
