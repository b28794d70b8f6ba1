/* Which samples of two sides are compared, and whether as matched pairs. */
#ifndef QF_QFLEX_COMPARE_PAIRING_H
#define QF_QFLEX_COMPARE_PAIRING_H

#include "qflex/compare/side.h"

enum qf_pairing_choice {
    QF_PAIR_IF_SHARED, /* if both are timings of one library */
    QF_PAIR_ALWAYS,    /* studies as above, or else an error; tables row by row */
    QF_PAIR_NEVER,
};

struct qf_pairing {
    bool paired;
    struct qf_rows a, b; /* if paired, of one length and in A's order; otherwise all rows */
    char *notice;        /* why they are not paired, or what was left out; may be NULL */
};

bool qf_sides_share_library(const struct qf_side *a, const struct qf_side *b);

/* Release `pairing` whether or not this succeeds. */
bool qf_pairing_find(struct qf_pairing *pairing, const struct qf_side *a, const struct qf_side *b,
                     enum qf_pairing_choice choice, struct qf_error *error);
void qf_pairing_release(struct qf_pairing *pairing);

#endif
