/*
 * The hot path: the callbacks that log each block and each access of the modelled cores. While the
 * filters hold the page, they take no lock, allocate nothing and ask QEMU nothing.
 */
#ifndef QF_FUNCTIONAL_WARM_FOLLOW_H
#define QF_FUNCTIONAL_WARM_FOLLOW_H

#include "functional-warm/cores.h"
#include "functional-warm/qemu-api.h"

/* The callback for a block of this code. Its data is the handle. */
qemu_exec_callback *qf_follower_of(qf_handle block);

/*
 * The data of all that follow is a site. This one is for an instruction that QEMU reports in one
 * callback, of all its bytes.
 */
qemu_access_callback qf_follow_load, qf_follow_store;

/* For one that it may report in pieces. An atomic's read and write count as one store. */
qemu_access_callback qf_follow_piece;

/*
 * QEMU reports no access for these two. qf_follow_prefetch goes on the instruction itself.
 * qf_follow_zeroing goes on the one after a DC ZVA, so that it runs only if that did not fault.
 * Both take the site of the instruction that they stand for, and read registers.
 */
qemu_exec_callback qf_follow_prefetch, qf_follow_zeroing;

/* The virtual address of the prefetch that the core is about to execute. */
uint64_t qf_follow_prefetch_address(const struct qf_live_core *core, uint32_t site);

#endif
