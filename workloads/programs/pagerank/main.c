/*
 * PageRank by power iteration. Each thread pulls rank along the edges into its own vertices, so
 * there are no atomics. When the ranks have converged, it starts again from equal ones.
 */
#include "workloads/programs/batch-team.h"
#include "workloads/programs/pagerank/graph.h"

static const double DAMPING = 0.85;

/* A vertex takes about as many instructions as this many edges. */
enum { VERTEX_COST = 4 };

/* Of one thread's vertices, or of all. */
struct sums {
    _Alignas(QF_LINE_BYTES) double change; /* of the ranks, in the 1-norm */
    double stranded;                       /* the rank of vertices with no edge out */
};

/* Of each pair, an iteration reads the one of its own parity and writes the other. */
struct pagerank {
    struct sums sums[2][QF_MAX_THREADS];
    double *offers[2]; /* a vertex's rank over its out-degree */
    double *ranks;
    struct qf_graph graph;
    double tolerance;
    uint32_t sinks, restarts;
    uint32_t bounds[QF_MAX_THREADS + 1];
};

static void share_out(struct pagerank *pagerank, uint32_t threads)
{
    const struct qf_graph *graph = &pagerank->graph;
    uint64_t total = graph->edges + (uint64_t)graph->vertices * VERTEX_COST;
    uint32_t vertex = 0;
    for (uint32_t thread = 1; thread <= threads; thread++) {
        while (graph->rows[vertex] + (uint64_t)vertex * VERTEX_COST < total * thread / threads) {
            vertex++;
        }
        pagerank->bounds[thread] = vertex;
    }
}

static void start_afresh(struct pagerank *pagerank, struct qf_range own, double *offers)
{
    const struct qf_graph *graph = &pagerank->graph;
    double rank = 1.0 / graph->vertices;
    for (uint32_t vertex = own.first; vertex < own.end; vertex++) {
        pagerank->ranks[vertex] = rank;
        if (graph->out_degrees[vertex] > 0) {
            offers[vertex] = rank / graph->out_degrees[vertex];
        }
    }
}

/* Stranded rank is spread over all vertices, as that of a random jump is. */
static struct sums pull(struct pagerank *pagerank, struct qf_range own, double stranded,
                        const double *offers, double *next_offers)
{
    const struct qf_graph graph = pagerank->graph;
    double base = (1 - DAMPING + DAMPING * stranded) / graph.vertices, *ranks = pagerank->ranks;
    struct sums sums = {0};
    for (uint32_t vertex = own.first; vertex < own.end; vertex++) {
        double pulled = 0;
        for (size_t edge = graph.rows[vertex]; edge < graph.rows[vertex + 1]; edge++) {
            pulled += offers[graph.sources[edge]];
        }
        double rank = base + DAMPING * pulled;
        sums.change += fabs(rank - ranks[vertex]);
        ranks[vertex] = rank;
        if (graph.out_degrees[vertex] > 0) {
            next_offers[vertex] = rank / graph.out_degrees[vertex];
        } else {
            sums.stranded += rank;
        }
    }
    return sums;
}

static void iterate(void *problem, const struct qf_worker *worker)
{
    struct pagerank *pagerank = problem;
    struct qf_range own = {pagerank->bounds[worker->index], pagerank->bounds[worker->index + 1]};
    size_t now = worker->iteration % 2, next = 1 - now;
    struct sums last = {0};
    for (uint32_t thread = 0; thread < worker->count; thread++) {
        last.change += pagerank->sums[now][thread].change;
        last.stranded += pagerank->sums[now][thread].stranded;
    }
    if (worker->iteration == 0 || last.change < pagerank->tolerance) {
        if (worker->iteration > 0 && worker->index == 0) {
            pagerank->restarts++;
        }
        start_afresh(pagerank, own, pagerank->offers[now]);
        last.stranded = (double)pagerank->sinks / pagerank->graph.vertices;
        qf_team_wait(worker);
    }
    pagerank->sums[next][worker->index] =
        pull(pagerank, own, last.stranded, pagerank->offers[now], pagerank->offers[next]);
}

static void print(const struct pagerank *pagerank, uint32_t threads)
{
    const struct qf_graph *graph = &pagerank->graph;
    printf("{\"restarts\": %u,\n\"bounds\": [0", pagerank->restarts);
    for (uint32_t thread = 1; thread <= threads; thread++) {
        printf(", %u", pagerank->bounds[thread]);
    }
    printf("],\n\"vertices\": [");
    for (uint32_t vertex = 0; vertex < graph->vertices; vertex++) {
        printf("%s\n{\"rank\": %.17g, \"sources\": [", vertex ? "," : "", pagerank->ranks[vertex]);
        for (uint32_t edge = graph->rows[vertex]; edge < graph->rows[vertex + 1]; edge++) {
            printf("%s%u", edge > graph->rows[vertex] ? ", " : "", graph->sources[edge]);
        }
        printf("]}");
    }
    printf("]}\n");
}

int main(int argc, char **argv)
{
    (void)argc;
    struct pagerank pagerank = {.tolerance = 1e-6};
    uint32_t vertices = 1000000, degree = 8;
    double exponent = 2.5;
    const struct qf_batch_option options[] = {
        {"--vertices", "Vertices of the graph", 2, 1e9, .count = &vertices},
        {"--degree", "Edges for each vertex", 1, 1000, .count = &degree},
        {"--exponent", "Of the degrees' power law", 2, 10, .real = &exponent},
        {"--tolerance", "Start again once an iteration moves less rank than this", 0, 1,
         .real = &pagerank.tolerance},
        {0},
    };
    struct qf_team team;
    qf_team_init(&team, qf_batch_parse(argv, options));
    if ((uint64_t)vertices * degree > UINT32_MAX) {
        errx(QF_BATCH_BAD_USAGE, "a graph may have %u edges; lower --vertices or --degree",
             UINT32_MAX);
    }

    pagerank.graph = qf_graph_generate(vertices, degree, exponent, team.batch.seed);
    pagerank.ranks = qf_allocate(vertices, sizeof(double));
    pagerank.offers[0] = qf_allocate(vertices, sizeof(double));
    pagerank.offers[1] = qf_allocate(vertices, sizeof(double));
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        pagerank.sinks += pagerank.graph.out_degrees[vertex] == 0;
    }
    share_out(&pagerank, team.count);

    qf_team_run(&team, iterate, &pagerank);
    print(&pagerank, team.count);
    free(pagerank.ranks);
    free(pagerank.offers[0]);
    free(pagerank.offers[1]);
    qf_graph_release(&pagerank.graph);
    return qf_batch_finish();
}
