/* The measured unit of one point: timing it, and the small file that keeps its counts. */
#ifndef QF_QFLEX_STUDY_UNIT_H
#define QF_QFLEX_STUDY_UNIT_H

#include "qflex/study/folder.h"
#include "timing/chip.h"

/* Timing stops to count at the end of each slice of the detailed warming and the unit. */
enum { QF_LEAD_SLICES = 3, QF_WARMING_SLICES = 17, QF_SLICES = 22 };

/* In cycles from the point. The unit starts with slice QF_WARMING_SLICES. A slice may be empty. */
uint64_t qf_slice_start(const struct qf_sampling *sampling, size_t slice);

struct qf_core_unit {
    struct qf_timing_counters counts;
    /*
     * The target's cycles for each cycle of warming, at the point. Points are evenly spaced in
     * warming's time, so this is how much of the target's time the point stands for.
     */
    double weight;
};

struct qf_unit {
    bool ran_out; /* then `shortfall` says where, and nothing was measured */
    struct qf_shortfall shortfall;
    uint64_t slices[QF_SLICES];              /* the user instructions of all cores in each */
    struct qf_core_unit cores[QF_MAX_CORES]; /* last, since a file has only those in use */
};

/* Short against a server's phases, and long against a cache miss. */
enum { QF_WEIGHING_CYCLES = 10 * 1000 };

/* That weight, from what a core did in the first `cycles` after its point. */
double qf_unit_weight(const struct qf_timing_counters *counts, uint64_t cycles, double assumed_ipc);

/*
 * Detailed warming, then one unit, of a point that was opened or read. `timed` gets the
 * instructions of both, and may be NULL.
 */
bool qf_unit_measure(struct qf_unit *unit, const struct qf_point *point,
                     const struct qf_recipe *recipe, uint64_t *timed, struct qf_error *error);

/* Its two halves: the IPC at which warming ran a core, in the target's cycles; and a new chip's
 * run. */
double qf_unit_assumed_ipc(const struct qf_point *point, const struct qf_recipe *recipe,
                           unsigned core);
void qf_unit_run(struct qf_unit *unit, struct qf_chip *chip, const struct qf_recipe *recipe,
                 const double *assumed_ipcs, uint64_t *timed);

/*
 * Makes this process keep the memory that a point frees, which spares the next its page faults, and
 * asks for huge pages for it.
 */
void qf_unit_keep_heap(void);

/* The units of one library under one recipe, as kept in a study. It borrows all three. */
struct qf_unit_store {
    const struct qf_study *study;
    const struct qf_library *library;
    const struct qf_recipe *recipe;
    struct qf_id inputs; /* of all that a unit depends on, but for its point */
};

bool qf_unit_store_init(struct qf_unit_store *store, const struct qf_study *study,
                        const struct qf_library *library, const struct qf_recipe *recipe,
                        struct qf_error *error);

/* The number that names a point's unit. It stays when points are added between. */
uint64_t qf_unit_name(const struct qf_library *library, size_t index);
/* The caller frees it. */
char *qf_unit_path(const struct qf_study *study, uint64_t name);

/*
 * Returns false if the unit is absent, damaged, or of another point, machine or qflex. A library
 * that is still being warmed has no `checksums`, and then the point is taken on trust.
 */
bool qf_unit_load(const struct qf_unit_store *store, size_t index, struct qf_unit *unit);

/* Reads the point, measures its unit and keeps that. */
bool qf_unit_produce(const struct qf_unit_store *store, size_t index, struct qf_error *error);

#endif
