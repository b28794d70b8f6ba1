/*
 * A live job hands what the cores execute to qflex as it happens, in reports of QF_REPORT_LIVE.
 *
 * The first one's payload is the warm state, as point.proto packs it. Each of the others is one
 * round: a qf_live_round; each core's qf_live_turn; each core's events; and the pages, blocks and
 * words that those add to the program. In a closed loop, qflex answers each payload with the next
 * round's instructions for each core, as uint64_t. The job goes on until QEMU is killed.
 */
#ifndef QF_FUNCTIONAL_WARM_LIVE_H
#define QF_FUNCTIONAL_WARM_LIVE_H

#include "functional-warm/job.h"

struct qf_live_round {
    uint64_t pages, blocks, words;
    uint64_t begins_program; /* then it adds to an empty one, so that none grows without end */
};

/* A core that is awake keeps its last block, and all after it, for the next round. */
struct qf_live_turn {
    uint64_t events;
    uint64_t asleep; /* at the round's end; the QF_EVENT_IDLE comes in the round that wakes it */
};

/* Call between rounds. */
void qf_live_step(const struct qf_job *job, uint64_t round);

#endif
