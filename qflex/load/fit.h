/* Whether a workload can take the load that a recipe asks for. */
#ifndef QF_QFLEX_LOAD_FIT_H
#define QF_QFLEX_LOAD_FIT_H

#include "qflex/guest/workload.h"
#include "qflex/load/options.h"

/* A bundled workload whose load is fixed may have a twin, NAME-load, whose load is not. */
bool qf_load_has_twin(const char *name);

/* If `given` asks for a load or sets a parameter, puts any twin's name in `*name`, and says so. */
void qf_load_choose_workload(char **name, struct qf_settings *given);

bool qf_load_check_workload(const struct qf_load_options *load, const struct qf_workload *workload,
                            const struct qf_settings *settings, struct qf_error *error);

#endif
