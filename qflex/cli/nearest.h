/* Which of some names a user meant by a word that is none of them. */
#ifndef QF_QFLEX_CLI_NEAREST_H
#define QF_QFLEX_CLI_NEAREST_H

#include <stddef.h>

/* Set `typed`, then offer each name. */
struct qf_nearest {
    const char *typed;
    const char *name; /* the first of the nearest; NULL while none is near */
    size_t distance;
};

/* A name is near if a few slips of the hand give the word, or if the word is its beginning. */
void qf_nearest_offer(struct qf_nearest *nearest, const char *name);

#endif
