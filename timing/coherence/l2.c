#include "timing/coherence/l2.h"

#include <sys/mman.h>

enum { HUGE_PAGE_BYTES = 2 << 20 };

/* The L2 is large and is used at random, so on small pages most look-ups miss the host's TLB. */
static void *new_storage(size_t bytes)
{
    if (bytes < HUGE_PAGE_BYTES / 2) {
        return g_aligned_alloc0(1, bytes, QF_HOST_LINE_BYTES);
    }
    size_t pages = (bytes + HUGE_PAGE_BYTES - 1) / HUGE_PAGE_BYTES;
    void *storage = g_aligned_alloc(pages, HUGE_PAGE_BYTES, HUGE_PAGE_BYTES);
    madvise(storage, pages * HUGE_PAGE_BYTES, MADV_HUGEPAGE); /* a refusal only costs speed */
    return memset(storage, 0, bytes);
}

void qf_l2_init(struct qf_l2 *l2, const struct qf_target *target)
{
    unsigned tiles = qf_target_cores(target);
    uint64_t sets = tiles * qf_cache_sets(target->l2.slice_size, target->l2.ways);
    size_t quad_count = sets * qf_quads_for(target->l2.ways), way_slots = quad_count * QF_LANES;
    size_t slots = way_slots + 1 + tiles * target->l2.mshrs;
    size_t holder_bytes = (2 * tiles + 7) / 8;
    struct qf_quad *quads = new_storage(quad_count * sizeof *quads + slots * holder_bytes);
    const struct qf_replacement_ops *policy = qf_replacement_ops_for(target);
    *l2 = (struct qf_l2){.quads = quads,
                         .set_count = (uint32_t)sets,
                         .tiles = tiles,
                         .lookup_cycles = (uint32_t)target->l2.latency,
                         .power_of_two = (sets & (sets - 1)) == 0,
                         .quad_count = qf_quads_for(target->l2.ways),
                         .ways = (uint32_t)target->l2.ways,
                         .all_ways = qf_mask_of_all(target->l2.ways),
                         .holders = (uint8_t *)(quads + quad_count),
                         .holder_bytes = holder_bytes,
                         .empty_slot = way_slots,
                         .values.count = slots,
                         .policy = policy,
                         .policy_states =
                             qf_replacement_has_state(policy) ? g_malloc0(way_slots) : NULL};
}

void qf_l2_release(struct qf_l2 *l2)
{
    g_free(l2->policy_states);
    g_free(l2->values.words);
    g_aligned_free(l2->quads);
}
