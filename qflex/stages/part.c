#include "qflex/stages/part.h"

#include <glib.h>

#include "base/units.h"

bool qf_part_parse(struct qf_part *part, const char *text, struct qf_error *error)
{
    g_auto(GStrv) numbers = g_strsplit(text, "/", 2);
    if (g_strv_length(numbers) != 2 || !qf_parse_count(numbers[0], &part->first, error) ||
        !qf_parse_count(numbers[1], &part->step, error) || part->first >= part->step ||
        part->step > UINT_MAX) {
        return qf_reject(error, "--part takes K/N, with K below N");
    }
    return true;
}
