/* A coherence protocol: the controllers of the L1s, and the whole of the L2. */
#ifndef QF_TIMING_COHERENCE_PROTOCOL_H
#define QF_TIMING_COHERENCE_PROTOCOL_H

#include "base/error.h"
#include "flexpoint/warm-state.h"
#include "timing/coherence/fabric.h"
#include "timing/coherence/l1.h"

struct qf_protocol_ops {
    /* `l1s` is indexed by qf_l1_id. It and the fabric outlive the protocol. */
    void *(*create)(struct qf_fabric *fabric, struct qf_l1 *l1s);
    void (*destroy)(void *protocol);
    /* Fills the L2 and the L1s, as qf_uncore_load describes. */
    bool (*load)(void *protocol, const struct qf_warm_state *warm, struct qf_error *error);
    /* Starts to get the MSHR's line, and in a later event calls qf_l1_finish_miss. */
    void (*request)(struct qf_l1 *l1, struct qf_l1_transaction *mshr, bool write);
    /* Starts to give a line up, and in a later event calls qf_l1_finish_eviction. */
    void (*evict)(struct qf_l1 *l1, struct qf_l1_transaction *eviction);
    void (*dump)(const void *protocol, GString *text);
    const struct qf_controller *const *controllers; /* ends in NULL */
};

extern const struct qf_protocol_ops qf_directory_protocol, qf_token_protocol;

/* The protocol that target.coherence names. */
const struct qf_protocol_ops *qf_protocol_ops_for(const struct qf_target *target);

#endif
