/* A recipe: the workload, the target and how to sample them, with every key resolved. */
#ifndef QF_QFLEX_STUDY_RECIPE_H
#define QF_QFLEX_STUDY_RECIPE_H

#include "flexpoint/library.h"
#include "functional-warm/schedule.h"
#include "qflex/executor/slurm-options.h"
#include "qflex/guest/workload.h"
#include "qflex/load/options.h"
#include "uarch/predictor-list.h"

/* Starts the text of every resolved recipe, and so marks a folder as a study. */
#define QF_RESOLVED_RECIPE_MARK "# Written by qflex:"

enum qf_basis { QF_BASIS_TIME, QF_BASIS_INSTRUCTIONS };

enum qf_placement { QF_PLACEMENT_EVEN, QF_PLACEMENT_RANDOM };

enum { QF_MAX_PERIODS = 16 };

/*
 * qflex/study/recipe.c describes each key. `ipc`, `epochs` and `detailed_warming` may be auto (see
 * base/keys.h) until a study has settled them.
 */
struct qf_sampling {
    unsigned basis; /* enum qf_basis */
    struct qf_span population, threshold, window;
    double confidence, error, ipc;
    char **core_ipcs, **predictors;
    uint64_t initial_size, max_size, unit, detailed_warming, epochs, seed, round;
    double ipc_room; /* never auto once read */
    char **periods;
    struct qf_span pilot, warming_span;
    unsigned early_stop; /* 0 or 1 */
    unsigned placement;  /* enum qf_placement */
};

struct qf_recipe {
    char *workload_name; /* bundled, or an absolute path */
    char *target_name;
    struct qf_sampling sampling;
    struct {
        double timeout;
    } prepare;
    struct qf_workload workload;
    struct qf_target target;

    double ipcs[QF_MAX_CORES];           /* that warming assumes of each core */
    struct qf_predictor_list predictors; /* those of sampling.predictors */

    /* Only qf_recipe_of_library sets these; they are otherwise zero. */
    uint64_t warmed_frequency;
    char **unused_keys;       /* of the target, that --set gave and that its models do not read */
    char **stand_ins;         /* a warning for each key that the library cannot wholly supply */
    bool may_shorten_warming; /* the library is older than the target, and no length was asked */

    double periods[QF_MAX_PERIODS]; /* those of sampling.periods, in seconds */
    size_t period_count;
    struct qf_slurm_options slurm; /* where the work runs is no part of the recipe's text */
    struct qf_load_options load;
};

extern const struct qf_keys qf_recipe_keys;

/* `assignments` are those of --set. Release `recipe` whether or not these succeed. */
bool qf_recipe_load(struct qf_recipe *recipe, const char *path, char **assignments,
                    struct qf_error *error);

/* The same, but keys that are left out have these values, as in the releases that lacked pilots. */
bool qf_recipe_load_older(struct qf_recipe *recipe, const char *path, char **assignments,
                          struct qf_error *error);
#define QF_OLDER_DEFAULTS "{sampling.ipc: 1, workload.shell: none, target.core.engine: stepped}"

/* Likewise, as in the releases that had pilots but only one engine. */
bool qf_recipe_load_stepped(struct qf_recipe *recipe, const char *path, char **assignments,
                            struct qf_error *error);
#define QF_STEPPED_DEFAULTS "{target.core.engine: stepped}"

/*
 * The recipe that a library was warmed from, to time it by. `target` may be NULL. Keys that only
 * warming could honour are refused, and so is a target that the library cannot start warm. The
 * workload's folder need not exist.
 */
bool qf_recipe_of_library(struct qf_recipe *recipe, const struct qf_library *library,
                          const char *target, char **assignments, struct qf_error *error);

/* A study's own recipe.yaml, likewise with no need of the workload's folder. */
bool qf_recipe_read_resolved(struct qf_recipe *recipe, const char *path, struct qf_error *error);

void qf_recipe_release(struct qf_recipe *recipe);

/* Every key, as YAML that qf_recipe_load reads back. The caller frees it. */
char *qf_recipe_text(const struct qf_recipe *recipe);

/* Whether `text` is this recipe, as this or an earlier release resolved it. */
bool qf_recipe_is_stored_as(const struct qf_recipe *recipe, const char *text);

/* The same, but `text` may also leave to its study what `recipe` has settled. */
bool qf_recipe_is_settled_from(const struct qf_recipe *recipe, const char *text);

/* The schedule from the checkpoint on, and the one before it. They differ if rounds have room. */
struct qf_schedule qf_recipe_schedule(const struct qf_recipe *recipe);
struct qf_schedule qf_recipe_boot_schedule(const struct qf_recipe *recipe);

/*
 * For the id of anything that runs on from the checkpoint: what the checkpoint's own id does not
 * say of the schedule. It is empty if rounds have no room. The caller frees it.
 */
char *qf_recipe_pace_text(const struct qf_recipe *recipe);

/* The sampling.ipc_room under which the timing model may set the pace. */
double qf_recipe_full_ipc_room(const struct qf_recipe *recipe);

/* The mean over cores of the IPC that warming assumes, in cycles of this recipe's target. */
double qf_recipe_mean_ipc(const struct qf_recipe *recipe);

/* In cycles, a span whose count is of instructions for each core: population or threshold. */
uint64_t qf_recipe_cycles(const struct qf_recipe *recipe, struct qf_span span);

/* The most points whose units do not overlap. */
uint64_t qf_recipe_most_points(const struct qf_recipe *recipe);

/* The rounds that cover `cycles`. */
uint64_t qf_recipe_rounds(const struct qf_recipe *recipe, uint64_t cycles);

#endif
