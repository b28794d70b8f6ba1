/*
 * Encodes, compresses and writes points, one at a time: at once, or on a second thread while the
 * guest runs on. The vCPUs' thread sends every report, of an error too, so they keep their order.
 */
#ifndef QF_FUNCTIONAL_WARM_WRITER_H
#define QF_FUNCTIONAL_WARM_WRITER_H

#include "flexpoint/point.h"

/* Takes over what `point` owns, and `path`. The point before it must be finished. */
void qf_writer_start(const struct qf_point *point, char *path, bool on_second_thread);

/* Reports the point if it is written by now. */
void qf_writer_poll(void);

/* Waits for the point, if there is one, and reports it. */
void qf_writer_finish(void);

#endif
