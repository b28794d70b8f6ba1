#include "qflex/consolidate/results.h"

#include <inttypes.h>
#include <math.h>

#include "qflex/consolidate/pairing.h"
#include "qflex/consolidate/warnings.h"
#include "qflex/describe.h"
#include "qflex/study/background.h"
#include "qflex/study/explanation.h"
#include "qflex/study/metrics.h"
#include "qflex/study/results.h"
#include "sampler/change.h"

static json_t *finite_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *qf_mix_describe(const struct qf_mix *mix)
{
    return json_pack("{s:s, s:s, s:s, s:I, s:i, s:i}", "kind", "mix", "id", mix->id.text,
                     "workload", mix->recipe.workload_name, "points", (json_int_t)mix->points,
                     "most_copies", (int)mix->most_copies, "vacant_tiles",
                     (int)qf_mix_vacant_tiles(mix));
}

json_t *qf_mix_describe_vm(const struct qf_mix_vm *vm)
{
    g_autofree char *name = qf_mix_vm_name(vm);
    json_t *tiles = json_array();
    for (unsigned core = 0; core < vm->vm.cores; core++) {
        json_array_append_new(tiles, json_integer(vm->vm.tiles[core]));
    }
    return json_pack("{s:s, s:o, s:o}", "workload", name, "tiles", tiles, "library",
                     qf_describe_library(&vm->library));
}

/*
 * Speed alone over speed in the mix, on the points that were timed both ways. Both replay the same
 * instructions, so over the population UIPC changes just as IPC does. But a unit's IPC depends far
 * less on whether it happens to fall in the kernel, so that is what is compared.
 */
static json_t *describe_slowdown(const struct qf_vm_samples *vm, const struct qf_sampling *sampling)
{
    size_t rows = vm->own.count, count = 0;
    double *together = g_new(double, 2 * rows), *alone = together + rows;
    for (size_t row = 0; row < rows; row++) {
        together[count] = vm->ipcs[row];
        alone[count] = vm->alone_ipcs[row];
        count += isnan(vm->alone_ipcs[row]) ? 0 : 1;
    }
    struct qf_change change;
    struct qf_error ignored;
    bool found = count >= 2 &&
                 qf_change_paired(&change, together, alone, count, sampling->confidence,
                                  sampling->error, &ignored) &&
                 change.is_relative;
    g_free(together);
    return found ? json_pack("{s:f, s:o, s:o, s:I, s:f}", "value", change.ratio.value, "ci_low",
                             finite_or_null(change.ratio.low), "ci_high",
                             finite_or_null(change.ratio.high), "n", (json_int_t)count,
                             "unwarmed_l2_share", vm->alone_unwarmed_share)
                 : json_null();
}

/* A lone VM is its own baseline. */
static json_t *describe_no_slowdown(size_t rows, double unwarmed_share)
{
    return json_pack("{s:f, s:f, s:f, s:I, s:f}", "value", 1.0, "ci_low", 1.0, "ci_high", 1.0, "n",
                     (json_int_t)rows, "unwarmed_l2_share", unwarmed_share);
}

static json_t *describe_vm(const struct qf_mix_samples *samples, const struct qf_mix *mix,
                           unsigned index, struct qf_error *error)
{
    const struct qf_vm_samples *own = &samples->vms[index];
    const struct qf_mix_vm *vm = &mix->vms[index];
    json_auto_t *explanation = qf_explain_cores(&own->own, &vm->recipe, error);
    if (!explanation) {
        return NULL;
    }
    json_t *json = qf_mix_describe_vm(vm);
    json_object_set(json, "uipc", json_object_get(explanation, "uipc"));
    json_object_set_new(json, "slowdown",
                        mix->count == 1 ? describe_no_slowdown(mix->points, samples->unwarmed_share)
                                        : describe_slowdown(own, &vm->recipe.sampling));
    json_object_set_new(json, "pages", json_real(own->pages));
    json_object_set_new(json, "shared_pages", json_real(own->shared_pages));
    json_object_update_missing(json, explanation);
    return json;
}

static json_t *describe_points(const struct qf_samples *chip, const struct qf_recipe *recipe)
{
    json_t *indices = json_array(), *weighted = json_array();
    g_autofree double *terms = qf_metric_terms(qf_metric_named("time_weighted_uipc"), chip, recipe);
    for (size_t row = 0; row < chip->count; row++) {
        json_array_append_new(indices, json_integer((json_int_t)row));
        json_array_append_new(weighted, terms ? json_real(terms[row]) : json_null());
    }
    return json_pack("{s:o, s:o}", "index", indices, "time_weighted_uipc", weighted);
}

static char *titles_of(const struct qf_mix *mix)
{
    GString *text = g_string_new(NULL);
    for (unsigned i = 0; i < mix->count; i++) {
        g_string_append_printf(text, ",uipc_vm%u,ipc_vm%u,point_vm%u,run_vm%u", i, i, i, i);
    }
    return g_string_free(text, false);
}

static char *cells_of(const struct qf_mix_samples *samples, const struct qf_mix *mix, size_t row)
{
    GString *text = g_string_new(NULL);
    for (unsigned i = 0; i < mix->count; i++) {
        g_string_append_printf(text, ",%s,%s,%" PRIu64 ",%zu",
                               qf_format_real(samples->vms[i].uipcs[row]).text,
                               qf_format_real(samples->vms[i].ipcs[row]).text,
                               mix->vms[i].library.places[qf_mix_point(mix, i, row)].number,
                               samples->vms[i].runs[row]);
    }
    return g_string_free(text, false);
}

static bool save(const json_t *results, const struct qf_mix_samples *samples,
                 const struct qf_run_store *store, struct qf_error *error)
{
    const struct qf_mix *mix = store->mix;
    char **more = g_new0(char *, mix->points + 2);
    more[0] = titles_of(mix);
    for (size_t row = 0; row < mix->points; row++) {
        more[row + 1] = cells_of(samples, mix, row);
    }
    const struct qf_library numbered_in_turn = {.count = mix->points};
    bool saved = qf_results_save(results, store->study, &numbered_in_turn, &mix->recipe,
                                 &samples->chip, more, error);
    g_strfreev(more);
    return saved;
}

json_t *qf_mix_results_write(const struct qf_mix_samples *samples, const struct qf_run_store *store,
                             struct qf_error *error)
{
    const struct qf_mix *mix = store->mix;
    json_auto_t *results = qf_results_begin(&samples->chip, &mix->recipe, error);
    json_auto_t *vms = json_array();
    for (unsigned i = 0; results && i < mix->count; i++) {
        if (json_array_append_new(vms, describe_vm(samples, mix, i, error)) != 0) {
            return NULL;
        }
    }
    if (!results) {
        return NULL;
    }
    json_object_update_new(
        results,
        json_pack("{s:s, s:O, s:f, s:o, s:o, s:o, s:o, s:o}", "kind", QF_KIND_CONSOLIDATION, "vms",
                  vms, "unwarmed_l2_share", samples->unwarmed_share, "library",
                  qf_mix_describe(mix), "warnings", qf_mix_warnings(samples, mix, vms),
                  "warming_curve", qf_describe_warming_curve(&mix->recipe, &samples->chip),
                  "target", qf_describe_target(&mix->recipe.target), "points",
                  describe_points(&samples->chip, &mix->recipe)));
    return save(results, samples, store, error) ? json_incref(results) : NULL;
}
