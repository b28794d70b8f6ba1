#include "timing/memory/memory.h"

#include "timing/memory/ddr4.h"

static const struct qf_memory_ops *const models[] = {
    [QF_MEMORY_FIXED] = &qf_fixed_memory,
    [QF_MEMORY_DDR4] = &qf_ddr4_memory,
};

const struct qf_memory_ops *qf_memory_ops_for(const struct qf_target *target)
{
    return models[target->memory.model];
}

unsigned qf_memory_controller_tile(const struct qf_target *target, unsigned controller)
{
    unsigned columns = target->mesh.columns;
    unsigned spaced = controller * qf_target_cores(target) / (unsigned)target->memory.controllers;
    unsigned row = spaced / columns;
    return row * columns + (spaced + row) % columns;
}
