/* Small points that obey every rule of the format, and need not be what any guest could do. */
#ifndef QF_TESTS_FUZZ_RANDOM_POINT_H
#define QF_TESTS_FUZZ_RANDOM_POINT_H

#include "flexpoint/point.h"

/* Timing accepts it. The caller releases it. */
struct qf_point random_point(GRand *random);

/* Appends its warm state and window as a Point message of version 2, which qflex no longer writes.
 */
void append_as_version_2(GByteArray *message, const struct qf_point *point);

/* Whether two points that were read whole have the same warm state and window. */
bool points_are_equal(const struct qf_point *a, const struct qf_point *b);

#endif
