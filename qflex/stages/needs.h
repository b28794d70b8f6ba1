/* The most memory that a task should need, by which executors decide how many run at once. */
#ifndef QF_QFLEX_STAGES_NEEDS_H
#define QF_QFLEX_STAGES_NEEDS_H

#include "qflex/study/recipe.h"

uint64_t qf_forward_memory_bytes(const struct qf_recipe *recipe);
uint64_t qf_warm_memory_bytes(const struct qf_recipe *recipe, uint64_t window_cycles);
uint64_t qf_list_memory_bytes(void);
uint64_t qf_time_memory_bytes(const struct qf_recipe *recipe, uint64_t window_cycles);

#endif
