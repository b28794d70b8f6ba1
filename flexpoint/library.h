/*
 * A library: a folder of points, and the list that names them. The list is written last, so a
 * folder without one is unfinished.
 */
#ifndef QF_FLEXPOINT_LIBRARY_H
#define QF_FLEXPOINT_LIBRARY_H

#include "flexpoint/point.h"

#define QF_LIBRARY_LIST "library.list"

extern const struct qf_format qf_library_format;
enum { QF_LIST_VERSION_WITH_PLACES = 3 };

/* How the L2 stood at the threshold. The values are stored in lists. */
enum qf_warmth {
    QF_WARMTH_UNKNOWN = 0,
    QF_WARMTH_FULL = 1,
    QF_WARMTH_LEVEL = 2, /* the workload does not fill it */
    QF_WARMTH_RISING = 3,
};

/* Where a point lies. */
struct qf_place {
    uint64_t number; /* among all the plan's points, in population order; it names the file */
    uint64_t index;  /* that of its origin, which stays when points are added between */
    uint64_t cycle;  /* from the start of the population */
    uint64_t epoch;
};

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

    /*
     * The plan has `planned` points, of which the library holds `count`. `base_count` of them are
     * `interval_cycles` apart, and the rest lie between those. All its parts and sizes share `id`.
     * Reading an older list fills these in for one whole epoch, with the first point at cycle 0;
     * writing does the same if `places` is NULL.
     */
    size_t planned, base_count, epochs;
    struct qf_place *places; /* for each point */
    enum qf_warmth *warmth;  /* for each epoch */

    char *requests; /* NULL if the list has none */

    uint64_t span_cycles; /* 0 if warming was continuous */
    double *l2_stale;     /* for each point; it may be NULL if there is no span */
};

/* Reads the list, but no point. Release `library` whether or not this succeeds. */
bool qf_library_read(struct qf_library *library, const char *folder, struct qf_error *error);
/* Refuses places that reading would refuse. */
bool qf_library_write(const struct qf_library *library, struct qf_error *error);
void qf_library_release(struct qf_library *library);

/* The caller frees it. */
char *qf_library_point_path(const char *folder, uint64_t index);

/* The file of the library's point `index`, also where the library has gaps. The caller frees it. */
char *qf_library_path(const struct qf_library *library, size_t index);

/* A run of planned points that a library lacks. */
struct qf_gap {
    uint64_t first, last; /* numbers of points */
    /*
     * The epochs that lie wholly in it, if `whole_epochs`. Otherwise those of its neighbours, to
     * one or both of which its points belong.
     */
    uint64_t first_epoch, last_epoch;
    bool whole_epochs;
};

/* An array of struct qf_gap, in order. The caller frees it. */
GArray *qf_library_gaps(const struct qf_library *library);

/*
 * Such as "10 of the 30 planned points are missing: 10 to 19 (epoch 1)", or NULL if the library is
 * whole. The caller frees it.
 */
char *qf_library_gaps_text(const struct qf_library *library);

/* A point ran partly cold if the L2's fill was under this share of that at its epoch's last point.
 */
#define QF_LEAST_WARM_FILL 0.9

/*
 * The most cycles after an epoch's first point for which over a tenth of the L2 had yet to fill,
 * and that `epoch`; or 0.
 */
uint64_t qf_library_filling_cycles(const struct qf_library *library, uint64_t *epoch);

/* How much of the L2 the spans left as it was before their gaps. */
struct qf_staleness {
    double mean, most;        /* shares of the L2, over the base points */
    size_t unrefilled_points; /* where under QF_LEAST_WARM_FILL of it was free of such lines */
};

/* For a library that has a span. */
struct qf_staleness qf_library_staleness(const struct qf_library *library);

/* Such as "3", or "3 to 5". The caller frees it. */
char *qf_range_text(uint64_t first, uint64_t last);

/* Checks, without unpacking it, that a point's file is whole and is the one that the list names. */
bool qf_library_check_point(const struct qf_library *library, size_t index, struct qf_error *error);

/* As qf_point_read, with the check above. */
bool qf_library_read_point(const struct qf_library *library, size_t index, struct qf_point *point,
                           struct qf_error *error);
/* Likewise as qf_point_open, which is the way to load a point for timing. */
bool qf_library_open_point(const struct qf_library *library, size_t index, struct qf_point *point,
                           struct qf_error *error);

#endif
