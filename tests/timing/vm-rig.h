/* An uncore rig of 4x4 tiles under a hypervisor, with a VM of four cores in each quadrant. */
#ifndef QF_TESTS_TIMING_VM_RIG_H
#define QF_TESTS_TIMING_VM_RIG_H

#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"
#include "timing/coherence/fabric.h"

#define PAGE_LINES UINT64_C(64)
enum { VM_RIG_VMS = 4, VM_RIG_TILES = 16 };

struct vm_rig {
    struct uncore_rig *base;
    struct qf_hypervisor *hypervisor;
    struct qf_probe probe;
    unsigned memory_reader; /* the slice that last turned to memory */
    /* Messages with an end outside the VM that has their line's home; memory is no such end. */
    uint64_t crossings;
    GHashTable *at_memory;
    GRand *delays; /* if it is set, messages are held back at random */
};

/* `keys` are as for uncore_rig_new. Every VM has the `constant` pages, which end in page 0, if any.
 */
struct vm_rig *vm_rig_new(const char *keys, const struct qf_constant_page *constant);
void vm_rig_free(struct vm_rig *rig);

static inline unsigned vm_rig_vm_of(unsigned tile)
{
    return tile / 8 * 2 + tile % 4 / 2;
}

#endif
