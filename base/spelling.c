#include "base/spelling.h"

#include <glib.h>
#include <string.h>

enum { MAX_EDITS = 3 };

size_t qf_edit_distance(const char *a, const char *b)
{
    size_t height = strlen(a) + 1, width = strlen(b) + 1;
    size_t *cost = g_new0(size_t, height * width);
    for (size_t i = 0; i < height; i++) {
        for (size_t j = 0; j < width; j++) {
            size_t *here = &cost[i * width + j];
            if (i == 0 || j == 0) {
                *here = i + j;
                continue;
            }
            size_t change = g_ascii_tolower(a[i - 1]) != g_ascii_tolower(b[j - 1]);
            *here = MIN(MIN(here[-1], *(here - width)) + 1, *(here - width - 1) + change);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                *here = MIN(*here, *(here - 2 * width - 2) + 1);
            }
        }
    }
    size_t distance = cost[height * width - 1];
    g_free(cost);
    return distance;
}

size_t qf_edits_allowed(const char *known)
{
    return CLAMP(strlen(known) / 4, 1, MAX_EDITS);
}

void qf_spelling_offer(struct qf_spelling *nearest, const char *known)
{
    size_t size = strlen(known), word_size = strlen(nearest->word);
    size_t allowed = qf_edits_allowed(known);
    if (size >= sizeof nearest->best || word_size > size + allowed || size > word_size + allowed) {
        return;
    }
    size_t distance = qf_edit_distance(nearest->word, known);
    if (distance <= allowed && distance < size &&
        (!*nearest->best || distance < nearest->distance)) {
        g_strlcpy(nearest->best, known, sizeof nearest->best);
        nearest->distance = distance;
    }
}
