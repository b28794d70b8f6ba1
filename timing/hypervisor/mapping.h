/*
 * A policy by which the hypervisor gives a VM's pages their frames. It chooses only the slice of
 * the L2; the page gets the first free frame that belongs there. docs/consolidation.md says how to
 * add one.
 */
#ifndef QF_TIMING_HYPERVISOR_MAPPING_H
#define QF_TIMING_HYPERVISOR_MAPPING_H

#include "timing/hypervisor/vm.h"

enum { QF_ANY_SLICE = QF_MAX_CORES };

/* A page that is touched for the first time. */
struct qf_new_page {
    const struct qf_vm *vm;
    unsigned core;    /* the VM's number for the one that touches it */
    uint64_t page;    /* the guest's physical address / 4096 */
    uint64_t ordinal; /* how many frames the VM was given before */
};

struct qf_mapping_ops {
    /* A tile, or QF_ANY_SLICE. Under a partially shared L2 it must be one of the VM's. */
    unsigned (*choose_slice)(const struct qf_new_page *page);
};

extern const struct qf_mapping_ops qf_simple_mapping, qf_vmcbm_mapping, qf_tcbm_mapping;

/* The policy that target.hypervisor.mapping names. */
const struct qf_mapping_ops *qf_mapping_ops_for(const struct qf_target *target);

#endif
