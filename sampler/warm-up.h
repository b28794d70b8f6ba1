/* How much of a series to leave out at its start. docs/reference.md has the rules. */
#ifndef QF_SAMPLER_WARM_UP_H
#define QF_SAMPLER_WARM_UP_H

#include <stddef.h>

/*
 * The first values that are a transient, from 0 to `most`: the number whose removal leaves the
 * least standard error (MSER), if their mean also stands out from that of as many later ones.
 * `most` must be at most a quarter of `count`.
 */
size_t qf_transient_length(const double *series, size_t count, size_t most);

/*
 * Given the bias that each length of warm-up would leave, from the shortest on, the index of the
 * one to use: the first within `tolerance` of the least, and on from there while the bias falls
 * fast.
 */
size_t qf_choose_warm_up(const double *biases, size_t count, double tolerance);

#endif
