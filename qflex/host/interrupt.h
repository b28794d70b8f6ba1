/* Puts off the signals that ask qflex to end, while it has something to undo first. */
#ifndef QF_QFLEX_HOST_INTERRUPT_H
#define QF_QFLEX_HOST_INTERRUPT_H

#include <stdbool.h>

/* From now on SIGINT, SIGTERM, SIGHUP and SIGPIPE are only noted. One that is ignored stays so. */
void qf_interrupt_defer(void);

bool qf_interrupt_is_pending(void);

/* Gives the signals their former actions, and raises the first that was noted. */
void qf_interrupt_resume(void);

#endif
