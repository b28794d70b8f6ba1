/* The blocks that QEMU has translated, each described once. They live as long as the plugin. */
#ifndef QF_FUNCTIONAL_WARM_CODE_H
#define QF_FUNCTIONAL_WARM_CODE_H

#include <stdbool.h>
#include <stdint.h>

struct qf_code {
    uint64_t paddr;
    uint16_t length;
    uint8_t branch; /* the last instruction's enum qf_branch_kind */
    bool user;
    bool may_be_vector;   /* it is kernel code, aligned as an exception vector is */
    bool falls_through;   /* it cannot send execution elsewhere but by an exception */
    bool ends_in_zeroing; /* DC ZVA */

    /* The recorder's own: this code's latest block in the window being extracted. */
    uint32_t extraction, latest_block;

    uint32_t words[];
};

struct qf_code *qf_code_intern(uint64_t paddr, bool user, const uint32_t *words, unsigned length);

#endif
