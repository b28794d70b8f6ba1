#include "workloads/programs/barnes-hut/bodies.h"

#include <math.h>

#include "workloads/programs/batch-tools.h"

/* The sphere has no edge, so its outermost thousandth is left out. */
static const double KEPT_MASS = 0.999;
static const double SCALE_RADIUS = 3 * M_PI / 16;

static void point_anywhere(double *vector, double length, uint64_t *random)
{
    double height = 2 * qf_draw_share(random) - 1, turn = 2 * M_PI * qf_draw_share(random);
    double across = length * sqrt(1 - height * height);
    vector[0] = across * cos(turn);
    vector[1] = across * sin(turn);
    vector[2] = length * height;
}

/* A speed over that of escape, q, has the density q^2 (1 - q^2)^(7/2), which stays under 0.1. */
static double draw_share_of_escape_speed(uint64_t *random)
{
    for (;;) {
        double q = qf_draw_share(random), rest = 1 - q * q;
        if (0.1 * qf_draw_share(random) < q * q * rest * rest * rest * sqrt(rest)) {
            return q;
        }
    }
}

struct qf_body *qf_plummer_sphere(uint32_t count, uint64_t seed)
{
    struct qf_body *bodies = qf_allocate(count, sizeof *bodies);
    for (uint32_t i = 0; i < count; i++) {
        double mass_within = KEPT_MASS * qf_draw_share(&seed);
        double radius = SCALE_RADIUS / sqrt(pow(mass_within, -2.0 / 3) - 1);
        double escape_speed = sqrt(2 / hypot(radius, SCALE_RADIUS));
        point_anywhere(bodies[i].position, radius, &seed);
        point_anywhere(bodies[i].velocity, escape_speed * draw_share_of_escape_speed(&seed), &seed);
    }
    return bodies;
}
