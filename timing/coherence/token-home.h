/* The token protocol's controller at a line's home: what happens to one line of the L2. */
#ifndef QF_TIMING_COHERENCE_TOKEN_HOME_H
#define QF_TIMING_COHERENCE_TOKEN_HOME_H

#include "timing/coherence/token.h"

/* clang-format off */
/*
 * Stable: ABSENT from the L2; UNSHARED, with all tokens; SHARED, with the owner token; SPARE, with
 * only others; EMPTY, with none. Busy: CLAIMED by a persistent request that waits for its turn;
 * FORWARDING to one that is active; FILLING from memory; once evicted, RECALLING and WRITING_BACK.
 */
#define QF_TOKEN_HOME_STATES(X) \
    X(ABSENT) X(UNSHARED) X(SHARED) X(SPARE) X(EMPTY) \
    X(CLAIMED) X(FORWARDING) X(FILLING) X(RECALLING) X(WRITING_BACK)
/* clang-format on */

#define QF_TOKEN_HOME_STATE(name) QF_TOKEN_LINE_##name,
enum qf_token_home_state { QF_TOKEN_HOME_STATES(QF_TOKEN_HOME_STATE) };

_Static_assert((int)QF_TOKEN_LINE_UNSHARED == QF_L2_UNSHARED &&
                   (int)QF_TOKEN_LINE_CLAIMED == QF_L2_BUSY,
               "the states are numbered as l2.h says");

extern const struct qf_controller qf_token_home_controller;

/* A line at its slice. */
struct qf_token_line {
    struct qf_token_slice *slice;
    struct qf_home_entry entry;
    uint64_t line;
};

/*
 * These run the table, on a line for which the slice has found whatever room it needs. They reuse
 * or recycle the message, but for a request that must wait, for which the first returns false.
 */
bool qf_token_home_request(struct qf_token_line at, struct qf_message *request);
void qf_token_home_take(struct qf_token_line at, struct qf_message *tokens);
/* This serves the request that began the fill. If `shared`, it leaves tokens for other readers. */
void qf_token_home_filled(struct qf_token_line at, struct qf_message *fill, bool shared);
void qf_token_home_written_back(struct qf_token_line at, struct qf_message *answer);
/* Once more when a recall has made the line UNSHARED. */
void qf_token_home_evict(struct qf_token_line at);
void qf_token_home_recall_timed_out(struct qf_token_line at);
/* The turn of an L1's persistent request begins, and ends. */
void qf_token_home_activate(struct qf_token_line at);
void qf_token_home_release(struct qf_token_line at, bool claimed_again);

/* An owner starts with the owner token alone. */
qf_add_copy qf_token_home_add_copy;

#endif
