#include <string.h>
#include <sys/mman.h>

#include "timing/coherence/directory-home.h"

enum { HUGE_PAGE_BYTES = 2 << 20 };

/* The L2 is large and is used at random, so on small pages most look-ups miss the host's TLB. */
static void *new_l2_storage(size_t bytes)
{
    if (bytes < HUGE_PAGE_BYTES / 2) {
        return g_aligned_alloc0(1, bytes, QF_HOST_LINE_BYTES);
    }
    size_t pages = (bytes + HUGE_PAGE_BYTES - 1) / HUGE_PAGE_BYTES;
    void *storage = g_aligned_alloc(pages, HUGE_PAGE_BYTES, HUGE_PAGE_BYTES);
    madvise(storage, pages * HUGE_PAGE_BYTES, MADV_HUGEPAGE); /* a refusal only costs speed */
    return memset(storage, 0, bytes);
}

static QF_ALWAYS_INLINE void prefetch_bytes(const void *start, size_t bytes)
{
#pragma GCC unroll 8
    for (size_t at = 0; at < bytes; at += QF_HOST_LINE_BYTES) {
        __builtin_prefetch((const char *)start + at);
    }
}

/* On a large chip so much happens while a message travels that the host has lost its line's state.
 */
static void prefetch_for_message(const struct qf_timer *event)
{
    const struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    const struct qf_directory *directory = message->fabric->protocol;
    if (message->type < QF_FORWARD_READ) {
        qf_home_prefetch_all(directory, message->slot);
        __builtin_prefetch(&directory->slices[message->to_tile]);
        return;
    }
    const struct qf_l1 *l1 = &directory->l1s[message->cache];
    const struct qf_l1_transaction *transaction = qf_l1_transaction(l1, message->transaction);
    prefetch_bytes(l1, sizeof *l1);
    if (!message->fabric->hypervisor) { /* or else finding the set costs more than it saves */
        __builtin_prefetch(qf_l1_set(l1, message->line).quads);
    }
    __builtin_prefetch(transaction);
    __builtin_prefetch(&transaction->acks);
}

static void slice_init(struct qf_directory *directory, unsigned tile)
{
    struct qf_slice *slice = &directory->slices[tile];
    unsigned mshrs = (unsigned)directory->fabric->target.l2.mshrs;
    *slice = (struct qf_slice){.directory = directory,
                               .fabric = directory->fabric,
                               .evictions = g_new(struct qf_home_eviction, mshrs),
                               .tile = tile,
                               .mshrs_free = mshrs,
                               .waiting_end = &slice->waiting};
    for (unsigned i = 0; i < mshrs; i++) {
        slice->evictions[i].slot = (unsigned)directory->empty_slot + 1 + tile * mshrs + i;
    }
}

static void *directory_create(struct qf_fabric *fabric, struct qf_l1 *l1s)
{
    const struct qf_target *target = &fabric->target;
    uint64_t sets = fabric->tiles * qf_cache_sets(target->l2.slice_size, target->l2.ways);
    size_t quad_count = sets * qf_quads_for(target->l2.ways), way_slots = quad_count * QF_LANES;
    size_t slots = way_slots + 1 + fabric->tiles * target->l2.mshrs;
    size_t holder_bytes = (2 * fabric->tiles + 7) / 8;
    struct qf_quad *quads = new_l2_storage(quad_count * sizeof *quads + slots * holder_bytes);
    const struct qf_replacement_ops *policy = qf_replacement_ops_for(target);
    struct qf_directory *directory = g_aligned_alloc(
        1, sizeof *directory + fabric->tiles * sizeof(struct qf_slice), QF_HOST_LINE_BYTES);
    *directory = (struct qf_directory){
        .fabric = fabric,
        .l1s = l1s,
        .quads = quads,
        .set_count = (uint32_t)sets,
        .tiles = fabric->tiles,
        .lookup_cycles = (uint32_t)target->l2.latency,
        .power_of_two = (sets & (sets - 1)) == 0,
        .quad_count = qf_quads_for(target->l2.ways),
        .all_ways = qf_mask_of_all(target->l2.ways),
        .holders = (uint8_t *)(quads + quad_count),
        .holder_bytes = holder_bytes,
        .empty_slot = way_slots,
        .values.count = slots,
        .policy = policy,
        .policy_states = qf_replacement_has_state(policy) ? g_malloc0(way_slots) : NULL};
    for (unsigned tile = 0; tile < fabric->tiles; tile++) {
        slice_init(directory, tile);
    }
    fabric->prefetch = fabric->tiles > QF_SMALL_MESH_TILES ? prefetch_for_message : NULL;
    return directory;
}

static void directory_destroy(void *protocol)
{
    struct qf_directory *directory = protocol;
    for (unsigned tile = 0; tile < directory->fabric->tiles; tile++) {
        g_free(directory->slices[tile].evictions);
    }
    g_free(directory->policy_states);
    g_free(directory->values.words);
    g_aligned_free(directory->quads);
    g_aligned_free(directory);
}

static void directory_dump(const void *protocol, GString *text)
{
    const struct qf_directory *directory = protocol;
    for (unsigned tile = 0; tile < directory->fabric->tiles; tile++) {
        qf_l1_dump(&directory->l1s[qf_l1_id(tile, false)], &qf_directory_l1_controller, text);
        qf_l1_dump(&directory->l1s[qf_l1_id(tile, true)], &qf_directory_l1_controller, text);
        qf_slice_dump(&directory->slices[tile], text);
    }
}

static const struct qf_controller *const controllers[] = {&qf_directory_l1_controller,
                                                          &qf_directory_home_controller, NULL};

const struct qf_protocol_ops qf_directory_protocol = {
    .create = directory_create,
    .destroy = directory_destroy,
    .load = qf_directory_load,
    .request = qf_directory_request,
    .evict = qf_directory_evict,
    .dump = directory_dump,
    .controllers = controllers,
};
