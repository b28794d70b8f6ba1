#include "timing/uncore.h"

#include "timing/coherence/protocol.h"

struct qf_uncore {
    struct qf_fabric fabric;
    const struct qf_protocol_ops *protocol;
    struct qf_l1 l1s[]; /* by qf_l1_id */
};

struct qf_uncore *qf_uncore_new(const struct qf_target *target, struct qf_event_queue *queue,
                                struct qf_timing_counters *counters)
{
    unsigned l1_count = 2 * qf_target_cores(target);
    struct qf_uncore *uncore = g_malloc(sizeof *uncore + l1_count * sizeof(struct qf_l1));
    qf_fabric_init(&uncore->fabric, target, queue, counters);
    uncore->protocol = qf_protocol_ops_for(target);
    for (unsigned id = 0; id < l1_count; id++) {
        qf_l1_init(&uncore->l1s[id], id, &uncore->fabric, uncore->protocol);
    }
    uncore->fabric.protocol = uncore->protocol->create(&uncore->fabric, uncore->l1s);
    return uncore;
}

void qf_uncore_free(struct qf_uncore *uncore)
{
    if (!uncore) {
        return;
    }
    uncore->protocol->destroy(uncore->fabric.protocol);
    for (unsigned id = 0; id < 2 * uncore->fabric.tiles; id++) {
        qf_l1_release(&uncore->l1s[id]);
    }
    qf_fabric_release(&uncore->fabric);
    g_free(uncore);
}

bool qf_uncore_load(struct qf_uncore *uncore, const struct qf_warm_state *warm,
                    struct qf_error *error)
{
    if (warm->core_count != uncore->fabric.tiles) {
        qf_reject(error, "the warm state has %u cores, but target.mesh has %u", warm->core_count,
                  uncore->fabric.tiles);
        return qf_hint(error, "use a mesh of %u tiles, or warm a library for this one",
                       warm->core_count);
    }
    if (!uncore->protocol->load(uncore->fabric.protocol, warm, error)) {
        qf_context(error, "the warm state is damaged");
        return qf_hint(error, "warm the library again");
    }
    return true;
}

struct qf_l1_port *qf_uncore_l1i(struct qf_uncore *uncore, unsigned core)
{
    return &uncore->l1s[qf_l1_id(core, false)].port;
}

struct qf_l1_port *qf_uncore_l1d(struct qf_uncore *uncore, unsigned core)
{
    return &uncore->l1s[qf_l1_id(core, true)].port;
}

void qf_uncore_dump(const struct qf_uncore *uncore, GString *text)
{
    uncore->protocol->dump(uncore->fabric.protocol, text);
}

void qf_uncore_attach_probe(struct qf_uncore *uncore, const struct qf_probe *probe)
{
    uncore->fabric.probe = probe;
}
