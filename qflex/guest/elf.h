/* What an ELF file in memory needs in order to run. A damaged file only seems to need less. */
#ifndef QF_QFLEX_GUEST_ELF_H
#define QF_QFLEX_GUEST_ELF_H

#include <glib.h>
#include <stdbool.h>

/* If `file` is a program or library for another system than arm64 Linux, names that one. */
const char *qf_elf_foreign_system(GBytes *file);

/* Whether it is an arm64 program, as opposed to a library or anything else. */
bool qf_elf_is_program(GBytes *file);

/* The path of an arm64 program's dynamic loader, or NULL. It points into `file`. */
const char *qf_elf_loader(GBytes *file);

struct qf_elf_need {
    const char *library;
    const char *version; /* of its symbols, such as GLIBC_2.34; NULL for the library itself */
};

/* An array of struct qf_elf_need, which point into `file`. */
GArray *qf_elf_needs(GBytes *file);

/*
 * A copy of a program that names another loader, and looks in `folder` first for libraries. Both
 * paths must fit where the old loader's was. NULL if the program has no room for the change.
 */
GBytes *qf_elf_redirect(GBytes *program, const char *loader, const char *folder);

#endif
