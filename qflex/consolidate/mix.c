#include "qflex/consolidate/mix.h"

#include <inttypes.h>

#include "qflex/study/folder.h"
#include "qflex/study/recipe-private.h"
#include "timing/hypervisor/seating.h"
#include "uarch/target-use.h"

/* The chip has one value of each. */
static const char *const common_keys[] = {"sampling.unit", "sampling.detailed_warming", NULL};
static const char *const precision_keys[] = {"sampling.confidence", "sampling.error", NULL};
/* A VM's recipe has its own value of each. */
static const char *const chip_keys[] = {"mesh", "memory.controllers", NULL};

char *qf_mix_vm_name(const struct qf_mix_vm *vm)
{
    g_autofree char *name = g_path_get_basename(vm->library.workload);
    char *valid = g_utf8_make_valid(name, -1);
    qf_make_printable(g_strdelimit(valid, "\t\n", '?'));
    return valid;
}

static unsigned cores_of(const struct qf_mix *mix)
{
    unsigned cores = 0;
    for (unsigned i = 0; i < mix->count; i++) {
        cores += mix->vms[i].vm.cores;
    }
    return cores;
}

unsigned qf_mix_vacant_tiles(const struct qf_mix *mix)
{
    return qf_target_cores(&mix->recipe.target) - cores_of(mix);
}

static bool read_library(struct qf_mix_vm *vm, struct qf_target *warmed, const char *path,
                         bool hold, struct qf_error *error)
{
    g_autofree char *folder = hold ? qf_library_await(path) : qf_library_folder_of(path);
    struct qf_recipe recipe = {0};
    vm->hold = hold ? qf_library_hold(folder) : -1;
    bool read = qf_library_read(&vm->library, folder, error) &&
                qf_recipe_of_library(&recipe, &vm->library, NULL, (char *[]){NULL}, error);
    *warmed = recipe.target;
    vm->vm.cores = qf_target_cores(warmed);
    qf_recipe_release(&recipe);
    return read;
}

static bool check_fit(const struct qf_mix *mix, struct qf_error *error)
{
    const struct qf_target *target = &mix->recipe.target;
    unsigned cores = cores_of(mix);
    if (cores <= qf_target_cores(target)) {
        return true;
    }
    struct qf_shape needed = qf_mesh_for(cores);
    qf_reject(error,
              "the %u VM%s not fit the mesh: %u cores, but target.mesh is %ux%u, with %u tiles",
              mix->count, mix->count == 1 ? " does" : "s do", cores, target->mesh.columns,
              target->mesh.rows, qf_target_cores(target));
    return qf_hint(error,
                   "each core needs a tile: give fewer libraries, or --set target.mesh=%ux%u",
                   needed.columns, needed.rows);
}

static bool check_total(const struct qf_mix *mix, struct qf_error *error)
{
    if (cores_of(mix) > QF_MAX_CORES) {
        qf_reject(error,
                  "the %u VMs do not fit any mesh: %u cores, and a chip has at most %d tiles",
                  mix->count, cores_of(mix), QF_MAX_CORES);
        return qf_hint(error, "give fewer libraries, or warm them with fewer cores");
    }
    return true;
}

bool qf_recipe_of_vm(struct qf_recipe *recipe, const struct qf_library *library,
                     struct qf_shape mesh, const char *target, char **assignments,
                     struct qf_error *error)
{
    g_autofree char *own = g_strdup_printf("target.mesh=%ux%u", mesh.columns, mesh.rows);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)assignments);
    g_strv_builder_add_many(builder, own, "target.memory.controllers=1", NULL);
    g_auto(GStrv) all = g_strv_builder_end(builder);
    return qf_recipe_of_library(recipe, library, target, all, error);
}

static bool read_recipe(struct qf_mix_vm *vm, const struct qf_target *warmed, const char *target,
                        char **assignments, struct qf_error *error)
{
    if (!qf_recipe_of_vm(&vm->recipe, &vm->library, warmed->mesh, target, assignments, error)) {
        return false;
    }
    g_autoptr(GStrvBuilder) unused = g_strv_builder_new();
    for (char **key = vm->recipe.unused_keys; key && *key; key++) {
        if (!g_str_has_prefix(qf_target_key(*key)->help, QF_CONSOLIDATE_MARK)) {
            g_strv_builder_add(unused, *key);
        }
    }
    g_strfreev(vm->recipe.unused_keys);
    vm->recipe.unused_keys = g_strv_builder_end(unused);
    return true;
}

static bool check_recipe(const struct qf_recipe *recipe, struct qf_error *error)
{
    if (recipe->target.l2.replacement != QF_REPLACEMENT_LRU) {
        qf_reject(error, "target.l2.replacement is not lru, and only an L2 under lru can be merged "
                         "with others by recency");
        return qf_hint(error, "warm a library with --set target.l2.replacement=lru");
    }
    if (recipe->sampling.detailed_warming == QF_AUTO_COUNT) {
        qf_reject(error, "sampling.detailed_warming is auto, but a mix cannot be calibrated");
        return qf_hint(error,
                       "set it to the longest that 'qflex calibrate' gives for the libraries");
    }
    if (recipe->sampling.early_stop) {
        qf_reject(error, "sampling.early_stop is set, but a mix times all of its points");
        return qf_hint(error, "leave it out");
    }
    return true;
}

static bool check_agree(const struct qf_mix_vm *a, const struct qf_mix_vm *b,
                        const struct qf_key *key, bool of_target, struct qf_error *error)
{
    g_autofree char *first =
        qf_key_format(key, of_target ? (void *)&a->recipe.target : (void *)&a->recipe);
    g_autofree char *other =
        qf_key_format(key, of_target ? (void *)&b->recipe.target : (void *)&b->recipe);
    const char *prefix = of_target ? qf_target_keys.prefix : "";
    if (strcmp(first, other) == 0) {
        return true;
    }
    qf_reject(error,
              "%s and %s cannot be combined: %s%s is %s for the one and %s for the other, and a "
              "chip has one value",
              a->library.folder, b->library.folder, prefix, key->name, first, other);
    return qf_hint(error, "choose it with --set %s%s=VALUE%s", prefix, key->name,
                   of_target ? ", or choose the whole machine with --target" : "");
}

static bool check_go_together(const struct qf_mix_vm *a, const struct qf_mix_vm *b,
                              struct qf_error *error)
{
    for (size_t i = 0; i < qf_target_keys.count; i++) {
        const struct qf_key *key = &qf_target_keys.rows[i];
        if (!g_strv_contains(chip_keys, key->name) && !check_agree(a, b, key, true, error)) {
            return false;
        }
    }
    for (size_t i = 0; i < qf_recipe_keys.count; i++) {
        const struct qf_key *key = &qf_recipe_keys.rows[i];
        if (g_strv_contains(common_keys, key->name) && !check_agree(a, b, key, false, error)) {
            return false;
        }
    }
    return true;
}

/* All take the strictest that any library asks for. */
static void share_precision(struct qf_mix *mix)
{
    double confidence = 0, bound = 1;
    for (unsigned i = 0; i < mix->count; i++) {
        confidence = MAX(confidence, mix->vms[i].recipe.sampling.confidence);
        bound = MIN(bound, mix->vms[i].recipe.sampling.error);
    }
    for (unsigned i = 0; i < mix->count; i++) {
        mix->vms[i].recipe.sampling.confidence = confidence;
        mix->vms[i].recipe.sampling.error = bound;
    }
}

static bool have_same_points(const struct qf_library *a, const struct qf_library *b)
{
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++) {
        same = a->checksums[i] == b->checksums[i];
    }
    return same;
}

/* Copies go by the library's id, since a library may lie in two folders. */
static bool count_copies(struct qf_mix *mix, struct qf_error *error)
{
    for (unsigned i = 0; i < mix->count; i++) {
        struct qf_mix_vm *vm = &mix->vms[i];
        for (unsigned j = mix->count; j-- > 0;) {
            const struct qf_library *other = &mix->vms[j].library;
            if (!qf_id_equal(other->id, vm->library.id)) {
                continue;
            }
            if (!have_same_points(other, &vm->library)) {
                qf_reject(error,
                          "%s and %s cannot be combined: they are different parts or sizes of one "
                          "library, so their VMs might run the same point",
                          vm->library.folder, other->folder);
                return qf_hint(error,
                               "give the larger one for both, or join them with 'qflex merge'");
            }
            vm->first_copy = j;
            vm->copy += j < i;
            vm->copies++;
        }
    }
    return true;
}

static bool count_points(struct qf_mix *mix, struct qf_error *error)
{
    const struct qf_library *smallest = &mix->vms[0].library;
    g_autoptr(GString) inputs = g_string_new("mix");
    for (unsigned i = 0; i < mix->count; i++) {
        const struct qf_library *library = &mix->vms[i].library;
        smallest = library->count < smallest->count ? library : smallest;
        mix->most_copies = MAX(mix->most_copies, mix->vms[i].copies);
        g_string_append_printf(inputs, "\n%s", library->id.text);
        for (size_t point = 0; point < library->count; point++) {
            g_string_append_printf(inputs, " %" PRIx64, library->checksums[point]);
        }
    }
    mix->points = smallest->count;
    mix->id = qf_id_of(inputs->str, inputs->len);
    if (mix->points < MAX(mix->most_copies, 2)) {
        qf_reject(error, "%s has %zu point%s, but this mix needs %u: %s", smallest->folder,
                  mix->points, mix->points == 1 ? "" : "s", MAX(mix->most_copies, 2),
                  mix->most_copies > 1 ? "VMs of one library run different points at once"
                                       : "one sample gives no interval");
        return qf_hint(error, "warm it with a larger sampling.initial_size");
    }
    return true;
}

static void write_keys(GString *text, const struct qf_recipe *recipe, const char *const *names)
{
    for (size_t i = 0; i < qf_recipe_keys.count; i++) {
        if (g_strv_contains(names, qf_recipe_keys.rows[i].name)) {
            qf_keys_write(&(struct qf_keys){"", &qf_recipe_keys.rows[i], 1}, recipe, text);
        }
    }
}

/* With no target, the chip is the libraries' machine with a tile for every core. */
static bool read_chip(struct qf_mix *mix, const struct qf_target *warmed, const char *target,
                      char **assignments, struct qf_error *error)
{
    struct qf_recipe first = mix->vms[0].recipe;
    struct qf_target defaults;
    g_autoptr(QfSettings) settings = qf_settings_new();
    g_autoptr(QfSettings) asked = qf_settings_new();
    if (!qf_target_parse(&defaults, "", error) ||
        !qf_recipe_read_asked(asked, target, assignments, error)) {
        return false;
    }
    first.target.mesh = target            ? defaults.mesh
                        : mix->count == 1 ? warmed->mesh
                                          : qf_mesh_for(cores_of(mix));
    first.target.memory.controllers = (target ? &defaults : warmed)->memory.controllers;
    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(text, "workload: mix\nworkload.run: mix %s\nsampling.ipc: 1\n", mix->id.text);
    write_keys(text, &first, common_keys);
    write_keys(text, &first, precision_keys);
    qf_keys_write(&qf_target_keys, &first.target, text);
    if (!qf_settings_add_text(settings, text->str, mix->vms[0].library.folder, "", error)) {
        return false;
    }
    qf_settings_add_all(settings, asked);
    return qf_recipe_read_settings(&mix->recipe, settings, error);
}

static void name_chip(struct qf_mix *mix)
{
    GString *names = g_string_new(NULL);
    for (unsigned i = 0; i < mix->count; i++) {
        g_autofree char *name = qf_mix_vm_name(&mix->vms[i]);
        g_string_append_printf(names, "%s%s", i ? " + " : "mix of ", name);
    }
    g_free(mix->recipe.workload_name);
    mix->recipe.workload_name = g_string_free(names, false);
    mix->recipe.sampling.initial_size = mix->recipe.sampling.max_size = mix->points;
}

static void seat(struct qf_mix *mix)
{
    struct qf_vm vms[QF_MAX_CORES];
    for (unsigned i = 0; i < mix->count; i++) {
        vms[i] = mix->vms[i].vm;
    }
    qf_seat_vms(vms, mix->count, mix->recipe.target.mesh);
    for (unsigned i = 0; i < mix->count; i++) {
        mix->vms[i].vm = vms[i];
    }
}

static bool read_recipes(struct qf_mix *mix, const struct qf_target *warmed, const char *target,
                         char **assignments, struct qf_error *error)
{
    g_autoptr(QfSettings) asked = qf_settings_new();
    if (!qf_recipe_read_asked(asked, target, assignments, error)) { /* which is no VM's fault */
        return false;
    }
    for (unsigned i = 0; i < mix->count; i++) {
        struct qf_mix_vm *vm = &mix->vms[i];
        if (!read_recipe(vm, &warmed[i], target, assignments, error) ||
            !check_recipe(&vm->recipe, error)) {
            return qf_context(error, "VM %u, %s", i, vm->library.folder);
        }
        if (!check_go_together(&mix->vms[0], vm, error)) {
            return false;
        }
    }
    share_precision(mix);
    return true;
}

bool qf_mix_read(struct qf_mix *mix, char **paths, const char *target, char **assignments,
                 bool hold, struct qf_error *error)
{
    unsigned count = g_strv_length(paths);
    *mix = (struct qf_mix){0};
    if (count < 1 || count > QF_MAX_CORES) {
        qf_reject(error, "%u VMs do not fit any mesh: a chip has 1 to %d tiles", count,
                  QF_MAX_CORES);
        return qf_hint(error, "give one library for each VM");
    }
    struct qf_target warmed[QF_MAX_CORES] = {0};
    mix->vms = g_new0(struct qf_mix_vm, count);
    while (mix->count < count) {
        unsigned i = mix->count++;
        if (!read_library(&mix->vms[i], &warmed[i], paths[i], hold, error)) {
            return false;
        }
    }
    if (!check_total(mix, error) || !read_recipes(mix, warmed, target, assignments, error) ||
        !count_copies(mix, error)) {
        return false;
    }
    struct qf_error shortage; /* a mesh that is too small is told first */
    bool has_points = count_points(mix, &shortage);
    if (!read_chip(mix, &warmed[0], target, assignments, error) || !check_fit(mix, error)) {
        return false;
    }
    if (!has_points) {
        *error = shortage;
        return false;
    }
    name_chip(mix);
    seat(mix);
    return true;
}

void qf_mix_release(struct qf_mix *mix)
{
    for (unsigned i = 0; i < mix->count; i++) {
        qf_library_release(&mix->vms[i].library);
        qf_recipe_release(&mix->vms[i].recipe);
        g_clear_pointer(&mix->vms[i].constant_pages, g_array_unref);
        qf_unlock(&mix->vms[i].hold);
    }
    g_free(mix->vms);
    qf_recipe_release(&mix->recipe);
}

char **qf_mix_assignments(const struct qf_mix *mix)
{
    g_autoptr(GString) text = g_string_new(NULL);
    write_keys(text, &mix->recipe, common_keys);
    qf_keys_write(&qf_target_keys, &mix->recipe.target, text);
    g_string_replace(text, ": ", "=", 0);
    return g_strsplit(g_strchomp(text->str), "\n", -1);
}
