/* A workload's components, which share out the modelled cores by weight, in the order given. */
#ifndef QF_QFLEX_GUEST_COMPONENTS_H
#define QF_QFLEX_GUEST_COMPONENTS_H

#include "qflex/guest/workload.h"

struct qf_component {
    const char *name; /* the workload's */
    unsigned first_core, cores;
};

unsigned qf_component_count(const struct qf_workload *workload);
struct qf_component qf_component_at(const struct qf_workload *workload, unsigned index,
                                    unsigned cores);

bool qf_components_check(const struct qf_workload *workload, struct qf_error *error);

/* That each gets a core, of so many. */
bool qf_components_check_cores(const struct qf_workload *workload, unsigned cores,
                               struct qf_error *error);

/*
 * Appends shell that exports, for a component `web`, QFLEX_FIRST_CORE_WEB, QFLEX_CORES_WEB, and
 * QFLEX_CPUS_WEB as `taskset -c` takes it. It needs QFLEX_CORES.
 */
void qf_components_export(const struct qf_workload *workload, GString *shell);

#endif
