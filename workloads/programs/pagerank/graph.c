#include "workloads/programs/pagerank/graph.h"

#include <math.h>

#include "workloads/programs/batch-tools.h"

/* The kth largest degree goes as k^(-1 / (exponent - 1)). Rounding the running sum, and not each
 * degree, keeps the total exact. */
static uint32_t *plan_degrees(const struct qf_graph *graph, double exponent)
{
    double *sums = qf_allocate(graph->vertices, sizeof *sums), total = 0;
    for (uint32_t k = 0; k < graph->vertices; k++) {
        total += pow(k + 1, -1 / (exponent - 1));
        sums[k] = total;
    }
    uint32_t *degrees = qf_allocate(graph->vertices, sizeof *degrees), given = 0;
    for (uint32_t k = 0; k < graph->vertices; k++) {
        degrees[k] = (uint32_t)llround(sums[k] / total * graph->edges) - given;
        given += degrees[k];
    }
    free(sums);
    return degrees;
}

/* Left in order, the hubs would share a few cache lines, which a real graph's do not. */
static void shuffle(uint32_t *values, uint32_t count, uint64_t *random)
{
    for (uint32_t left = count; left > 1; left--) {
        uint32_t chosen = qf_draw_below(random, left), value = values[chosen];
        values[chosen] = values[left - 1];
        values[left - 1] = value;
    }
}

/* The target of a random edge is a vertex drawn in proportion to its in-degree. */
static void draw_sources(struct qf_graph *graph, uint64_t *random)
{
    uint32_t *targets = qf_allocate(graph->edges, sizeof *targets);
    for (uint32_t vertex = 0; vertex < graph->vertices; vertex++) {
        for (uint32_t edge = graph->rows[vertex]; edge < graph->rows[vertex + 1]; edge++) {
            targets[edge] = vertex;
        }
    }
    for (uint32_t edge = 0; edge < graph->edges; edge++) {
        graph->sources[edge] = targets[qf_draw_below(random, graph->edges)];
        graph->out_degrees[graph->sources[edge]]++;
    }
    free(targets);
}

struct qf_graph qf_graph_generate(uint32_t vertices, uint32_t mean_degree, double exponent,
                                  uint64_t seed)
{
    struct qf_graph graph = {.vertices = vertices, .edges = vertices * mean_degree};
    graph.rows = qf_allocate(vertices + 1, sizeof *graph.rows);
    graph.sources = qf_allocate(graph.edges, sizeof *graph.sources);
    graph.out_degrees = qf_allocate(vertices, sizeof *graph.out_degrees);

    uint32_t *degrees = plan_degrees(&graph, exponent);
    shuffle(degrees, vertices, &seed);
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        graph.rows[vertex + 1] = graph.rows[vertex] + degrees[vertex];
    }
    free(degrees);
    draw_sources(&graph, &seed);
    return graph;
}

void qf_graph_release(struct qf_graph *graph)
{
    free(graph->rows);
    free(graph->sources);
    free(graph->out_degrees);
}
