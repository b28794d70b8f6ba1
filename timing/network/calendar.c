#include "timing/network/calendar.h"

#include <glib.h>
#include <string.h>

/* Not a power of two, which would put every tile's present in the same sets of the host's cache. */
enum { FIRST_CYCLES = 272 };

static void index_rows(struct qf_calendar *calendar)
{
    calendar->start = calendar->now;
    calendar->last_window = calendar->now + calendar->cycles - QF_WINDOW;
    for (unsigned tile = 0; tile < calendar->tiles; tile++) {
        calendar->rows[tile] = tile * calendar->cycles - calendar->now;
    }
}

void qf_calendar_init(struct qf_calendar *calendar, unsigned tiles, unsigned turn_cycles,
                      uint32_t now)
{
    *calendar = (struct qf_calendar){.taken = g_new0(uint32_t, (size_t)FIRST_CYCLES * tiles),
                                     .cycles = FIRST_CYCLES,
                                     .now = now,
                                     .before_turn = (2U << MIN(turn_cycles, QF_WINDOW - 1)) - 1,
                                     .tiles = tiles,
                                     .turn_cycles = turn_cycles};
    index_rows(calendar);
}

void qf_calendar_release(struct qf_calendar *calendar)
{
    g_free(calendar->taken);
}

/* Leaves each tile with `cycles` words, which start with those that follow its first `past`. */
static void move_rows(struct qf_calendar *calendar, uint64_t past, uint32_t cycles)
{
    struct qf_calendar old = *calendar;
    if (cycles != old.cycles) {
        calendar->taken = g_new(uint32_t, (size_t)cycles * old.tiles);
    }
    past = MIN(past, old.cycles);
    size_t kept = old.cycles - past;
    for (size_t tile = 0; tile < old.tiles; tile++) {
        uint32_t *row = &calendar->taken[tile * cycles];
        memmove(row, &old.taken[tile * old.cycles + past], kept * sizeof *row);
        memset(row + kept, 0, (cycles - kept) * sizeof *row);
    }
    calendar->cycles = cycles;
    index_rows(calendar);
    if (calendar->taken != old.taken) {
        qf_calendar_release(&old);
    }
}

void qf_calendar_restart(struct qf_calendar *calendar, uint64_t cycles, uint32_t now)
{
    calendar->now = now;
    move_rows(calendar, cycles, calendar->cycles);
}

/* It forgets the past, or else grows. Half is left spare, so that this is seldom called. */
static QF_NEVER_INLINE void extend(struct qf_calendar *calendar, uint32_t cycle)
{
    uint32_t cycles = calendar->cycles;
    while (cycle - calendar->now > cycles / 2) {
        cycles *= 2;
    }
    move_rows(calendar, calendar->now - calendar->start, cycles);
}

static inline uint32_t *window_at(struct qf_calendar *calendar, unsigned tile, uint32_t cycle)
{
    if (G_UNLIKELY(cycle > calendar->last_window)) {
        extend(calendar, cycle);
    }
    return qf_calendar_at(calendar, tile, cycle);
}

/* All ones in each word that has no port shared or closed. */
static inline qf_lanes unshared(qf_lanes met)
{
    qf_lanes twice = met & (met >> QF_CALENDAR_LANE_BITS | met >> 2 * QF_CALENDAR_LANE_BITS);
    return qf_lanes_equal(twice, qf_lanes_of(0));
}

/*
 * A flit crosses in the first cycle that is free, or that is another network's alone when
 * `turn_cycles` have passed since it came and since the last that was its own network's alone.
 */
uint32_t qf_calendar_find(struct qf_calendar *calendar, unsigned tile, uint32_t ports,
                          uint32_t lane, uint32_t cycle)
{
    /* A step is so short that no turn comes after a cycle of the flit's own network within it. */
    uint32_t step = MIN(calendar->turn_cycles + 1, QF_WINDOW), in_step = calendar->before_turn;
    uint64_t turn = (UINT64_C(1) << calendar->turn_cycles) - 1, too_soon = turn;
    for (;; cycle += step) {
        const uint32_t *window = window_at(calendar, tile, cycle);
        uint32_t alone = qf_window_mask(unshared(qf_lanes_at(window) & ports),
                                        unshared(qf_lanes_at(window + QF_LANES) & ports)) &
                         in_step;
        uint32_t own = alone & ~qf_calendar_free(window, ports & lane);
        uint32_t turns = alone & ~own & (own - 1) & ~(uint32_t)too_soon;
        uint32_t can = (qf_calendar_free(window, ports) & in_step) | turns;
        if (can) {
            return cycle + (uint32_t)__builtin_ctz(can);
        }
        unsigned after_own = 31 - (unsigned)__builtin_clz(2 * own + 1);
        too_soon = (too_soon | (turn & -(uint64_t)(own != 0)) << after_own) >> step;
    }
}

void qf_calendar_take(struct qf_calendar *calendar, unsigned tile, uint32_t ports, uint32_t lane,
                      uint32_t cycle)
{
    uint32_t *word = qf_calendar_at(calendar, tile, cycle), met = *word & ports;
    *word |= ports & lane;
    if (!met) {
        return;
    }
    uint32_t shared = met | met >> QF_CALENDAR_LANE_BITS | met >> 2 * QF_CALENDAR_LANE_BITS;
    uint32_t owed = (shared & qf_calendar_lane(0)) * QF_CALENDAR_LANES;
    for (cycle++;; cycle += QF_WINDOW) {
        uint32_t *window = window_at(calendar, tile, cycle);
        uint32_t unused = qf_calendar_free(window, owed);
        if (unused) {
            window[__builtin_ctz(unused)] |= owed;
            return;
        }
    }
}
