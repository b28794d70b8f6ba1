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

#include <stdbool.h>
#include <stdint.h>

enum {
    QF_ROUTER_PORTS = 5,
    QF_CALENDAR_LANE_BITS = 2 * QF_ROUTER_PORTS,
    /* Bit 0 of each network's lane. A port that is set in several is shared or closed. */
    QF_CALENDAR_LANES = 1 | 1 << QF_CALENDAR_LANE_BITS | 1 << 2 * QF_CALENDAR_LANE_BITS,
    QF_TRAIN_MAX_FLITS = 4
};

struct qf_calendar {
    uint32_t *taken; /* for each tile, a word for each cycle from `start` on */
    uint64_t start, cycles;
    uint64_t last_train; /* the last cycle at which a whole train is within those */
    uint64_t now;        /* the owner keeps this up; nothing earlier is asked about */
    unsigned tiles, turn_cycles;
};

/* A way through one router's crossbar. */
struct qf_crossing {
    unsigned tile, network;
    uint32_t ports; /* from qf_calendar_ports */
};

/* An input and an output, in every lane. */
static inline uint32_t qf_calendar_ports(unsigned input, unsigned output)
{
    return (uint32_t)QF_CALENDAR_LANES << input | (uint32_t)QF_CALENDAR_LANES << QF_ROUTER_PORTS
                                                                              << output;
}

static inline uint32_t qf_calendar_lane(unsigned network)
{
    return ((1U << QF_CALENDAR_LANE_BITS) - 1) << network * QF_CALENDAR_LANE_BITS;
}

void qf_calendar_init(struct qf_calendar *calendar, unsigned tiles, unsigned turn_cycles);
void qf_calendar_release(struct qf_calendar *calendar);

/* Makes it hold a train that starts at `cycle`, by forgetting the past, or else by growing. */
void qf_calendar_extend(struct qf_calendar *calendar, uint64_t cycle);

static inline uint32_t *qf_calendar_at(struct qf_calendar *calendar, unsigned tile, uint64_t cycle)
{
    if (__builtin_expect(cycle > calendar->last_train, 0)) {
        qf_calendar_extend(calendar, cycle);
    }
    return &calendar->taken[tile * calendar->cycles + (cycle - calendar->start)];
}

/* The halves of qf_calendar_find and qf_calendar_take that meet another flit. */
uint64_t qf_calendar_wait(struct qf_calendar *calendar, struct qf_crossing crossing,
                          uint64_t cycle);
void qf_calendar_repay(struct qf_calendar *calendar, unsigned tile, uint32_t met, uint64_t cycle);

/* When a flit that is ready at `cycle` can cross. */
static inline uint64_t qf_calendar_find(struct qf_calendar *calendar, struct qf_crossing crossing,
                                        uint64_t cycle)
{
    return *qf_calendar_at(calendar, crossing.tile, cycle) & crossing.ports
               ? qf_calendar_wait(calendar, crossing, cycle)
               : cycle;
}

/* `cycle` is one that qf_calendar_find has just given. */
static inline void qf_calendar_take(struct qf_calendar *calendar, struct qf_crossing crossing,
                                    uint64_t cycle)
{
    uint32_t *word = qf_calendar_at(calendar, crossing.tile, cycle);
    uint32_t met = *word & crossing.ports;
    *word |= crossing.ports & qf_calendar_lane(crossing.network);
    if (met) {
        qf_calendar_repay(calendar, crossing.tile, met, cycle);
    }
}

/* The words of four cycles. The host could not predict a loop over a message's flits. */
typedef uint32_t qf_calendar_words __attribute__((vector_size(16), aligned(4)));

/* All ones in the first `flits` cycles, which are at most QF_TRAIN_MAX_FLITS. */
static inline qf_calendar_words qf_calendar_train(unsigned flits)
{
    static const uint32_t ones[2 * QF_TRAIN_MAX_FLITS] = {~0U, ~0U, ~0U, ~0U};
    return *(const qf_calendar_words *)&ones[QF_TRAIN_MAX_FLITS - flits];
}

/* Takes the cycles of `train` from `cycle` on, if all are free. */
static inline bool qf_calendar_take_train(struct qf_calendar *calendar, struct qf_crossing crossing,
                                          uint64_t cycle, qf_calendar_words train)
{
    typedef uint64_t halves __attribute__((vector_size(16)));
    qf_calendar_words *taken = (qf_calendar_words *)qf_calendar_at(calendar, crossing.tile, cycle);
    qf_calendar_words wanted = train & crossing.ports;
    halves met = (halves)(*taken & wanted);
    if (met[0] | met[1]) {
        return false;
    }
    *taken |= wanted & qf_calendar_lane(crossing.network);
    return true;
}

#endif
