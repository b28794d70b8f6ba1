/* Tile cache bank mapping: a page goes to the slice of the core that touches it first. */
#include "timing/hypervisor/mapping.h"

static unsigned choose_slice(const struct qf_new_page *page)
{
    return page->vm->tiles[page->core];
}

const struct qf_mapping_ops qf_tcbm_mapping = {choose_slice};
