/* Studies of any size with no guest: made-up units, through the real writer of results. */
#ifndef QF_TESTS_REPORT_MADE_UP_STUDY_H
#define QF_TESTS_REPORT_MADE_UP_STUDY_H

#include "tests/support/command.h"

/*
 * Units have 10,000 cycles after 24,000 of warming, at 1 GHz. Base points are a million cycles
 * apart from cycle 250,000, after a threshold of 3 million, and added ones lie halfway after the
 * first of them. The L2 is 96% full at point 0, and a tenth of a point more at each, up to 100%.
 *
 * Core c of n retires (c + 1) / (1 + ... + n) of the user instructions, and no others. Of its busy
 * cycles, a half are base, 30% memory, 19% l2 and 1% itlb. A tile's link to the east has a flit in
 * 10% of cycles, to the west in 20%, to the south in 30% and to the north in none, and for each
 * tile before it in half a point more, but for the north. Warming's slices have half the unit's
 * UIPC.
 */
struct made_up {
    const char *name;
    const char *keys;        /* more lines of the recipe, or NULL */
    const char *warmed_with; /* a --set that only warming had, or NULL */
    size_t points, added, epochs;
    size_t missing; /* so many of the last points are not in the library */
    size_t timed;   /* if not 0, an early stop came after so many */
    uint64_t span_cycles;
    double (*uipc)(size_t point);
    bool has_idle_cores; /* core 1 sleeps for 90% of its cycles, and any core 2 for all */
    bool is_ragged;      /* counts vary by core and by point, as real ones do */
    const char *workload, *console;
};

/* Writes the folder, but no report, and returns its path. */
const char *make_up_study(const struct made_up *study);

/* Runs `qflex report`, which must succeed, and returns the folder. */
const char *write_report(const char *folder);

#endif
