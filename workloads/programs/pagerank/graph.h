/* A directed graph whose degrees follow a power law, in compressed rows of incoming edges. */
#ifndef QF_WORKLOADS_PROGRAMS_PAGERANK_GRAPH_H
#define QF_WORKLOADS_PROGRAMS_PAGERANK_GRAPH_H

#include <stdint.h>

struct qf_graph {
    uint32_t vertices, edges;
    uint32_t *rows; /* the edges into v are those from rows[v] up to rows[v + 1] */
    uint32_t *sources;
    uint32_t *out_degrees;
};

/*
 * Chung and Lu's model. The share of vertices with k edges goes as k to the power -`exponent`. Each
 * edge draws its source in proportion to the vertices' in-degrees, so loops and repeated edges
 * occur. `vertices` times `mean_degree` must fit in 32 bits.
 */
struct qf_graph qf_graph_generate(uint32_t vertices, uint32_t mean_degree, double exponent,
                                  uint64_t seed);
void qf_graph_release(struct qf_graph *graph);

#endif
