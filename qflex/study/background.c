#include "qflex/study/background.h"

#include "qflex/describe.h"
#include "sampler/estimate.h"

static json_t *describe_slice(size_t slice, const struct qf_sampling *sampling,
                              const struct qf_samples *samples)
{
    uint64_t start = qf_slice_start(sampling, slice);
    uint64_t cycles = qf_slice_start(sampling, slice + 1) - start;
    if (cycles == 0) {
        return NULL;
    }
    double *uipcs = g_new(double, samples->count);
    for (size_t i = 0; i < samples->count; i++) {
        uipcs[i] = (double)samples->slices[i][slice] / (double)cycles;
    }
    qf_samples_allow_for_copies(samples, uipcs);
    struct qf_estimate uipc;
    struct qf_error ignored; /* as the sample's own UIPC would have had */
    bool found = qf_estimate_compute(&uipc, uipcs, samples->count, sampling->confidence,
                                     sampling->error, &ignored);
    g_free(uipcs);
    return found ? json_pack("{s:I, s:I, s:{s:f, s:f, s:f}}", "start_cycle", (json_int_t)start,
                             "cycles", (json_int_t)cycles, "uipc", "mean", uipc.mean, "ci_low",
                             uipc.ci_low, "ci_high", uipc.ci_high)
                 : NULL;
}

json_t *qf_describe_sampling(const struct qf_recipe *recipe)
{
    static const char *const names[] = {"sampling.basis",     "sampling.population",
                                        "sampling.placement", "sampling.error",
                                        "sampling.seed",      NULL};
    json_t *sampling = json_object();
    for (size_t i = 0; i < qf_recipe_keys.count; i++) {
        const struct qf_key *key = &qf_recipe_keys.rows[i];
        if (g_strv_contains(names, key->name)) {
            g_autofree char *value = qf_key_format(key, recipe);
            json_object_set_new(sampling, key->name + strlen("sampling."), json_string(value));
        }
    }
    return sampling;
}

json_t *qf_describe_warmed_target(const struct qf_library *library, const struct qf_target *timed)
{
    struct qf_recipe warmed;
    struct qf_error ignored;
    json_t *description = NULL;
    if (qf_recipe_of_library(&warmed, library, NULL, (char *[]){NULL}, &ignored)) {
        json_t *differences = json_object();
        for (size_t i = 0; i < qf_target_keys.count; i++) {
            const struct qf_key *key = &qf_target_keys.rows[i];
            g_autofree char *name = g_strconcat(qf_target_keys.prefix, key->name, NULL);
            g_autofree char *value = qf_key_format(key, &warmed.target);
            if (qf_target_key_differs(key, &warmed.target, timed)) {
                json_object_set_new(differences, name, json_string(value));
            }
        }
        description = json_pack("{s:I, s:o}", "frequency", (json_int_t)warmed.target.frequency,
                                "differences", differences);
    }
    qf_recipe_release(&warmed);
    return description;
}

static json_t *describe_checkpoint(const char *path, const char *id)
{
    struct qf_checkpoint checkpoint = {0};
    struct qf_error ignored;
    bool fits = g_file_test(path, G_FILE_TEST_IS_REGULAR) &&
                qf_checkpoint_read_description(&checkpoint, path, &ignored) &&
                g_strcmp0(checkpoint.id.text, id) == 0;
    json_auto_t *whole = fits ? qf_describe_checkpoint(&checkpoint) : NULL;
    qf_checkpoint_release(&checkpoint);
    return whole ? json_pack("{s:O, s:O}", "qemu", json_object_get(whole, "qemu"), "packages",
                             json_object_get(whole, "packages"))
                 : NULL;
}

json_t *qf_describe_guest(const char *folder, const char *checkpoint_id)
{
    struct qf_study study;
    qf_study_init(&study, folder);
    json_t *guest = describe_checkpoint(study.checkpoint, checkpoint_id);
    guest = guest ? guest : describe_checkpoint(study.tuned_checkpoint, checkpoint_id);
    qf_study_release(&study);
    return guest;
}

json_t *qf_describe_warming_curve(const struct qf_recipe *recipe, const struct qf_samples *samples)
{
    json_t *curve = json_array();
    for (size_t slice = 0; samples->slices && slice < QF_SLICES; slice++) {
        json_t *described = describe_slice(slice, &recipe->sampling, samples);
        if (described) {
            json_array_append_new(curve, described);
        }
    }
    return curve;
}

json_t *qf_describe_background(const struct qf_library *library, const struct qf_recipe *recipe,
                               const struct qf_samples *samples)
{
    g_autofree char *home = qf_study_folder_of(library->folder);
    return json_pack("{s:o, s:o, s:o*, s:o*}", "sampling", qf_describe_sampling(recipe),
                     "warming_curve", qf_describe_warming_curve(recipe, samples), "warmed_for",
                     qf_describe_warmed_target(library, &recipe->target), "guest",
                     qf_describe_guest(home, library->checkpoint.text));
}

json_t *qf_describe_target(const struct qf_target *target)
{
    json_t *keys = json_object();
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        g_autofree char *value = qf_key_format(&qf_target_keys.rows[i], target);
        json_object_set_new(keys, qf_target_keys.rows[i].name, json_string(value));
    }
    return keys;
}
