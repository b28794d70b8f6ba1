#include "base/sort.h"

#include <glib.h>
#include <string.h>

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

static void sort_by_digit(struct qf_ranked *to, const struct qf_ranked *from, size_t count,
                          unsigned shift)
{
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        starts[(from[i].rank >> shift) % DIGITS + 1]++;
    }
    for (size_t digit = 1; digit < DIGITS; digit++) {
        starts[digit] += starts[digit - 1];
    }
    for (size_t i = 0; i < count; i++) {
        to[starts[(from[i].rank >> shift) % DIGITS]++] = from[i];
    }
}

void qf_sort_ranked(struct qf_ranked *items, size_t count)
{
    uint64_t varying = 0;
    for (size_t i = 1; i < count; i++) {
        varying |= items[i].rank ^ items[0].rank;
    }
    struct qf_ranked *spare = g_new(struct qf_ranked, count), *from = items, *to = spare;
    while (varying) {
        unsigned shift = (unsigned)__builtin_ctzll(varying);
        varying &= ~((uint64_t)(DIGITS - 1) << shift);
        sort_by_digit(to, from, count, shift);
        from = to;
        to = to == spare ? items : spare;
    }
    if (from != items) {
        memcpy(items, from, count * sizeof *items);
    }
    g_free(spare);
}
