/* What the timeline of a calibration says of detailed warming. docs/reference.md has the method. */
#ifndef QF_QFLEX_LIVE_CURVE_H
#define QF_QFLEX_LIVE_CURVE_H

#include <jansson.h>

#include "qflex/live/timeline.h"

enum { QF_CURVE_UNITS = 200 };

/* The cycles that each core of the timeline must have run. */
uint64_t qf_curve_cycles(uint64_t unit_cycles);

/* A new object: `curve`, `transient_cycles`, `leans`, `detailed_warming_cycles` and its `lean`. */
json_t *qf_curve_analyse(struct qf_timeline *timeline, uint64_t unit_cycles);

#endif
