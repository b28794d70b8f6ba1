/* Least recently used: the order that every cache keeps, and nothing more. */
#include "uarch/replacement/policy.h"

const struct qf_replacement_ops qf_replacement_lru = {.max_state = 0};
