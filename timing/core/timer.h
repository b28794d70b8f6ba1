/*
 * The event queue, for code that also reads a stream. Both call their element `struct qf_event`,
 * so here the queue's is `struct qf_timer`. This must come before any other use of the queue.
 */
#ifndef QF_TIMING_CORE_TIMER_H
#define QF_TIMING_CORE_TIMER_H

#define qf_event qf_timer
#include "base/event-queue.h"
#undef qf_event

#endif
