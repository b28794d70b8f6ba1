#ifndef QF_QFLEX_VERSION_H
#define QF_QFLEX_VERSION_H

#define QF_VERSION "0.1.0"

#endif
