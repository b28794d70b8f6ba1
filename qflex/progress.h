/*
 * Messages and progress, on standard error. On a terminal a stage's progress is one line that
 * changes; in a log it is a line every few seconds.
 */
#ifndef QF_QFLEX_PROGRESS_H
#define QF_QFLEX_PROGRESS_H

#include <stdint.h>

#include "base/error.h"

void qf_progress_set_quiet(bool quiet);

/* One line, which --quiet hides. */
void qf_say(const char *format, ...) QF_PRINTF(1);
/* One line that bears on how far a result can be trusted. --quiet does not hide it. */
void qf_warn(const char *format, ...) QF_PRINTF(1);

struct qf_progress {
    const char *stage;
    int64_t started_us, shown_us;
};

void qf_progress_start(struct qf_progress *progress, const char *stage);
/* `done` is the share of the work done since the start, or 0 if it is not known. */
void qf_progress_update(struct qf_progress *progress, double done, const char *format, ...)
    QF_PRINTF(3);
/* Says the outcome and the time taken. */
void qf_progress_finish(struct qf_progress *progress, const char *format, ...) QF_PRINTF(2);

/* Takes an unfinished line off the terminal. */
void qf_progress_clear(void);

#endif
