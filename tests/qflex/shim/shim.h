/*
 * What tests tell the shim, a library that they preload into qflex, its workers and QEMU.
 *
 * An event is "create PATH", "rename PATH" (the new name) or "remove PATH", just before it happens.
 * A file that is renamed into place is created as PATH.partial-XXXXXX. A console is created twice:
 * by qflex, and then by its QEMU.
 */
#ifndef QF_TESTS_QFLEX_SHIM_SHIM_H
#define QF_TESTS_QFLEX_SHIM_SHIM_H

/* Variables of the environment. */
#define SHIM_EVENT "QFLEX_SHIM_EVENT" /* a glob pattern for the events to count */
#define SHIM_NTH "QFLEX_SHIM_NTH"     /* the one to act on, from 1 */
#define SHIM_COUNT "QFLEX_SHIM_COUNT" /* a file that gets a byte for each, from any process */
/* A link that the process at that event makes to its own id. It goes on once the link is removed.
 */
#define SHIM_HOLD "QFLEX_SHIM_HOLD"
/* Or a folder, in which the files that are created from that event on have no space. */
#define SHIM_FULL "QFLEX_SHIM_FULL"

#endif
