/* The blocks that QEMU has translated, each described once. They live as long as the plugin. */
#ifndef QF_FUNCTIONAL_WARM_CODE_H
#define QF_FUNCTIONAL_WARM_CODE_H

#include "functional-warm/log.h"
#include "uarch/a64/decode.h"

struct qf_code {
    uint64_t paddr;
    struct qf_code *next_cut; /* a ring of a whole code and those cut from it */
    uint32_t number;          /* from 1 on */
    uint16_t length;
    bool user;
    bool is_cut; /* it is what retired of a block, which may be nothing */
    uint32_t words[];
};

const struct qf_code *qf_code_numbered(uint32_t number);

/* All numbers so far are below this. */
uint32_t qf_code_numbers(void);

/*
 * All that the hot path needs of a code. A server's code is too large for the host's caches, so
 * reading the struct for each block would cost a quarter of the plugin's time.
 *
 * The upper half is the block's `what` for the log. The low 16 bits are its bytes << 3 | its last
 * instruction's kind of branch, so that one addition to its address makes a qf_branch.
 */
typedef uint64_t qf_handle;

enum {
    QF_HANDLE_BRANCH_BITS = 3,
    QF_HANDLE_USER = 1 << 16,
    QF_HANDLE_MAY_BE_VECTOR = 1 << 17,   /* kernel code, aligned as a vector is */
    QF_HANDLE_FALLS_THROUGH = 1 << 18,   /* only an exception can take it elsewhere */
    QF_HANDLE_ENDS_IN_ZEROING = 1 << 19, /* DC ZVA */
};

static inline uint32_t qf_handle_what(qf_handle handle)
{
    return (uint32_t)(handle >> 32);
}

static inline const struct qf_code *qf_handle_code(qf_handle handle)
{
    return qf_code_numbered(qf_what_detail(qf_handle_what(handle)));
}

static inline unsigned qf_handle_length(qf_handle handle)
{
    return (unsigned)(uint16_t)handle >> QF_HANDLE_BRANCH_BITS >> 2;
}

static inline enum qf_branch_kind qf_handle_branch(qf_handle handle)
{
    return handle % (1 << QF_HANDLE_BRANCH_BITS);
}

qf_handle qf_code_intern(uint64_t paddr, bool user, const uint32_t *words, unsigned length);

/* For the first `length` instructions of a code that has more. */
qf_handle qf_code_cut(qf_handle handle, unsigned length);

#endif
