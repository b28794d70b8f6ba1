/* Tells a mix's VMs which of their pages may be shared, if hypervisor.page_sharing asks for that.
 */
#ifndef QF_QFLEX_CONSOLIDATE_SHARING_H
#define QF_QFLEX_CONSOLIDATE_SHARING_H

#include "qflex/consolidate/mix.h"
#include "qflex/study/folder.h"

/*
 * Takes each library's census, unless the study holds it. `extra_cycles` has an element for each
 * VM, as census.h describes, or is NULL for none.
 */
bool qf_mix_take_census(struct qf_mix *mix, const struct qf_study *study,
                        const uint64_t *extra_cycles, struct qf_error *error);

/* For a worker, which needs no QEMU: the study must hold them. */
bool qf_mix_read_census(struct qf_mix *mix, const struct qf_study *study, struct qf_error *error);

#endif
