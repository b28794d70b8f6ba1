/*
 * A decoder against GNU binutils. What a word should decode to is worked out from objdump's text
 * alone, and the assembler says which instructions a Neoverse N1 does not have.
 */
#ifndef QF_TESTS_UARCH_A64_BINUTILS_H
#define QF_TESTS_UARCH_A64_BINUTILS_H

#include "tests/uarch/a64_tools.h"

/* Each distinct word gets one. */
enum a64_verdict {
    A64_SAME,          /* both know it, with the same class, registers, size and ordering */
    A64_DATA,          /* neither knows it */
    A64_SVE,           /* only objdump knows it, and an N1 lacks it */
    A64_OTHER,         /* likewise, of another extension such as MTE */
    A64_UNPREDICTABLE, /* only the decoder knows it, and an N1 may run it */
    A64_DIFFERENT,
    A64_VERDICTS
};

struct a64_tally {
    unsigned distinct, words[A64_VERDICTS];
    const char *differences, *others; /* the first few; of A64_OTHER, the mnemonics */
};

/* Takes `words`, an array of uint32_t. */
struct a64_tally a64_compare(GArray *words, void (*decode)(uint32_t word, struct qf_insn *insn));

/* The same for our decoder, failing the test if any word differs. */
struct a64_tally a64_check(GArray *words);

void a64_print_tally(const char *title, const struct a64_tally *tally);

#endif
