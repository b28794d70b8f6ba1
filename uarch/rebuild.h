/*
 * Which machines the state that was warmed for one target can start, and how to warm for the rest.
 * docs/targets.md has the rules. A refusal is QF_BAD_INPUT, and names a key.
 */
#ifndef QF_UARCH_REBUILD_H
#define QF_UARCH_REBUILD_H

#include "uarch/predictor-list.h"

/* The cores, caches, TLBs and walk caches. */
bool qf_rebuild_check_caches(const struct qf_target *warmed, const struct qf_target *wanted,
                             struct qf_error *error);

/* Each part of the wanted predictor must be one of `warmed`'s, or of a listed predictor's. */
bool qf_rebuild_check_predictor(const struct qf_target *warmed,
                                const struct qf_predictor_list *listed,
                                const struct qf_target *wanted, struct qf_error *error);

/*
 * Gives a refusal its hint: a command that warms for all of `wanted`, not only for the key that was
 * refused. `recipe` is the shell's words for the recipe that `warmed` came from. Returns false.
 */
bool qf_rebuild_hint(const struct qf_target *warmed, const struct qf_predictor_list *listed,
                     const struct qf_target *wanted, const char *recipe, struct qf_error *error);

#endif
