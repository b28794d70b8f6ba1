#include <inttypes.h>

#include "functional-warm/job.h"
#include "qflex/study/warnings-private.h"

static struct qf_quantity time_of(uint64_t cycles, const struct qf_recipe *recipe)
{
    return qf_format_seconds((double)cycles / (double)qf_warmed_hertz(recipe));
}

void qf_check_spans(json_t *warnings, const struct qf_library *library,
                    const struct qf_recipe *recipe)
{
    if (library->span_cycles == 0) {
        return;
    }
    struct qf_staleness stale = qf_library_staleness(library);
    if (stale.unrefilled_points > 0) {
        qf_add_warning(warnings,
                       "the span did not refill the L2 at %zu of the %zu points: up to %.0f%% of "
                       "it held lines from before the gap, which may bias every figure; warm with "
                       "--set sampling.warming_span=%s or more, or with all",
                       stale.unrefilled_points, library->count, 100 * stale.most,
                       time_of(2 * library->span_cycles, recipe).text);
    }
    if (library->span_cycles < QF_LEAST_WARMING_CYCLES) {
        qf_add_warning(warnings,
                       "a span of %" PRIu64 " cycles may leave predictors and TLBs stale; warm "
                       "with --set sampling.warming_span=%s or more",
                       library->span_cycles, time_of(QF_LEAST_WARMING_CYCLES, recipe).text);
    }
}

char *qf_spans_text(const struct qf_library *library, const struct qf_recipe *recipe)
{
    if (recipe->sampling.warming_span.kind == QF_SPAN_ALL) {
        return g_strdup("");
    }
    if (library->span_cycles == 0) {
        return g_strdup("\nWarming was continuous: the points are too close for gaps between their "
                        "spans.\n");
    }
    g_autofree char *added =
        g_strdup_printf("The %zu points added between them were warmed continuously.\n",
                        library->planned - library->base_count);
    return g_strdup_printf(
        "\nWarming ran for a span of %s before each of %zu points, and not in the gaps between.\n"
        "That left %.1f%% of the L2 stale, on average.\n%s",
        time_of(library->span_cycles, recipe).text, library->base_count,
        100 * qf_library_staleness(library).mean,
        library->planned > library->base_count ? added : "");
}
