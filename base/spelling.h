/* What a misspelt name may have meant. */
#ifndef QF_BASE_SPELLING_H
#define QF_BASE_SPELLING_H

#include <stddef.h>

/* Insertions, deletions, changes and swaps of neighbours, ignoring letter case. */
size_t qf_edit_distance(const char *a, const char *b);

/* The most edits that still pass for a misspelling of `known`. */
size_t qf_edits_allowed(const char *known);

/* Set `word`, clear the rest, and offer each known name. */
struct qf_spelling {
    const char *word;
    char best[128]; /* the first of the nearest names; empty if none is near */
    size_t distance;
};

void qf_spelling_offer(struct qf_spelling *nearest, const char *known);

#endif
