/*
 * Chooses a DDR4 channel's commands for the reads and writes that its controller holds: first
 * ready, then first come, with reads and writes taking turns. docs/memory.md gives the rules. It
 * works out the cycle of the next command and never ticks. All cycles here are the DRAM's.
 */
#ifndef QF_TIMING_MEMORY_DDR4_SCHEDULER_H
#define QF_TIMING_MEMORY_DDR4_SCHEDULER_H

#include "timing/memory/ddr4-channel.h"

/* Its owner sets `line` and `write`. */
struct qf_ddr4_request {
    uint64_t line;
    bool write;
    /* What it needed first, and whether a refresh held it up: known once it is served. */
    enum qf_ddr4_kind first_command;
    bool met_refresh;
    struct qf_ddr4_place place;
    uint64_t order, wanted_at;
    struct qf_ddr4_request *next; /* for the list of whoever holds it */
};

/* First in, first out. */
struct qf_ddr4_list {
    struct qf_ddr4_request *first, *last;
};

static inline void qf_ddr4_list_append(struct qf_ddr4_list *list, struct qf_ddr4_request *request)
{
    request->next = NULL;
    *(list->first ? &list->last->next : &list->first) = request;
    list->last = request;
}

struct qf_ddr4_scheduler;

/* The channel must outlive the scheduler. */
struct qf_ddr4_scheduler *qf_ddr4_scheduler_new(struct qf_ddr4_channel *channel);
void qf_ddr4_scheduler_free(struct qf_ddr4_scheduler *scheduler);

bool qf_ddr4_scheduler_has_room(const struct qf_ddr4_scheduler *scheduler, bool write);
bool qf_ddr4_scheduler_holds_write(const struct qf_ddr4_scheduler *scheduler, uint64_t line);

/*
 * There must be room, and no command left to issue before `cycle`, which is the first in which
 * the request may have one. The scheduler holds the request until it is served.
 */
void qf_ddr4_scheduler_add(struct qf_ddr4_scheduler *scheduler, struct qf_ddr4_request *request,
                           uint64_t cycle);

/* The cycle of the next command, unless a request is added first. QF_NEVER if there is none. */
uint64_t qf_ddr4_scheduler_next(const struct qf_ddr4_scheduler *scheduler);

/* Issues that command. If it is a read or a write, returns the request that it served. */
struct qf_ddr4_request *qf_ddr4_scheduler_issue(struct qf_ddr4_scheduler *scheduler);

#endif
