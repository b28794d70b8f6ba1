#include "timing/network/mesh.h"

#include <glib.h>
#include <stdlib.h>
#include <string.h>

enum direction { EAST, WEST, SOUTH, NORTH, DIRECTIONS };

struct booking {
    uint64_t start, end;
};

/*
 * Bookings are kept apart and in order. One "busy until" time would not do: a message from afar
 * books cycles well ahead, and a nearer one must be able to cross before it.
 */
struct link {
    struct booking *bookings;
    unsigned count, capacity;
};

struct qf_mesh {
    int columns;
    uint64_t router_cycles, link_cycles, link_bytes;
    struct {
        uint8_t column, row;
    } places[QF_MAX_CORES];
    struct link links[QF_MAX_CORES][DIRECTIONS]; /* by the tile that they leave */
};

struct qf_mesh *qf_mesh_new(const struct qf_target *target)
{
    struct qf_mesh *mesh = g_new0(struct qf_mesh, 1);
    mesh->columns = (int)target->mesh.columns;
    mesh->router_cycles = target->network.router_latency;
    mesh->link_cycles = target->network.link_latency;
    mesh->link_bytes = target->network.link_bytes;
    for (unsigned tile = 0; tile < qf_target_cores(target); tile++) {
        mesh->places[tile].column = (uint8_t)(tile % target->mesh.columns);
        mesh->places[tile].row = (uint8_t)(tile / target->mesh.columns);
    }
    return mesh;
}

void qf_mesh_free(struct qf_mesh *mesh)
{
    for (unsigned tile = 0; tile < QF_MAX_CORES; tile++) {
        for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
            g_free(mesh->links[tile][direction].bookings);
        }
    }
    g_free(mesh);
}

unsigned qf_mesh_flits(const struct qf_mesh *mesh, unsigned bytes)
{
    return (unsigned)((bytes + mesh->link_bytes - 1) / mesh->link_bytes);
}

/* Leaves room for one more booking, by forgetting those that are over or else by growing. */
static void make_room(struct link *link, uint64_t now)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < link->count; i++) {
        if (link->bookings[i].end > now) {
            link->bookings[kept++] = link->bookings[i];
        }
    }
    link->count = kept;
    if (2 * kept >= link->capacity) {
        link->capacity = MAX(8, 2 * link->capacity);
        link->bookings = g_renew(struct booking, link->bookings, link->capacity);
    }
}

/* Books the first `flits` free cycles in a row from `start` on, and returns the first of them. */
static inline uint64_t book(struct link *link, uint64_t start, unsigned flits, uint64_t now)
{
    if (link->count == link->capacity) {
        make_room(link, now);
    }
    struct booking *bookings = link->bookings;
    unsigned place = link->count;
    while (place > 0 && bookings[place - 1].end > start) {
        place--;
    }
    for (; place < link->count && bookings[place].start < start + flits; place++) {
        start = bookings[place].end;
    }
    if (place > 0 && bookings[place - 1].end == start) {
        bookings[place - 1].end += flits;
        return start;
    }
    if (place < link->count) {
        memmove(&bookings[place + 1], &bookings[place], (link->count - place) * sizeof *bookings);
    }
    bookings[place] = (struct booking){start, start + flits};
    link->count++;
    return start;
}

uint64_t qf_mesh_send(struct qf_mesh *mesh, unsigned from, unsigned to, unsigned flits,
                      uint64_t now)
{
    int east = mesh->places[to].column - mesh->places[from].column;
    int south = mesh->places[to].row - mesh->places[from].row;
    uint64_t hop_cycles = mesh->link_cycles + mesh->router_cycles;
    uint64_t head = now + mesh->router_cycles;
    int tile = (int)from;
    for (int hops = abs(east); hops > 0; hops--) {
        head = book(&mesh->links[tile][east > 0 ? EAST : WEST], head, flits, now) + hop_cycles;
        tile += east > 0 ? 1 : -1;
    }
    for (int hops = abs(south); hops > 0; hops--) {
        head = book(&mesh->links[tile][south > 0 ? SOUTH : NORTH], head, flits, now) + hop_cycles;
        tile += south > 0 ? mesh->columns : -mesh->columns;
    }
    return head + flits - 1;
}
