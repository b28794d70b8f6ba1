/* qflex-drive's messages. */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_COMPLAIN_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_COMPLAIN_H

#include <stdbool.h>
#include <stdio.h>

/* Prints an error as printf would, on a line of standard error, and is false. */
#define qf_complain(...) \
    (fprintf(stderr, "qflex-drive: error: " __VA_ARGS__), fputc('\n', stderr), false)

#endif
