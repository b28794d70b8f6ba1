/* Whenever fetch enters a line, this asks for those that follow it in its 4 KiB page. */
#include "timing/prefetch/prefetcher.h"

#include "uarch/tlb.h"

enum { PAGE_LINES = 1 << (QF_PAGE_SHIFT - QF_LINE_SHIFT) };

static void see_fetch(struct qf_prefetcher *prefetcher, uint64_t line)
{
    uint64_t last = MIN(line + prefetcher->lines_ahead, line | (PAGE_LINES - 1));
    while (line < last) {
        qf_prefetcher_ask(prefetcher, ++line);
    }
}

const struct qf_prefetcher_ops qf_next_line_ops = {.see_fetch = see_fetch};
