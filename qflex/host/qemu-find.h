/* Finds a QEMU that the plugin can work with. */
#ifndef QF_QFLEX_HOST_QEMU_FIND_H
#define QF_QFLEX_HOST_QEMU_FIND_H

#include "base/error.h"

struct qf_qemu {
    char *program;
    char *version;      /* "10.0.2" */
    char **environment; /* to start it with: ours, and what an unpacked QEMU needs besides */
};

/* The folder, in the cache, of a QEMU that was fetched, and the program's place in that. */
#define QF_QEMU_FOLDER "qemu"
#define QF_QEMU_IN_FOLDER "usr/bin/qemu-system-aarch64"

/* Takes $QFLEX_QEMU if it is set; otherwise the first fit one of PATH's and the cache's. */
bool qf_qemu_look(struct qf_qemu *qemu, struct qf_error *error);

/*
 * The same; but if none is fit and $QFLEX_QEMU is unset, it fetches Debian's into the cache, and
 * says so. Of several processes, one fetches and the others wait for it.
 */
bool qf_qemu_find(struct qf_qemu *qemu, struct qf_error *error);

/* $QFLEX_QEMU, or NULL if it is unset or empty. */
const char *qf_qemu_chosen(void);

/* Fails, with the reason, unless that program is fit. */
bool qf_qemu_check(const char *program, struct qf_error *error);

void qf_qemu_release(struct qf_qemu *qemu);

#endif
