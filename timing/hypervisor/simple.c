/* Arrival order: a page gets the next free frame, wherever that lies. */
#include "timing/hypervisor/mapping.h"

static unsigned choose_slice(const struct qf_new_page *page)
{
    (void)page;
    return QF_ANY_SLICE;
}

const struct qf_mapping_ops qf_simple_mapping = {choose_slice};
