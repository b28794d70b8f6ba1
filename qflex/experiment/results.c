#include "qflex/experiment/results.h"

#include "qflex/compare/comparison.h"
#include "qflex/compare/fields.h"
#include "qflex/estimate-output.h"
#include "qflex/experiment/warnings.h"
#include "qflex/version.h"
#include "sampler/change.h"
#include "sampler/ratio.h"
#include "sampler/speedup.h"

enum { RESULTS_VERSION = 1 };

/* A mix on a machine. */
struct cell {
    char *folder;
    double confidence;
    struct qf_saved saved;
    GArray *rates;      /* each VM's IPCs in turn */
    json_t *fixed_work; /* its results, or NULL */
};

struct gatherer {
    const struct qf_experiment *experiment;
    const char *folder;
    json_t *mixes, *machines, *warnings;
    struct qf_speedup *speedups; /* of each machine, mix by mix */
};

/* Every machine replays the same instructions, so IPC changes as UIPC does, with less noise. */
static bool read_rates(struct cell *cell, size_t vms, struct qf_error *error)
{
    for (size_t vm = 0; vm < vms; vm++) {
        g_autofree char *name = g_strdup_printf("ipc_vm%zu", vm);
        g_autofree double *column = qf_saved_column(&cell->saved, name, error);
        if (!column) {
            return false;
        }
        g_array_append_vals(cell->rates, column, (unsigned)cell->saved.count);
    }
    return true;
}

static bool read_fixed_work(struct cell *cell, struct qf_error *error)
{
    g_autofree char *folder = g_build_filename(cell->folder, QF_STUDY_FIXED_WORK, NULL);
    g_autofree char *path = g_build_filename(folder, "results.json", NULL);
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        return true;
    }
    cell->fixed_work = qf_saved_read_results(folder, error);
    return cell->fixed_work != NULL;
}

/* Release `cell` whether or not this succeeds. */
static bool read_cell(struct cell *cell, const struct gatherer *self,
                      const struct qf_experiment_mix *mix, size_t machine, struct qf_error *error)
{
    *cell = (struct cell){
        qf_experiment_cell_path(mix, &self->experiment->machines[machine], self->folder),
        self->experiment->confidence, .rates = g_array_new(false, false, sizeof(double))};
    int lock = qf_lock_for_reading(cell->folder, cell->folder);
    bool read = qf_saved_read(&cell->saved, cell->folder, error) &&
                read_rates(cell, mix->count, error) && read_fixed_work(cell, error);
    qf_unlock(&lock);
    return read;
}

static void release_cell(struct cell *cell)
{
    g_free(cell->folder);
    qf_saved_release(&cell->saved);
    g_clear_pointer(&cell->rates, g_array_unref);
    json_decref(cell->fixed_work);
}

/* A library may have been warmed again between the two timings. */
static bool check_pairs(const struct cell *base, const struct cell *cell, struct qf_error *error)
{
    const struct qf_saved *a = &base->saved, *b = &cell->saved;
    bool match = a->count == b->count && json_equal(qf_json_at(a->results, "library.id"),
                                                    qf_json_at(b->results, "library.id"));
    for (size_t row = 0; match && row < a->count; row++) {
        match = a->numbers[row] == b->numbers[row];
    }
    if (!match) {
        qf_fail(error, "it was not timed at the same points as %s", base->folder);
        return qf_hint(error, "run again, while nothing else changes the libraries");
    }
    return true;
}

static json_t *number_or_null(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static json_t *describe_speedup(const struct qf_speedup *speedup)
{
    return json_pack("{s:o, s:o, s:o, s:I}", "value", number_or_null(speedup->value), "ci_low",
                     number_or_null(speedup->ci_low), "ci_high", number_or_null(speedup->ci_high),
                     "n", (json_int_t)speedup->n);
}

/* Over every source that serves a miss. Null if too few units had one. */
static json_t *miss_latency(const struct qf_saved *saved, const char *cache)
{
    static const char *const sources[] = {"l2", "l1", "memory"};
    size_t count = saved->count;
    double *cycles = g_new0(double, 3 * count), *misses = cycles + count, *terms = misses + count;
    struct qf_error ignored;
    bool found = true;
    for (size_t i = 0; found && i < 2 * G_N_ELEMENTS(sources); i++) {
        g_autofree char *name =
            g_strdup_printf("%s_from_%s%s", cache, sources[i / 2], i % 2 ? "_cycles" : "");
        g_autofree double *column = qf_saved_column(saved, name, &ignored);
        found = column != NULL;
        for (size_t row = 0; found && row < count; row++) {
            (i % 2 ? cycles : misses)[row] += column[row];
        }
    }
    const struct qf_sampling *sampling = &saved->recipe.sampling;
    struct qf_ratio ratio = {cycles, misses, count, false};
    struct qf_estimate estimate;
    found = found && qf_ratio_add_terms(&ratio, terms) &&
            qf_estimate_compute(&estimate, terms, count, sampling->confidence, sampling->error,
                                &ignored) &&
            qf_ratio_mend_interval(&ratio, &estimate);
    g_free(cycles);
    return found ? qf_estimate_to_json(&estimate) : json_null();
}

static json_t *list_work(const json_t *fixed_work)
{
    json_t *list = json_array();
    const json_t *vms = qf_json_at(fixed_work, "vms");
    for (size_t vm = 0; vm < json_array_size(vms); vm++) {
        json_array_append(list, qf_json_at(json_array_get(vms, vm), "work_cycles"));
    }
    return list;
}

static json_t *describe_cell(const struct cell *cell, const char *mix, const char *machine)
{
    const json_t *results = cell->saved.results;
    json_t *fixed_work =
        cell->fixed_work
            ? json_pack("{s:o, s:n, s:o}", "mean_cycles",
                        number_or_null(qf_json_number_at(cell->fixed_work, "mean_cycles")),
                        "speedup", "work_cycles", list_work(cell->fixed_work))
            : json_null();
    return json_pack("{s:s, s:s++, s:n, s:n, s:O, s:n, s:o, s:o, s:O?, s:o}", "mix", mix, "folder",
                     mix, "/", machine, "speedup", "vm_speedups", "uipc",
                     qf_json_at(results, "uipc"), "uipc_change", "l1d_miss_latency",
                     miss_latency(&cell->saved, "l1d"), "l1i_miss_latency",
                     miss_latency(&cell->saved, "l1i"), "l2_mpki",
                     qf_json_at(results, "metrics.l2_mpki"), "fixed_work", fixed_work);
}

static struct qf_paired_rates rates_of(const struct cell *base, const struct cell *cell,
                                       size_t first_vm, size_t vms)
{
    size_t rows = cell->saved.count;
    return (struct qf_paired_rates){&g_array_index(base->rates, double, first_vm *rows),
                                    &g_array_index(cell->rates, double, first_vm *rows), vms, rows};
}

static bool add_vm_speedups(json_t *described, const struct cell *base, const struct cell *cell,
                            size_t vms, struct qf_error *error)
{
    json_t *list = json_array();
    json_object_set_new(described, "vm_speedups", list);
    for (size_t vm = 0; vm < vms; vm++) {
        struct qf_paired_rates rates = rates_of(base, cell, vm, 1);
        struct qf_speedup speedup;
        bool found = qf_speedup_paired(&speedup, &rates, cell->confidence, error);
        json_array_append_new(list, describe_speedup(&speedup));
        qf_speedup_release(&speedup);
        if (!found && rates.rows >= 2) {
            qf_fail(error,
                    "VM %zu retired no instruction there or on the baseline, so it has no "
                    "speed-up",
                    vm);
            return qf_hint(error, "check that its workload runs on the modelled cores");
        }
    }
    return true;
}

static bool compare(json_t *described, struct qf_speedup *speedup, const struct cell *base,
                    const struct cell *cell, size_t vms, struct qf_error *error)
{
    double confidence = cell->confidence;
    struct qf_paired_rates rates = rates_of(base, cell, 0, vms);
    struct qf_change change;
    if (!check_pairs(base, cell, error) || !add_vm_speedups(described, base, cell, vms, error) ||
        !qf_speedup_paired(speedup, &rates, confidence, error) ||
        !qf_change_paired(&change, base->saved.uipcs, cell->saved.uipcs, rates.rows, confidence,
                          QF_USUAL_CHANGE_ERROR, error)) {
        return qf_context(error, "%s", cell->folder);
    }
    json_object_set_new(described, "speedup", describe_speedup(speedup));
    json_object_set_new(described, "uipc_change",
                        change.is_relative ? qf_estimate_to_json(&change.relative) : json_null());
    return true;
}

/* The user may have made either run by hand. Returns a new array of warnings, or NULL. */
static json_t *compare_fixed_work(json_t *described, const struct cell *base,
                                  const struct cell *cell)
{
    if (base == cell || !base->fixed_work || !cell->fixed_work) {
        return NULL;
    }
    const json_t *before = qf_json_at(base->fixed_work, "vms"),
                 *after = qf_json_at(cell->fixed_work, "vms");
    for (size_t vm = 0; vm < json_array_size(before); vm++) {
        if (!json_equal(qf_json_at(json_array_get(before, vm), "work_cycles"),
                        qf_json_at(json_array_get(after, vm), "work_cycles"))) {
            return json_pack("[s]", "its fixed-work run had other work than its baseline's, so the "
                                    "two give no speed-up; run again with --set fixed_work=true");
        }
    }
    json_object_set_new(json_object_get(described, "fixed_work"), "speedup",
                        number_or_null(qf_json_number_at(base->fixed_work, "mean_cycles") /
                                       qf_json_number_at(cell->fixed_work, "mean_cycles")));
    return NULL;
}

static bool add_cell(const struct gatherer *self, size_t index, size_t place,
                     const struct cell *cells, struct qf_error *error)
{
    const struct qf_experiment *experiment = self->experiment;
    const struct qf_experiment_mix *mix = &experiment->mixes[index];
    const struct qf_experiment_machine *machine = &experiment->machines[place];
    const struct cell *cell = &cells[place];
    json_t *described = describe_cell(cell, mix->name, machine->name);
    json_array_append_new(qf_json_at(json_array_get(self->machines, place), "cells"), described);
    const json_t *of_mix = json_array_get(self->mixes, index);
    json_auto_t *own = compare_fixed_work(described, &cells[machine->baseline], cell);
    const json_t *lists[] = {qf_json_at(cell->saved.results, "warnings"),
                             qf_json_at(cell->fixed_work, "warnings"), own};
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++) {
        qf_warnings_gather(self->warnings, lists[i], of_mix, machine->name);
    }
    return machine->baseline == place ||
           compare(described, &self->speedups[place * experiment->mix_count + index],
                   &cells[machine->baseline], cell, mix->count, error);
}

static json_t *describe_mix(const struct qf_experiment *experiment,
                            const struct qf_experiment_mix *mix, const struct cell *cell)
{
    json_t *vms = json_array();
    for (size_t i = 0; i < mix->count; i++) {
        json_array_append_new(vms, json_string(experiment->vms[mix->vms[i]].name));
    }
    return json_pack("{s:s, s:o, s:O?, s:I}", "name", mix->name, "vms", vms, "id",
                     qf_json_at(cell->saved.results, "library.id"), "points",
                     (json_int_t)cell->saved.count);
}

static bool add_mix(const struct gatherer *self, size_t index, struct qf_error *error)
{
    const struct qf_experiment *experiment = self->experiment;
    const struct qf_experiment_mix *mix = &experiment->mixes[index];
    struct cell *cells = g_new0(struct cell, MAX(experiment->machine_count, 1));
    bool added = true;
    for (size_t i = 0; added && i < experiment->machine_count; i++) {
        added = read_cell(&cells[i], self, mix, i, error);
    }
    json_array_append_new(self->mixes, describe_mix(experiment, mix, cells));
    for (size_t i = 0; added && i < experiment->machine_count; i++) {
        added = add_cell(self, index, i, cells, error);
    }
    for (size_t i = 0; i < experiment->machine_count; i++) {
        release_cell(&cells[i]);
    }
    g_free(cells);
    return added;
}

static bool add_means(const struct gatherer *self, size_t place, struct qf_error *error)
{
    size_t mixes = self->experiment->mix_count;
    json_t *machine = json_array_get(self->machines, place);
    double fixed_work = 0;
    for (size_t i = 0; i < mixes; i++) {
        fixed_work += qf_json_number_at(json_array_get(qf_json_at(machine, "cells"), i),
                                        "fixed_work.speedup") /
                      (double)mixes;
    }
    struct qf_speedup mean;
    bool found = qf_speedup_mean(&mean, &self->speedups[place * mixes], mixes, error);
    json_object_set_new(machine, "mean_speedup", describe_speedup(&mean));
    json_object_set_new(machine, "mean_fixed_work_speedup", number_or_null(fixed_work));
    qf_speedup_release(&mean);
    return found;
}

static json_t *valid_text(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    return json_string(valid);
}

static json_t *list_keys(const struct qf_assignments *keys, size_t first, size_t end)
{
    json_t *list = json_array();
    for (size_t i = first; i < MIN(end, keys->texts->len); i++) {
        json_array_append_new(list, valid_text(keys->texts->pdata[i]));
    }
    return list;
}

static json_t *describe_machines(const struct qf_experiment *experiment)
{
    json_t *list = json_array();
    for (size_t i = 0; i < experiment->machine_count; i++) {
        const struct qf_experiment_machine *machine = &experiment->machines[i];
        json_array_append_new(
            list,
            json_pack("{s:s, s:s, s:s?, s:s?, s:o, s:n, s:n, s:[]}", "name", machine->name,
                      "configuration", machine->configuration, "group", machine->group, "baseline",
                      machine->baseline == i ? NULL : experiment->machines[machine->baseline].name,
                      "set", list_keys(&machine->keys, machine->first_own_key, SIZE_MAX),
                      "mean_speedup", "mean_fixed_work_speedup", "cells"));
    }
    return list;
}

static json_t *describe_vms(const struct qf_experiment *experiment)
{
    json_t *list = json_array();
    for (const struct qf_experiment_vm *vm = experiment->vms;
         vm < experiment->vms + experiment->vm_count; vm++) {
        g_autofree char *path = qf_experiment_vm_path(vm, "");
        if (vm->is_used) {
            json_array_append_new(
                list, json_pack("{s:s, s:o}", "name", vm->name, "folder", valid_text(path)));
        }
    }
    return list;
}

static bool gather(const struct gatherer *self, struct qf_error *error)
{
    const struct qf_experiment *experiment = self->experiment;
    bool sound = true;
    for (size_t i = 0; sound && i < experiment->mix_count; i++) {
        sound = add_mix(self, i, error);
    }
    for (size_t i = 0; sound && i < experiment->machine_count; i++) {
        sound = experiment->machines[i].baseline == i || add_means(self, i, error);
    }
    return sound;
}

json_t *qf_experiment_results(const struct qf_experiment *experiment, const char *folder,
                              struct qf_error *error)
{
    size_t cells = experiment->machine_count * experiment->mix_count;
    json_auto_t *mixes = json_array(), *machines = describe_machines(experiment),
                *warnings = json_object();
    struct gatherer self = {experiment, folder,   mixes,
                            machines,   warnings, g_new0(struct qf_speedup, cells)};
    bool gathered = gather(&self, error);
    for (size_t i = 0; i < cells; i++) {
        qf_speedup_release(&self.speedups[i]);
    }
    g_free(self.speedups);
    const struct qf_experiment_machine *any = experiment->machines;
    return gathered ? json_pack("{s:i, s:s, s:s, s:o, s:o, s:f, s:o, s:O, s:O, s:o}", "version",
                                RESULTS_VERSION, "kind", QF_KIND_EXPERIMENT, "qflex", QF_VERSION,
                                "target", valid_text(experiment->target), "set",
                                list_keys(&any->keys, 0, any->first_own_key), "confidence",
                                experiment->confidence, "vms", describe_vms(experiment), "mixes",
                                mixes, "machines", machines, "warnings",
                                qf_warnings_sentences(warnings, experiment->machine_count))
                    : NULL;
}
