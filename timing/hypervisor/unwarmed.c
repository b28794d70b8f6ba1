#include "timing/hypervisor/unwarmed.h"

#include "flexpoint/library.h"
#include "uarch/tlb.h"

/* A few sets keep very old lines, which say nothing of how far back the rest reach. */
enum { OLDEST_PART = 100 };

struct slice {
    uint64_t reach;  /* the least age beyond which a VM that uses it has lost lines */
    uint64_t absent; /* lines of such VMs' pages that their lists lack */
    uint64_t known;  /* ways that get a line within that age */
    bool is_used;
};

static void note_losses(struct slice *slices, unsigned tiles, const struct qf_vm_lines *vm)
{
    if ((double)vm->l2.count < QF_LEAST_WARM_FILL * (double)vm->warmed_lines) {
        return;
    }
    uint64_t listed[QF_MAX_CORES] = {0}, reach = vm->l2.lines[vm->l2.count / OLDEST_PART].age;
    for (size_t i = 0; i < vm->l2.count; i++) {
        listed[qf_remainder(vm->l2.lines[i].line, tiles)]++;
    }
    for (unsigned tile = 0; tile < tiles; tile++) {
        uint64_t touched = vm->pages[tile] << (QF_PAGE_SHIFT - QF_LINE_SHIFT);
        if (touched > listed[tile]) {
            slices[tile].reach = MIN(slices[tile].reach, reach);
            slices[tile].absent += touched - listed[tile];
        }
    }
}

double qf_unwarmed_share(const struct qf_target *target, const struct qf_vm_lines *vms,
                         unsigned count, const struct qf_warm_cache *merged)
{
    unsigned tiles = qf_target_cores(target);
    uint64_t slice_ways = target->l2.slice_size >> QF_LINE_SHIFT, unwarmed = 0, used = 0;
    struct slice slices[QF_MAX_CORES];
    for (unsigned tile = 0; tile < QF_MAX_CORES; tile++) {
        slices[tile] = (struct slice){.reach = UINT64_MAX};
    }
    for (unsigned i = 0; i < count; i++) {
        note_losses(slices, tiles, &vms[i]);
    }
    for (const struct qf_warm_line *line = merged->lines; line < merged->lines + merged->count;
         line++) {
        struct slice *slice = &slices[qf_remainder(line->line, tiles)];
        slice->known += line->age <= slice->reach;
        slice->is_used = true;
    }
    for (unsigned tile = 0; tile < tiles; tile++) {
        unwarmed += MIN(slice_ways - slices[tile].known, slices[tile].absent);
        used += slices[tile].is_used || slices[tile].absent > 0 ? slice_ways : 0;
    }
    return (double)unwarmed / (double)MAX(used, 1);
}
