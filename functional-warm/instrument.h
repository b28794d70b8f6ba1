/* Chooses the callbacks for a block that QEMU translates, so that they decide little at run time.
 */
#ifndef QF_FUNCTIONAL_WARM_INSTRUMENT_H
#define QF_FUNCTIONAL_WARM_INSTRUMENT_H

#include "functional-warm/job.h"
#include "functional-warm/qemu-api.h"

void qf_instrument(struct qemu_block *block, const struct qf_job *job);

/*
 * From now on the client cores run blocks of their own, with no callback but the scheduler's. Call
 * this while the ballast runs.
 */
void qf_instrument_clients_apart(const struct qf_machine *machine);

#endif
