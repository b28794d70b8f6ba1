/*
 * A virtual channel: a first-in, first-out buffer at an input of a router, with credits. It is
 * kept as the list of the messages that will pass through it. One "busy until" time would not do:
 * a message from afar books well ahead, and a nearer one must be able to pass before it.
 */
#ifndef QF_TIMING_NETWORK_CHANNEL_H
#define QF_TIMING_NETWORK_CHANNEL_H

#include <stddef.h>
#include <stdint.h>

/* What fills a channel: a link from a neighbour, or the router's own tile. */
struct qf_feed {
    uint64_t flight_cycles;   /* from sending a flit until it is in the buffer */
    uint64_t setup_cycles;    /* that a head spends at the front before it asks for the crossbar */
    uint64_t credit_cycles;   /* from a flit's leaving until the sender may fill its place */
    uint64_t handover_cycles; /* the least from sending a tail to sending the next head */
    uint64_t buffer_flits;
};

/* A message's stay. A flit leaves in the cycle in which it wins the crossbar. */
struct qf_visit {
    uint64_t head_sent, tail_sent;
    uint64_t head_left, tail_left;
    uint64_t flits;
};

/* All zero when new. */
struct qf_channel {
    uint64_t idle_from;      /* when the sender has every credit back, with nothing more booked */
    struct qf_visit *visits; /* in order of sending */
    unsigned count, capacity;
};

/* A place in a channel's order: behind this many of its visits. */
struct qf_place {
    struct qf_channel *channel;
    unsigned behind;
};

void qf_channel_release(struct qf_channel *channel);

/* The first cycle from `cycle` on in which a head can be sent, and the place that it then gets. */
uint64_t qf_channel_find(struct qf_channel *channel, const struct qf_feed *feed, uint64_t cycle,
                         unsigned flits, struct qf_place *place);

/* The same for a credit for flit number `flit`, which is less than buffer_flits. */
uint64_t qf_channel_credit(struct qf_place place, const struct qf_feed *feed, unsigned flit,
                           uint64_t cycle);

/* When a head that is sent at `cycle` has come to the front and may ask for the crossbar. */
static inline uint64_t qf_channel_ready(struct qf_place place, const struct qf_feed *feed,
                                        uint64_t cycle)
{
    uint64_t arrival = cycle + feed->flight_cycles;
    uint64_t front = place.behind ? place.channel->visits[place.behind - 1].tail_left + 1 : 0;
    return (arrival > front ? arrival : front) + feed->setup_cycles;
}

/* When the message ahead of that place is sent, or 0 if it has gone and so may be forgotten. */
static inline uint64_t qf_channel_last_used(struct qf_place place, uint64_t now)
{
    const struct qf_visit *ahead = place.behind ? &place.channel->visits[place.behind - 1] : NULL;
    return ahead && ahead->tail_left >= now ? ahead->tail_sent : 0;
}

/*
 * Messages that are booked behind the new one have been told their times already. If it holds them
 * up, only their visits are put back, so that the delay falls on messages that are sent later.
 */
void qf_channel_insert(struct qf_place place, const struct qf_feed *feed,
                       const struct qf_visit *visit, uint64_t now);

/* Leaves room for one more visit, by forgetting those that are over or else by growing. */
void qf_channel_make_room(struct qf_channel *channel, const struct qf_feed *feed, uint64_t now);

/* qf_channel_insert for a visit that begins no sooner than `idle_from`. */
static inline void qf_channel_append(struct qf_channel *channel, const struct qf_feed *feed,
                                     struct qf_visit visit, uint64_t now)
{
    channel->count &= -(unsigned)(channel->idle_from > now);
    if (channel->count == channel->capacity) {
        qf_channel_make_room(channel, feed, now);
    }
    channel->visits[channel->count++] = visit;
    channel->idle_from = visit.tail_left + feed->credit_cycles;
}

#endif
