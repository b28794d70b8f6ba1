/*
 * A program's blocks as the in-order core reads them, made when first run and shared by all cores.
 * Most fill one or two lines of the host's cache, and lie in the order that they ran.
 */
#ifndef QF_TIMING_CORE_INORDER_CODE_H
#define QF_TIMING_CORE_INORDER_CODE_H

#include "timing/core/decode-cache.h"

enum { QF_QUICK_SOURCES = 2 };

enum qf_inorder_form {
    /* Add an enum qf_port to either of these two. A quick instruction is a simple one with no more
     * than QF_QUICK_SOURCES, and at most one result, which takes a cycle. */
    QF_FORM_QUICK = 0,
    QF_FORM_SIMPLE = QF_PORT_KINDS,
    QF_FORM_LOAD = 2 * QF_PORT_KINDS, /* neither of these two orders other accesses */
    QF_FORM_STORE,
    QF_FORM_INTRICATE, /* only its struct qf_uop describes it */
    QF_FORMS
};

/* The fields are those of struct qf_insn. */
struct qf_inorder_op {
    uint8_t sources[3], results[2];
    uint8_t writeback, latency;
    uint8_t form;
};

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
