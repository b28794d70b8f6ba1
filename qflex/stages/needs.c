#include "qflex/stages/needs.h"

#include "flexpoint/stream.h"

enum {
    PROGRAM_BYTES = 256 << 20,
    TRANSLATION_BYTES = 256 << 20, /* QEMU's translated code, and the plugin's notes on it */
    BYTES_PER_L2_LINE = 128,       /* in the model, in a saved state, and encoded */
};

static uint64_t guest_bytes(const struct qf_recipe *recipe)
{
    return qf_workload_memory(&recipe->workload, qf_target_cores(&recipe->target));
}

/* A point, read and unpacked. A window has less than one event for each instruction. */
static uint64_t point_bytes(const struct qf_recipe *recipe, uint64_t window_cycles)
{
    double events = 2 * (double)window_cycles * qf_recipe_mean_ipc(recipe);
    uint64_t lines = recipe->target.l2.slice_size / QF_LINE_BYTES;
    return qf_target_cores(&recipe->target) *
           ((uint64_t)events * sizeof(struct qf_event) + lines * BYTES_PER_L2_LINE);
}

/* The guest, the state that it was restored from, the one that it saves, and that one's parent. */
uint64_t qf_forward_memory_bytes(const struct qf_recipe *recipe)
{
    return PROGRAM_BYTES + TRANSLATION_BYTES + 4 * guest_bytes(recipe);
}

/* The guest and the state that it was restored from; a point, and the log that it is cut from. */
uint64_t qf_warm_memory_bytes(const struct qf_recipe *recipe, uint64_t window_cycles)
{
    return PROGRAM_BYTES + TRANSLATION_BYTES + 2 * guest_bytes(recipe) +
           2 * point_bytes(recipe, window_cycles);
}

uint64_t qf_list_memory_bytes(void)
{
    return PROGRAM_BYTES;
}

uint64_t qf_time_memory_bytes(const struct qf_recipe *recipe, uint64_t window_cycles)
{
    return PROGRAM_BYTES + point_bytes(recipe, window_cycles);
}
