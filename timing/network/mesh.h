/*
 * A 2D mesh of wormhole routers with virtual channels, credits and XY routing; docs/network.md
 * describes it. Tile t is in column t % columns of row t / columns.
 *
 * A message books every crossbar cycle and buffer of its path when it is sent, in the room that
 * earlier ones have left. So it costs one event however far it goes, and can neither deadlock nor
 * starve. That schedule is tighter than a real allocator's, so latency near saturation is too low.
 */
#ifndef QF_TIMING_NETWORK_MESH_H
#define QF_TIMING_NETWORK_MESH_H

#include <stdbool.h>
#include <stdint.h>

#include "timing/counters.h"
#include "uarch/target.h"

/* Up to this size, the host's caches hold a chip's state well enough without prefetches. */
enum { QF_SMALL_MESH_TILES = 16 };

/* Each has buffers of its own, so that a jam in one does not hold up the next. */
enum qf_virtual_network {
    QF_NETWORK_REQUEST,  /* to a home, and from a home to memory */
    QF_NETWORK_FORWARD,  /* from a home to the holders of a line */
    QF_NETWORK_RESPONSE, /* data, grants and acknowledgements */
    QF_VIRTUAL_NETWORKS
};

/* In the order of the link_flits_* counters. Row 0 is the northmost. */
enum qf_mesh_direction {
    QF_MESH_EAST,
    QF_MESH_WEST,
    QF_MESH_SOUTH,
    QF_MESH_NORTH,
    QF_MESH_DIRECTIONS
};

/* Whether a link leaves `tile` in that direction. */
bool qf_mesh_has_link(const struct qf_target *target, unsigned tile,
                      enum qf_mesh_direction direction);

/* A link goes one way, so two neighbours have two between them. */
unsigned qf_mesh_links(const struct qf_target *target);

struct qf_mesh;

/* A target that leaves virtual_channels or buffer_flits at 0 gets the most that the key allows. */
struct qf_mesh *qf_mesh_new(const struct qf_target *target);
void qf_mesh_free(struct qf_mesh *mesh);

/*
 * From now on adds to network_* and link_flits_* in `counters`, which has an entry for each tile.
 * All of a message is counted when it is sent.
 */
void qf_mesh_count_into(struct qf_mesh *mesh, struct qf_timing_counters *counters);

unsigned qf_mesh_flits(const struct qf_mesh *mesh, unsigned bytes);

/*
 * Sends one flit or more at cycle `now`, which never goes back, and returns the cycle when the last
 * arrives. If the mesh is idle and the message fits a buffer, that takes
 *
 *     (hops + 1) * router_latency + hops * link_latency + flits - 1.
 *
 * A message from a tile to itself goes through that tile's router. Messages may pass each other.
 */
uint64_t qf_mesh_send_on(struct qf_mesh *mesh, enum qf_virtual_network network, unsigned from,
                         unsigned to, unsigned flits, uint64_t now);

/*
 * Sends one message to each tile that has a bit in `to`, which has none for `from`, and sets
 * arrivals[tile] for each. A message of one flit is copied where the XY routes part, so it crosses
 * each link of their tree once, and on an idle mesh arrives as if it went alone. A longer one goes
 * to each tile in turn, since branches that wait for each other's buffers could deadlock.
 */
void qf_mesh_multicast(struct qf_mesh *mesh, enum qf_virtual_network network, unsigned from,
                       uint64_t to, unsigned flits, uint64_t now, uint64_t *arrivals);

/* qf_mesh_send_on QF_NETWORK_REQUEST. */
uint64_t qf_mesh_send(struct qf_mesh *mesh, unsigned from, unsigned to, unsigned flits,
                      uint64_t now);

#endif
