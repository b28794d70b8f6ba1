/*
 * Which points run together. The chip is timed in as many runs as each VM has points, and a VM runs
 * each of its points once. Which of them meet is left to chance, since real VMs keep no step.
 *
 * A sample, or row, is not a run: row j holds each VM's unit at its own j-th point. VMs of one
 * library use the same points in different runs, so runs would be alike in a way that no interval
 * shows. Rows have no point in common.
 */
#ifndef QF_QFLEX_CONSOLIDATE_PAIRING_H
#define QF_QFLEX_CONSOLIDATE_PAIRING_H

#include "qflex/consolidate/mix.h"

/*
 * For run r and VM v, element r * mix->count + v is its row. That depends on the libraries and not
 * on the machine, and VMs of one library never have the same row in a run. The caller frees it.
 */
size_t *qf_mix_rows(const struct qf_mix *mix);

/* The index in a VM's library of a row's point. A larger library's are evenly spread. */
size_t qf_mix_point(const struct qf_mix *mix, unsigned vm, size_t row);

/* Whether a row is among the `alone` evenly spread ones whose points are also timed alone. */
bool qf_mix_is_timed_alone(const struct qf_mix *mix, size_t row, size_t alone);

/* The usual number of those: none for a lone VM, else a quarter of the rows and at least 10. */
size_t qf_mix_usual_alone(const struct qf_mix *mix);

#endif
