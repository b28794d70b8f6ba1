/*
 * An experiment's recipe: VMs, mixes of them, and the machines to time each mix on.
 * docs/experiments.md describes its keys. Each VM and machine keeps its keys as the assignments of
 * --set, since other qflex commands do the work.
 */
#ifndef QF_QFLEX_EXPERIMENT_EXPERIMENT_H
#define QF_QFLEX_EXPERIMENT_EXPERIMENT_H

#include "base/keys.h"

#define QF_KIND_EXPERIMENT "experiment"
#define QF_EXPERIMENT_VMS "vms" /* in its folder: a study's for each VM that it warms */

enum {
    QF_EXPERIMENT_MAX_VMS = 64,
    QF_EXPERIMENT_MAX_MIXES = 64,
    QF_EXPERIMENT_MAX_MACHINES = 12, /* so many bars can be told apart */
    QF_EXPERIMENT_MAX_GROUPS = 16,
    QF_EXPERIMENT_MAX_CELLS = 1000, /* mixes times machines times groups */
    QF_EXPERIMENT_MAX_NAME = 40,
};

/* KEY=VALUE texts, of which a later overrides an earlier, and where the user wrote each. */
struct qf_assignments {
    GPtrArray *texts, *origins; /* both end in NULL */
};

struct qf_experiment_vm {
    char *name;
    char *library; /* an absolute path, or NULL if it is to be warmed */
    char *recipe;  /* to warm it by, with `keys`; or NULL */
    struct qf_assignments keys;
    bool is_used; /* some mix has it */
};

struct qf_experiment_mix {
    char *name, *origin;
    size_t *vms, count; /* places in the experiment's list */
};

/* One of `machines` in one group, which is one of `crossed_with`. */
struct qf_experiment_machine {
    char *name;          /* CONFIGURATION+GROUP, or with no groups the first alone */
    char *configuration; /* its name in `machines` */
    char *group;         /* or NULL */
    size_t baseline;     /* a place in the experiment's list; its own if it is only a baseline */
    struct qf_assignments keys;
    size_t first_own_key; /* those before it are the chip's */
};

struct qf_experiment {
    char *target; /* a bundled name, or an absolute path */
    char *baseline;
    double confidence;   /* of every interval, whatever the VMs were warmed with */
    unsigned fixed_work; /* 0 or 1 */
    struct qf_span work;
    struct qf_experiment_vm *vms;
    struct qf_experiment_mix *mixes;
    struct qf_experiment_machine *machines; /* group by group */
    size_t vm_count, mix_count, machine_count;
};

/* For the reference: the keys at its top that are no study's. */
extern const struct qf_keys qf_experiment_keys;

/*
 * Reads the recipe and the assignments of --set, and checks its form and names. check.h checks the
 * keys of its VMs and machines. Release `experiment` whether or not this succeeds.
 */
bool qf_experiment_load(struct qf_experiment *experiment, const char *path, char **assignments,
                        struct qf_error *error);
void qf_experiment_release(struct qf_experiment *experiment);

/* In the experiment's `folder`: the VM's study, or else its library. The caller frees it. */
char *qf_experiment_vm_path(const struct qf_experiment_vm *vm, const char *folder);

/* Likewise the consolidation of a mix on a machine, which is a cell. */
char *qf_experiment_cell_path(const struct qf_experiment_mix *mix,
                              const struct qf_experiment_machine *machine, const char *folder);

#endif
