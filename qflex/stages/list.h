/* Writes a study's lists, from its points and its epochs' notes. */
#ifndef QF_QFLEX_STAGES_LIST_H
#define QF_QFLEX_STAGES_LIST_H

#include "qflex/stages/layout.h"

#define QF_EPOCH_LIBRARY "library" /* in an epoch's folder: that epoch alone */

/*
 * Lists the epochs that are finished, and gives that library. Unless `may_have_gaps`, all must be.
 * Release `library` whether or not this succeeds.
 */
bool qf_list_write(struct qf_library *library, const struct qf_layout *layout, bool may_have_gaps,
                   struct qf_error *error);

/* Makes QF_EPOCH_LIBRARY for a finished epoch. Its points are links or copies. */
bool qf_list_epoch_apart(const struct qf_layout *layout, uint64_t epoch, struct qf_error *error);

/* Whether the library's points are all the layout's, and have the names that it gives them. */
bool qf_list_fits(const struct qf_library *library, const struct qf_layout *layout);

/* Keeps what only this list of the layout's library says, so that it may be removed. */
bool qf_list_keep_notes(const struct qf_library *library, const struct qf_layout *layout,
                        struct qf_error *error);

#endif
