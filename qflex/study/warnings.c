#include "qflex/study/warnings.h"

#include <inttypes.h>
#include <math.h>

#include "qflex/study/metrics.h"
#include "qflex/study/unknown-words.h"
#include "qflex/study/warnings-private.h"

#define WEIGHTING_CONFIDENCE 0.99
#define LEAST_WEIGHTING_GAP 0.005

enum { MOST_NAMED_EPOCHS = 8 };

static void check_gaps(json_t *warnings, const struct qf_library *library)
{
    if (library->count < library->planned) {
        g_autofree char *gaps = qf_library_gaps_text(library);
        qf_add_warning(
            warnings,
            "the library has gaps, so the estimate covers only part of the population, and its "
            "interval says nothing of the rest: %s; warm the missing epochs and merge them in",
            gaps);
    }
}

/* Such as "epoch 2", or "epochs 0, 2, 3". The caller frees it. */
static char *name_epochs(const GArray *epochs)
{
    GString *text = g_string_new(epochs->len == 1 ? "epoch" : "epochs");
    for (unsigned i = 0; i < MIN(epochs->len, MOST_NAMED_EPOCHS); i++) {
        g_string_append_printf(text, "%s %" PRIu64, i ? "," : "",
                               g_array_index(epochs, uint64_t, i));
    }
    if (epochs->len > MOST_NAMED_EPOCHS) {
        g_string_append_printf(text, " and %u more", epochs->len - MOST_NAMED_EPOCHS);
    }
    return g_string_free(text, false);
}

static double whole_milliseconds(uint64_t cycles, const struct qf_recipe *recipe)
{
    return MAX(ceil(1e3 * (double)cycles / (double)qf_warmed_hertz(recipe)), 1);
}

/* Every epoch starts with an empty L2, and pays for a short threshold anew. */
static void check_warmth(json_t *warnings, const struct qf_library *library,
                         const struct qf_recipe *recipe)
{
    g_autoptr(GArray) rising = g_array_new(false, false, sizeof(uint64_t));
    for (uint64_t epoch = 0; library->epochs > 1 && epoch < library->epochs; epoch++) {
        if (library->warmth[epoch] == QF_WARMTH_RISING) {
            g_array_append_val(rising, epoch);
        }
    }
    if (rising->len > 0) {
        g_autofree char *epochs = name_epochs(rising);
        qf_add_warning(
            warnings,
            "the L2 was still filling at the threshold of %s, so early points there ran partly "
            "cold; warm with --set sampling.threshold=%.0fms or more",
            epochs, whole_milliseconds(2 * library->threshold_cycles, recipe));
    }
}

static uint64_t epoch_of(const struct qf_library *library, size_t point)
{
    return library->epochs > 1 ? library->places[point].epoch : 0;
}

/* Compares each epoch's first point with its last, and gives the figures of the worst. */
static void check_fill(json_t *warnings, const struct qf_library *library,
                       const struct qf_recipe *recipe)
{
    const double *fill = library->l2_fill;
    g_autoptr(GArray) cold = g_array_new(false, false, sizeof(uint64_t));
    size_t worst_first = 0, worst_last = 0;
    for (size_t first = 0, last = 0; last < library->count; last++) {
        uint64_t epoch = epoch_of(library, first);
        if (last + 1 < library->count && epoch_of(library, last + 1) == epoch) {
            continue;
        }
        if (fill[first] < QF_LEAST_WARM_FILL * fill[last]) {
            if (cold->len == 0 || fill[first] * fill[worst_last] < fill[worst_first] * fill[last]) {
                worst_first = first;
                worst_last = last;
            }
            g_array_append_val(cold, epoch);
        }
        first = last + 1;
    }
    if (cold->len == 0) {
        return;
    }
    uint64_t slowest, filling_cycles = qf_library_filling_cycles(library, &slowest);
    g_autoptr(GString) of_epoch = g_string_new(NULL), in_epochs = g_string_new(NULL);
    if (library->epochs > 1) {
        g_string_printf(of_epoch, " of epoch %" PRIu64, epoch_of(library, worst_first));
    }
    if (cold->len > 1) {
        g_autofree char *epochs = name_epochs(cold);
        g_string_printf(in_epochs, " in %s", epochs);
    }
    qf_add_warning(
        warnings,
        "the L2 was %.0f%% full at the first point%s and %.0f%% at the last, so early points "
        "ran partly cold%s; raise sampling.threshold to %.0fms or more",
        100 * fill[worst_first], of_epoch->str, 100 * fill[worst_last], in_epochs->str,
        whole_milliseconds(
            library->threshold_cycles + MAX(filling_cycles, library->threshold_cycles), recipe));
}

static void check_console(json_t *warnings, const struct qf_library *library)
{
    if (library->console[0]) {
        qf_add_warning(
            warnings,
            "the guest wrote to its console while it was sampled, and that was measured too; if "
            "it is no error, send it to /dev/null. It ends with: %s",
            library->console);
    }
}

/* A lean of half the margin takes a 95% interval's coverage down to 83%, so that counts if it is
 * sure. */
static void check_weighting(json_t *warnings, const json_t *metrics, const struct qf_recipe *recipe,
                            const struct qf_samples *samples)
{
    double plain = qf_metric_field(metrics, "uipc", "mean"),
           weighted = qf_metric_field(metrics, "time_weighted_uipc", "mean");
    double gap = fabs(plain - weighted),
           margin = qf_metric_field(metrics, "uipc", "ci_high") - plain;
    if (gap <= MAX(margin / 2, LEAST_WEIGHTING_GAP * plain)) {
        return;
    }
    bool is_sure = qf_metrics_differ(qf_metric_named("uipc"), qf_metric_named("time_weighted_uipc"),
                                     WEIGHTING_CONFIDENCE, samples, recipe);
    if (is_sure || gap > margin) {
        qf_add_warning(warnings,
                       "UIPC is %.3g as a plain mean but %.3g weighted by time, %s its interval: "
                       "%s; 'qflex reference' shows how far off each is",
                       plain, weighted, gap > margin ? "outside" : "far from the middle of",
                       is_sure
                           ? "points favour fast phases, in the other metrics too, so prefer "
                             "time_weighted_uipc. A longer sampling.unit may mend that, or a "
                             "calibrated sampling.detailed_warming if phases are short"
                           : "points may favour fast phases, or the weights may differ by chance");
    }
}

static void check_instructions(json_t *warnings, const struct qf_library *library,
                               const struct qf_samples *samples)
{
    uint64_t unknown = 0, user = 0;
    for (unsigned core = 0; core < samples->cores; core++) {
        unknown += samples->per_core[core].unknown_instructions;
        user += samples->per_core[core].user_instructions;
    }
    if (unknown > 0) {
        g_autofree char *words = qf_name_unknown_words(library, samples);
        qf_add_warning(warnings,
                       "%" PRIu64
                       " measured instructions were unknown to the decoder, and were timed as if "
                       "they had no operands; their points ran %s",
                       unknown, words);
    }
    if (user == 0) {
        qf_add_warning(warnings,
                       "no unit retired a user instruction; check that the workload runs on the "
                       "modelled cores");
    }
}

json_t *qf_list_warnings(const json_t *metrics, const struct qf_library *library,
                         const struct qf_recipe *recipe, const struct qf_samples *samples)
{
    json_t *warnings = json_array();
    for (char **stand_in = recipe->stand_ins; stand_in && *stand_in; stand_in++) {
        qf_add_warning(warnings, "%s", *stand_in);
    }
    for (char **key = recipe->unused_keys; key && *key; key++) {
        qf_add_warning(warnings,
                       "%s was set, but this machine does not use it, so it changed nothing", *key);
    }
    check_gaps(warnings, library);
    check_warmth(warnings, library, recipe);
    check_fill(warnings, library, recipe);
    qf_check_spans(warnings, library, recipe);
    check_console(warnings, library);
    qf_check_beats(warnings, library, recipe);
    check_weighting(warnings, metrics, recipe, samples);
    qf_check_pace(warnings, metrics, recipe, samples);
    check_instructions(warnings, library, samples);
    return warnings;
}
