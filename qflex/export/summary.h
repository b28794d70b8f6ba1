/* What an export holds and what it lost, for scripts and for people. */
#ifndef QF_QFLEX_EXPORT_SUMMARY_H
#define QF_QFLEX_EXPORT_SUMMARY_H

#include <jansson.h>

#include "flexpoint/point.h"
#include "qflex/export/champsim.h"

#define QF_EXPORT_CHAMPSIM "champsim"

/* The name of a core's trace in its folder. The caller frees it. */
char *qf_export_trace_name(unsigned core);

/* `counts` has an entry for each of the point's cores. The caller owns the result. */
json_t *qf_export_to_json(const struct qf_point *point, const struct qf_champsim_counts *counts);

/* To standard output. The command that it suggests names the traces in `folder`. */
void qf_export_print(const struct qf_point *point, const struct qf_champsim_counts *counts,
                     const char *folder);

#endif
