#include "qflex/study/pilot.h"

bool qf_pilot_settle(struct qf_recipe *recipe, const struct qf_source *source,
                     struct qf_error *error)
{
    (void)source, (void)error;
    recipe->sampling.ipc = recipe->sampling.ipc == QF_AUTO_REAL ? 1 : recipe->sampling.ipc;
    return true;
}
