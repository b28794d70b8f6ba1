/*
 * Brings a study's files into line with a layout. Points are named by their place in population
 * order, so a sample that grows or shrinks renames them; each is known by its origin, and moves
 * through spare/. The list goes before any file that it names is touched, and every step is a
 * rename or an unlink, so this can be cut short anywhere and done again.
 */
#ifndef QF_QFLEX_STAGES_ARRANGE_H
#define QF_QFLEX_STAGES_ARRANGE_H

#include "qflex/stages/layout.h"

/*
 * Afterwards each point in library/ and each epoch's checkpoint is the one that the layout has
 * there, and what is missing is simply absent. A damaged point is an error. No one else may be
 * working in the study.
 */
bool qf_arrange(const struct qf_layout *layout, struct qf_error *error);

#endif
