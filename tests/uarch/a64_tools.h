/* What the decoder's tests share: GNU binutils, and a decoded instruction as a line of text. */
#ifndef QF_TESTS_UARCH_A64_TOOLS_H
#define QF_TESTS_UARCH_A64_TOOLS_H

#include <glib.h>

#include "uarch/a64/decode.h"

/* Runs a program that must succeed, and returns its output, for g_free. */
char *a64_run(const char *const *argv);

/* Assembles for a Neoverse N1 into test_path("code.o"). Returns the messages, for g_free. */
char *a64_assemble(const char *source);

/* The .text section of an ELF file, as uint32_t. */
GArray *a64_code_of(const char *elf_path);

/*
 * Such as "load x0 <- x1 x2 writeback=x1 bytes=8 acquire": the class, the results and the sources
 * in order of number, then what else applies but for the latency. For g_free.
 */
char *a64_describe(const struct qf_insn *insn);

#endif
