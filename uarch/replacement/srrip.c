/*
 * Static re-reference interval prediction (Jaleel et al., ISCA 2010), with two bits and hit
 * priority. A line's byte guesses how far off its next use is. A new line starts nearly distant, so
 * a scan replaces its own lines rather than those that have had a hit.
 *
 * Of several distant lines hardware takes the lowest way, and this model the oldest.
 */
#include <glib.h>

#include "uarch/replacement/policy.h"

enum { NEAR = 0, LONG = 2, DISTANT = 3 };

static void srrip_hit(uint8_t *state)
{
    *state = NEAR;
}

/* The lines that would be first to become distant as the set ages. */
static uint32_t srrip_candidates(const uint8_t *states, uint32_t evictable)
{
    uint32_t ways_at[DISTANT + 1] = {0};
    for (uint32_t rest = evictable; rest; rest &= rest - 1) {
        ways_at[states[__builtin_ctz(rest)]] |= rest & -rest;
    }
    unsigned farthest = DISTANT;
    while (farthest > NEAR && !ways_at[farthest]) {
        farthest--;
    }
    return ways_at[farthest];
}

/* The set ages until the victim is distant. A line that could not be evicted may get there first.
 */
static void srrip_fill(uint8_t *states, unsigned ways, unsigned way, bool evicts)
{
    int steps = evicts ? DISTANT - states[way] : 0;
    for (unsigned i = 0; steps > 0 && i < ways; i++) {
        states[i] = (uint8_t)MIN(states[i] + steps, DISTANT);
    }
    states[way] = LONG;
}

const struct qf_replacement_ops qf_replacement_srrip = {
    .max_state = DISTANT,
    .hit = srrip_hit,
    .candidates = srrip_candidates,
    .fill = srrip_fill,
};
