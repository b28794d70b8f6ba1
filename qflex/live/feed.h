/* qflex's end of a live job (functional-warm/live.h): the guest's rounds, as they come. */
#ifndef QF_QFLEX_LIVE_FEED_H
#define QF_QFLEX_LIVE_FEED_H

#include "qflex/live/pool.h"
#include "qflex/progress.h"
#include "qflex/qemu/guest.h"

/* What one core did in one round. The cycles of its sleeps count from the feed's start. */
struct qf_turn_events {
    struct qf_events events; /* maybe none */
    bool asleep;             /* at the round's end */
};

struct qf_feed {
    struct qf_guest guest;
    struct qf_pool pool;
    uint64_t threshold_round; /* from the checkpoint */
    enum qf_warmth warmth;
    bool has_started;
    uint64_t first_round, end_round; /* those that it holds, from its start */
    GPtrArray *rounds;
};

/* Starts the launch's job. Release the feed whether or not this succeeds. */
bool qf_feed_launch(struct qf_feed *feed, const struct qf_launch *launch, struct qf_error *error);
/*
 * Until it has started: waits for one report. The last gives the warm state at the feed's start,
 * in `warm`, which is zeroed before and released in any case. `progress` may be NULL.
 */
bool qf_feed_take_report(struct qf_feed *feed, struct qf_warm_state *warm,
                         struct qf_progress *progress, struct qf_error *error);
void qf_feed_release(struct qf_feed *feed);

/* Waits for one more round. */
bool qf_feed_receive(struct qf_feed *feed, struct qf_error *error);

/* In a closed loop, before each round: every core's instructions in it. */
void qf_feed_share_out(struct qf_feed *feed, const uint64_t *instructions);

/* Of a round that it holds. */
const struct qf_turn_events *qf_feed_turn(struct qf_feed *feed, uint64_t round, unsigned core);

void qf_feed_drop_before(struct qf_feed *feed, uint64_t round);

#endif
