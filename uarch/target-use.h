/* Which keys a target's choices of model leave without effect. */
#ifndef QF_UARCH_TARGET_USE_H
#define QF_UARCH_TARGET_USE_H

#include "uarch/target.h"

/* The whole names of those that --set gave in `settings`, for g_strfreev. */
char **qf_target_unused_keys(const struct qf_target *target, const struct qf_settings *settings);

#endif
