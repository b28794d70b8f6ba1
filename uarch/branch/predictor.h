/*
 * A core's branch prediction: a direction predictor, a branch target buffer, a return stack and,
 * if the target has one, an indirect predictor. Warming and timing run the same code, and train it
 * as soon as a branch's outcome is known.
 */
#ifndef QF_UARCH_BRANCH_PREDICTOR_H
#define QF_UARCH_BRANCH_PREDICTOR_H

#include <glib.h>
#include <stdint.h>

#include "base/error.h"
#include "uarch/branch/branch.h"
#include "uarch/target.h"

/* The values of target.branch.predictor. Ends in NULL. */
extern const char *const qf_direction_names[];

struct qf_predictor;

struct qf_predictor *qf_predictor_new(const struct qf_target *target);
void qf_predictor_free(struct qf_predictor *predictor);

/*
 * Predicts the branch at `pc`, then learns that execution went on at `next_pc`. A conditional
 * branch counts as taken unless next_pc is pc + 4. Allocates nothing.
 */
enum qf_prediction qf_predictor_step(struct qf_predictor *predictor, enum qf_branch_kind kind,
                                     uint64_t pc, uint64_t next_pc);

/* Tells the host that a branch at `pc` may be next. It changes nothing but speed. */
void qf_predictor_expect(const struct qf_predictor *predictor, uint64_t pc);

/* The same as a step for each, but faster. Each gets its enum qf_prediction in `predictions`. */
void qf_predictor_run(struct qf_predictor *predictor, const struct qf_branch *branches,
                      size_t count, uint8_t *predictions);

/* The same, but it only returns how many were QF_MISPREDICTED. */
uint64_t qf_predictor_train(struct qf_predictor *predictor, const struct qf_branch *branches,
                            size_t count);

/*
 * The state is saved in parts, each named for its structure and geometry, such as
 * "btb entries=6144 ways=6". The bytes under a given name never change their meaning. A part's
 * state depends on the branches and on its name alone, so parts that were warmed apart can run
 * together.
 */
enum { QF_PREDICTOR_PARTS = 4 };

/* False for a part that this target leaves out, which a warm state therefore need not hold. */
bool qf_predictor_part_has_state(const struct qf_predictor *predictor, unsigned part);
/* The names of the keys, without "target.", that the part's name rests on. Ends in NULL. */
const char *const *qf_predictor_part_keys(const struct qf_predictor *predictor, unsigned part);
/* The predictor owns the name. */
const char *qf_predictor_part_name(const struct qf_predictor *predictor, unsigned part);
GBytes *qf_predictor_save(const struct qf_predictor *predictor, unsigned part);
/* `state` is untrusted: a wrong size or an impossible value is QF_FAILED. */
bool qf_predictor_load(struct qf_predictor *predictor, unsigned part, GBytes *state,
                       struct qf_error *error);

#endif
