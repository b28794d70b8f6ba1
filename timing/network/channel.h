/*
 * A virtual channel: a first-in, first-out buffer at an input of a router, with credits. It is
 * kept as the list of the flits that will pass through it. One "busy until" time would not do: a
 * message from afar books well ahead, and a nearer one must be able to pass before it.
 *
 * Cycles are on the mesh's own clock, on which 0 is long ago and nothing reaches 2^31.
 */
#ifndef QF_TIMING_NETWORK_CHANNEL_H
#define QF_TIMING_NETWORK_CHANNEL_H

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/inline.h"
#include "base/lanes.h"

/* What fills a channel: a link from a neighbour, or the router's own tile. */
struct qf_feed {
    uint32_t flight_cycles;   /* from sending a flit until it is in the buffer */
    uint32_t setup_cycles;    /* that a head spends at the front before it asks for the crossbar */
    uint32_t credit_cycles;   /* from a flit's leaving until the sender may fill its place */
    uint32_t handover_cycles; /* the least from sending a tail to sending the next head */
    uint32_t buffer_flits;
};

/* A message's stay. A flit leaves in the cycle in which it wins the crossbar. */
struct qf_visit {
    uint32_t head_sent, tail_sent;
    uint32_t head_left, tail_left;
    uint32_t flits;
};

/*
 * All zero when new. It has three rows with an entry for each flit: when its message's head is
 * sent, when the tail is, and when the flit leaves. The rows grow downwards, so the flit that is
 * sent last comes first. From `bottom` on are zeros, which stand for all that is forgotten.
 */
struct qf_channel {
    uint32_t idle_from; /* when the sender has every credit back, with nothing more booked */
    uint32_t row_length;
    uint32_t *top, *bottom; /* in the first row */
    uint32_t *limit;        /* while `top` is above this, there is room for a train */
};

enum qf_row { QF_HEAD_SENT, QF_TAIL_SENT, QF_LEFT, QF_ROWS };

enum { QF_TRAIN_MAX_FLITS = 8 };

/* A place in a channel's order. */
struct qf_place {
    struct qf_channel *channel;
    uint32_t
        *behind; /* the entry of the flit ahead of it, a tail; NULL for the end of an idle one */
};

/* The entries of that flit and of those ahead of it. */
static inline uint32_t *qf_place_row(struct qf_place place, enum qf_row row)
{
    return place.behind + (size_t)place.channel->row_length * row;
}

static QF_ALWAYS_INLINE void qf_channel_prefetch(const struct qf_channel *channel)
{
    /* A new channel has no rows, which a prefetch does not mind. */
    uintptr_t top = (uintptr_t)channel->top, row = channel->row_length * sizeof *channel->top;
    __builtin_prefetch((const void *)top);
    __builtin_prefetch((const void *)(top + row));
    __builtin_prefetch((const void *)(top + 2 * row));
    __builtin_prefetch((const void *)(top + 2 * row + 40));
}

void qf_channel_release(struct qf_channel *channel);

/* Sets the mesh's clock back. */
void qf_channel_rewind(struct qf_channel *channel, uint64_t cycles);

/* The place behind every message whose head is sent by `cycle`. The channel is not new. */
static inline struct qf_place qf_channel_place_at(struct qf_channel *channel, uint32_t cycle)
{
    qf_lanes after = qf_lanes_of(cycle + 1);
    for (uint32_t *window = channel->top;; window += QF_WINDOW) {
        uint32_t ahead = qf_window_mask(qf_lanes_below(qf_lanes_at(window), after),
                                        qf_lanes_below(qf_lanes_at(window + QF_LANES), after));
        if (G_LIKELY(ahead)) {
            return (struct qf_place){channel, window + (unsigned)__builtin_ctz(ahead)};
        }
    }
}

/* When there is a credit for flit number `flit`, which is less than buffer_flits. */
static inline uint32_t qf_place_credit(struct qf_place place, const struct qf_feed *feed,
                                       unsigned flit)
{
    return qf_place_row(place, QF_LEFT)[feed->buffer_flits - 1 - flit] + feed->credit_cycles;
}

/* When a head can first be sent to it. */
static inline uint32_t qf_place_opens(struct qf_place place, const struct qf_feed *feed)
{
    uint32_t handed_over = *qf_place_row(place, QF_TAIL_SENT) + feed->handover_cycles;
    uint32_t credit = qf_place_credit(place, feed, 0);
    return MAX(handed_over, credit);
}

/* Whether a message that is sent from `cycle` on could be over before the next one. */
static inline bool qf_place_fits(struct qf_place place, const struct qf_feed *feed, uint32_t cycle,
                                 unsigned flits)
{
    return (place.behind == place.channel->top) |
           (cycle + flits - 1 + feed->handover_cycles <= place.behind[-1]);
}

/* How long after `start` the message ahead is sent, or 0 if that has gone and may be forgotten. */
static inline uint32_t qf_place_last_used(struct qf_place place, uint32_t start, uint32_t now)
{
    return (*qf_place_row(place, QF_TAIL_SENT) - start) &
           -(uint32_t)(*qf_place_row(place, QF_LEFT) >= now);
}

/* When a head that is sent at `cycle` has come to the front and may ask for the crossbar. */
static inline uint32_t qf_place_ready(struct qf_place place, const struct qf_feed *feed,
                                      uint32_t cycle)
{
    uint32_t arrival = cycle + feed->flight_cycles, front = *qf_place_row(place, QF_LEFT) + 1;
    return MAX(arrival, front) + feed->setup_cycles;
}

/* The first cycle from `cycle` on in which a head can be sent. */
uint32_t qf_channel_find(struct qf_channel *channel, const struct qf_feed *feed, uint32_t cycle,
                         unsigned flits);

/* The rare parts of qf_place_take. The first returns what the place is then behind. */
uint32_t *qf_place_make_room(struct qf_place place, const struct qf_feed *feed, unsigned flits,
                             uint32_t now);
void qf_place_open_gap(struct qf_place place, const struct qf_feed *feed, unsigned flits,
                       uint32_t tail_left);

/*
 * Flits between a head and its tail are taken to leave just before the tail. If they left sooner,
 * their credits come late here, which is pessimistic.
 *
 * Messages that are booked behind the new one have been told their times already. If it holds them
 * up, only their visits are put back, so that the delay falls on messages that are sent later.
 */
static QF_ALWAYS_INLINE void qf_place_take(struct qf_place place, const struct qf_feed *feed,
                                           struct qf_visit visit, uint32_t now)
{
    struct qf_channel *channel = place.channel;
    if (G_UNLIKELY(channel->top <= channel->limit || visit.flits > QF_TRAIN_MAX_FLITS)) {
        place.behind = qf_place_make_room(place, feed, visit.flits, now);
    }
    uint32_t *top = channel->top, *bottom = channel->bottom;
    if (G_LIKELY(!place.behind || place.behind == top)) {
        /* To start again once all have gone keeps a quiet channel in a few lines of the host. */
        place.behind = top = channel->idle_from <= now ? bottom : top;
        channel->idle_from = visit.tail_left + feed->credit_cycles;
    } else {
        qf_place_open_gap(place, feed, visit.flits, visit.tail_left);
    }
    channel->top = top - visit.flits;
    place.behind -= visit.flits;
    uint32_t *tail_sent = qf_place_row(place, QF_TAIL_SENT), *left = qf_place_row(place, QF_LEFT);
#pragma GCC unroll 3
    for (uint32_t i = 0; i < visit.flits; i++) {
        place.behind[i] = visit.head_sent;
        tail_sent[i] = visit.tail_sent;
        left[i] = visit.tail_left - i;
    }
    left[visit.flits - 1] = visit.head_left;
}

#endif
