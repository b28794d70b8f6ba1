/* What an instruction should decode to, worked out from objdump's text alone. */
#ifndef QF_TESTS_UARCH_A64_EXPECTED_H
#define QF_TESTS_UARCH_A64_EXPECTED_H

#include "uarch/a64/decode.h"

/* One line of objdump's, with the registers that it names, in order. */
struct a64_line {
    uint32_t word;
    int64_t address;
    const char *name, *operands;
    bool is_on_n1;
    struct a64_named {
        unsigned reg;           /* QF_REG_NO_SOURCE for the zero register */
        unsigned bytes;         /* of the register, its arrangement or its lane */
        unsigned element_bytes; /* of a vector */
    } registers[8];
    unsigned count, before_address, vectors;
};

/*
 * The line is from objdump -M no-aliases, and this fills in its registers. The latency and
 * QF_INSN_SERIALISING are left out, as the text does not tell them.
 */
struct qf_insn a64_expected_of(struct a64_line *line);

#endif
