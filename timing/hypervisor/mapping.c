#include "timing/hypervisor/mapping.h"

static const struct qf_mapping_ops *const mappings[] = {
    [QF_MAPPING_SIMPLE] = &qf_simple_mapping,
    [QF_MAPPING_VMCBM] = &qf_vmcbm_mapping,
    [QF_MAPPING_TCBM] = &qf_tcbm_mapping,
};

const struct qf_mapping_ops *qf_mapping_ops_for(const struct qf_target *target)
{
    return mappings[target->hypervisor.mapping];
}
