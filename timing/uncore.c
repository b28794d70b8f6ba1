#include "timing/uncore.h"

#include <xxhash.h>

#include "timing/coherence/protocol.h"
#include "timing/coherence/smaller-l2.h"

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

void qf_uncore_attach_hypervisor(struct qf_uncore *uncore, struct qf_hypervisor *hypervisor)
{
    uncore->fabric.hypervisor = hypervisor;
}

static uint64_t mix_newest_line(uint64_t seed, const struct qf_warm_cache *cache)
{
    if (cache->count == 0) {
        return seed;
    }
    const struct qf_warm_line *newest = &cache->lines[cache->count - 1];
    const uint64_t words[] = {GUINT64_TO_LE(newest->line), GUINT64_TO_LE(newest->age)};
    return XXH3_64bits_withSeed(words, sizeof words, seed);
}

/*
 * Differs from point to point, but not from target to target: a cache of any shape holds the line
 * that was used last, so libraries that were warmed for different caches agree on it too.
 */
static uint64_t seed_of(const struct qf_warm_state *warm)
{
    uint64_t seed = 0;
    for (unsigned core = 0; core < warm->core_count; core++) {
        seed = mix_newest_line(seed, &warm->cores[core].l1i);
        seed = mix_newest_line(seed, &warm->cores[core].l1d);
    }
    return seed;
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
    g_autofree struct qf_warm_line *reordered =
        uncore->fabric.hypervisor ? NULL : qf_smaller_l2_order(warm, &uncore->fabric.target);
    struct qf_warm_state fitted = *warm;
    fitted.l2.lines = reordered ? reordered : warm->l2.lines;
    if (!uncore->protocol->load(uncore->fabric.protocol, &fitted, error)) {
        qf_context(error, "the warm state is damaged");
        return qf_hint(error, "warm the library again");
    }
    /* Every point starts at cycle 0. With one phase, all units would meet the same refreshes. */
    if (uncore->fabric.memory_ops->set_phase) {
        uncore->fabric.memory_ops->set_phase(uncore->fabric.memory, seed_of(warm));
    }
    return true;
}

void qf_uncore_update_counters(struct qf_uncore *uncore)
{
    uncore->fabric.memory_ops->update_counters(uncore->fabric.memory);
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
