/*
 * A program's blocks as the in-order core reads them, made shortly before they first run and shared
 * by all cores. Most fill one or two lines of the host's cache, and lie in the order that they
 * first ran.
 */
#ifndef QF_TIMING_CORE_INORDER_CODE_H
#define QF_TIMING_CORE_INORDER_CODE_H

#include "timing/core/decode-cache.h"

enum qf_inorder_mode { QF_MODE_KERNEL, QF_MODE_USER, QF_MODE_UNMADE };

struct qf_inorder_block {
    uint64_t pc;
    uint64_t line; /* physical, of the first instruction */
    uint32_t page, first_word;
    uint16_t length;
    uint8_t mode;   /* enum qf_inorder_mode */
    uint8_t branch; /* enum qf_branch_kind, of the last instruction */
    uint8_t first_line_length;
    _Alignas(uint64_t) struct qf_inorder_op ops[];
};

/* Starts zeroed. */
struct qf_inorder_code {
    struct qf_inorder_block **blocks; /* by index; a block never moves */
    size_t capacity;
    size_t original_count; /* the blocks below this are as the program first had them */
    GSList *chunks;
    size_t free_bytes; /* at the end of the first chunk */
};

/* Has no instructions, and stands for each block that has never been made. */
extern struct qf_inorder_block qf_inorder_no_block;

void qf_inorder_code_release(struct qf_inorder_code *code);
void qf_inorder_code_forget(struct qf_inorder_code *code, uint32_t index);

/* Gives `blocks` an element for each of the program's, made or not. */
void qf_inorder_code_cover(struct qf_inorder_code *code, const struct qf_program *program);

/* Makes a covered block, unless it is made. The decode cache then holds it too. */
const struct qf_inorder_block *qf_inorder_code_need(struct qf_inorder_code *code,
                                                    struct qf_decode_cache *decoded,
                                                    const struct qf_program *program,
                                                    uint32_t index);

#endif
