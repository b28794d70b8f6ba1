#include "timing/network/calendar.h"

#include <glib.h>
#include <string.h>

/* Not a power of two, which would put every tile's present in the same sets of the host's cache. */
enum { FIRST_CYCLES = 272 };

void qf_calendar_init(struct qf_calendar *calendar, unsigned tiles, unsigned turn_cycles)
{
    *calendar = (struct qf_calendar){.taken = g_new0(uint32_t, (size_t)FIRST_CYCLES * tiles),
                                     .cycles = FIRST_CYCLES,
                                     .last_train = FIRST_CYCLES - QF_TRAIN_MAX_FLITS,
                                     .tiles = tiles,
                                     .turn_cycles = turn_cycles};
}

void qf_calendar_release(struct qf_calendar *calendar)
{
    g_free(calendar->taken);
}

void qf_calendar_extend(struct qf_calendar *calendar, uint64_t cycle)
{
    struct qf_calendar old = *calendar;
    /* Half is left spare, so that this is seldom called. */
    while (cycle - old.now > calendar->cycles / 2) {
        calendar->cycles *= 2;
    }
    if (calendar->cycles != old.cycles) {
        calendar->taken = g_new(uint32_t, calendar->cycles * old.tiles);
    }
    uint64_t past = MIN(old.now - old.start, old.cycles);
    uint64_t kept = old.cycles - past;
    for (unsigned tile = 0; tile < old.tiles; tile++) {
        uint32_t *row = &calendar->taken[tile * calendar->cycles];
        memmove(row, &old.taken[tile * old.cycles + past], kept * sizeof *row);
        memset(row + kept, 0, (calendar->cycles - kept) * sizeof *row);
    }
    calendar->start = old.now;
    calendar->last_train = old.now + calendar->cycles - QF_TRAIN_MAX_FLITS;
    if (calendar->taken != old.taken) {
        qf_calendar_release(&old);
    }
}

/* The same ports, with each network's moved to the next network's lane. */
static uint32_t rotate_lanes(uint32_t ports)
{
    return (ports & ~qf_calendar_lane(2)) << QF_CALENDAR_LANE_BITS |
           ports >> 2 * QF_CALENDAR_LANE_BITS;
}

uint64_t qf_calendar_wait(struct qf_calendar *calendar, struct qf_crossing crossing, uint64_t cycle)
{
    for (uint64_t turn = cycle + calendar->turn_cycles;; cycle++) {
        uint32_t met = *qf_calendar_at(calendar, crossing.tile, cycle) & crossing.ports;
        if (!met) {
            return cycle;
        }
        bool shared_or_closed = met & rotate_lanes(met);
        bool own = met & qf_calendar_lane(crossing.network);
        if (cycle >= turn && !own && !shared_or_closed) {
            return cycle;
        }
        turn = own && !shared_or_closed ? cycle + 1 + calendar->turn_cycles : turn;
    }
}

void qf_calendar_repay(struct qf_calendar *calendar, unsigned tile, uint32_t met, uint64_t cycle)
{
    uint32_t owed = met | rotate_lanes(met) | rotate_lanes(rotate_lanes(met));
    while (*qf_calendar_at(calendar, tile, cycle) & owed) {
        cycle++;
    }
    *qf_calendar_at(calendar, tile, cycle) |= owed;
}
