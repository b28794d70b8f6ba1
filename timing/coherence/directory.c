#include "timing/coherence/directory.h"

static void *directory_create(struct qf_fabric *fabric, struct qf_l1 *l1s)
{
    const struct qf_target *target = &fabric->target;
    uint64_t sets = qf_cache_sets(target->l2.slice_size, target->l2.ways);
    struct qf_directory *directory =
        g_malloc0(sizeof *directory + fabric->tiles * sizeof(struct qf_slice));
    directory->fabric = fabric;
    directory->l1s = l1s;
    for (unsigned tile = 0; tile < fabric->tiles; tile++) {
        struct qf_slice *slice = &directory->slices[tile];
        *slice = (struct qf_slice){.lines = g_new0(struct qf_home_line, sets * target->l2.ways),
                                   .evictions = g_new(struct qf_home_eviction, target->l2.mshrs),
                                   .tile = tile,
                                   .waiting_end = &slice->waiting,
                                   .fabric = fabric};
        qf_tags_init(&slice->tags, sets, target->l2.ways);
    }
    return directory;
}

static void directory_destroy(void *protocol)
{
    struct qf_directory *directory = protocol;
    for (unsigned tile = 0; tile < directory->fabric->tiles; tile++) {
        qf_tags_release(&directory->slices[tile].tags);
        g_free(directory->slices[tile].lines);
        g_free(directory->slices[tile].evictions);
    }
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
