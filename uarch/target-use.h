/* Which keys a target's choices of model leave without effect. */
#ifndef QF_UARCH_TARGET_USE_H
#define QF_UARCH_TARGET_USE_H

#include "uarch/target.h"

/* Starts the help of the keys that only a mix reads. */
#define QF_CONSOLIDATE_MARK "`consolidate`:"

/* The whole names of those that the user meant to matter in `settings`, for g_strfreev. */
char **qf_target_unused_keys(const struct qf_target *target, const struct qf_settings *settings);

#endif
