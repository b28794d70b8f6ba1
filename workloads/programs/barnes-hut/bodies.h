/* Bodies of equal mass, in units where G and their whole mass are 1. */
#ifndef QF_WORKLOADS_PROGRAMS_BARNES_HUT_BODIES_H
#define QF_WORKLOADS_PROGRAMS_BARNES_HUT_BODIES_H

#include <stdint.h>

enum { QF_AXES = 3 };

struct qf_body {
    double position[QF_AXES], velocity[QF_AXES], acceleration[QF_AXES];
};

/* A Plummer sphere in equilibrium, with an energy of -1/4. The caller frees it. */
struct qf_body *qf_plummer_sphere(uint32_t count, uint64_t seed);

#endif
