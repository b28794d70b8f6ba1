/*
 * Draws keys by Zipf's law: the key of rank r, from 1, has weight r^-skew. Which key has which rank
 * depends only on their count, so a new seed finds the server's caches as warm as before.
 */
#ifndef QF_LOAD_KEYS_H
#define QF_LOAD_KEYS_H

#include "workloads/programs/qflex-load/random.h"

struct qf_key_space {
    uint64_t count, stride;
    double skew, least_area, most_area, sure_distance;
};

/* `count` is from 1 to 2^32. */
void qf_key_space_init(struct qf_key_space *keys, uint64_t count, double skew);
uint32_t qf_key_space_draw(const struct qf_key_space *keys, struct qf_random *random);

#endif
