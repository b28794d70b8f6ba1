/* Finds and words the planned points that a library lacks. library.h has the contracts. */
#include <inttypes.h>

#include "flexpoint/library.h"

enum { MOST_GAPS_NAMED = 10 };

/* `before` and `after` are its neighbours, or NULL at an end of the plan. */
static struct qf_gap gap_between(const struct qf_library *library, const struct qf_place *before,
                                 const struct qf_place *after)
{
    struct qf_gap gap = {.first = before ? before->number + 1 : 0,
                         .last = (after ? after->number : library->planned) - 1};
    uint64_t first_absent = before ? before->epoch + 1 : 0,
             past_absent = after ? after->epoch : library->epochs;
    gap.whole_epochs = first_absent < past_absent;
    gap.first_epoch = gap.whole_epochs || !before ? first_absent : before->epoch;
    gap.last_epoch = gap.whole_epochs || !after ? past_absent - 1 : after->epoch;
    return gap;
}

GArray *qf_library_gaps(const struct qf_library *library)
{
    GArray *gaps = g_array_new(false, false, sizeof(struct qf_gap));
    for (size_t i = 0; library->places && i <= library->count; i++) {
        const struct qf_place *before = i > 0 ? &library->places[i - 1] : NULL,
                              *after = i < library->count ? &library->places[i] : NULL;
        if ((before ? before->number + 1 : 0) < (after ? after->number : library->planned)) {
            struct qf_gap gap = gap_between(library, before, after);
            g_array_append_val(gaps, gap);
        }
    }
    return gaps;
}

char *qf_range_text(uint64_t first, uint64_t last)
{
    return first == last ? g_strdup_printf("%" PRIu64, first)
                         : g_strdup_printf("%" PRIu64 " to %" PRIu64, first, last);
}

static void append_gap(GString *text, const struct qf_gap *gap)
{
    g_autofree char *points = qf_range_text(gap->first, gap->last);
    g_autofree char *epochs = qf_range_text(gap->first_epoch, gap->last_epoch);
    g_string_append_printf(text, "%s (%sepoch%s %s)", points, gap->whole_epochs ? "" : "within ",
                           gap->first_epoch == gap->last_epoch ? "" : "s", epochs);
}

char *qf_library_gaps_text(const struct qf_library *library)
{
    g_autoptr(GArray) gaps = qf_library_gaps(library);
    if (gaps->len == 0) {
        return NULL;
    }
    size_t missing = library->planned - library->count;
    GString *text = g_string_new(NULL);
    g_string_printf(text, "%zu of the %zu planned points %s missing: ", missing, library->planned,
                    missing == 1 ? "is" : "are");
    for (size_t i = 0; i < MIN(gaps->len, MOST_GAPS_NAMED); i++) {
        g_string_append(text, i > 0 ? ", " : "");
        append_gap(text, &g_array_index(gaps, struct qf_gap, i));
    }
    if (gaps->len > MOST_GAPS_NAMED) {
        g_string_append_printf(text, ", and others that 'qflex inspect' lists");
    }
    return g_string_free(text, false);
}
