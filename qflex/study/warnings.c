#include "qflex/study/warnings.h"

#include <inttypes.h>
#include <math.h>

#include "qflex/study/unknown-words.h"

#define LEAST_FIRST_FILL 0.9 /* of the L2's fill at the last point */
#define MOST_IPC_MISMATCH 1.5
#define LEAST_IDLE_SHARE 0.02
#define LEAST_WEIGHTING_GAP 0.005

#define warn(warnings, ...) json_array_append_new(warnings, json_sprintf(__VA_ARGS__))

static double field_of(const json_t *metrics, const char *metric, const char *field)
{
    return json_real_value(json_object_get(json_object_get(metrics, metric), field));
}

static void check_library(json_t *warnings, const struct qf_library *library)
{
    double first_fill = library->l2_fill[0], last_fill = library->l2_fill[library->count - 1];
    if (first_fill < LEAST_FIRST_FILL * last_fill) {
        warn(warnings,
             "the L2 was %.0f%% full at the first point and %.0f%% at the last, so early points "
             "ran partly cold; raise sampling.threshold",
             100 * first_fill, 100 * last_fill);
    }
    if (library->console[0]) {
        warn(warnings,
             "the guest wrote to its console while it was sampled, and that was measured too; if "
             "it is no error, send it to /dev/null. It ends with: %s",
             library->console);
    }
}

static void check_weighting(json_t *warnings, const json_t *metrics)
{
    double plain = field_of(metrics, "uipc", "mean"),
           weighted = field_of(metrics, "time_weighted_uipc", "mean");
    if (fabs(plain - weighted) >
        MAX(field_of(metrics, "uipc", "ci_high") - plain, LEAST_WEIGHTING_GAP * plain)) {
        warn(warnings,
             "UIPC is %.3g as a plain mean but %.3g weighted by time, outside its interval: the "
             "cores' speed varies, and points favour fast phases, in the other metrics too; for "
             "throughput, use "
             "time_weighted_uipc, or lengthen sampling.unit until the two agree",
             plain, weighted);
    }
}

/* Where cores idle, a wrong IPC makes them busy for a wrong share of the time, and UIPC follows. */
static void check_pace(json_t *warnings, const json_t *metrics, const struct qf_recipe *recipe,
                       unsigned cores)
{
    double assumed = qf_recipe_mean_ipc(recipe),
           measured = field_of(metrics, "busy_ipc", "mean") / cores;
    bool idles = field_of(metrics, "idle_share", "mean") > LEAST_IDLE_SHARE;
    double limit = idles ? MIN(1 + recipe->sampling.error, MOST_IPC_MISMATCH) : MOST_IPC_MISMATCH;
    if (measured > 0 && MAX(measured / assumed, assumed / measured) > limit) {
        bool same_clock =
            recipe->warmed_frequency == 0 || recipe->warmed_frequency == recipe->target.frequency;
        g_autofree char *clock = qf_key_format(qf_target_key("frequency"), &recipe->target);
        warn(warnings,
             "warming paced guest time for an IPC of %.2f, but a busy core has %.2f, which skews "
             "%s; warm with --set sampling.ipc=%.2f%s%s",
             assumed, measured,
             idles ? "the idle share and UIPC" : "timers and clients against the work",
             CLAMP(measured, 0.01, 8),
             same_clock ? "" : " --set target.frequency=", same_clock ? "" : clock);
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
        warn(warnings,
             "%" PRIu64 " measured instructions were unknown to the decoder, and were timed as if "
             "they had no operands; their points ran %s",
             unknown, words);
    }
    if (user == 0) {
        warn(warnings, "no unit retired a user instruction; check that the workload runs on the "
                       "modelled cores");
    }
}

json_t *qf_list_warnings(const json_t *metrics, const struct qf_library *library,
                         const struct qf_recipe *recipe, const struct qf_samples *samples)
{
    json_t *warnings = json_array();
    for (char **stand_in = recipe->stand_ins; stand_in && *stand_in; stand_in++) {
        warn(warnings, "%s", *stand_in);
    }
    for (char **key = recipe->unused_keys; key && *key; key++) {
        warn(warnings, "%s was set, but this machine does not use it, so it changed nothing", *key);
    }
    check_library(warnings, library);
    check_weighting(warnings, metrics);
    check_pace(warnings, metrics, recipe, samples->cores);
    check_instructions(warnings, library, samples);
    return warnings;
}
