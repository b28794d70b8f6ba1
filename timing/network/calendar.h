/*
 * The crossbars: which inputs and outputs of each router are taken in each cycle to come, and by
 * which virtual network. A flit needs its input and its output in the same cycle. An output is
 * also the link, or the port to the tile, that it feeds.
 *
 * Cycles go to whoever asks first. By that alone, a network's backlog would shut the others out
 * until it had drained, where an arbiter takes turns. So a flit that has let `turn_cycles` pass in
 * a row to other networks shares the next cycle, and closes the first free one in its stead: the
 * flit that it displaced keeps its time, but a later one pays, and no bandwidth is made up.
 */
#ifndef QF_TIMING_NETWORK_CALENDAR_H
#define QF_TIMING_NETWORK_CALENDAR_H

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/inline.h"
#include "base/lanes.h"
#include "uarch/target.h"

enum {
    QF_ROUTER_PORTS = 5,
    QF_CALENDAR_LANE_BITS = 2 * QF_ROUTER_PORTS,
    /* Bit 0 of each network's lane. A port that is set in several is shared or closed. */
    QF_CALENDAR_LANES = 1 | 1 << QF_CALENDAR_LANE_BITS | 1 << 2 * QF_CALENDAR_LANE_BITS
};

struct qf_calendar {
    uint32_t *taken; /* for each tile, a word for each cycle from `start` on */
    uint32_t start, cycles;
    uint32_t last_window; /* the last cycle from which QF_WINDOW words are within those */
    uint32_t now;         /* the owner keeps this up; nothing earlier is asked about */
    uint32_t before_turn; /* a bit for each cycle of a window in which it cannot be a turn yet */
    unsigned tiles, turn_cycles;
    uint32_t rows[QF_MAX_CORES]; /* by tile: this plus a cycle, modulo 2^32, is the word's index */
};

/* A way through one router's crossbar. */
struct qf_crossing {
    unsigned tile;
    uint32_t ports; /* an input and an output, in every lane */
    uint32_t lane;  /* of the message's network */
};

static inline uint32_t qf_calendar_input(unsigned port)
{
    return (uint32_t)QF_CALENDAR_LANES << port;
}

static inline uint32_t qf_calendar_output(unsigned port)
{
    return (uint32_t)QF_CALENDAR_LANES << QF_ROUTER_PORTS << port;
}

static inline uint32_t qf_calendar_lane(unsigned network)
{
    return ((1U << QF_CALENDAR_LANE_BITS) - 1) << network * QF_CALENDAR_LANE_BITS;
}

void qf_calendar_init(struct qf_calendar *calendar, unsigned tiles, unsigned turn_cycles,
                      uint32_t now);
void qf_calendar_release(struct qf_calendar *calendar);

/* Forgets the first `cycles`, after which it is `now`. */
void qf_calendar_restart(struct qf_calendar *calendar, uint64_t cycles, uint32_t now);

/* For a cycle that it holds. */
static inline uint32_t *qf_calendar_at(const struct qf_calendar *calendar, unsigned tile,
                                       uint32_t cycle)
{
    return &calendar->taken[calendar->rows[tile] + cycle];
}

/* The host fetches the next 64 cycles. */
static QF_ALWAYS_INLINE void qf_calendar_prefetch(const struct qf_calendar *calendar, unsigned tile)
{
    uintptr_t now =
        (uintptr_t)calendar->taken + (calendar->rows[tile] + calendar->now) * sizeof(uint32_t);
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) {
        __builtin_prefetch((const void *)(now + 32 + i * QF_HOST_LINE_BYTES));
    }
}

/* A bit for each word of a window that has none of the ports. */
static inline uint32_t qf_calendar_free(const uint32_t *window, uint32_t ports)
{
    return qf_window_mask(qf_lanes_equal(qf_lanes_at(window) & ports, qf_lanes_of(0)),
                          qf_lanes_equal(qf_lanes_at(window + QF_LANES) & ports, qf_lanes_of(0)));
}

/* When a flit that is ready at `cycle` can cross. */
uint32_t qf_calendar_find(struct qf_calendar *calendar, unsigned tile, uint32_t ports,
                          uint32_t lane, uint32_t cycle);

/* `cycle` is one that qf_calendar_find has just given. */
void qf_calendar_take(struct qf_calendar *calendar, unsigned tile, uint32_t ports, uint32_t lane,
                      uint32_t cycle);

/* The common case of those two, a free cycle now or soon. Nothing branches on how soon. */
struct qf_opening {
    uint32_t *word; /* NULL if the wait is not short */
    uint32_t cycle;
};

static QF_ALWAYS_INLINE struct qf_opening
qf_calendar_opening(struct qf_calendar *calendar, struct qf_crossing crossing, uint32_t cycle)
{
    if (G_LIKELY(cycle <= calendar->last_window)) {
        uint32_t *window = qf_calendar_at(calendar, crossing.tile, cycle);
        if (!(*window & crossing.ports)) {
            return (struct qf_opening){window, cycle};
        }
        uint32_t soon = qf_calendar_free(window, crossing.ports) & calendar->before_turn;
        if (G_LIKELY(soon)) {
            uint32_t wait = (uint32_t)__builtin_ctz(soon);
            return (struct qf_opening){window + wait, cycle + wait};
        }
    }
    return (struct qf_opening){
        NULL, qf_calendar_find(calendar, crossing.tile, crossing.ports, crossing.lane, cycle)};
}

static QF_ALWAYS_INLINE void qf_calendar_take_opening(struct qf_calendar *calendar,
                                                      struct qf_crossing crossing,
                                                      struct qf_opening opening)
{
    if (G_LIKELY(opening.word)) {
        *opening.word |= crossing.ports & crossing.lane;
    } else {
        qf_calendar_take(calendar, crossing.tile, crossing.ports, crossing.lane, opening.cycle);
    }
}

#endif
