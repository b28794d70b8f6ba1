/* Says why a guest ended before its job did. Each function fills in the error, and returns false.
 */
#ifndef QF_QFLEX_QEMU_ENDING_H
#define QF_QFLEX_QEMU_ENDING_H

#include "qflex/qemu/guest.h"

/* QEMU has closed its end of a channel. */
bool qf_explain_qemus_end(struct qf_guest *guest, struct qf_error *error);

/* Of `setup` or `ready`; and of `run` or `client`. */
bool qf_explain_failed_script(const struct qf_guest *guest, uint64_t status,
                              struct qf_error *error);
bool qf_explain_ended_script(const struct qf_guest *guest, uint64_t status, struct qf_error *error);

#endif
