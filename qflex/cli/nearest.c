#include "qflex/cli/nearest.h"

#include <glib.h>
#include <stdbool.h>
#include <string.h>

enum { MOST_SLIPS = 2, LETTERS_FOR_MOST = 6, SHORTEST_BEGINNING = 3 };

/* A slip adds, drops or changes a letter, or swaps two neighbours. */
static bool is_within(const char *a, const char *b, size_t slips)
{
    for (; *a && *a == *b; a++) {
        b++;
    }
    if (!*a || !*b) {
        return strlen(a) + strlen(b) <= slips;
    }
    return slips > 0 && (is_within(a + 1, b, slips - 1) || is_within(a, b + 1, slips - 1) ||
                         is_within(a + 1, b + 1, slips - 1) ||
                         (a[0] == b[1] && a[1] == b[0] && is_within(a + 2, b + 2, slips - 1)));
}

void qf_nearest_offer(struct qf_nearest *nearest, const char *name)
{
    g_autofree char *typed = g_ascii_strdown(nearest->typed, -1);
    size_t allowed = strlen(name) >= LETTERS_FOR_MOST ? MOST_SLIPS : 1, distance = 0;
    while (distance <= allowed && !is_within(typed, name, distance)) {
        distance++;
    }
    bool begins = strlen(typed) >= SHORTEST_BEGINNING && g_str_has_prefix(name, typed);
    if ((distance <= allowed || begins) && (!nearest->name || distance < nearest->distance)) {
        nearest->name = name;
        nearest->distance = distance;
    }
}
