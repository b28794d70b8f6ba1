/* Finds what would keep the user's own programs and scripts from running in the guest. */
#ifndef QF_QFLEX_GUEST_BINARIES_H
#define QF_QFLEX_GUEST_BINARIES_H

#include "qflex/guest/overlay.h"

/*
 * Looks at the user's files in `overlay`, as part of the archive `initramfs`. It only warns: a file
 * may be mere data, and `setup` may supply what it lacks.
 */
void qf_binaries_warn(const GArray *overlay, GBytes *initramfs);

#endif
