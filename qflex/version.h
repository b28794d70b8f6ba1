#ifndef QF_QFLEX_VERSION_H
#define QF_QFLEX_VERSION_H

/* Results record it, and papers cite it. Raise it with any release that can change a sample. */
#define QF_VERSION "0.2.0"

#endif
