#include "timing/coherence/directory-home.h"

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
        qf_home_prefetch_all(&directory->l2, message->slot);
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
        slice->evictions[i].slot = qf_l2_buffer_slot(&directory->l2, tile, i);
    }
}

static void *directory_create(struct qf_fabric *fabric, struct qf_l1 *l1s)
{
    struct qf_directory *directory = g_aligned_alloc(
        1, sizeof *directory + fabric->tiles * sizeof(struct qf_slice), QF_HOST_LINE_BYTES);
    *directory = (struct qf_directory){.fabric = fabric, .l1s = l1s};
    qf_l2_init(&directory->l2, &fabric->target);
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
    qf_l2_release(&directory->l2);
    g_aligned_free(directory);
}

static bool directory_load(void *protocol, const struct qf_warm_state *warm, struct qf_error *error)
{
    struct qf_directory *directory = protocol;
    return qf_l2_load(&directory->l2, directory->l1s, qf_home_add_copy, warm, error);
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
    .load = directory_load,
    .request = qf_directory_request,
    .evict = qf_directory_evict,
    .dump = directory_dump,
    .controllers = controllers,
};
