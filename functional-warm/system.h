/* Instructions that bear on the whole machine: sleeps, TLB maintenance, IPIs and guest signals. */
#ifndef QF_FUNCTIONAL_WARM_SYSTEM_H
#define QF_FUNCTIONAL_WARM_SYSTEM_H

#include "functional-warm/qemu-api.h"

/* Registers a callback on words[index] if it needs one. `warming` adds those of the model. */
void qf_system_instrument(struct qemu_insn *insn, const uint32_t *words, unsigned index,
                          bool warming);

/* Whether the guest has sent QF_SIGNAL_READY. */
bool qf_system_guest_is_ready(void);

#endif
