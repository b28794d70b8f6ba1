/*
 * Pools samples from tables and from other simulators' output. docs/stats.md lists the forms.
 * Nothing here opens a file or prints.
 */
#ifndef QF_QFLEX_SAMPLES_DATASET_H
#define QF_QFLEX_SAMPLES_DATASET_H

#include <glib.h>

#include "base/error.h"

enum qf_dataset_format { QF_DATASET_AUTO, QF_DATASET_TABLE, QF_DATASET_GEM5, QF_DATASET_CHAMPSIM };

/* What gem5's counters did between two dumps. */
enum qf_counters { QF_COUNTERS_AUTO, QF_COUNTERS_RESET, QF_COUNTERS_CUMULATIVE };

/* All zeros asks for the default column of whatever the text is. */
struct qf_dataset_request {
    enum qf_dataset_format format;
    const char *column; /* UTF-8, or NULL */
    enum qf_counters counters;
    size_t first_dump, last_dump; /* of each gem5 file, from 1; 0 sets no bound */
};

struct qf_dataset {
    GArray *values;        /* of double, all finite */
    GPtrArray *warnings;   /* of char * */
    char *name, *named_by; /* of the quantity, and the first file that gave it one; or NULL */
    bool from_table;       /* whether any value came from one */
    /* Where every value is a ratio of counts, the sums of those; else NaN. */
    double numerator, denominator;
};

void qf_dataset_init(struct qf_dataset *samples);
void qf_dataset_release(struct qf_dataset *samples);

/*
 * Adds at least one value, or fails with QF_BAD_INPUT. `text` comes from base/text.h, and messages
 * call it `file`.
 */
bool qf_dataset_read(struct qf_dataset *samples, const char *text, const char *file,
                     const struct qf_dataset_request *request, struct qf_error *error);

#endif
