/* What a mesh is made of. mesh.c builds it, and send.c takes messages through it. */
#ifndef QF_TIMING_NETWORK_MESH_PRIVATE_H
#define QF_TIMING_NETWORK_MESH_PRIVATE_H

#include "timing/network/calendar.h"
#include "timing/network/channel.h"
#include "timing/network/mesh.h"

/* A router's ports: that of its tile, and the directions in which flits travel through the rest. */
enum { QF_TILE_PORT = QF_MESH_DIRECTIONS };

enum { QF_MESH_MAX_CHANNELS = 16, QF_MESH_MAX_BUFFER_FLITS = 256 };

/* A link, or a tile's way into its router, with the input at which it ends. */
struct qf_link {
    struct qf_channel *channels; /* those of each virtual network in turn */
    uint64_t *flits;             /* a link's counter */
    unsigned end_tile;
};

struct qf_mesh {
    struct qf_calendar calendar;
    struct qf_feed tile_feed, link_feed;
    uint64_t crossing_cycles; /* from winning a crossbar to leaving the router */
    uint64_t link_bytes;
    unsigned tiles, channels;
    unsigned train_flits; /* the longest message that send.c can book in one piece */
    struct qf_timing_counters *counters, *own_counters;
    struct qf_channel *all_channels;
    uint64_t *recent_cycles; /* room for send.c: buffer_flits for each stage of the longest path */
    struct qf_link links[QF_MAX_CORES][QF_ROUTER_PORTS];   /* by the tile that they leave */
    uint64_t next_send[QF_MAX_CORES][QF_VIRTUAL_NETWORKS]; /* when a tile's queue has drained */
    uint8_t routes[QF_MAX_CORES][QF_MAX_CORES];            /* the output, by goal and router */
    uint8_t hops[QF_MAX_CORES][QF_MAX_CORES];
};

#endif
