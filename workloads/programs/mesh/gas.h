/* Euler's equations for an ideal gas in two dimensions. */
#ifndef QF_WORKLOADS_PROGRAMS_MESH_GAS_H
#define QF_WORKLOADS_PROGRAMS_MESH_GAS_H

#include <math.h>

#include "workloads/programs/mesh/mesh.h"

#define QF_GAMMA 1.4

/* What is conserved: in a unit of area, or through a face in a unit of time. */
struct qf_amounts {
    double mass, momentum_x, momentum_y, energy;
};

/* The rest follows from the amounts. It is kept because about six edges need it. */
struct qf_gas {
    struct qf_amounts amounts;
    struct qf_point velocity;
    double pressure, sound_speed;
};

static inline void qf_amounts_add(struct qf_amounts *sum, double times, struct qf_amounts part)
{
    sum->mass += times * part.mass;
    sum->momentum_x += times * part.momentum_x;
    sum->momentum_y += times * part.momentum_y;
    sum->energy += times * part.energy;
}

static inline struct qf_gas qf_gas_of(struct qf_amounts amounts)
{
    double volume = 1 / amounts.mass;
    struct qf_point velocity = {amounts.momentum_x * volume, amounts.momentum_y * volume};
    double kinetic = (amounts.momentum_x * velocity.x + amounts.momentum_y * velocity.y) / 2;
    double pressure = (QF_GAMMA - 1) * (amounts.energy - kinetic);
    return (struct qf_gas){amounts, velocity, pressure, sqrt(QF_GAMMA * pressure * volume)};
}

/* Rusanov's flux from `a` to `b`: the mean of theirs, and diffusion at the fastest wave's speed. */
static inline struct qf_amounts qf_gas_flux(const struct qf_gas *a, const struct qf_gas *b,
                                            const struct qf_edge *edge)
{
    struct qf_point normal = edge->normal;
    double flow_a = a->velocity.x * normal.x + a->velocity.y * normal.y;
    double flow_b = b->velocity.x * normal.x + b->velocity.y * normal.y;
    double fastest = fmax(fabs(flow_a) + a->sound_speed * edge->length,
                          fabs(flow_b) + b->sound_speed * edge->length);
    double pressure = (a->pressure + b->pressure) / 2;
    struct qf_amounts flux = {0, pressure * normal.x, pressure * normal.y,
                              (a->pressure * flow_a + b->pressure * flow_b) / 2};
    qf_amounts_add(&flux, (flow_a + fastest) / 2, a->amounts);
    qf_amounts_add(&flux, (flow_b - fastest) / 2, b->amounts);
    return flux;
}

/*
 * An isentropic vortex of strength 5 in the middle of the square, in a stream of velocity (1, 0.5)
 * whose density and pressure are 1. The exact solution carries it along unchanged.
 */
static inline struct qf_gas qf_gas_of_vortex(struct qf_point position)
{
    double x = position.x - QF_MESH_WIDTH / 2, y = position.y - QF_MESH_WIDTH / 2;
    double spin = 5 / (2 * M_PI) * exp((1 - x * x - y * y) / 2);
    double temperature = 1 - (QF_GAMMA - 1) / (2 * QF_GAMMA) * spin * spin;
    double density = pow(temperature, 1 / (QF_GAMMA - 1)), u = 1 - spin * y, v = 0.5 + spin * x;
    double energy = density * (temperature / (QF_GAMMA - 1) + (u * u + v * v) / 2);
    return qf_gas_of((struct qf_amounts){density, density * u, density * v, energy});
}

#endif
