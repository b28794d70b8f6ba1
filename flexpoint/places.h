/* Where a library's points lie in their plan: the rules, and the list's columns that say so. */
#ifndef QF_FLEXPOINT_PLACES_H
#define QF_FLEXPOINT_PLACES_H

#include "flexpoint/library.h"
#include "flexpoint/library.pb-c.h"

/* Checks every count, order and range of a library that has places. */
bool qf_places_check(const struct qf_library *library, struct qf_error *error);

/* The message's columns go into `pool`, which frees them with g_free. */
void qf_places_encode(const struct qf_library *library, Qf__Pb__Library *message, GPtrArray *pool);

/* For a library that has its version, count and interval. */
bool qf_places_decode(struct qf_library *library, const Qf__Pb__Library *message,
                      struct qf_error *error);

#endif
