#include "qflex/study/recipe.h"

#include <inttypes.h>

#include "base/text.h"
#include "base/yaml-tree.h"
#include "qflex/guest/components.h"
#include "qflex/load/fit.h"
#include "qflex/study/bundled.h"
#include "qflex/study/recipe-private.h"
#include "uarch/target-use.h"

#define MIN_IPC "0.01"
#define MAX_IPC "8"

static const char *const bases[] = {"time", "instructions", NULL};
static const char *const placements[] = {"even", "random", NULL};
static const char *const truths[] = {"false", "true", NULL};

#define KEY(key, field, kind, default, least, most, ...)                                   \
    {                                                                                      \
        .name = (key), .type = QF_KEY_##kind, .offset = offsetof(struct qf_recipe, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__          \
    }
#define SAMPLING(field, ...) KEY("sampling." #field, sampling.field, __VA_ARGS__)

/* The first two say where other keys come from. */
enum { SOURCE_KEYS = 2 };

static const struct qf_key rows[] = {
    KEY("workload", workload_name, TEXT, NULL, NULL, NULL,
        "A bundled workload, or a folder relative to the recipe"),
    KEY("target", target_name, TEXT, "server-4", NULL, NULL,
        "A bundled target, or a file of target keys relative to the recipe"),
    SAMPLING(basis, CHOICE, "time", NULL, NULL,
             "How warming shares out instructions: by each core's IPC, or equally",
             .choices = bases),
    SAMPLING(population, SPAN, "100ms", "1k or 1us", "10000G or 1000s",
             "What is sampled: a time, or the instructions that a busy core runs in it"),
    SAMPLING(confidence, SHARE, "95%", "50%", "99.9999%", "Confidence level of the intervals"),
    SAMPLING(error, SHARE, "5%", "0.001%", "99%", "Relative error that the sample must bound"),
    SAMPLING(initial_size, COUNT, "30", "2", "100k", "Points to take at first"),
    SAMPLING(max_size, COUNT, "2000", "2", "100k",
             "Most points that `run` takes to reach the error asked"),
    SAMPLING(placement, CHOICE, "even", NULL, NULL,
             "Where each point lies in its interval: all alike, or each at random, which no period "
             "of the workload can beat against",
             .choices = placements),
    SAMPLING(early_stop, CHOICE, "false", NULL, NULL,
             "Time the points in shuffled order, and stop once UIPC is within `sampling.error`",
             .choices = truths),
    SAMPLING(unit, COUNT, "50k", "100", "100M", "Cycles measured at each point"),
    SAMPLING(detailed_warming, COUNT, "150k", "0", "100M",
             "Cycles timed before the unit, and not measured; `auto` has `qflex calibrate` choose",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(threshold, SPAN, "auto", "0 or 0s", "10000G or 1000s",
             "Warming before the population: a time, instructions for each core, or `auto`, until "
             "the L2 is full or levels off",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(warming_span, SPAN, "all", "1k or 1us", "10000G or 1000s",
             "Warming before each point, with none in the gaps between: `all` leaves no gaps, and "
             "`auto` is as long as the threshold; or a time, or instructions for each core",
             .flags = QF_KEY_MAY_BE_AUTO | QF_KEY_MAY_BE_ALL),
    SAMPLING(epochs, COUNT, "1", "1", "1000",
             "Stretches of the population that are warmed side by side; `auto` goes by the cores, "
             "memory and disk at hand",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(seed, COUNT, "1", "0", "4294967295",
             "Chooses the points' places in their intervals, and the order of an early stop"),
    SAMPLING(window, SPAN, "auto", "100 or 100ns", "1G or 1s",
             "Execution recorded after each point, in cycles or as a time; `auto` is twice the "
             "detailed warming and unit, and `run` lengthens it as needed",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(ipc, REAL, "auto", MIN_IPC, MAX_IPC,
             "IPC that warming assumes of a busy core, which sets the pace of guest time; `auto` "
             "measures it in a pilot",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(pilot, SPAN, "auto", "100k or 50us", "100G or 100s",
             "What a pilot times, in cycles or as a time; `auto` is a fiftieth of the population, "
             "and at least 4M, or 10M under a tuned load",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(core_ipcs, LIST, "[]", NULL, NULL,
             "The same for each core in turn, in place of `sampling.ipc`; for the time basis only"),
    SAMPLING(ipc_room, REAL, "auto", "0", MAX_IPC,
             "Mean IPC that a round has room for, so that one checkpoint serves any pace up to it; "
             "0 fits the checkpoint to its one pace, and is what `auto` means without a pilot",
             .flags = QF_KEY_MAY_BE_AUTO),
    SAMPLING(round, COUNT, "1000", "100", "20k",
             "Cycles that one core runs in warming before the next has its turn"),
    SAMPLING(predictors, LIST, "[]", NULL, NULL,
             "Up to 16 branch predictors to warm beside the target's own, each a name and any "
             "`target.branch` keys, as in `[gshare, bimodal counters=4096]`"),
    SAMPLING(periods, LIST, "[4ms]", NULL, NULL,
             "Times at which the guest repeats itself, which points must not beat against; 4ms is "
             "the timer tick of Debian's kernel"),
    KEY("prepare.timeout", prepare.timeout, SECONDS, "20min", "1s", "100000min",
        "Host time that the guest has to get ready"),
};

const struct qf_keys qf_recipe_keys = {"", rows, G_N_ELEMENTS(rows)};
static const struct qf_keys source_keys = {"", rows, SOURCE_KEYS};
static const struct qf_keys other_keys = {"", rows + SOURCE_KEYS, G_N_ELEMENTS(rows) - SOURCE_KEYS};

static bool parse_core_ipcs(struct qf_recipe *recipe, struct qf_error *error)
{
    char **given = recipe->sampling.core_ipcs;
    unsigned cores = qf_target_cores(&recipe->target);
    if (given[0] && recipe->sampling.basis == QF_BASIS_INSTRUCTIONS) {
        qf_reject(error, "under the instruction basis all cores have equal shares");
        return qf_hint(error, "remove the key, or set sampling.basis to time");
    }
    if (given[0] && g_strv_length(given) != cores) {
        qf_reject(error, "it has %u values, but the target has %u cores", g_strv_length(given),
                  cores);
        return qf_hint(error, "give one for each core, or use sampling.ipc");
    }
    if (given[0] && recipe->sampling.ipc == QF_AUTO_REAL) {
        recipe->sampling.ipc = QF_BOOT_IPC;
    }
    for (unsigned core = 0; core < cores; core++) {
        double *ipc = &recipe->ipcs[core];
        *ipc = recipe->sampling.ipc == QF_AUTO_REAL ? QF_BOOT_IPC : recipe->sampling.ipc;
        if (given[0] && !qf_parse_real(given[core], ipc, error)) {
            return false;
        }
        if (*ipc < g_ascii_strtod(MIN_IPC, NULL) || *ipc > g_ascii_strtod(MAX_IPC, NULL)) {
            return qf_reject(error, "%s is not from " MIN_IPC " to " MAX_IPC, given[core]);
        }
    }
    return true;
}

static bool resolve_ipc_room(struct qf_recipe *recipe, struct qf_error *error)
{
    struct qf_sampling *sampling = &recipe->sampling;
    if (sampling->ipc_room == QF_AUTO_REAL) {
        sampling->ipc_room = sampling->ipc == QF_AUTO_REAL ? qf_recipe_full_ipc_room(recipe) : 0;
    }
    double needed = MAX(qf_recipe_mean_ipc(recipe), QF_BOOT_IPC);
    if (sampling->ipc_room < needed && (sampling->ipc_room > 0 || sampling->ipc == QF_AUTO_REAL)) {
        qf_reject(error, "%g leaves no room for an IPC of %g", sampling->ipc_room, needed);
        return qf_hint(error, "raise it, or set it to auto");
    }
    return true;
}

static bool parse_periods(struct qf_recipe *recipe, struct qf_error *error)
{
    for (char **text = recipe->sampling.periods; *text; text++) {
        if (recipe->period_count == QF_MAX_PERIODS) {
            qf_reject(error, "it has more than %d values", QF_MAX_PERIODS);
            return qf_hint(error, "list the strongest periods only");
        }
        double *seconds = &recipe->periods[recipe->period_count++];
        if (!qf_parse_seconds(*text, seconds, error)) {
            return false;
        }
        if (*seconds < 1e-6 || *seconds > 1000) {
            qf_reject(error, "%s is not from 1us to 1000s", *text);
            return qf_hint(error, "give times such as [4ms, 100ms], or [] for none");
        }
    }
    return true;
}

/* Each entry is then spelt out, so that it means the same beside any other target. */
static bool resolve_predictors(struct qf_recipe *recipe, struct qf_error *error)
{
    char **entries = recipe->sampling.predictors;
    if (!qf_predictor_list_parse(&recipe->predictors, &recipe->target, entries,
                                 g_strv_length(entries), error)) {
        return false;
    }
    g_strfreev(entries);
    recipe->sampling.predictors = qf_predictor_list_entries(&recipe->predictors, NULL);
    return true;
}

static bool read_keys(struct qf_recipe *recipe, const struct qf_keys *keys,
                      struct qf_settings *settings, struct qf_error *error)
{
    return qf_keys_read(keys, settings, recipe, error) &&
           qf_target_read(&recipe->target, settings, error) &&
           qf_keys_read(&qf_slurm_keys, settings, &recipe->slurm, error) &&
           qf_load_read(&recipe->load, settings, error) &&
           qf_settings_check_all_used(settings, error) &&
           (parse_core_ipcs(recipe, error) ||
            qf_keys_blame(settings, "sampling.core_ipcs", error)) &&
           (resolve_ipc_room(recipe, error) ||
            qf_keys_blame(settings, "sampling.ipc_room", error)) &&
           (parse_periods(recipe, error) || qf_keys_blame(settings, "sampling.periods", error)) &&
           (resolve_predictors(recipe, error) ||
            qf_keys_blame(settings, "sampling.predictors", error));
}

static bool check_sizes(const struct qf_recipe *recipe, const struct qf_settings *settings,
                        struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    if (sampling->initial_size > sampling->max_size) {
        qf_reject(error, "%" PRIu64 " is more than sampling.max_size, which is %" PRIu64,
                  sampling->initial_size, sampling->max_size);
        qf_hint(error, "lower the one or raise the other");
        return qf_keys_blame(settings, "sampling.initial_size", error);
    }
    if (sampling->epochs != QF_AUTO_COUNT && sampling->epochs > sampling->initial_size) {
        qf_reject(error, "%" PRIu64 " is more than sampling.initial_size, which is %" PRIu64,
                  sampling->epochs, sampling->initial_size);
        qf_hint(error, "each epoch needs a point, so lower the one or raise the other");
        return qf_keys_blame(settings, "sampling.epochs", error);
    }
    if (sampling->placement == QF_PLACEMENT_RANDOM && sampling->warming_span.kind != QF_SPAN_ALL) {
        qf_reject(error, "spans of warming need evenly spaced points");
        qf_hint(error, "set it to even, or sampling.warming_span to all");
        return qf_keys_blame(settings, "sampling.placement", error);
    }
    uint64_t window = qf_target_cycles(&recipe->target, sampling->window),
             timed = sampling->unit +
                     (sampling->detailed_warming == QF_AUTO_COUNT ? 0 : sampling->detailed_warming);
    if (sampling->window.kind != QF_SPAN_AUTO && window < timed) {
        qf_reject(error, "its %" PRIu64 " cycles are fewer than the %" PRIu64 " that are timed",
                  window, timed);
        qf_hint(error, "leave it at auto, or lengthen it");
        return qf_keys_blame(settings, "sampling.window", error);
    }
    if (sampling->initial_size > qf_recipe_most_points(recipe)) {
        qf_reject(error,
                  "its %" PRIu64 " cycles hold %" PRIu64
                  " units, and sampling.initial_size asks for %" PRIu64,
                  qf_recipe_cycles(recipe, sampling->population), qf_recipe_most_points(recipe),
                  sampling->initial_size);
        qf_hint(error, "lengthen the population, as in 100ms or 400M, or take fewer points");
        return qf_keys_blame(settings, "sampling.population", error);
    }
    return true;
}

bool qf_recipe_add_assignments(struct qf_settings *settings, char **assignments,
                               struct qf_error *error)
{
    for (; *assignments; assignments++) {
        if (!qf_settings_add_option(settings, *assignments, error)) {
            return false;
        }
    }
    return true;
}

/* A path in the recipe is relative to the recipe; one in --set, to the working folder. */
static char *locate(enum qf_bundle bundle, char **name, const char *key, const char *recipe_path,
                    const struct qf_settings *given, struct qf_error *error)
{
    g_autofree char *base = g_strcmp0(qf_settings_origin(given, key), "--set") == 0
                                ? g_strdup(".")
                                : g_path_get_dirname(recipe_path);
    char *path = qf_bundled_locate(bundle, name, base, error);
    if (!path) {
        qf_keys_blame(given, key, error);
    }
    return path;
}

/* The defaults that change what is simulated, as they were before sampling.ipc_room. */
static bool add_older_defaults(struct qf_settings *settings, struct qf_error *error)
{
    return qf_settings_add_text(settings, QF_OLDER_DEFAULTS, "implied", "", error);
}

/* In a recipe that qflex resolved, an absent key is one that did not exist yet. */
static bool add_recipe_file(struct qf_settings *settings, const char *path, struct qf_error *error)
{
    g_autofree char *text = qf_text_read(path, QF_YAML_MAX_BYTES, error);
    if (text && g_str_has_prefix(text, QF_RESOLVED_RECIPE_MARK)) {
        qf_target_add_implied(settings);
        if (!qf_settings_add_text(settings, "workload.memory_per_core: 0B", "implied", "", error) ||
            !add_older_defaults(settings, error)) {
            return false;
        }
    }
    return text && qf_settings_add_text(settings, text, path, "", error);
}

static bool load(struct qf_recipe *recipe, const char *path, char **assignments,
                 const char *defaults, struct qf_error *error)
{
    *recipe = (struct qf_recipe){0};
    g_autoptr(QfSettings) given = qf_settings_new();
    if (!add_recipe_file(given, path, error) ||
        !qf_recipe_add_assignments(given, assignments, error) ||
        !qf_keys_read(&source_keys, given, recipe, error)) {
        return false;
    }
    qf_load_choose_workload(&recipe->workload_name, given);
    g_autofree char *folder =
        locate(QF_BUNDLED_WORKLOAD, &recipe->workload_name, "workload", path, given, error);
    g_autofree char *target =
        folder ? locate(QF_BUNDLED_TARGET, &recipe->target_name, "target", path, given, error)
               : NULL;
    g_autoptr(QfSettings) settings = qf_settings_new();
    if (!target || (defaults && !qf_settings_add_text(settings, defaults, "implied", "", error)) ||
        !qf_workload_add_settings(settings, folder, error) ||
        !qf_settings_add_file(settings, target, "target.", error)) {
        return false;
    }
    qf_settings_add_all(settings, given);
    if (!qf_workload_read(&recipe->workload, folder, settings, error) ||
        !read_keys(recipe, &other_keys, settings, error)) {
        return false;
    }
    recipe->unused_keys = qf_target_unused_keys(&recipe->target, settings);
    return check_sizes(recipe, settings, error) &&
           qf_load_check_workload(&recipe->load, &recipe->workload, settings, error) &&
           (qf_components_check_cores(&recipe->workload, qf_target_cores(&recipe->target), error) ||
            qf_keys_blame(settings, "workload.components", error));
}

bool qf_recipe_load(struct qf_recipe *recipe, const char *path, char **assignments,
                    struct qf_error *error)
{
    return load(recipe, path, assignments, NULL, error);
}

bool qf_recipe_load_older(struct qf_recipe *recipe, const char *path, char **assignments,
                          struct qf_error *error)
{
    return load(recipe, path, assignments, QF_OLDER_DEFAULTS, error);
}

bool qf_recipe_load_stepped(struct qf_recipe *recipe, const char *path, char **assignments,
                            struct qf_error *error)
{
    return load(recipe, path, assignments, QF_STEPPED_DEFAULTS, error);
}

bool qf_recipe_read_settings(struct qf_recipe *recipe, struct qf_settings *settings,
                             struct qf_error *error)
{
    return qf_keys_read(&qf_workload_keys, settings, &recipe->workload, error) &&
           read_keys(recipe, &qf_recipe_keys, settings, error) &&
           /* Results rest on these, and the text may come from a library that was passed on. */
           ((qf_components_check(&recipe->workload, error) &&
             qf_components_check_cores(&recipe->workload, qf_target_cores(&recipe->target),
                                       error)) ||
            qf_keys_blame(settings, "workload.components", error));
}

bool qf_recipe_parse_resolved(struct qf_recipe *recipe, const char *text, const char *name,
                              struct qf_error *error)
{
    *recipe = (struct qf_recipe){0};
    g_autoptr(QfSettings) settings = qf_settings_new();
    qf_target_add_implied(settings);
    return add_older_defaults(settings, error) &&
           qf_settings_add_text(settings, text, name, "", error) &&
           qf_recipe_read_settings(recipe, settings, error);
}

bool qf_recipe_read_resolved(struct qf_recipe *recipe, const char *path, struct qf_error *error)
{
    *recipe = (struct qf_recipe){0};
    g_autofree char *text = qf_text_read(path, QF_YAML_MAX_BYTES, error);
    return text && qf_recipe_parse_resolved(recipe, text, path, error);
}

bool qf_recipe_is_stored_as(const struct qf_recipe *recipe, const char *text)
{
    struct qf_recipe stored;
    struct qf_error ignored;
    g_autofree char *ours = qf_recipe_text(recipe);
    g_autofree char *theirs =
        qf_recipe_parse_resolved(&stored, text, "", &ignored) ? qf_recipe_text(&stored) : NULL;
    qf_recipe_release(&stored);
    return g_strcmp0(ours, theirs) == 0;
}

static void take_settled(struct qf_sampling *asked, const struct qf_sampling *settled)
{
    if (asked->ipc == QF_AUTO_REAL) {
        asked->ipc = settled->ipc;
        g_strfreev(asked->core_ipcs);
        asked->core_ipcs = g_strdupv(settled->core_ipcs);
    }
    if (asked->epochs == QF_AUTO_COUNT) {
        asked->epochs = settled->epochs;
    }
    if (asked->detailed_warming == QF_AUTO_COUNT) {
        asked->detailed_warming = settled->detailed_warming;
    }
    if (asked->epochs > 1) { /* a rollback changes even a threshold that was given */
        asked->threshold = settled->threshold;
    }
}

bool qf_recipe_is_settled_from(const struct qf_recipe *recipe, const char *text)
{
    struct qf_recipe asked;
    struct qf_error ignored;
    g_autofree char *settled = NULL;
    if (qf_recipe_parse_resolved(&asked, text, "", &ignored)) {
        take_settled(&asked.sampling, &recipe->sampling);
        settled = qf_recipe_text(&asked);
    }
    qf_recipe_release(&asked);
    return settled && qf_recipe_is_stored_as(recipe, settled);
}

void qf_recipe_release(struct qf_recipe *recipe)
{
    qf_keys_release(&qf_recipe_keys, recipe);
    qf_keys_release(&qf_slurm_keys, &recipe->slurm);
    qf_keys_release(&qf_load_keys, &recipe->load);
    qf_workload_release(&recipe->workload);
    g_clear_pointer(&recipe->unused_keys, g_strfreev);
    g_clear_pointer(&recipe->stand_ins, g_strfreev);
}

char *qf_recipe_text(const struct qf_recipe *recipe)
{
    GString *text =
        g_string_new(QF_RESOLVED_RECIPE_MARK " the study's recipe, with every key resolved.\n");
    /* The target's name is left out: its keys are all here, and its file may be gone. */
    qf_keys_write(&(struct qf_keys){"", rows, 1}, recipe, text);
    qf_keys_write(&other_keys, recipe, text);
    qf_keys_write(&qf_load_keys, &recipe->load, text);
    qf_keys_write(&qf_workload_keys, &recipe->workload, text);
    qf_keys_write(&qf_target_keys, &recipe->target, text);
    return g_string_free(text, false);
}
