/* A sweep's results as one table, for people and for programs. The caller frees each. */
#ifndef QF_QFLEX_SWEEP_TABLE_H
#define QF_QFLEX_SWEEP_TABLE_H

#include "qflex/compare/sheet.h"

struct qf_sheet *qf_sweep_sheet(const json_t *results);
char *qf_sweep_csv(const json_t *results);

/* Such as "l1d.size=32KiB, core.rob=64", less the key `but` if that is not NULL. */
char *qf_sweep_label(const json_t *machine, const char *but);

const json_t *qf_sweep_baseline(const json_t *results);

#endif
