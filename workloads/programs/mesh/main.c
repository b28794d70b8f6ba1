/*
 * Compressible flow on an unstructured mesh, by edge-based finite volumes of first order. An
 * iteration sums the fluxes over the edges, and then takes an explicit step at each vertex.
 */
#include "workloads/programs/batch-team.h"
#include "workloads/programs/mesh/gas.h"

/*
 * A thread's vertices, and every edge that meets them. Both owners of a cut edge find its flux, so
 * that each writes only to its own vertices.
 */
struct region {
    struct qf_range vertices;
    struct qf_edge *inner, *cut; /* `from` is the region's own end of a cut edge */
    uint32_t inner_count, cut_count;
};

struct flow {
    struct qf_mesh mesh;
    struct qf_gas *gas;
    struct qf_amounts *inflows;
    double step;
    struct region regions[QF_MAX_THREADS];
};

static bool holds(struct qf_range range, uint32_t vertex)
{
    return vertex >= range.first && vertex < range.end;
}

static struct qf_edge reversed(struct qf_edge edge)
{
    return (struct qf_edge){edge.to, edge.from, {-edge.normal.x, -edge.normal.y}, edge.length};
}

static struct region cut_out(const struct qf_mesh *mesh, struct qf_range vertices)
{
    size_t by_own_ends[3] = {0};
    for (uint32_t i = 0; i < mesh->edge_count; i++) {
        by_own_ends[holds(vertices, mesh->edges[i].from) + holds(vertices, mesh->edges[i].to)]++;
    }
    struct region region = {.vertices = vertices,
                            .inner = qf_allocate(by_own_ends[2], sizeof(struct qf_edge)),
                            .cut = qf_allocate(by_own_ends[1], sizeof(struct qf_edge))};
    for (uint32_t i = 0; i < mesh->edge_count; i++) {
        const struct qf_edge *edge = &mesh->edges[i];
        bool has_from = holds(vertices, edge->from), has_to = holds(vertices, edge->to);
        if (has_from && has_to) {
            region.inner[region.inner_count++] = *edge;
        } else if (has_from || has_to) {
            region.cut[region.cut_count++] = has_from ? *edge : reversed(*edge);
        }
    }
    return region;
}

/* Half the step at which a volume could be emptied. The vortex only fades, so that holds. */
static double stable_step(const struct qf_mesh *mesh, const struct qf_gas *gas)
{
    double *perimeters = qf_allocate(mesh->vertex_count, sizeof *perimeters);
    for (uint32_t i = 0; i < mesh->edge_count; i++) {
        perimeters[mesh->edges[i].from] += mesh->edges[i].length;
        perimeters[mesh->edges[i].to] += mesh->edges[i].length;
    }
    double fastest = 0, thinnest = INFINITY;
    for (uint32_t vertex = 0; vertex < mesh->vertex_count; vertex++) {
        double speed = hypot(gas[vertex].velocity.x, gas[vertex].velocity.y);
        fastest = fmax(fastest, speed + gas[vertex].sound_speed);
        thinnest = fmin(thinnest, mesh->areas[vertex] / perimeters[vertex]);
    }
    free(perimeters);
    return thinnest / fastest;
}

static void sum_fluxes(const struct region *region, const struct qf_gas *gas,
                       struct qf_amounts *inflows)
{
    for (uint32_t i = 0; i < region->inner_count; i++) {
        const struct qf_edge *edge = &region->inner[i];
        struct qf_amounts flux = qf_gas_flux(&gas[edge->from], &gas[edge->to], edge);
        qf_amounts_add(&inflows[edge->from], -1, flux);
        qf_amounts_add(&inflows[edge->to], 1, flux);
    }
    for (uint32_t i = 0; i < region->cut_count; i++) {
        const struct qf_edge *edge = &region->cut[i];
        struct qf_amounts flux = qf_gas_flux(&gas[edge->from], &gas[edge->to], edge);
        qf_amounts_add(&inflows[edge->from], -1, flux);
    }
}

static void iterate(void *problem, const struct qf_worker *worker)
{
    struct flow *flow = problem;
    const struct region *region = &flow->regions[worker->index];
    sum_fluxes(region, flow->gas, flow->inflows);
    qf_team_wait(worker);
    for (uint32_t vertex = region->vertices.first; vertex < region->vertices.end; vertex++) {
        struct qf_amounts amounts = flow->gas[vertex].amounts;
        qf_amounts_add(&amounts, flow->step / flow->mesh.areas[vertex], flow->inflows[vertex]);
        flow->gas[vertex] = qf_gas_of(amounts);
        flow->inflows[vertex] = (struct qf_amounts){0};
    }
}

static void print(const struct flow *flow, const struct qf_team *team)
{
    uint32_t *degrees = qf_allocate(flow->mesh.vertex_count, sizeof *degrees), cut_ends = 0;
    for (uint32_t i = 0; i < flow->mesh.edge_count; i++) {
        degrees[flow->mesh.edges[i].from]++;
        degrees[flow->mesh.edges[i].to]++;
    }
    for (uint32_t thread = 0; thread < team->count; thread++) {
        cut_ends += flow->regions[thread].cut_count;
    }
    printf("{\"time\": %.17g, \"cut_edges\": %u,\n\"vertices\": [",
           flow->step * team->batch.iterations, cut_ends / 2);
    for (uint32_t vertex = 0; vertex < flow->mesh.vertex_count; vertex++) {
        struct qf_point position = flow->mesh.positions[vertex];
        struct qf_amounts amounts = flow->gas[vertex].amounts;
        printf("%s\n{\"x\": %.17g, \"y\": %.17g, \"area\": %.17g, \"degree\": %u, "
               "\"amounts\": [%.17g, %.17g, %.17g, %.17g]}",
               vertex ? "," : "", position.x, position.y, flow->mesh.areas[vertex], degrees[vertex],
               amounts.mass, amounts.momentum_x, amounts.momentum_y, amounts.energy);
    }
    printf("]}\n");
    free(degrees);
}

int main(int argc, char **argv)
{
    (void)argc;
    static struct flow flow;
    uint32_t side = 500;
    const struct qf_batch_option options[] = {
        {"--side", "Vertices along each side of the square", 4, 30000, .count = &side},
        {0},
    };
    struct qf_team team;
    qf_team_init(&team, qf_batch_parse(argv, options));

    flow.mesh = qf_mesh_generate(side, team.batch.seed);
    uint32_t vertices = flow.mesh.vertex_count;
    flow.gas = qf_allocate(vertices, sizeof *flow.gas);
    flow.inflows = qf_allocate(vertices, sizeof *flow.inflows);
    for (uint32_t vertex = 0; vertex < vertices; vertex++) {
        flow.gas[vertex] = qf_gas_of_vortex(flow.mesh.positions[vertex]);
    }
    flow.step = stable_step(&flow.mesh, flow.gas);
    for (uint32_t thread = 0; thread < team.count; thread++) {
        flow.regions[thread] = cut_out(&flow.mesh, qf_part(vertices, thread, team.count));
    }

    qf_team_run(&team, iterate, &flow);
    print(&flow, &team);
    return qf_batch_finish();
}
