/* The machines of a sweep, from lists of values. */
#ifndef QF_QFLEX_SWEEP_MACHINES_H
#define QF_QFLEX_SWEEP_MACHINES_H

#include <glib.h>

#include "base/error.h"

/* Stands among the keys for --target. */
#define QF_SWEPT_TARGET "target"

enum { QF_MAX_MACHINES = 1000 };

struct qf_swept_machine {
    char *name;         /* of its folder: the same in any sweep that varies those keys alike */
    char *target;       /* or NULL */
    char **assignments; /* all that --set gives it */
    char **values;      /* one for each key that varies */
};

struct qf_machines {
    char **keys; /* that vary; ends in NULL */
    struct qf_swept_machine *list;
    size_t count;
};

/*
 * Each of `assignments` is KEY=A,B,C or KEY=[A, B, C], and `targets` is such a list, or NULL. There
 * is a machine for each combination, with the last key changing fastest; or with `together`, for
 * each place in the lists. Release `machines` whether or not this succeeds.
 */
bool qf_machines_list(struct qf_machines *machines, const char *targets, char **assignments,
                      bool together, struct qf_error *error);
void qf_machines_release(struct qf_machines *machines);

/* Without "target.", for names and labels. */
const char *qf_short_key(const char *key);

#endif
