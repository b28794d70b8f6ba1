#include "timing/network/mesh.h"

#include <glib.h>
#include <string.h>

#include "timing/network/mesh-private.h"

_Static_assert(QF_VIRTUAL_NETWORKS == 3 && QF_TILE_PORT + 1 == QF_ROUTER_PORTS,
               "the calendar's words have three lanes of five inputs and five outputs");

bool qf_mesh_has_link(const struct qf_target *target, unsigned tile,
                      enum qf_mesh_direction direction)
{
    unsigned column = tile % target->mesh.columns, row = tile / target->mesh.columns;
    const bool linked[QF_MESH_DIRECTIONS] = {[QF_MESH_EAST] = column + 1 < target->mesh.columns,
                                             [QF_MESH_WEST] = column != 0,
                                             [QF_MESH_SOUTH] = row + 1 < target->mesh.rows,
                                             [QF_MESH_NORTH] = row != 0};
    return linked[direction];
}

unsigned qf_mesh_links(const struct qf_target *target)
{
    unsigned columns = target->mesh.columns, rows = target->mesh.rows;
    return 2 * ((columns - 1) * rows + (rows - 1) * columns);
}

static unsigned distance(unsigned a, unsigned b)
{
    return a > b ? a - b : b - a;
}

static uint8_t route(unsigned columns, unsigned tile, unsigned goal)
{
    if (tile % columns != goal % columns) {
        return tile % columns < goal % columns ? QF_MESH_EAST : QF_MESH_WEST;
    }
    if (tile != goal) {
        return tile < goal ? QF_MESH_SOUTH : QF_MESH_NORTH;
    }
    return QF_TILE_PORT;
}

/*
 * A router of 1 or 2 cycles routes a head and gives it a channel while it asks for the crossbar. A
 * third cycle makes that a stage before, and a fourth parts routing from it. Any more come after.
 */
static void set_delays(struct qf_mesh *mesh, const struct qf_target *target)
{
    uint32_t router_cycles = (uint32_t)target->network.router_latency;
    uint32_t link_cycles = (uint32_t)target->network.link_latency;
    uint32_t setup_cycles = CLAMP(router_cycles, 2, 4) - 2;
    uint32_t buffer_flits = target->network.buffer_flits ? (uint32_t)target->network.buffer_flits
                                                         : QF_MESH_MAX_BUFFER_FLITS;
    mesh->router.crossing_cycles = router_cycles - setup_cycles;
    mesh->router.tile_feed = (struct qf_feed){.setup_cycles = setup_cycles,
                                              .credit_cycles = QF_TILE_CREDIT_LOOP_CYCLES,
                                              .handover_cycles = 1,
                                              .buffer_flits = buffer_flits};
    mesh->router.link_feed =
        (struct qf_feed){.flight_cycles = mesh->router.crossing_cycles + link_cycles,
                         .setup_cycles = setup_cycles,
                         .credit_cycles = link_cycles + 1,
                         .handover_cycles = setup_cycles ? 2 : 1,
                         .buffer_flits = buffer_flits};
    mesh->train_flits = MIN(buffer_flits, QF_TRAIN_MAX_FLITS);
}

static size_t channel_count(const struct qf_mesh *mesh)
{
    return (size_t)mesh->tiles * QF_ROUTER_PORTS * QF_VIRTUAL_NETWORKS * mesh->router.channels;
}

/* Links that would leave the mesh are there too, but no route takes them. */
static void wire(struct qf_mesh *mesh, unsigned columns)
{
    struct qf_channel *channels = mesh->all_channels;
    for (unsigned tile = 0; tile < mesh->tiles; tile++) {
        const unsigned ends[QF_ROUTER_PORTS] = {tile + 1, tile - 1, tile + columns, tile - columns,
                                                tile};
        for (unsigned port = 0; port < QF_ROUTER_PORTS; port++) {
            mesh->links[tile][port] = (struct qf_link){.channels = channels,
                                                       .end_tile = ends[port],
                                                       .output = qf_calendar_output(port),
                                                       .end_input = qf_calendar_input(port)};
            channels += QF_VIRTUAL_NETWORKS * mesh->router.channels;
        }
        for (unsigned goal = 0; goal < mesh->tiles; goal++) {
            mesh->routes[goal][tile] = route(columns, tile, goal);
            mesh->goals[tile][mesh->routes[goal][tile]] |= UINT64_C(1) << goal;
            mesh->hops[goal][tile] = (uint8_t)(distance(tile % columns, goal % columns) +
                                               distance(tile / columns, goal / columns));
        }
    }
}

struct qf_mesh *qf_mesh_new(const struct qf_target *target)
{
    struct qf_mesh *mesh = g_new0(struct qf_mesh, 1);
    mesh->tiles = qf_target_cores(target);
    mesh->link_bytes = target->network.link_bytes;
    mesh->router.channels = target->network.virtual_channels
                                ? (unsigned)target->network.virtual_channels
                                : QF_MESH_MAX_CHANNELS;
    set_delays(mesh, target);
    mesh->usual = memcmp(&mesh->router, &qf_usual_router, sizeof mesh->router) == 0;
    /* Round-robin arbiters could first serve each other input, and the other networks' channels. */
    qf_calendar_init(&mesh->calendar, mesh->tiles,
                     QF_ROUTER_PORTS - 1 + (QF_VIRTUAL_NETWORKS - 1) * mesh->router.channels,
                     QF_MESH_CLOCK_START);
    mesh->origin = -(uint64_t)QF_MESH_CLOCK_START;
    mesh->start = QF_MESH_CLOCK_START;
    mesh->all_channels =
        g_aligned_alloc0(channel_count(mesh), sizeof(struct qf_channel), QF_HOST_LINE_BYTES);
    mesh->recent_cycles = g_new(uint32_t, (size_t)(target->mesh.columns + target->mesh.rows) *
                                              mesh->router.link_feed.buffer_flits);
    wire(mesh, target->mesh.columns);
    mesh->own_counters = g_new0(struct qf_timing_counters, mesh->tiles);
    qf_mesh_count_into(mesh, mesh->own_counters);
    return mesh;
}

void qf_mesh_free(struct qf_mesh *mesh)
{
    for (size_t i = 0; i < channel_count(mesh); i++) {
        qf_channel_release(&mesh->all_channels[i]);
    }
    qf_calendar_release(&mesh->calendar);
    g_aligned_free(mesh->all_channels);
    g_free(mesh->recent_cycles);
    g_free(mesh->own_counters);
    g_free(mesh);
}

void qf_mesh_rewind(struct qf_mesh *mesh, uint64_t now)
{
    uint64_t clock = now - mesh->origin, cycles = clock - QF_MESH_CLOCK_START;
    mesh->origin += cycles;
    mesh->start = 0;
    qf_calendar_restart(&mesh->calendar, clock - mesh->calendar.start, QF_MESH_CLOCK_START);
    for (size_t i = 0; i < channel_count(mesh); i++) {
        qf_channel_rewind(&mesh->all_channels[i], cycles);
    }
    for (unsigned tile = 0; tile < mesh->tiles; tile++) {
        for (unsigned network = 0; network < QF_VIRTUAL_NETWORKS; network++) {
            uint32_t *next_send = &mesh->next_send[tile][network];
            *next_send -= (uint32_t)MIN(*next_send, cycles);
        }
    }
}

void qf_mesh_count_into(struct qf_mesh *mesh, struct qf_timing_counters *counters)
{
    mesh->counters = counters;
    for (unsigned tile = 0; tile < mesh->tiles; tile++) {
        mesh->links[tile][QF_MESH_EAST].flits = &counters[tile].link_flits_east;
        mesh->links[tile][QF_MESH_WEST].flits = &counters[tile].link_flits_west;
        mesh->links[tile][QF_MESH_SOUTH].flits = &counters[tile].link_flits_south;
        mesh->links[tile][QF_MESH_NORTH].flits = &counters[tile].link_flits_north;
    }
}

unsigned qf_mesh_flits(const struct qf_mesh *mesh, unsigned bytes)
{
    return (unsigned)((bytes + mesh->link_bytes - 1) / mesh->link_bytes);
}
