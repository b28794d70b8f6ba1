/* The directory protocol's controller at a line's home: what happens to one line of the L2. */
#ifndef QF_TIMING_COHERENCE_DIRECTORY_HOME_H
#define QF_TIMING_COHERENCE_DIRECTORY_HOME_H

#include "timing/coherence/directory.h"

/* clang-format off */
/*
 * Stable: ABSENT from the L2; UNSHARED, in no L1; SHARED; EXCLUSIVE, in one L1D as E or M; OWNED,
 * in one L1D as O and perhaps shared. Busy: FILLING from memory; SHARING or GRANTING, until a
 * requester has its shared or sole copy; and, once evicted, RECALLING and WRITING_BACK.
 */
#define QF_HOME_STATES(X) \
    X(ABSENT) X(UNSHARED) X(SHARED) X(EXCLUSIVE) X(OWNED) \
    X(FILLING) X(SHARING) X(GRANTING) X(RECALLING) X(WRITING_BACK)
/* clang-format on */

#define QF_HOME_STATE(name) QF_HOME_##name,
enum qf_home_state { QF_HOME_STATES(QF_HOME_STATE) };

_Static_assert((int)QF_HOME_UNSHARED == QF_L2_UNSHARED && (int)QF_HOME_FILLING == QF_L2_BUSY,
               "the states are numbered as l2.h says");

extern const struct qf_controller qf_directory_home_controller;

/* Whether a request for it has to wait for memory: for its own fill, or for another's. */
static inline bool qf_home_line_is_missing(const struct qf_home_line *held)
{
    return held->state == QF_HOME_ABSENT || held->state == QF_HOME_FILLING ||
           held->state >= QF_HOME_RECALLING;
}

/*
 * These run the table, on a line for which the slice has found whatever room it needs. They reuse
 * or recycle the message, but for a request that must wait, for which the first two return false.
 */
bool qf_home_receive_get(struct qf_slice *slice, struct qf_home_entry entry,
                         struct qf_message *message);
bool qf_home_receive_put(struct qf_slice *slice, struct qf_home_entry entry,
                         struct qf_message *message);
void qf_home_receive_unblock(struct qf_slice *slice, struct qf_home_line *held,
                             struct qf_message *message);
void qf_home_receive_answer(struct qf_slice *slice, struct qf_home_entry entry,
                            struct qf_message *message);
void qf_home_evict(struct qf_slice *slice, struct qf_home_entry entry, uint64_t line);

qf_add_copy qf_home_add_copy;

#endif
