/* The cycles and committed instructions of each core in a gem5 dump, under any release's names. */
#ifndef QF_QFLEX_SAMPLES_GEM5_CORES_H
#define QF_QFLEX_SAMPLES_GEM5_CORES_H

#include "qflex/samples/gem5-dumps.h"

struct qf_gem5_core {
    char *name;   /* system.cpu0 */
    char *family; /* the name with a star for each number, or none: system.cpu* */
    size_t line;
    double cycles;       /* NaN where a dump has only the cores' IPCs */
    double instructions; /* NaN if nothing gives them */
    double ipc;          /* as printed; NaN if it is not */
    bool disagrees;      /* no count gives the printed IPC, so the instructions follow from that */
};

/* Returns them in the dump's order, or NULL if a figure of theirs is no count. */
GPtrArray *qf_gem5_read_cores(const struct qf_gem5_dump *dump, const char *file,
                              struct qf_error *error);

#endif
