#include "timing/core/prefetch.h"

static const struct qf_prefetcher_ops *const fetch_prefetchers[] = {
    [QF_FETCH_PREFETCHER_NONE] = NULL,
    [QF_FETCH_PREFETCHER_NEXT_LINE] = &qf_next_line_ops,
};

static const struct qf_prefetcher_ops *const data_prefetchers[] = {
    [QF_DATA_PREFETCHER_NONE] = NULL,
    [QF_DATA_PREFETCHER_STRIDE] = &qf_stride_ops,
};

void qf_prefetchers_init(struct qf_prefetchers *prefetchers, const struct qf_target *target,
                         struct qf_clock *clock, struct qf_l1_port *l1i, struct qf_l1_port *l1d)
{
    *prefetchers =
        (struct qf_prefetchers){.fetch_line = QF_NO_LINE,
                                .fetch = {.ops = fetch_prefetchers[target->l1i.prefetcher],
                                          .lines_ahead = (unsigned)target->l1i.prefetch_lines,
                                          .port = l1i,
                                          .clock = clock},
                                .data = {.ops = data_prefetchers[target->l1d.prefetcher],
                                         .lines_ahead = (unsigned)target->l1d.prefetch_lines,
                                         .port = l1d,
                                         .clock = clock}};
    qf_prefetcher_init(&prefetchers->fetch, target);
    qf_prefetcher_init(&prefetchers->data, target);
    prefetchers->fetches_one_ahead =
        prefetchers->fetch.ops == &qf_next_line_ops && target->l1i.prefetch_lines == 1;
    prefetchers->strides = prefetchers->data.ops == &qf_stride_ops ? prefetchers->data.state : NULL;
}

void qf_prefetchers_release(struct qf_prefetchers *prefetchers)
{
    qf_prefetcher_release(&prefetchers->fetch);
    qf_prefetcher_release(&prefetchers->data);
}
