/*
 * What the in-order core asks of its L1s for a line that has just missed, and what it does with
 * their answers. QF_L1_BLOCKED, or false, means that the core has stopped, to try again.
 */
#ifndef QF_TIMING_CORE_INORDER_REQUESTS_H
#define QF_TIMING_CORE_INORDER_REQUESTS_H

#include "timing/core/inorder.h"

/* While either of these two is pending, the whole pipeline waits. */
enum qf_l1_outcome qf_inorder_request_code(struct qf_inorder *core, uint64_t line);
enum qf_l1_outcome qf_inorder_request_descriptor(struct qf_inorder *core, uint64_t line);

/* For the store that will have this number in the store buffer. */
enum qf_l1_outcome qf_inorder_request_store(struct qf_inorder *core, uint64_t line,
                                            uint64_t number);

/* Leaves a load or an atomic waiting in `progress.load`, while younger instructions go on. */
bool qf_inorder_request_load(struct qf_inorder *core, const struct qf_insn *insn, uint64_t line,
                             bool write);

/*
 * For a plain access of one line, which has just missed in the queue's own cycle. These never stop
 * the core: 0 or false means that the access is blocked. The first gives its results' ready time.
 */
uint64_t qf_inorder_try_load(struct qf_inorder *core, const struct qf_inorder_op *op,
                             const struct qf_event *access, uint64_t line);
bool qf_inorder_try_store(struct qf_inorder *core, uint64_t line);

/* Waiting load `number` has one hold fewer, and its results no sooner than `done_cycle`. */
void qf_inorder_drop_hold(struct qf_inorder *core, uint64_t number, uint64_t done_cycle);

/* Nothing waits for this one. The clock is synchronised, and false means that it was dropped. */
bool qf_inorder_request_prefetch(struct qf_inorder *core, uint64_t line, bool write);

#endif
