#include "timing/network/channel.h"

#include <glib.h>
#include <string.h>

enum { FIRST_VISITS = 4 };

void qf_channel_release(struct qf_channel *channel)
{
    g_free(channel->visits);
}

/*
 * Flits between a head and its tail are taken to leave just before the tail. If they left sooner,
 * their credits come late here, which is pessimistic.
 */
uint64_t qf_channel_credit(struct qf_place place, const struct qf_feed *feed, unsigned flit,
                           uint64_t cycle)
{
    uint64_t back = feed->buffer_flits - flit; /* to the flit that must make way */
    for (unsigned i = place.behind; i-- > 0;) {
        const struct qf_visit *visit = &place.channel->visits[i];
        if (visit->tail_left + feed->credit_cycles <= cycle) {
            break;
        }
        if (back <= visit->flits) {
            uint64_t left = back == visit->flits ? visit->head_left : visit->tail_left - (back - 1);
            return MAX(cycle, left + feed->credit_cycles);
        }
        back -= visit->flits;
    }
    return cycle;
}

uint64_t qf_channel_find(struct qf_channel *channel, const struct qf_feed *feed, uint64_t cycle,
                         unsigned flits, struct qf_place *place)
{
    const struct qf_visit *visits = channel->visits;
    unsigned behind = channel->count;
    while (behind > 0 && visits[behind - 1].head_sent > cycle) {
        behind--;
    }
    for (;; behind++) {
        *place = (struct qf_place){channel, behind};
        if (behind > 0) {
            cycle = MAX(cycle, visits[behind - 1].tail_sent + feed->handover_cycles);
            cycle = qf_channel_credit(*place, feed, 0, cycle);
        }
        if (behind == channel->count ||
            cycle + flits - 1 + feed->handover_cycles <= visits[behind].head_sent) {
            return cycle;
        }
    }
}

void qf_channel_make_room(struct qf_channel *channel, const struct qf_feed *feed, uint64_t now)
{
    unsigned over = 0;
    while (over < channel->count && channel->visits[over].tail_left + feed->credit_cycles <= now) {
        over++;
    }
    if (over > 0) {
        channel->count -= over;
        memmove(channel->visits, channel->visits + over, channel->count * sizeof *channel->visits);
    }
    if (2 * channel->count >= channel->capacity) {
        channel->capacity = MAX(FIRST_VISITS, 2 * channel->capacity);
        channel->visits = g_renew(struct qf_visit, channel->visits, channel->capacity);
    }
}

static void hold_up_from(struct qf_channel *channel, const struct qf_feed *feed, unsigned first)
{
    for (unsigned i = first; i < channel->count; i++) {
        struct qf_visit *visit = &channel->visits[i];
        uint64_t ready = visit[-1].tail_left + 1 + feed->setup_cycles;
        if (ready <= visit->head_left) {
            return;
        }
        visit->head_left = ready;
        visit->tail_left = MAX(visit->tail_left, ready + visit->flits - 1);
    }
}

void qf_channel_insert(struct qf_place place, const struct qf_feed *feed,
                       const struct qf_visit *visit, uint64_t now)
{
    struct qf_channel *channel = place.channel;
    unsigned later = channel->count - place.behind;
    if (channel->count == channel->capacity) {
        qf_channel_make_room(channel, feed, now);
    }
    unsigned index = channel->count++;
    for (; later > 0; later--, index--) {
        channel->visits[index] = channel->visits[index - 1];
    }
    channel->visits[index] = *visit;
    hold_up_from(channel, feed, index + 1);
    channel->idle_from = channel->visits[channel->count - 1].tail_left + feed->credit_cycles;
}
