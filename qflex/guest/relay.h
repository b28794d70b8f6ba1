/*
 * The frames in which workloads/qflex-relay.c carries a program's input and output over the guest's
 * console. Checkpoints keep their own relay, so these never change.
 *
 * A frame is QF_RELAY_MARK, a kind, a length of one byte, and that many bytes. What comes from the
 * guest between frames is the workload's own output.
 */
#ifndef QF_QFLEX_GUEST_RELAY_H
#define QF_QFLEX_GUEST_RELAY_H

#define QF_RELAY_MARK "\xff\xf5\xfe\x01" /* no text holds it */

enum {
    QF_RELAY_KIND_AT = sizeof QF_RELAY_MARK - 1,
    QF_RELAY_LENGTH_AT,
    QF_RELAY_HEADER_BYTES,
    QF_RELAY_MAX_LENGTH = 255,
};

enum qf_relay_kind {
    /* From the host, one for each QF_RELAY_MORE, since Linux drops what it has no room for. */
    QF_RELAY_INPUT = 'i', /* an empty one ends the input */
    /* From the guest. */
    QF_RELAY_MORE = 'm',
    QF_RELAY_OUTPUT = 'o',
    QF_RELAY_ERRORS = 'e',
    QF_RELAY_EXIT = 'x', /* one byte: the status, as a shell gives it */
};

#endif
