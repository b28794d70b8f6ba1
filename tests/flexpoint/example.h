/* A small point with one of everything, made by hand. */
#ifndef QF_TESTS_FLEXPOINT_EXAMPLE_H
#define QF_TESTS_FLEXPOINT_EXAMPLE_H

#include "flexpoint/point.h"
#include "tests/support/suite.h"

/* Its arrays are on the heap, as in a point that was read. */
struct qf_point example_point(void);

/* With what version 1 lacks: a replacement policy's state, a walk cache, and a listed predictor. */
struct qf_point example_point_of_version_2(void);

void assert_same_point(const struct qf_point *a, const struct qf_point *b);

#endif
