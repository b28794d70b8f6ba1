/* Virtual machine cache bank mapping: a VM's pages go round its own slices. */
#include "timing/hypervisor/mapping.h"

static unsigned choose_slice(const struct qf_new_page *page)
{
    return page->vm->tiles[page->ordinal % page->vm->cores];
}

const struct qf_mapping_ops qf_vmcbm_mapping = {choose_slice};
