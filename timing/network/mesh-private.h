/* What a mesh is made of. mesh.c builds it, and send.c takes messages through it. */
#ifndef QF_TIMING_NETWORK_MESH_PRIVATE_H
#define QF_TIMING_NETWORK_MESH_PRIVATE_H

#include "timing/network/calendar.h"
#include "timing/network/channel.h"
#include "timing/network/mesh.h"

/* A router's ports: that of its tile, and the directions in which flits travel through the rest. */
enum { QF_TILE_PORT = QF_MESH_DIRECTIONS };

enum { QF_MESH_MAX_CHANNELS = 16, QF_MESH_MAX_BUFFER_FLITS = 256 };

/*
 * The mesh's own clock has 32 bits, so that the host compares four times at once. It starts at the
 * first of these and is set back to it from the second, which leaves as long for bookings.
 */
enum { QF_MESH_CLOCK_START = 1 << 29, QF_MESH_CLOCK_END = 1 << 30 };

/* A link, or a tile's way into its router, with the input at which it ends. */
struct qf_link {
    struct qf_channel *channels; /* those of each virtual network in turn */
    uint64_t *flits;             /* a link's counter */
    unsigned end_tile;
    uint32_t output, end_input; /* as the calendar has them */
};

/* What every router is like. */
struct qf_router {
    struct qf_feed tile_feed, link_feed;
    uint32_t crossing_cycles; /* from winning a crossbar to leaving the router */
    uint32_t channels;
};

/*
 * A flit takes two cycles from its tile's queue to the router's buffer, and its credit two back, as
 * over the shortest link. The way in is part of the sender's own latency, so only the credit waits.
 */
enum { QF_TILE_CREDIT_LOOP_CYCLES = 4 };

/* That of the keys' defaults, for which send.c has a copy of its code with the numbers built in. */
extern const struct qf_router qf_usual_router;

struct qf_mesh {
    struct qf_calendar calendar;
    struct qf_router router;
    bool usual;      /* whether that is qf_usual_router */
    uint64_t origin; /* the chip's cycle when that clock was 0, modulo 2^64 */
    uint32_t start;  /* the chip's cycle 0 on that clock, or 0 once it has been set back */
    uint64_t link_bytes;
    unsigned tiles;
    unsigned train_flits; /* the longest message that send.c can book in one piece */
    struct qf_timing_counters *counters, *own_counters;
    struct qf_channel *all_channels;
    uint32_t *recent_cycles; /* room for send.c: buffer_flits for each stage of the longest path */
    struct qf_link links[QF_MAX_CORES][QF_ROUTER_PORTS];   /* by the tile that they leave */
    uint32_t next_send[QF_MAX_CORES][QF_VIRTUAL_NETWORKS]; /* when a tile's queue has drained */
    uint8_t routes[QF_MAX_CORES][QF_MAX_CORES];            /* the output, by goal and router */
    uint8_t hops[QF_MAX_CORES][QF_MAX_CORES];
    uint64_t goals[QF_MAX_CORES][QF_ROUTER_PORTS]; /* by router and output, a bit for each tile */
};

/* Sets the clock back, so that the chip's cycle `now` is QF_MESH_CLOCK_START. */
void qf_mesh_rewind(struct qf_mesh *mesh, uint64_t now);

#endif
