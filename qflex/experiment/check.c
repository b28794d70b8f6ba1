#include "qflex/experiment/check.h"

#include <string.h>

#include "qflex/consolidate/fixed-work.h"
#include "qflex/experiment/sections.h"
#include "qflex/stages/needs.h"
#include "qflex/study/bundled.h"
#include "qflex/study/open.h"
#include "qflex/study/recipe-private.h"

struct known_vm {
    struct qf_recipe recipe;   /* that it was or will be warmed by */
    struct qf_library library; /* before warming it has only a folder, a recipe and a count */
};

struct checker {
    const struct qf_experiment *experiment;
    struct known_vm *vms;
    struct qf_target *machines; /* resolved */
};

static bool read_library(struct known_vm *known, const char *path, struct qf_error *error)
{
    g_autofree char *folder = qf_library_await(path);
    int hold = qf_library_hold(folder);
    bool read =
        qf_library_read(&known->library, folder, error) &&
        qf_recipe_of_library(&known->recipe, &known->library, NULL, (char *[]){NULL}, error);
    qf_unlock(&hold);
    return read;
}

static bool foresee_library(struct known_vm *known, const struct qf_experiment_vm *vm,
                            struct qf_error *error)
{
    if (!qf_recipe_load(&known->recipe, vm->recipe, qf_assignments_texts(&vm->keys), error)) {
        return qf_assignments_blame(&vm->keys, error);
    }
    known->library = (struct qf_library){.folder = qf_experiment_vm_path(vm, ""),
                                         .recipe = qf_recipe_text(&known->recipe),
                                         .count = known->recipe.sampling.initial_size};
    return true;
}

static bool read_vm(struct known_vm *known, const struct qf_experiment_vm *vm,
                    struct qf_error *error)
{
    return (vm->library ? read_library(known, vm->library, error)
                        : foresee_library(known, vm, error)) ||
           qf_context(error, "the VM %s", vm->name);
}

/* The chip's keys are read as those of a study, which must name some workload. */
static bool read_chip(struct qf_recipe *chip, const char *target, char **assignments,
                      struct qf_error *error)
{
    g_autofree char *name = g_strdup(target);
    g_autofree char *path = qf_bundled_locate(QF_BUNDLED_TARGET, &name, ".", error);
    g_autoptr(QfSettings) settings = qf_settings_new();
    return path && qf_settings_add_text(settings, "workload: any", "implied", "", error) &&
           qf_settings_add_file(settings, path, qf_target_keys.prefix, error) &&
           qf_recipe_add_assignments(settings, assignments, error) &&
           qf_keys_read(&qf_recipe_keys, settings, chip, error) &&
           qf_keys_read(&qf_slurm_keys, settings, &chip->slurm, error) &&
           qf_target_read(&chip->target, settings, error) &&
           qf_settings_check_all_used(settings, error);
}

static bool check_can_time_mixes(const struct qf_recipe *chip, struct qf_error *error)
{
    if (chip->target.l2.replacement != QF_REPLACEMENT_LRU) {
        qf_reject(error, "the VMs' lines are merged by recency, which needs an L2 under lru");
        return qf_hint(error, "set target.l2.replacement to lru");
    }
    if (chip->sampling.detailed_warming == QF_AUTO_COUNT) {
        qf_reject(error, "a mix cannot be calibrated, so sampling.detailed_warming cannot be auto");
        return qf_hint(error, "give it a number of cycles");
    }
    return true;
}

static bool read_machine(const struct checker *self, size_t index,
                         const struct qf_invocation *invocation, struct qf_error *error)
{
    const struct qf_experiment_machine *machine = &self->experiment->machines[index];
    struct qf_recipe chip = {0};
    struct qf_executor executor;
    bool read =
        read_chip(&chip, self->experiment->target, qf_assignments_texts(&machine->keys), error) ||
        qf_assignments_blame(&machine->keys, error);
    read = (read && check_can_time_mixes(&chip, error)) ||
           qf_context(error, "the machine %s", machine->name);
    read = read && (index > 0 || qf_executor_of(&executor, invocation, &chip, error));
    self->machines[index] = chip.target;
    qf_recipe_release(&chip);
    return read;
}

static bool are_alike(const struct qf_target *a, const struct qf_target *b)
{
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        if (qf_target_key_differs(&qf_target_keys.rows[i], a, b)) {
            return false;
        }
    }
    return true;
}

/* UIPC is in cycles, so it says nothing of the speed of a machine with another clock. */
static bool check_against_baseline(const struct checker *self, size_t index, struct qf_error *error)
{
    const struct qf_experiment_machine *machine = &self->experiment->machines[index];
    const char *baseline = self->experiment->machines[machine->baseline].name;
    const struct qf_target *own = &self->machines[index],
                           *base = &self->machines[machine->baseline];
    if (machine->baseline != index && are_alike(own, base)) {
        qf_reject(error, "the machine %s is the same as its baseline, %s", machine->name, baseline);
        return qf_hint(error, "give it a target key that differs, or remove it");
    }
    if (own->frequency != base->frequency) {
        qf_reject(error,
                  "the machine %s has another target.frequency than its baseline, %s, and a "
                  "speed-up counts cycles",
                  machine->name, baseline);
        return qf_hint(error,
                       "set the frequency under crossed_with, so that each has its own baseline");
    }
    return true;
}

static bool check_fit(const struct checker *self, const struct qf_experiment_mix *mix, size_t index,
                      struct qf_error *error)
{
    unsigned tiles = qf_target_cores(&self->machines[index]);
    size_t cores = 0;
    for (size_t i = 0; i < mix->count; i++) {
        cores += qf_target_cores(&self->vms[mix->vms[i]].recipe.target);
    }
    if (cores > tiles) {
        qf_reject(error, "%s: mixes.%s: its VMs have %zu cores, and the machine %s has %u tiles",
                  mix->origin, mix->name, cores, self->experiment->machines[index].name, tiles);
        return qf_hint(error, "take fewer VMs, a larger target.mesh, or smaller VMs, as with "
                              "every_vm.target.mesh: 2x2");
    }
    return true;
}

/* A key that the top of the recipe sets holds for the chip, whatever the VMs have. */
static bool check_agree(const struct qf_experiment *experiment, const char *key, uint64_t first,
                        uint64_t other, struct qf_error *error)
{
    const struct qf_assignments *keys = &experiment->machines->keys;
    if (qf_assignments_have(keys, 0, keys->texts->len, key)) {
        return true;
    }
    if (first != other || first == QF_AUTO_COUNT) {
        qf_reject(error, "its VMs %s %s, and a chip needs one value",
                  first != other ? "differ in" : "have auto for", key);
        return qf_hint(error, "set %s at the top of the recipe", key);
    }
    return true;
}

static bool check_go_together(const struct checker *self, const struct qf_experiment_mix *mix,
                              struct qf_error *error)
{
    const struct qf_sampling *first = &self->vms[*mix->vms].recipe.sampling;
    size_t copies[QF_EXPERIMENT_MAX_VMS] = {0}, needed = 2, fewest = *mix->vms;
    for (const size_t *place = mix->vms; place < mix->vms + mix->count; place++) {
        const struct known_vm *vm = &self->vms[*place];
        copies[*place]++;
        needed = MAX(needed, copies[*place]);
        fewest = vm->library.count < self->vms[fewest].library.count ? *place : fewest;
        if (!check_agree(self->experiment, "sampling.unit", first->unit, vm->recipe.sampling.unit,
                         error) ||
            !check_agree(self->experiment, "sampling.detailed_warming", first->detailed_warming,
                         vm->recipe.sampling.detailed_warming, error)) {
            return false;
        }
    }
    if (self->vms[fewest].library.count < needed) {
        qf_reject(error,
                  "it needs %zu points, since VMs of one library run different points at "
                  "once, and the VM %s has %zu",
                  needed, self->experiment->vms[fewest].name, self->vms[fewest].library.count);
        return qf_hint(error, "warm it with a larger sampling.initial_size");
    }
    return true;
}

static bool check_starts_warm(const struct checker *self, size_t place, size_t index,
                              struct qf_error *error)
{
    const struct qf_experiment_vm *vm = &self->experiment->vms[place];
    const struct qf_experiment_machine *machine = &self->experiment->machines[index];
    const struct known_vm *known = &self->vms[place];
    struct qf_recipe timed;
    bool warm =
        qf_recipe_of_vm(&timed, &known->library, known->recipe.target.mesh,
                        self->experiment->target, qf_assignments_texts(&machine->keys), error);
    qf_recipe_release(&timed);
    if (!warm && !vm->library && strstr(error->hint, "RECIPE")) {
        qf_error_set_hint(error, "warm for every machine, with that key under every_vm; or for "
                                 "other predictors, with every_vm.sampling.predictors");
    }
    return warm || qf_assignments_blame(&machine->keys, error) ||
           qf_context(error, "the VM %s on the machine %s", vm->name, machine->name);
}

static bool check_machine(const struct checker *self, size_t index, struct qf_error *error)
{
    const struct qf_experiment *experiment = self->experiment;
    bool sound = check_against_baseline(self, index, error);
    for (size_t i = 0; sound && i < experiment->mix_count; i++) {
        sound = check_fit(self, &experiment->mixes[i], index, error);
    }
    for (size_t i = 0; sound && i < experiment->vm_count; i++) {
        sound = !experiment->vms[i].is_used || check_starts_warm(self, i, index, error);
    }
    return sound;
}

/* Near enough for an estimate of memory, where it is still to be settled. */
static uint64_t window_of(const struct qf_recipe *vm)
{
    const struct qf_sampling *sampling = &vm->sampling;
    uint64_t warming = sampling->detailed_warming == QF_AUTO_COUNT ? 0 : sampling->detailed_warming;
    return sampling->window.kind == QF_SPAN_AUTO ? 2 * (sampling->unit + warming)
                                                 : qf_target_cycles(&vm->target, sampling->window);
}

static struct qf_experiment_needs needs_of(const struct checker *self)
{
    const struct qf_experiment *experiment = self->experiment;
    struct qf_experiment_needs needs = {0};
    for (const struct qf_experiment_mix *mix = experiment->mixes;
         mix < experiment->mixes + experiment->mix_count; mix++) {
        struct qf_experiment_needs sum = {0};
        for (size_t i = 0; i < mix->count; i++) {
            const struct qf_recipe *vm = &self->vms[mix->vms[i]].recipe;
            uint64_t warming = qf_warm_memory_bytes(vm, window_of(vm));
            needs.warming_bytes = MAX(needs.warming_bytes, warming);
            sum.timing_bytes += qf_time_memory_bytes(vm, window_of(vm));
            sum.fixed_work_bytes += warming;
        }
        needs.timing_bytes = MAX(needs.timing_bytes, sum.timing_bytes);
        needs.fixed_work_bytes = MAX(needs.fixed_work_bytes, sum.fixed_work_bytes);
    }
    return needs;
}

/* An existing library may lack its checkpoint. The VM's own machine will do to find that out. */
static bool check_can_run_live(const struct qf_experiment_vm *vm, struct qf_error *error)
{
    struct qf_mix mix;
    struct qf_fixed_work run = {0};
    char *assignments[] = {"sampling.detailed_warming=0", NULL}; /* which may be auto */
    bool sound = qf_mix_read(&mix, (char *[]){vm->library, NULL}, NULL, assignments, true, error) &&
                 qf_fixed_work_plan(&run, &mix, NULL, error);
    qf_fixed_work_release(&run);
    qf_mix_release(&mix);
    return sound || qf_context(error, "fixed_work: the VM %s", vm->name);
}

static bool check_all(const struct checker *self, const struct qf_invocation *invocation,
                      struct qf_error *error)
{
    const struct qf_experiment *experiment = self->experiment;
    bool sound = true;
    for (size_t i = 0; sound && i < experiment->machine_count; i++) {
        sound = read_machine(self, i, invocation, error);
    }
    for (size_t i = 0; sound && i < experiment->vm_count; i++) {
        sound = read_vm(&self->vms[i], &experiment->vms[i], error);
    }
    for (size_t i = 0; sound && i < experiment->machine_count; i++) {
        sound = check_machine(self, i, error);
    }
    for (size_t i = 0; sound && i < experiment->mix_count; i++) {
        const struct qf_experiment_mix *mix = &experiment->mixes[i];
        sound = check_go_together(self, mix, error) ||
                qf_context(error, "%s: mixes.%s", mix->origin, mix->name);
    }
    for (size_t i = 0; sound && experiment->fixed_work && i < experiment->vm_count; i++) {
        const struct qf_experiment_vm *vm = &experiment->vms[i];
        sound = !vm->is_used || !vm->library || check_can_run_live(vm, error);
    }
    return sound;
}

bool qf_experiment_check(struct qf_experiment_needs *needs, const struct qf_experiment *experiment,
                         const struct qf_invocation *invocation, struct qf_error *error)
{
    struct checker self = {experiment, g_new0(struct known_vm, experiment->vm_count),
                           g_new0(struct qf_target, experiment->machine_count)};
    bool sound = check_all(&self, invocation, error);
    *needs = sound ? needs_of(&self) : (struct qf_experiment_needs){0};
    for (size_t i = 0; i < experiment->vm_count; i++) {
        qf_recipe_release(&self.vms[i].recipe);
        qf_library_release(&self.vms[i].library);
    }
    g_free(self.vms);
    g_free(self.machines);
    return sound;
}
