/* Callbacks that check what follow.h worked out against QEMU's own answer. They run after those. */
#ifndef QF_FUNCTIONAL_WARM_AUDIT_H
#define QF_FUNCTIONAL_WARM_AUDIT_H

#include "functional-warm/qemu-api.h"

qemu_exec_callback qf_audit_block;

/* Its data is the site, with 0 bytes if QEMU may report the instruction in pieces. */
qemu_access_callback qf_audit_access;

#endif
