/* The blocks that QEMU has translated, each described once. They live as long as the plugin. */
#ifndef QF_FUNCTIONAL_WARM_CODE_H
#define QF_FUNCTIONAL_WARM_CODE_H

#include <stdbool.h>
#include <stdint.h>

#include "uarch/a64/decode.h"

struct qf_code {
    uint64_t paddr;
    uint16_t length;
    bool user;

    /* The recorder's own: this code's latest block in the window being extracted. */
    uint32_t extraction, latest_block;

    uint32_t words[];
};

/*
 * A pointer to a qf_code, with all that the hot path needs in its top 16 bits. A server's code is
 * too large for the host's caches, so reading the struct for each block would cost a quarter of
 * the plugin's time.
 */
typedef uint64_t qf_handle;

enum { QF_HANDLE_POINTER_BITS = 48, QF_HANDLE_BRANCH_SHIFT = 52, QF_HANDLE_LENGTH_SHIFT = 55 };

#define QF_HANDLE_USER (UINT64_C(1) << 48)
#define QF_HANDLE_MAY_BE_VECTOR (UINT64_C(1) << 49)   /* kernel code, aligned as a vector is */
#define QF_HANDLE_FALLS_THROUGH (UINT64_C(1) << 50)   /* only an exception can take it elsewhere */
#define QF_HANDLE_ENDS_IN_ZEROING (UINT64_C(1) << 51) /* DC ZVA */

static inline struct qf_code *qf_handle_code(qf_handle handle)
{
    return (struct qf_code *)(uintptr_t)(handle % (UINT64_C(1) << QF_HANDLE_POINTER_BITS));
}

static inline unsigned qf_handle_length(qf_handle handle)
{
    return (unsigned)(handle >> QF_HANDLE_LENGTH_SHIFT) + 1;
}

/* Of its last instruction. */
static inline enum qf_branch_kind qf_handle_branch(qf_handle handle)
{
    return (handle >> QF_HANDLE_BRANCH_SHIFT) % 8;
}

qf_handle qf_code_intern(uint64_t paddr, bool user, const uint32_t *words, unsigned length);

#endif
