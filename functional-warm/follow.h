/*
 * The hot path: the callbacks that follow each block and each access of the modelled cores. A hit
 * takes no lock, allocates nothing and asks QEMU nothing.
 */
#ifndef QF_FUNCTIONAL_WARM_FOLLOW_H
#define QF_FUNCTIONAL_WARM_FOLLOW_H

#include "functional-warm/cores.h"
#include "functional-warm/qemu-api.h"

/*
 * What an access callback knows of its instruction, packed into its data pointer. The place in the
 * page stands for the index in the block, because QEMU runs a device access again as a block of
 * its own, with no block callback.
 */
static inline void *qf_site(uint64_t pc, unsigned bytes)
{
    return (void *)(uintptr_t)(pc % (1 << QF_PAGE_SHIFT) << 8 | bytes);
}

static inline unsigned qf_site_bytes(const void *site)
{
    return (uint8_t)(uintptr_t)site;
}

/* The instruction's index in the core's latest block. */
static inline unsigned qf_site_index(const struct qf_live_core *core, const void *site)
{
    return (unsigned)((((uintptr_t)site >> 8) - core->pc) % (1 << QF_PAGE_SHIFT) / 4);
}

/* Its data is the block's qf_handle. */
qemu_exec_callback qf_follow_block;

/* For an instruction that QEMU reports in one callback, of all its bytes. */
qemu_access_callback qf_follow_load, qf_follow_store;

/* For one that it may report in pieces. An atomic's read and write count as one store. */
qemu_access_callback qf_follow_load_piece, qf_follow_store_piece;

/*
 * QEMU reports no access for these two. qf_follow_prefetch goes on the instruction itself.
 * qf_follow_zeroing goes on the one after a DC ZVA, so that it runs only if that did not fault.
 * Both take the site of the instruction that they stand for, and read registers.
 */
qemu_exec_callback qf_follow_prefetch, qf_follow_zeroing;

#endif
