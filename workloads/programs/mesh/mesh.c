#include "workloads/programs/mesh/mesh.h"

#include <math.h>
#include <stdbool.h>

#include "workloads/programs/batch-tools.h"

/* In spacings, along each axis. From a quarter up, a triangle could turn over. */
static const double MOST_DISPLACEMENT = 0.2;

/* A point of the lattice. It may lie one step outside, and is then an image of one inside. */
struct site {
    int x, y;
};

struct site_facts {
    uint32_t vertex;
    bool rises; /* whether the diagonal of the quadrilateral to its north-east starts here */
    struct qf_point displacement;
};

struct builder {
    struct qf_mesh mesh;
    int side;
    struct site_facts *facts;
    struct site *sites; /* of each vertex */
    uint64_t random;
};

static struct site_facts *facts_of(const struct builder *builder, struct site site)
{
    int side = builder->side;
    return &builder->facts[(site.y + side) % side * side + (site.x + side) % side];
}

static struct qf_point position_of(const struct builder *builder, struct site site)
{
    struct qf_point displacement = facts_of(builder, site)->displacement;
    double spacing = QF_MESH_WIDTH / builder->side;
    return (struct qf_point){(site.x + 0.5 + displacement.x) * spacing,
                             (site.y + 0.5 + displacement.y) * spacing};
}

static double draw_displacement(struct builder *builder)
{
    return MOST_DISPLACEMENT * (2 * qf_draw_share(&builder->random) - 1);
}

/* Those of a square, whose size is a power of two, quarter by quarter. */
static void add_vertices(struct builder *builder, struct site corner, int size)
{
    if (corner.x >= builder->side || corner.y >= builder->side) {
        return;
    }
    if (size > 1) {
        int half = size / 2;
        for (int quarter = 0; quarter < 4; quarter++) {
            struct site inner = {corner.x + quarter % 2 * half, corner.y + quarter / 2 * half};
            add_vertices(builder, inner, half);
        }
        return;
    }
    struct site_facts *facts = facts_of(builder, corner);
    facts->vertex = builder->mesh.vertex_count++;
    facts->rises = qf_draw(&builder->random) % 2;
    facts->displacement.x = draw_displacement(builder);
    facts->displacement.y = draw_displacement(builder);
    builder->sites[facts->vertex] = corner;
    builder->mesh.positions[facts->vertex] = position_of(builder, corner);
}

/*
 * `left` and `right` are the third corners of the edge's two triangles. The face joins their
 * centroids, which differ by a third of what those corners do.
 */
static void add_edge(struct builder *builder, struct site from, struct site to, struct site left,
                     struct site right)
{
    struct qf_point a = position_of(builder, from), b = position_of(builder, to);
    struct qf_point l = position_of(builder, left), r = position_of(builder, right);
    struct qf_point normal = {(l.y - r.y) / 3, (r.x - l.x) / 3};
    struct qf_edge edge = {facts_of(builder, from)->vertex, facts_of(builder, to)->vertex, normal,
                           sqrt(normal.x * normal.x + normal.y * normal.y)};
    double area = ((b.x - a.x) * normal.x + (b.y - a.y) * normal.y) / 4;
    builder->mesh.areas[edge.from] += area;
    builder->mesh.areas[edge.to] += area;
    builder->mesh.edges[builder->mesh.edge_count++] = edge;
}

static void add_edges(struct builder *builder, struct site here)
{
    int x = here.x, y = here.y;
    struct site east = {x + 1, y}, north = {x, y + 1}, west = {x - 1, y}, south = {x, y - 1};
    struct site north_east = {x + 1, y + 1}, north_west = {x - 1, y + 1};
    struct site south_east = {x + 1, y - 1};
    bool rises = facts_of(builder, here)->rises;
    add_edge(builder, here, east, rises ? north_east : north,
             facts_of(builder, south)->rises ? south : south_east);
    add_edge(builder, here, north, facts_of(builder, west)->rises ? west : north_west,
             rises ? north_east : east);
    if (rises) {
        add_edge(builder, here, north_east, north, east);
    } else {
        add_edge(builder, east, north, here, north_east);
    }
}

struct qf_mesh qf_mesh_generate(uint32_t side, uint64_t seed)
{
    size_t vertices = (size_t)side * side;
    struct builder builder = {.mesh = {.positions = qf_allocate(vertices, sizeof(struct qf_point)),
                                       .areas = qf_allocate(vertices, sizeof(double)),
                                       .edges = qf_allocate(3 * vertices, sizeof(struct qf_edge))},
                              .side = (int)side,
                              .facts = qf_allocate(vertices, sizeof(struct site_facts)),
                              .sites = qf_allocate(vertices, sizeof(struct site)),
                              .random = seed};
    int size = 1;
    while (size < builder.side) {
        size *= 2;
    }
    add_vertices(&builder, (struct site){0, 0}, size);
    for (size_t vertex = 0; vertex < vertices; vertex++) {
        add_edges(&builder, builder.sites[vertex]);
    }
    free(builder.facts);
    free(builder.sites);
    return builder.mesh;
}
