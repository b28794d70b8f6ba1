/*
 * An irregular mesh of triangles over a square that wraps round. Each vertex has a control volume,
 * bounded by the middles of its edges and triangles, and each edge crosses the face between two.
 */
#ifndef QF_WORKLOADS_PROGRAMS_MESH_MESH_H
#define QF_WORKLOADS_PROGRAMS_MESH_MESH_H

#include <stdint.h>

#define QF_MESH_WIDTH 10.0

struct qf_point {
    double x, y;
};

struct qf_edge {
    uint32_t from, to;
    struct qf_point normal; /* of the face, towards `to`, and as long as the face */
    double length;          /* of that normal */
};

/* Vertices are numbered along a Morton curve, so a run of them is a compact region. */
struct qf_mesh {
    uint32_t vertex_count, edge_count;
    struct qf_point *positions;
    double *areas;
    struct qf_edge *edges;
};

/*
 * Displaces each point of a lattice of `side` by `side` at random, and splits each quadrilateral
 * along a random diagonal. A vertex has from 4 to 8 neighbours.
 */
struct qf_mesh qf_mesh_generate(uint32_t side, uint64_t seed);

#endif
