#include "timing/network/channel.h"

#include <string.h>

enum { FIRST_ROW_LENGTH = 48 };

/* The first two rows end with one zero, and the last with a buffer's worth more. */
static uint32_t *storage_of(const struct qf_channel *channel)
{
    return channel->bottom ? channel->bottom + 1 - channel->row_length : NULL;
}

void qf_channel_release(struct qf_channel *channel)
{
    g_free(storage_of(channel));
}

void qf_channel_rewind(struct qf_channel *channel, uint64_t cycles)
{
    channel->idle_from -= (uint32_t)MIN(channel->idle_from, cycles);
    for (struct qf_place place = {channel, channel->top}; place.behind != channel->bottom;
         place.behind++) {
        for (enum qf_row row = 0; row < QF_ROWS; row++) {
            uint32_t *cycle = qf_place_row(place, row);
            *cycle -= (uint32_t)MIN(*cycle, cycles);
        }
    }
}

uint32_t qf_channel_find(struct qf_channel *channel, const struct qf_feed *feed, uint32_t cycle,
                         unsigned flits)
{
    for (struct qf_place place = qf_channel_place_at(channel, cycle);;) {
        uint32_t opens = qf_place_opens(place, feed);
        cycle = MAX(cycle, opens);
        if (qf_place_fits(place, feed, cycle, flits)) {
            return cycle;
        }
        place = qf_channel_place_at(channel, place.behind[-1]);
    }
}

static void give_rows(struct qf_channel *channel, const struct qf_feed *feed, size_t length)
{
    uint32_t *storage = g_new0(uint32_t, QF_ROWS * length + feed->buffer_flits);
    channel->row_length = (uint32_t)length;
    channel->bottom = storage + length - 1;
    channel->limit = storage + QF_TRAIN_MAX_FLITS + QF_WINDOW;
}

/* It forgets the flits that have gone, and grows unless that leaves half of the room spare. */
uint32_t *qf_place_make_room(struct qf_place place, const struct qf_feed *feed, unsigned flits,
                             uint32_t now)
{
    struct qf_channel *channel = place.channel;
    if (!channel->top) {
        give_rows(channel, feed, FIRST_ROW_LENGTH);
        channel->top = channel->bottom;
    }
    if (channel->top - channel->limit > flits) {
        return place.behind;
    }
    struct qf_channel old = *channel;
    const struct qf_place end = {&old, old.top};
    size_t later = place.behind ? (size_t)(place.behind - old.top) : 0, kept = later;
    while (qf_place_row(end, QF_LEFT)[kept] + feed->credit_cycles > now) {
        kept++;
    }
    size_t length = old.row_length;
    while (length <= 2 * (kept + flits) + QF_TRAIN_MAX_FLITS + QF_WINDOW) {
        length *= 2;
    }
    if (length != old.row_length) {
        give_rows(channel, feed, length);
    }
    channel->top = channel->bottom - kept;
    for (enum qf_row row = 0; row < QF_ROWS; row++) {
        memmove(qf_place_row((struct qf_place){channel, channel->top}, row), qf_place_row(end, row),
                kept * sizeof *old.top);
    }
    if (length != old.row_length) {
        qf_channel_release(&old);
    }
    return channel->top + later;
}

/* Moves four flits up. Each that leaves before `earliest` is put back to then. */
static inline void move_lanes(struct qf_place top, unsigned flits, qf_lanes earliest)
{
    uint32_t *tail_sent = qf_place_row(top, QF_TAIL_SENT), *left = qf_place_row(top, QF_LEFT);
    qf_lanes_put(top.behind - flits, qf_lanes_at(top.behind));
    qf_lanes_put(tail_sent - flits, qf_lanes_at(tail_sent));
    qf_lanes_put(left - flits, qf_lanes_max(qf_lanes_at(left), earliest));
}

/* Heads that need setting up are put back further than the one cycle that parts any two flits. */
static void hold_up_heads(struct qf_place place, const struct qf_feed *feed, unsigned flits,
                          uint32_t earliest)
{
    const uint32_t *head_sent = place.behind - flits;
    uint32_t *left = qf_place_row(place, QF_LEFT) - flits;
    for (uint32_t message = 0; head_sent != place.channel->top - flits;) {
        head_sent--;
        left--;
        earliest += 1 + (*head_sent != message ? feed->setup_cycles : 0);
        message = *head_sent;
        *left = MAX(*left, earliest);
    }
}

/* It moves whole windows, and so some of the room above the top as well. */
void qf_place_open_gap(struct qf_place place, const struct qf_feed *feed, unsigned flits,
                       uint32_t tail_left)
{
    struct qf_channel channel = *place.channel;
    uint32_t count = (uint32_t)(place.behind - channel.top + QF_WINDOW - 1) & -(uint32_t)QF_WINDOW;
    qf_lanes earliest = tail_left + count - (qf_lanes){0, 1, 2, 3};
    for (uint32_t *at = place.behind - count; at != place.behind; at += QF_WINDOW) {
        move_lanes((struct qf_place){&channel, at}, flits, earliest);
        move_lanes((struct qf_place){&channel, at + QF_LANES}, flits, earliest - QF_LANES);
        earliest -= QF_WINDOW;
    }
    if (feed->setup_cycles > 0) {
        hold_up_heads(place, feed, flits, tail_left);
    }
    const struct qf_place end = {&channel, channel.top - flits};
    place.channel->idle_from = *qf_place_row(end, QF_LEFT) + feed->credit_cycles;
}
