/* Finds a QEMU that the plugin can work with. */
#ifndef QF_QFLEX_HOST_QEMU_FIND_H
#define QF_QFLEX_HOST_QEMU_FIND_H

#include "base/error.h"

struct qf_qemu {
    char *program;
    char *version;      /* "10.0.2" */
    char **environment; /* to start it with: ours, and what an unpacked QEMU needs besides */
};

/* Takes $QFLEX_QEMU if it is set; otherwise the first fit one of PATH's and the cache's. */
bool qf_qemu_find(struct qf_qemu *qemu, struct qf_error *error);
void qf_qemu_release(struct qf_qemu *qemu);

#endif
