/*
 * An L1 cache as its core sees it. Addresses are lines: the guest's physical address / 64.
 * Everything happens at the event queue's `now`. The latency of a hit is the core's to add, to
 * misses as well.
 */
#ifndef QF_TIMING_COHERENCE_L1_PORT_H
#define QF_TIMING_COHERENCE_L1_PORT_H

#include <stdbool.h>
#include <stdint.h>

#include "timing/coherence/ways.h"

#define QF_NO_LINE UINT64_MAX

enum { QF_L1I_MSHRS = 4 }; /* the default of l1i.mshrs */

/*
 * The flags of a line's key: the accesses that change nothing but the order of use. So the first
 * use of a prefetched line and the first write to an exclusive one are left to the search.
 */
enum { QF_L1_READY_TO_READ = 1, QF_L1_READY_TO_WRITE = 2 };

enum qf_supplier { QF_FROM_L2, QF_FROM_L1, QF_FROM_MEMORY };

/*
 * Where a miss is being served, as far as is known by now. It starts as QF_FROM_L2. When the home
 * turns to memory or to other L1s, for their data or to invalidate them, it changes, once.
 *
 * A request that finds its line missing from the L2 is QF_FROM_MEMORY from then on, even if it
 * waits behind another's fill and that other L1 then hands the data over: memory is what it waited
 * for. Accesses that share an MSHR share this, so `since` may be earlier than a request that
 * joined.
 */
struct qf_supply {
    enum qf_supplier supplier;
    uint64_t since; /* the cycle of that change */
};

/* The part of a cache that the core reads. */
struct qf_l1_port {
    /* A cache of more than four ways shows one empty set here, and leaves all to the search. */
    struct qf_quad *sets;
    uint64_t set_mask;
    /* Of the latest request that was PENDING. What it points to is kept up to date until that
     * request's `complete` returns. */
    const struct qf_supply *supply;
};

/* Both are called from the event queue, never from a call below, and may make such calls. */
struct qf_l1_client {
    /* The access that was PENDING with this token is performed now. Once for each request. */
    void (*complete)(void *context, uint64_t token);
    /* Since an access was BLOCKED, something was freed. A new try may be blocked again. */
    void (*retry)(void *context);
    void *context;
};

void qf_l1_connect(struct qf_l1_port *port, const struct qf_l1_client *client);

/* The whole of a hit test, of which the inline ones below do the common cases themselves. */
bool qf_l1_search(struct qf_l1_port *port, uint64_t line, bool write);

/*
 * Most hits, in any way, with no call. False changes nothing, and then qf_l1_search or
 * qf_l1_request may yet find a hit.
 */
static inline bool qf_l1_hits_plainly(struct qf_l1_port *port, uint64_t line, bool write)
{
    struct qf_quad *set = &port->sets[line & port->set_mask];
    qf_lanes lane = qf_quad_match(set, line, write ? QF_KEY_FLAGS : QF_L1_READY_TO_READ);
    uint32_t mask = qf_lanes_mask(lane);
    if (__builtin_expect(!mask, 0)) {
        return false;
    }
    qf_quad_touch(set, lane, mask);
    return true;
}

/*
 * A hit performs the access. A miss changes and counts nothing. Fetches are reads of the L1I.
 * These never look at the time, so a core may call them while it runs ahead of the queue.
 */
static inline bool qf_l1_read_hits(struct qf_l1_port *port, uint64_t line)
{
    return qf_l1_hits_plainly(port, line, false) || qf_l1_search(port, line, false);
}

static inline bool qf_l1_write_hits(struct qf_l1_port *port, uint64_t line)
{
    return qf_l1_hits_plainly(port, line, true) || qf_l1_search(port, line, true);
}

enum qf_l1_outcome {
    QF_L1_HIT,     /* performed; no call follows */
    QF_L1_PENDING, /* `complete` follows, in a later event */
    QF_L1_BLOCKED, /* it must wait for an MSHR, a way or an eviction; `retry` follows */
};

/*
 * An access that may miss. Requests for one line share an MSHR and count as one miss. They
 * complete in order, except that a read does not wait for the permission that a write needs.
 */
enum qf_l1_outcome qf_l1_request(struct qf_l1_port *port, uint64_t line, bool write,
                                 uint64_t token);

/* The rest of the test below. */
bool qf_l1_has_way_for(struct qf_l1_port *port, uint64_t line);

/* Whether the line is in the cache or on its way. It changes and counts nothing. */
static inline bool qf_l1_expects(struct qf_l1_port *port, uint64_t line)
{
    return qf_lanes_mask(qf_quad_match(&port->sets[line & port->set_mask], line, 0)) ||
           qf_l1_has_way_for(port, line);
}

/*
 * A hardware prefetch, for reading, of a line that the cache does not expect. It is no miss, and no
 * call follows. False if it was dropped: it never waits, and leaves the last MSHR for demand.
 */
bool qf_l1_prefetch(struct qf_l1_port *port, uint64_t line);

/*
 * A word that stands for the line's data and travels with it, so that tests can check what a read
 * returns. It is 0 until written. NULL if the cache cannot read the line.
 */
uint32_t *qf_l1_value(struct qf_l1_port *port, uint64_t line);

#endif
