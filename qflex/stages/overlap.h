/*
 * Work on the host cores that warming leaves free: counting requests, and timing each point as its
 * file appears. These helpers only get ahead. They write the files that the later stages would,
 * which check them as any others, do what is left, and report any fault that stopped a helper.
 */
#ifndef QF_QFLEX_STAGES_OVERLAP_H
#define QF_QFLEX_STAGES_OVERLAP_H

#include "qflex/executor/executor.h"
#include "qflex/host/child.h"
#include "qflex/host/qemu-find.h"
#include "qflex/stages/order.h"
#include "qflex/stages/part.h"

struct qf_overlap {
    const struct qf_layout *layout;
    struct qf_child *helpers;
    size_t helper_count;
    size_t untimed; /* of the points that the helpers may time, before they began */
};

/*
 * For a layout that is arranged and about to be warmed. It starts nothing unless the executor is
 * local and has a slot to spare. Stop it whether or not this succeeds.
 */
bool qf_overlap_start(struct qf_overlap *overlap, const struct qf_layout *layout,
                      const struct qf_order *order, bool times, const struct qf_executor *executor,
                      struct qf_error *error);

/* Ends the helpers, and returns how many points they timed. */
size_t qf_overlap_stop(struct qf_overlap *overlap);

/* A helper's two jobs. Each waits for warming for as long as it takes. */
bool qf_overlap_count_requests(const struct qf_layout *layout, const struct qf_qemu *qemu,
                               struct qf_error *error);
bool qf_overlap_time(const struct qf_layout *layout, struct qf_part part, struct qf_error *error);

#endif
