/* An experiment's results as tables, for people and for programs. The caller frees each. */
#ifndef QF_QFLEX_EXPERIMENT_TABLE_H
#define QF_QFLEX_EXPERIMENT_TABLE_H

#include "qflex/compare/sheet.h"
#include "qflex/experiment/experiment.h"

/* A table of speed-ups for each group. With `has_cells`, that of the cells comes before them. */
struct qf_sheet *qf_experiment_sheet(const json_t *results, bool has_cells);
char *qf_experiment_csv(const json_t *results);

/* The table of cells, row by row. */
enum { QF_CELL_COLUMNS = 7 };
extern const struct qf_page_column qf_cell_columns[QF_CELL_COLUMNS];
GPtrArray *qf_cell_texts(const json_t *results);

/* The machines of one group that have a baseline. */
struct qf_machine_group {
    const char *name; /* empty if the experiment has no groups */
    const json_t *machines[QF_EXPERIMENT_MAX_MACHINES];
    size_t count;
    const char *baseline; /* the name of the one that they all have, or NULL */
};

/* Takes the group that starts at machine `*next`, and moves that on. False past the last. */
bool qf_next_group(struct qf_machine_group *group, const json_t *results, size_t *next);

/* Its configuration, and its baseline if the group has several. The caller frees it. */
char *qf_group_label(const struct qf_machine_group *group, size_t index);

/* On the mix in that place, or on the one past the last, its mean. It may be NULL. */
const json_t *qf_speedup_on(const json_t *machine, const json_t *results, size_t mix);
const char *qf_mix_label(const json_t *results, size_t mix);
/* How many of those places are worth showing. */
size_t qf_mix_labels(const json_t *results);

#endif
