/* A coherence controller is a table: for a state and an event, the next state and the actions. */
#ifndef QF_TIMING_COHERENCE_CONTROLLER_H
#define QF_TIMING_COHERENCE_CONTROLLER_H

#include <stdint.h>

/* For a list macro of X(name) rows, from which an enum and its names both follow. */
#define QF_ENUMERATOR(name) name,
#define QF_ENUMERATOR_NAME(name) #name,

struct qf_transition {
    uint32_t next : 8;
    uint32_t
        actions : 24; /* a bit for each, taken from the lowest up; 0 if this must never happen */
};

enum { QF_MAX_STATES = 16, QF_MAX_EVENTS = 24 };

struct qf_controller {
    const char *name;
    const char *state_names[QF_MAX_STATES], *event_names[QF_MAX_EVENTS];
    struct qf_transition table[QF_MAX_STATES][QF_MAX_EVENTS];
};

#endif
