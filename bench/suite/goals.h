/* Each figure beside the bound that it must reach, and its aim. */
#ifndef QF_BENCH_SUITE_GOALS_H
#define QF_BENCH_SUITE_GOALS_H

#include "bench/suite/suite.h"

/* Sets `goals` in the results, from the figures that are there. */
void goals_judge(struct bench *bench);

/* Prints those, then the speeds on each workload. */
void goals_print(const struct bench *bench);

#endif
