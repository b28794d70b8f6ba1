#include "qflex/experiment/experiment.h"

#include <string.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/cli/key-tables.h"
#include "qflex/cli/recipes.h"
#include "qflex/experiment/recognise.h"
#include "qflex/experiment/sections.h"
#include "qflex/host/paths.h"
#include "qflex/report/files.h"
#include "qflex/study/bundled.h"

#define EMPTY_RECIPE "/dev/null"

static const char *const truths[] = {"false", "true", NULL};

#define SECTION(key, default, text)                              \
    {                                                            \
        (key), QF_KEY_MAP, .fallback = (default), .help = (text) \
    }

/* The sections are here for the reference alone, which has the last rows among a study's keys. */
enum { SECTION_ROWS = 5, STUDY_ROWS = 2 };

static const struct qf_key rows[] = {
    SECTION(QF_SECTION_VMS, NULL,
            "For each name, a study's keys with a `workload` or a `recipe`; or a `library`"),
    SECTION(QF_SECTION_EVERY_VM, "{}", "A study's keys, for each VM that is warmed"),
    SECTION(QF_SECTION_MIXES, NULL, "For each name, the list of the VMs that share the chip"),
    SECTION(QF_SECTION_MACHINES, NULL, "For each name, target keys, and any `baseline` of its own"),
    SECTION(QF_SECTION_GROUPS, "{}",
            "For each name, target keys with which all machines are timed"),
    {"baseline", QF_KEY_TEXT, .offset = offsetof(struct qf_experiment, baseline), .fallback = "",
     .help =
         "The one of `machines` that the others are compared with; the first, if this is empty"},
    {"fixed_work", QF_KEY_CHOICE, .offset = offsetof(struct qf_experiment, fixed_work),
     .fallback = "false", .choices = truths,
     .help = "Also time each mix on each machine with no sampling, which takes far longer"},
    {"work", QF_KEY_SPAN, QF_KEY_MAY_BE_AUTO, offsetof(struct qf_experiment, work), "auto",
     "10k or 10us", "10000G or 1000s",
     .help = "Each VM's work under `fixed_work`: guest time, instructions for each core, or `auto` "
             "for its population"},
    {"target", QF_KEY_TEXT, .offset = offsetof(struct qf_experiment, target),
     .help = "the chip: a bundled target, or a file of target keys relative to the recipe"},
    {"sampling.confidence", QF_KEY_SHARE, .offset = offsetof(struct qf_experiment, confidence),
     .fallback = "95%", .min = "50%", .max = "99.9999%"},
};

const struct qf_keys qf_experiment_keys = {"", rows, G_N_ELEMENTS(rows) - STUDY_ROWS};
static const struct qf_keys plain_keys = {"", rows + SECTION_ROWS,
                                          G_N_ELEMENTS(rows) - SECTION_ROWS};

/* Keys and groups of keys of a study that may stand at the top, where they hold for the chip too.
 */
static const char *const chip_keys[] = {"target", "slurm", "sampling.unit",
                                        "sampling.detailed_warming", "sampling.confidence"};

struct loader {
    struct qf_experiment *experiment;
    const char *path;
    struct qf_settings *settings;
    GPtrArray *list;
    GArray *vms, *mixes, *machines, *groups; /* of struct qf_member */
};

static const struct qf_member *member_at(const GArray *members, size_t place)
{
    return &g_array_index(members, struct qf_member, place);
}

static bool is_key(const char *name, const char *key)
{
    return g_ascii_strcasecmp(name, key) == 0;
}

static bool is_chip_key(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(chip_keys); i++) {
        if (qf_name_within(name, chip_keys[i]) ||
            (is_key(name, chip_keys[i]) && strchr(name, '.'))) {
            return true;
        }
    }
    return false;
}

static bool reject_top_key(const struct qf_listed_setting *setting, struct qf_error *error)
{
    static const char *const known[] = {"target",
                                        QF_SECTION_VMS,
                                        QF_SECTION_EVERY_VM,
                                        QF_SECTION_MIXES,
                                        QF_SECTION_MACHINES,
                                        QF_SECTION_GROUPS,
                                        "baseline",
                                        "fixed_work",
                                        "work",
                                        NULL};
    g_autofree char *lower = g_ascii_strdown(setting->name, -1);
    struct qf_excerpt name = qf_text_excerpt(setting->name);
    qf_reject(error, "%s: an experiment has no key '%s'", setting->origin, name.text);
    if (qf_key_named(lower)) {
        return qf_hint(error, "it is a study's: write every_vm.%s, or vms.NAME.%s", name.text,
                       name.text);
    }
    g_autofree char *first = g_strndup(lower, strcspn(lower, "."));
    struct qf_spelling nearest = {.word = first};
    for (const char *const *key = known; *key; key++) {
        qf_spelling_offer(&nearest, *key);
    }
    g_autofree char *list = g_strjoinv(", ", (char **)known);
    return nearest.best[0] && !is_key(nearest.best, first)
               ? qf_hint(error, "did you mean %s?", nearest.best)
               : qf_hint(error, "the keys at the top are: %s", list);
}

static bool check_top_keys(const struct loader *self, struct qf_error *error)
{
    for (unsigned i = 0; i < self->list->len; i++) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        bool known =
            setting->is_mapping || is_chip_key(setting->name) || qf_is_in_section(setting->name);
        for (size_t k = 0; k < G_N_ELEMENTS(rows); k++) {
            known = known || is_key(setting->name, rows[k].name);
        }
        if (!known) {
            return reject_top_key(setting, error);
        }
    }
    return true;
}

/* A path in the recipe is relative to the recipe; one in --set, to the working folder. */
static char *base_of(const struct loader *self, const char *origin)
{
    g_autofree char *base =
        qf_origin_is_option(origin) ? g_strdup(".") : g_path_get_dirname(self->path);
    return g_canonicalize_filename(base, NULL);
}

/* Makes `*name` mean the same from any folder. */
static bool locate(enum qf_bundle bundle, char **name, const struct loader *self,
                   const char *origin, struct qf_error *error)
{
    g_autofree char *base = base_of(self, origin);
    g_autofree char *path = qf_bundled_locate(bundle, name, base, error);
    return path != NULL;
}

static bool check_work_is_used(const struct loader *self, struct qf_error *error)
{
    if (self->experiment->work.kind != QF_SPAN_AUTO && !self->experiment->fixed_work) {
        qf_reject(error, "it is the length of fixed-work runs, and none is asked for");
        qf_hint(error, "set fixed_work to true, or work to auto");
        return qf_keys_blame(self->settings, "work", error);
    }
    return true;
}

static bool read_top(const struct loader *self, struct qf_error *error)
{
    struct qf_experiment *experiment = self->experiment;
    return qf_sections_check(self->list, error) && check_top_keys(self, error) &&
           qf_keys_read(&plain_keys, self->settings, experiment, error) &&
           check_work_is_used(self, error) &&
           (locate(QF_BUNDLED_TARGET, &experiment->target, self,
                   qf_settings_origin(self->settings, "target"), error) ||
            qf_keys_blame(self->settings, "target", error));
}

static bool list_members(GArray **members, const struct loader *self, const char *section,
                         size_t most, const char *example, struct qf_error *error)
{
    *members = qf_section_members(self->list, section, most, error);
    if (*members && (*members)->len == 0 && example) {
        qf_reject(error, "%s: the experiment has no %s", self->path, section);
        return qf_hint(error, "add a line such as '%s: %s'", section, example);
    }
    return *members != NULL;
}

static bool read_names(struct loader *self, struct qf_error *error)
{
    if (!list_members(&self->vms, self, QF_SECTION_VMS, QF_EXPERIMENT_MAX_VMS,
                      "{web: {workload: web}}", error) ||
        !list_members(&self->mixes, self, QF_SECTION_MIXES, QF_EXPERIMENT_MAX_MIXES,
                      "{pair: [web, web]}", error) ||
        !list_members(&self->machines, self, QF_SECTION_MACHINES, QF_EXPERIMENT_MAX_MACHINES,
                      "{shared: {}, parted: {l2.sharing: partial}}", error) ||
        !list_members(&self->groups, self, QF_SECTION_GROUPS, QF_EXPERIMENT_MAX_GROUPS, NULL,
                      error)) {
        return false;
    }
    unsigned machines = self->machines->len * MAX(self->groups->len, 1);
    if (self->mixes->len * machines > QF_EXPERIMENT_MAX_CELLS) {
        qf_reject(error, "%s: %u mixes on %u machines are more than the limit of %d timings",
                  self->path, self->mixes->len, machines, QF_EXPERIMENT_MAX_CELLS);
        return qf_hint(error, "split the experiment into several");
    }
    return true;
}

static void add_chip_keys(struct qf_assignments *keys, const struct loader *self)
{
    for (unsigned i = 0; i < self->list->len; i++) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        if (!setting->is_mapping && is_chip_key(setting->name)) {
            qf_assignments_add(keys, setting->name, setting->text, setting->origin);
        }
    }
}

/* As on the command line, a file comes before a bundled recipe of its name. */
static bool locate_recipe(char **path, const char *name, struct qf_error *error)
{
    g_auto(GStrv) names = qf_recipe_names();
    g_autofree char *lower = g_ascii_strdown(name, -1);
    if (!g_file_test(*path, G_FILE_TEST_IS_REGULAR) &&
        g_strv_contains((const char **)names, lower)) {
        g_autofree char *relative = g_strdup_printf("share/qflex/recipes/%s.yaml", lower);
        g_free(*path);
        *path = qf_path_in_prefix(relative);
    }
    if (!g_file_test(*path, G_FILE_TEST_IS_REGULAR)) {
        g_autofree char *list = g_strjoinv(", ", names);
        qf_reject(error, "'%s' is not a bundled recipe, and there is no file %s",
                  qf_text_excerpt(name).text, *path);
        return qf_hint(error, "give a path, or one of: %s", list);
    }
    if (qf_is_experiment(*path)) {
        qf_reject(error, "%s is an experiment's recipe, and a VM needs a study's", *path);
        return qf_hint(error, "give another recipe, or a workload");
    }
    return true;
}

static bool add_vm_key(struct qf_experiment_vm *vm, const struct loader *self, const char *key,
                       const struct qf_listed_setting *setting, struct qf_error *error)
{
    bool is_library = is_key(key, "library");
    if (is_library || is_key(key, "recipe")) {
        g_autofree char *base = base_of(self, setting->origin);
        char **path = is_library ? &vm->library : &vm->recipe;
        g_free(*path);
        *path = g_canonicalize_filename(setting->text, base);
        return is_library || locate_recipe(path, setting->text, error);
    }
    g_autofree char *value = g_strdup(setting->text);
    bool is_target = is_key(key, "target");
    if ((is_target || is_key(key, "workload")) &&
        !locate(is_target ? QF_BUNDLED_TARGET : QF_BUNDLED_WORKLOAD, &value, self, setting->origin,
                error)) {
        return false;
    }
    qf_assignments_add(&vm->keys, key, value, setting->origin);
    return true;
}

static bool add_vm_keys(struct qf_experiment_vm *vm, const struct loader *self, const char *group,
                        bool of_options, struct qf_error *error)
{
    for (unsigned i = 0; i < self->list->len; i++) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        const char *key = qf_name_within(setting->name, group);
        if (key && qf_origin_is_option(setting->origin) == of_options &&
            qf_setting_is_value(setting, key) && !add_vm_key(vm, self, key, setting, error)) {
            return qf_context(error, "%s: %s", setting->origin, setting->name);
        }
    }
    return true;
}

/* The setting of GROUP.KEY that is in force, or NULL. */
static const struct qf_listed_setting *find(const struct loader *self, const char *group,
                                            const char *key)
{
    for (unsigned i = self->list->len; i-- > 0;) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        const char *rest = qf_name_within(setting->name, group);
        if (rest && is_key(rest, key) && !setting->is_mapping) {
            return setting;
        }
    }
    return NULL;
}

/* A library that --set gives takes the place of the study that the file describes. */
static bool check_library_is_alone(const struct loader *self, const struct qf_member *member,
                                   struct qf_error *error)
{
    const struct qf_listed_setting *library = find(self, member->group, "library");
    if (!library) {
        qf_reject(error, "%s: every_vm cannot give a library", self->path);
        return qf_hint(error, "give it to one VM, which a mix may name several times");
    }
    for (unsigned i = 0; i < self->list->len; i++) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        const char *key = qf_name_within(setting->name, member->group);
        if (key && !is_key(key, "library") && !setting->is_mapping &&
            (qf_origin_is_option(setting->origin) || !qf_origin_is_option(library->origin))) {
            qf_reject(error, "%s: %s: the VM has a library, which is warmed already",
                      setting->origin, qf_text_excerpt(setting->name).text);
            return qf_hint(error, "remove this key, or %s", library->name);
        }
    }
    return true;
}

static bool read_vm(struct qf_experiment_vm *vm, const struct loader *self,
                    const struct qf_member *member, struct qf_error *error)
{
    vm->name = g_strdup(member->name);
    qf_assignments_init(&vm->keys);
    qf_assignments_add(&vm->keys, "target", self->experiment->target,
                       qf_settings_origin(self->settings, "target"));
    add_chip_keys(&vm->keys, self);
    if (!add_vm_keys(vm, self, QF_SECTION_EVERY_VM, false, error) ||
        !add_vm_keys(vm, self, member->group, false, error) ||
        !add_vm_keys(vm, self, QF_SECTION_EVERY_VM, true, error) ||
        !add_vm_keys(vm, self, member->group, true, error)) {
        return false;
    }
    if (vm->library) {
        g_clear_pointer(&vm->recipe, g_free);
        return check_library_is_alone(self, member, error);
    }
    if (!vm->recipe && !find(self, member->group, "workload") &&
        !find(self, QF_SECTION_EVERY_VM, "workload")) {
        qf_reject(error, "%s: the VM %s has no workload, recipe or library", member->origin,
                  vm->name);
        return qf_hint(error, "check its name, or set one of those, as in %s.workload",
                       member->group);
    }
    vm->recipe = vm->recipe ? vm->recipe : g_strdup(EMPTY_RECIPE);
    return true;
}

static bool read_mix(struct qf_experiment_mix *mix, const struct loader *self,
                     const struct qf_member *member, struct qf_error *error)
{
    mix->name = g_strdup(member->name);
    mix->origin = g_strdup(qf_settings_origin(self->settings, member->group));
    if (is_key(mix->name, QF_EXPERIMENT_VMS) || is_key(mix->name, QF_REPORT_PLOTS)) {
        qf_reject(error, "the experiment's folder has its own use for %s/", mix->name);
        qf_hint(error, "give the mix another name");
        return qf_keys_blame(self->settings, member->group, error);
    }
    const struct qf_key key = {member->group, QF_KEY_LIST, .fallback = "[]"};
    g_auto(GStrv) names = NULL;
    if (!qf_keys_read(&(struct qf_keys){"", &key, 1}, self->settings, &names, error)) {
        return false;
    }
    if (!names[0]) {
        qf_reject(error, "it has no VM");
        qf_hint(error, "list one name from vms for each VM, as in [web, web]");
        return qf_keys_blame(self->settings, member->group, error);
    }
    mix->count = g_strv_length(names);
    mix->vms = g_new(size_t, mix->count);
    for (size_t i = 0; i < mix->count; i++) {
        if (!qf_member_find(&mix->vms[i], self->vms, QF_SECTION_VMS, names[i], error)) {
            return qf_keys_blame(self->settings, member->group, error);
        }
        self->experiment->vms[mix->vms[i]].is_used = true;
    }
    return true;
}

/* Its keys are as in a target's file, but may also be written in full. */
static bool add_machine_keys(struct qf_experiment_machine *machine, const struct loader *self,
                             const struct qf_member *member, bool has_baseline,
                             struct qf_error *error)
{
    unsigned first = machine->keys.texts->len;
    for (unsigned i = 0; i < self->list->len; i++) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        const char *key = qf_name_within(setting->name, member->group);
        if (!key || setting->is_mapping || (has_baseline && is_key(key, "baseline"))) {
            continue;
        }
        g_autofree char *whole =
            g_strconcat(qf_name_within(key, "target") ? "" : "target.", key, NULL);
        /* Else a group would make machines that differ only in this key the same. */
        if (qf_assignments_have(&machine->keys, machine->first_own_key, first, whole)) {
            qf_reject(error, "%s: %s is set by both %s and machines.%s", setting->origin,
                      qf_text_excerpt(whole).text, member->group, machine->configuration);
            return qf_hint(error, "keep one of the two");
        }
        qf_assignments_add(&machine->keys, whole, setting->text, setting->origin);
    }
    return true;
}

static bool find_baseline(size_t *place, const struct loader *self, const struct qf_member *member,
                          struct qf_error *error)
{
    const char *usual = self->experiment->baseline;
    const struct qf_listed_setting *own = find(self, member->group, "baseline");
    *place = 0;
    if (*usual && !qf_member_find(place, self->machines, QF_SECTION_MACHINES, usual, error)) {
        return qf_keys_blame(self->settings, "baseline", error);
    }
    return !own || qf_member_find(place, self->machines, QF_SECTION_MACHINES, own->text, error) ||
           qf_context(error, "%s: %s", own->origin, own->name);
}

static bool read_machine(const struct loader *self, size_t index, struct qf_error *error)
{
    struct qf_experiment_machine *machine = &self->experiment->machines[index];
    size_t row = index % self->machines->len, baseline;
    const struct qf_member *member = member_at(self->machines, row);
    const struct qf_member *group =
        self->groups->len > 0 ? member_at(self->groups, index / self->machines->len) : NULL;
    machine->configuration = g_strdup(member->name);
    machine->group = g_strdup(group ? group->name : NULL);
    machine->name = g_strjoin("+", member->name, machine->group, NULL);
    qf_assignments_init(&machine->keys);
    add_chip_keys(&machine->keys, self);
    machine->first_own_key = machine->keys.texts->len;
    if (!find_baseline(&baseline, self, member, error)) {
        return false;
    }
    machine->baseline = index - row + baseline;
    return add_machine_keys(machine, self, member, true, error) &&
           (!group || add_machine_keys(machine, self, group, false, error));
}

static bool check_some_machine_is_compared(const struct loader *self, struct qf_error *error)
{
    for (size_t i = 0; i < self->experiment->machine_count; i++) {
        if (self->experiment->machines[i].baseline != i) {
            return true;
        }
    }
    qf_reject(error, "%s: no machine has another for its baseline, so there is no speed-up to find",
              self->path);
    return qf_hint(error, "add one to machines; to time one machine, use 'qflex consolidate'");
}

static bool check_every_vm_is_used(const struct loader *self, struct qf_error *error)
{
    bool warms = false;
    for (size_t i = 0; i < self->experiment->vm_count; i++) {
        warms = warms || (self->experiment->vms[i].is_used && !self->experiment->vms[i].library);
    }
    for (unsigned i = 0; !warms && i < self->list->len; i++) {
        const struct qf_listed_setting *setting = self->list->pdata[i];
        if (qf_origin_is_option(setting->origin) && !setting->is_mapping &&
            qf_name_within(setting->name, QF_SECTION_EVERY_VM)) {
            qf_reject(error, "%s: %s: every VM has a library, which is warmed already",
                      setting->origin, qf_text_excerpt(setting->name).text);
            return qf_hint(error, "leave it out, or give the VMs a workload");
        }
    }
    return true;
}

static bool read_members(const struct loader *self, struct qf_error *error)
{
    struct qf_experiment *experiment = self->experiment;
    experiment->vm_count = self->vms->len;
    experiment->mix_count = self->mixes->len;
    experiment->machine_count = (size_t)self->machines->len * MAX(self->groups->len, 1);
    experiment->vms = g_new0(struct qf_experiment_vm, experiment->vm_count);
    experiment->mixes = g_new0(struct qf_experiment_mix, experiment->mix_count);
    experiment->machines = g_new0(struct qf_experiment_machine, experiment->machine_count);
    bool read = true;
    for (size_t i = 0; read && i < experiment->vm_count; i++) {
        read = read_vm(&experiment->vms[i], self, member_at(self->vms, i), error);
    }
    for (size_t i = 0; read && i < experiment->mix_count; i++) {
        read = read_mix(&experiment->mixes[i], self, member_at(self->mixes, i), error);
    }
    for (size_t i = 0; read && i < experiment->machine_count; i++) {
        read = read_machine(self, i, error);
    }
    return read && check_every_vm_is_used(self, error) &&
           check_some_machine_is_compared(self, error);
}

bool qf_experiment_load(struct qf_experiment *experiment, const char *path, char **assignments,
                        struct qf_error *error)
{
    *experiment = (struct qf_experiment){0};
    g_autoptr(QfSettings) settings = qf_settings_new();
    if (!qf_sections_read(settings, path, assignments, error)) {
        return false;
    }
    g_autoptr(GPtrArray) list = qf_settings_list(settings);
    struct loader self = {experiment, path, settings, .list = list};
    bool loaded = read_top(&self, error) && read_names(&self, error) && read_members(&self, error);
    GArray *members[] = {self.vms, self.mixes, self.machines, self.groups};
    for (size_t i = 0; i < G_N_ELEMENTS(members); i++) {
        g_clear_pointer(&members[i], g_array_unref);
    }
    return loaded;
}

void qf_experiment_release(struct qf_experiment *experiment)
{
    for (size_t i = 0; i < experiment->vm_count; i++) {
        struct qf_experiment_vm *vm = &experiment->vms[i];
        g_free(vm->name);
        g_free(vm->library);
        g_free(vm->recipe);
        qf_assignments_release(&vm->keys);
    }
    for (size_t i = 0; i < experiment->mix_count; i++) {
        g_free(experiment->mixes[i].name);
        g_free(experiment->mixes[i].origin);
        g_free(experiment->mixes[i].vms);
    }
    for (size_t i = 0; i < experiment->machine_count; i++) {
        struct qf_experiment_machine *machine = &experiment->machines[i];
        g_free(machine->name);
        g_free(machine->configuration);
        g_free(machine->group);
        qf_assignments_release(&machine->keys);
    }
    g_free(experiment->vms);
    g_free(experiment->mixes);
    g_free(experiment->machines);
    qf_keys_release(&plain_keys, experiment);
}

char *qf_experiment_vm_path(const struct qf_experiment_vm *vm, const char *folder)
{
    return vm->library ? g_strdup(vm->library)
                       : g_build_filename(folder, QF_EXPERIMENT_VMS, vm->name, NULL);
}

char *qf_experiment_cell_path(const struct qf_experiment_mix *mix,
                              const struct qf_experiment_machine *machine, const char *folder)
{
    return g_build_filename(folder, mix->name, machine->name, NULL);
}
