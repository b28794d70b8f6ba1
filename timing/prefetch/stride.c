/*
 * Follows each load's addresses in a direct-mapped table by PC, and runs ahead of those that keep
 * a stride. It learns from virtual addresses, so a stream goes on into its next page, but it has no
 * way to the TLBs, and so asks only for lines of the load's own page, of whatever size.
 */
#include "timing/prefetch/stride.h"

#include "base/inline.h"
#include "timing/prefetch/prefetcher.h"

/* A repeat of the stride adds one to the confidence, and another step takes one away. */
enum { CONFIDENT = 2, MAX_CONFIDENCE = 3 };

static void *new_state(const struct qf_target *target)
{
    struct qf_stride_table *table =
        g_malloc0(sizeof *table + target->l1d.prefetch_entries * sizeof *table->entries);
    table->mask = target->l1d.prefetch_entries - 1;
    return table;
}

/* A stride within a line comes to every line in turn. */
static QF_NEVER_INLINE void ask_ahead(struct qf_prefetcher *prefetcher, const struct qf_page *page,
                                      uint64_t vaddr, int64_t stride)
{
    int64_t step = stride > 0 ? MAX(stride, QF_LINE_BYTES) : MIN(stride, -QF_LINE_BYTES);
    uint64_t offset = vaddr - page->vaddr;
    for (unsigned i = 0; i < prefetcher->lines_ahead; i++) {
        offset += (uint64_t)step;
        if (offset >> page->shift) {
            return; /* past the page's end or, having wrapped round, before its start */
        }
        qf_prefetcher_ask(prefetcher, (page->paddr + offset) >> QF_LINE_SHIFT);
    }
}

static void see_load(struct qf_prefetcher *prefetcher, uint64_t pc, const struct qf_page *page,
                     uint64_t vaddr)
{
    struct qf_stride_entry *entry = qf_stride_entry_for(prefetcher->state, pc);
    if (entry->pc != pc) {
        *entry = (struct qf_stride_entry){.pc = pc, .vaddr = vaddr};
        return;
    }
    int64_t step = (int64_t)(vaddr - entry->vaddr);
    if (step == 0) {
        return;
    }
    bool new_line = (vaddr ^ entry->vaddr) >> QF_LINE_SHIFT;
    entry->vaddr = vaddr;
    if (step != entry->stride) {
        entry->confidence -= entry->confidence > 0;
        entry->stride = entry->confidence > 0 ? entry->stride : step;
        return;
    }
    /* Within a line there is nothing new to ask for, once the stream is under way. */
    bool under_way = entry->confidence == MAX_CONFIDENCE;
    entry->confidence += !under_way;
    if (entry->confidence >= CONFIDENT && (new_line || !under_way)) {
        ask_ahead(prefetcher, page, vaddr, step);
    }
}

const struct qf_prefetcher_ops qf_stride_ops = {.new_state = new_state, .see_load = see_load};
