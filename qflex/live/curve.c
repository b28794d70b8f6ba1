#include "qflex/live/curve.h"

#include <glib.h>

#include "sampler/warm-up.h"

#define LEAN_TOLERANCE 0.005

enum {
    /* Fills the pipeline, the queues and the prefetchers' tables, too briefly to show in a unit. */
    SHORTEST_CYCLES = 20 * 1000,
    LONGEST_UNITS = 20,
    STEPS_PER_UNIT = 10,
    MOST_LENGTHS = LONGEST_UNITS * STEPS_PER_UNIT + 1,
    MOST_STARTS = 2000, /* for each core */
};

uint64_t qf_curve_cycles(uint64_t unit_cycles)
{
    return (QF_CURVE_UNITS + 1) * unit_cycles + MAX(LONGEST_UNITS * unit_cycles, SHORTEST_CYCLES);
}

static double uipc_of(struct qf_timeline *timeline, unsigned core, uint64_t round, uint64_t wait,
                      uint64_t cycles)
{
    return (double)qf_timeline_stretch(timeline, core, round, wait, cycles).user_instructions /
           (double)cycles;
}

/* The first round that the core began at or after `cycle`. */
static uint64_t round_at(struct qf_timeline *timeline, unsigned core, uint64_t cycle)
{
    uint64_t round = 0;
    while (qf_timeline_at(timeline, core, round).cycle < cycle) {
        round++;
    }
    return round;
}

/* Where points could lie: each core's rounds that begin in the curve's units. */
struct starts {
    struct qf_timeline *timeline;
    uint64_t unit_cycles, rounds[QF_MAX_CORES];
};

/*
 * How far the plain mean would be off, were each unit `warming` cycles after its point. Points are
 * evenly spaced in rounds, so they favour fast phases, and that shows in what follows them.
 */
static double lean_after(const struct starts *starts, uint64_t warming)
{
    struct qf_timeline *timeline = starts->timeline;
    uint64_t unit = starts->unit_cycles;
    double sampled = 0, whole = 0;
    for (unsigned core = 0; core < timeline->cores; core++) {
        uint64_t rounds = starts->rounds[core], count = MIN(rounds, MOST_STARTS);
        for (uint64_t i = 0; i < count; i++) {
            sampled += uipc_of(timeline, core, i * rounds / count, warming, unit) / (double)count;
        }
        whole += uipc_of(timeline, core, 0, warming + unit / 2, QF_CURVE_UNITS * unit);
    }
    return whole > 0 ? sampled / whole - 1 : 0;
}

static json_t *choose_length(struct qf_timeline *timeline, uint64_t unit, uint64_t transient)
{
    struct starts starts = {.timeline = timeline, .unit_cycles = unit};
    for (unsigned core = 0; core < timeline->cores; core++) {
        starts.rounds[core] = round_at(timeline, core, QF_CURVE_UNITS * unit);
    }
    uint64_t first = MAX(transient, SHORTEST_CYCLES), step = unit / STEPS_PER_UNIT;
    double leans[MOST_LENGTHS];
    json_t *table = json_array();
    size_t count = 0;
    for (uint64_t length = first;
         count < MOST_LENGTHS && length <= MAX(LONGEST_UNITS * unit, first); length += step) {
        leans[count] = lean_after(&starts, length);
        json_array_append_new(
            table, json_pack("{s:I, s:f}", "cycles", (json_int_t)length, "lean", leans[count++]));
    }
    size_t chosen = qf_choose_warm_up(leans, count, LEAN_TOLERANCE);
    uint64_t cycles = first + chosen * step;
    return json_pack("{s:I, s:f, s:I, s:o}", "detailed_warming_cycles", (json_int_t)cycles, "lean",
                     leans[chosen], "transient_cycles", (json_int_t)transient, "leans", table);
}

json_t *qf_curve_analyse(struct qf_timeline *timeline, uint64_t unit_cycles)
{
    double uipcs[QF_CURVE_UNITS] = {0};
    json_t *curve = json_array();
    for (size_t i = 0; i < QF_CURVE_UNITS; i++) {
        for (unsigned core = 0; core < timeline->cores; core++) {
            uipcs[i] += uipc_of(timeline, core, 0, i * unit_cycles, unit_cycles);
        }
        json_array_append_new(curve, json_real(uipcs[i]));
    }
    uint64_t transient = unit_cycles * qf_transient_length(uipcs, QF_CURVE_UNITS, LONGEST_UNITS);
    json_t *analysis = choose_length(timeline, unit_cycles, transient);
    json_object_set_new(analysis, "curve", curve);
    return analysis;
}
