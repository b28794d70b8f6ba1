/*
 * A 2D mesh with XY routing. Tile t is in column t % columns of row t / columns. A message books
 * each link of its path when it is sent, so it costs one event however far it goes.
 *
 * Buffers are unbounded and a tile's ports into and out of its router never contend, so latency
 * near saturation is too low. Links go to messages in order of sending, not of reaching the link,
 * which moves delay between messages but adds next to none.
 */
#ifndef QF_TIMING_NETWORK_MESH_H
#define QF_TIMING_NETWORK_MESH_H

#include <stdint.h>

#include "uarch/target.h"

/* Each has buffers of its own, so that a jam in one does not hold up the next. */
enum qf_virtual_network {
    QF_NETWORK_REQUEST,  /* to a home, and from a home to memory */
    QF_NETWORK_FORWARD,  /* from a home to the holders of a line */
    QF_NETWORK_RESPONSE, /* data, grants and acknowledgements */
    QF_VIRTUAL_NETWORKS
};

struct qf_mesh;

struct qf_mesh *qf_mesh_new(const struct qf_target *target);
void qf_mesh_free(struct qf_mesh *mesh);

unsigned qf_mesh_flits(const struct qf_mesh *mesh, unsigned bytes);

/*
 * Sends between two different tiles at cycle `now`, which never goes back, and returns the cycle
 * when the last flit arrives. On idle links that takes
 *
 *     (hops + 1) * router_latency + hops * link_latency + flits - 1.
 */
uint64_t qf_mesh_send(struct qf_mesh *mesh, unsigned from, unsigned to, unsigned flits,
                      uint64_t now);

#endif
