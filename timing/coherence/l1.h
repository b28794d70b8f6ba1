/*
 * An L1 cache as its protocol sees it. This part is the same under any MOESI protocol: the lines,
 * the MSHRs with the accesses that wait in them, and as many buffers for lines being evicted.
 *
 * A miss takes its way, and evicts, when it starts. A line with an MSHR is never evicted, and a
 * line being evicted is not requested again until the protocol has finished with it.
 *
 * Under a hypervisor, the core and the arrays know a line by the guest's number for it, and the
 * protocol by the chip's. Here every line is the chip's, unless it is called `own_line`.
 */
#ifndef QF_TIMING_COHERENCE_L1_H
#define QF_TIMING_COHERENCE_L1_H

#include "timing/coherence/fabric.h"
#include "timing/coherence/l1-port.h"
#include "timing/coherence/values.h"

/* What the cache holds of a line. From QF_COPY_EXCLUSIVE on, the core may write. */
enum qf_copy { QF_COPY_NONE, QF_COPY_SHARED, QF_COPY_OWNED, QF_COPY_EXCLUSIVE, QF_COPY_MODIFIED };

/* The state of a way. */
struct qf_l1_line {
    uint8_t copy;    /* enum qf_copy */
    uint8_t mshr;    /* its index plus 1, or 0 */
    bool prefetched; /* and not yet asked for by the core */
    uint8_t tokens;  /* the token protocol's */
};

struct qf_l1_waiter {
    uint64_t token;
    bool write;
};

enum qf_l1_purpose { QF_FOR_MISS, QF_FOR_UPGRADE, QF_FOR_PREFETCH };

/* An MSHR or an eviction buffer. */
struct qf_l1_transaction {
    uint64_t line;
    struct qf_l1_line *held; /* in the cache, or `evicted` below */
    struct qf_l1_line evicted;
    uint8_t id;    /* its place among the cache's transactions */
    unsigned slot; /* of the line's value */
    struct qf_l1_waiter *waiters;
    unsigned waiter_count, waiter_capacity;
    struct qf_supply supply;
    enum qf_l1_purpose purpose;
    uint64_t start_cycle; /* since when it has had that purpose */
    /* The protocol's. Both are 0 when it is handed the transaction. */
    unsigned state;
    int acks;
};

struct qf_l1_pool {
    struct qf_l1_transaction *entries;
    uint64_t used, all; /* a bit for each entry */
};

/* Those of its core's counters that come as a pair, one for the L1I and one for the L1D. */
struct qf_l1_counters {
    uint64_t *misses, *prefetches, *useful_prefetches, *late_prefetches;
    struct {
        uint64_t *misses, *cycles;
    } from[QF_FROM_MEMORY + 1];
};

enum { QF_L1_EVICTION_BUCKETS = 128 };

struct qf_l1 {
    struct qf_l1_port port;
    struct qf_quad *quads;
    uint64_t set_mask;
    unsigned quad_count; /* in a set */
    uint32_t all_ways;
    struct qf_l1_pool mshrs, evictions; /* the entries of the second follow those of the first */
    struct qf_values values;            /* of the ways, and then of the eviction buffers */
    struct qf_l1_client client;
    struct qf_l1_counters counters;
    bool owes_retry;
    unsigned id;
    struct qf_fabric *fabric;
    const struct qf_protocol_ops *protocol;
    /* How many evictions there are of lines that end in these bits. It spares most misses a search.
     */
    uint8_t evicting[QF_L1_EVICTION_BUCKETS];
};

static inline unsigned qf_l1_id(unsigned core, bool data)
{
    return 2 * core + data;
}

static inline unsigned qf_l1_core(unsigned id)
{
    return id / 2;
}

static inline bool qf_l1_is_data(unsigned id)
{
    return id % 2;
}

static inline const char *qf_l1_name(unsigned id)
{
    return qf_l1_is_data(id) ? "L1D" : "L1I";
}

void qf_l1_init(struct qf_l1 *l1, unsigned id, struct qf_fabric *fabric,
                const struct qf_protocol_ops *protocol);
void qf_l1_release(struct qf_l1 *l1);

/* What there is of a line, in the cache or in an eviction buffer. Either may be NULL. */
struct qf_l1_found {
    struct qf_l1_line *held;
    struct qf_l1_transaction *transaction;
    unsigned slot; /* of the value of what is held */
};

struct qf_l1_found qf_l1_find(struct qf_l1 *l1, uint64_t line);

static inline uint64_t qf_l1_own_line(const struct qf_l1 *l1, uint64_t line)
{
    const struct qf_hypervisor *hypervisor = l1->fabric->hypervisor;
    return G_UNLIKELY(hypervisor) ? qf_hypervisor_to_guest(hypervisor, qf_l1_core(l1->id), line)
                                  : line;
}

static inline struct qf_ways qf_l1_set(const struct qf_l1 *l1, uint64_t own_line)
{
    return (struct qf_ways){&l1->quads[(own_line & l1->set_mask) * l1->quad_count], l1->quad_count};
}

/* A request carries its transaction's id, and the answers bring it back. */
static inline struct qf_l1_transaction *qf_l1_transaction(const struct qf_l1 *l1, unsigned id)
{
    return &l1->mshrs.entries[id];
}

/* The home has found that it needs memory, or other L1s. */
static inline void qf_l1_note_supplier(const struct qf_l1 *l1, struct qf_l1_transaction *mshr,
                                       enum qf_supplier supplier)
{
    if (mshr->supply.supplier == QF_FROM_L2) {
        mshr->supply = (struct qf_supply){supplier, l1->fabric->queue->now};
    }
}

/* Must follow every change to the copy of a line in the cache, or to `prefetched`. */
static inline void qf_l1_refresh_flags(struct qf_l1_line *held)
{
    static const uint8_t flags[][QF_COPY_MODIFIED + 1] = {
        [false] = {[QF_COPY_SHARED] = QF_L1_READY_TO_READ,
                   [QF_COPY_OWNED] = QF_L1_READY_TO_READ,
                   [QF_COPY_EXCLUSIVE] = QF_L1_READY_TO_READ,
                   [QF_COPY_MODIFIED] = QF_L1_READY_TO_READ | QF_L1_READY_TO_WRITE},
        [true] = {0}};
    qf_state_set_flags(held, flags[held->prefetched][held->copy]);
}

void qf_l1_vacate(struct qf_l1 *l1, uint64_t line);

/* For a line in the cache. If that leaves it with no copy and no MSHR, it gives up its way. */
static inline void qf_l1_set_copy(struct qf_l1 *l1, uint64_t line, struct qf_l1_line *held,
                                  enum qf_copy copy)
{
    held->copy = (uint8_t)copy;
    qf_l1_refresh_flags(held);
    if (!held->mshr && copy == QF_COPY_NONE) {
        qf_l1_vacate(l1, line);
    }
}

/*
 * These call the client, which may make requests, so a protocol calls them last of all.
 * The first completes the waiting accesses that the copy now allows. The second does that, and
 * then frees the MSHR, or makes a new request with it if writes still wait.
 */
void qf_l1_serve_waiters(struct qf_l1 *l1, struct qf_l1_transaction *mshr);
void qf_l1_finish_miss(struct qf_l1 *l1, struct qf_l1_transaction *mshr);
void qf_l1_finish_eviction(struct qf_l1 *l1, struct qf_l1_transaction *eviction);

/* Appends a line for each transaction, with its state as `controller` names it. */
void qf_l1_dump(const struct qf_l1 *l1, const struct qf_controller *controller, GString *text);

#endif
