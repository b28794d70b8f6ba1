#include "timing/coherence/directory.h"

#include <string.h>
#include <sys/mman.h>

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

static void *directory_create(struct qf_fabric *fabric, struct qf_l1 *l1s)
{
    const struct qf_target *target = &fabric->target;
    uint64_t sets = qf_cache_sets(target->l2.slice_size, target->l2.ways);
    size_t slots = sets * target->l2.ways, all_slots = fabric->tiles * slots;
    uint64_t *keys = new_l2_storage(all_slots * (sizeof *keys + sizeof(struct qf_home_line)));
    struct qf_home_line *lines = (void *)(keys + all_slots);
    struct qf_directory *directory =
        g_malloc(sizeof *directory + fabric->tiles * sizeof(struct qf_slice));
    *directory = (struct qf_directory){fabric, l1s, keys};
    const struct qf_replacement_ops *policy = qf_replacement_ops_for(target);
    for (unsigned tile = 0; tile < fabric->tiles; tile++) {
        struct qf_slice *slice = &directory->slices[tile];
        *slice = (struct qf_slice){.lines = lines + tile * slots,
                                   .policy = policy,
                                   .policy_states =
                                       qf_replacement_has_state(policy) ? g_malloc0(slots) : NULL,
                                   .evictions = g_new(struct qf_home_eviction, target->l2.mshrs),
                                   .tile = tile,
                                   .waiting_end = &slice->waiting,
                                   .fabric = fabric};
        qf_tags_init(&slice->tags, keys + tile * slots, sets, target->l2.ways);
    }
    return directory;
}

static void directory_destroy(void *protocol)
{
    struct qf_directory *directory = protocol;
    for (unsigned tile = 0; tile < directory->fabric->tiles; tile++) {
        g_free(directory->slices[tile].policy_states);
        g_free(directory->slices[tile].evictions);
    }
    g_aligned_free(directory->l2_storage);
    g_free(directory);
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
