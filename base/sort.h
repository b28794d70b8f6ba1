/* A radix sort, for the tens of thousands of cache lines in a point: qsort takes five times longer.
 */
#ifndef QF_BASE_SORT_H
#define QF_BASE_SORT_H

#include <stddef.h>
#include <stdint.h>

struct qf_ranked {
    uint64_t rank, value;
};

/* By rising rank. Equal ranks keep their order. */
void qf_sort_ranked(struct qf_ranked *items, size_t count);

#endif
