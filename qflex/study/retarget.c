/* The recipe by which a library is timed: its own, with the target and the keys that are asked. */
#include <inttypes.h>

#include "qflex/study/bundled.h"
#include "qflex/study/recipe-private.h"
#include "qflex/study/recipe.h"
#include "uarch/rebuild.h"
#include "uarch/target-use.h"

/* What timing a library may change, besides the target. */
static const char *const timing_keys[] = {"sampling.unit",
                                          "sampling.detailed_warming",
                                          "sampling.confidence",
                                          "sampling.error",
                                          "sampling.periods",
                                          "sampling.early_stop",
                                          NULL};

/* A mapping's entries may also be given one by one. */
static bool is_given(const struct qf_key *row, const char *name, struct qf_settings *given)
{
    struct qf_key map = {.name = name, .type = QF_KEY_MAP, .fallback = "{}"};
    struct qf_error ignored;
    g_auto(GStrv) pairs = NULL;
    return qf_settings_origin(given, name) ||
           (row->type == QF_KEY_MAP &&
            qf_keys_read(&(struct qf_keys){"", &map, 1}, given, &pairs, &ignored) && pairs[0]);
}

static bool refuse_warming_keys(const struct qf_keys *keys, struct qf_settings *given,
                                struct qf_error *error)
{
    for (size_t i = 0; i < keys->count; i++) {
        g_autofree char *name = g_strconcat(keys->prefix, keys->rows[i].name, NULL);
        if (is_given(&keys->rows[i], name, given) && !g_strv_contains(timing_keys, name)) {
            qf_reject(error, "it was fixed when the library was warmed");
            qf_hint(error,
                    strcmp(name, "target") == 0
                        ? "choose the target to time with --%s"
                        : "warm another: qflex run RECIPE -o DIR --set %s=VALUE",
                    name);
            return qf_keys_blame(given, name, error);
        }
    }
    return true;
}

bool qf_recipe_read_asked(struct qf_settings *asked, const char *target, char **assignments,
                          struct qf_error *error)
{
    g_autoptr(QfSettings) given = qf_settings_new();
    if (!qf_recipe_add_assignments(given, assignments, error) ||
        !refuse_warming_keys(&qf_recipe_keys, given, error) ||
        !refuse_warming_keys(&qf_load_keys, given, error) ||
        !refuse_warming_keys(&qf_workload_keys, given, error)) {
        return false;
    }
    if (target) {
        g_autofree char *located = g_strdup(target);
        g_autofree char *path = qf_bundled_locate(QF_BUNDLED_TARGET, &located, ".", error);
        if (!path) {
            return qf_context(error, "--target");
        }
        if (!qf_settings_add_file(asked, path, qf_target_keys.prefix, error)) {
            return false;
        }
    }
    qf_settings_add_all(asked, given);
    return true;
}

/*
 * Sets every target key, so that none is left as the library had it. But the engine is no part of
 * the machine, and to change it would add its bias to a comparison of two targets.
 */
static bool add_default_target(struct qf_settings *settings, const struct qf_target *warmed,
                               struct qf_error *error)
{
    struct qf_target defaults;
    g_autoptr(GString) text = g_string_new(NULL);
    if (!qf_target_parse(&defaults, "", error)) {
        return false;
    }
    defaults.core.engine = warmed->core.engine;
    qf_keys_write(&qf_target_keys, &defaults, text);
    return qf_settings_add_text(settings, text->str, "defaults", "", error);
}

/* Whether the user set the key, or one that only means something with it, such as its size. */
static bool is_asked(const struct qf_settings *asked, const char *name)
{
    g_autofree char *size = g_strconcat(name, "_entries", NULL);
    return qf_settings_origin(asked, name) || qf_settings_origin(asked, size);
}

static void note_stand_in(GPtrArray *notes, const char *name, const struct qf_target *warmed,
                          const struct qf_target *wanted)
{
    g_autofree char *had = qf_key_format(qf_target_key(name), warmed);
    g_autofree char *usual = qf_key_format(qf_target_key(name), wanted);
    g_ptr_array_add(notes, g_strdup_printf("%s is timed as %s, not as its default, %s, for which "
                                           "this library has no warm state; to time that, "
                                           "warm a library with --set %s=%s",
                                           name, had, usual, name, usual));
}

static bool has_indirect_predictor(const struct qf_recipe *warmed, const struct qf_target *wanted)
{
    struct qf_error ignored;
    struct qf_target probe = warmed->target;
    probe.branch.indirect = wanted->branch.indirect;
    probe.branch.indirect_entries = wanted->branch.indirect_entries;
    return qf_rebuild_check_predictor(&warmed->target, &warmed->predictors, &probe, &ignored);
}

/*
 * A target's file that leaves a key out must go on timing the libraries from before that key,
 * whatever its default becomes. So where only the default asks for a structure that the library
 * has none of, the target does without it. Adds a sentence for each such key.
 */
static void do_without_unwarmed_defaults(GPtrArray *notes, struct qf_target *wanted,
                                         const struct qf_recipe *warmed,
                                         const struct qf_settings *asked)
{
    const struct qf_target *had = &warmed->target;
    if (had->branch.indirect == QF_INDIRECT_BTB && !is_asked(asked, "target.branch.indirect") &&
        !has_indirect_predictor(warmed, wanted)) {
        note_stand_in(notes, "target.branch.indirect", had, wanted);
        wanted->branch.indirect = had->branch.indirect;
    }
    if (had->walk.cache == QF_WALK_CACHE_PERFECT && !is_asked(asked, "target.walk.cache") &&
        wanted->walk.cache != had->walk.cache) {
        note_stand_in(notes, "target.walk.cache", had, wanted);
        wanted->walk.cache = had->walk.cache;
    }
}

/* Only lines that never run are missing, so this is timed all the same. */
static void note_unwarmed_prefetches(GPtrArray *notes, const struct qf_target *warmed,
                                     const struct qf_target *wanted)
{
    if (qf_target_fetch_lines_ahead(wanted) > qf_target_fetch_lines_ahead(warmed)) {
        g_ptr_array_add(
            notes, g_strdup_printf(
                       "target.l1i.prefetcher runs further ahead than in warming, so its useless "
                       "prefetches miss in the L2 at first, and L2 misses and memory traffic come "
                       "out high; warm a library with --set target.l1i.prefetcher=next-line --set "
                       "target.l1i.prefetch_lines=%" PRIu64,
                       wanted->l1i.prefetch_lines));
    }
}

/* The shell's words for the library's recipe: the file beside it, if that is still the same. */
static char *name_recipe(const struct qf_library *library, const struct qf_recipe *warmed)
{
    enum { LONGEST_PATH_BYTES = 200 }; /* a hint must also have room for the keys */
    g_autofree char *folder = g_canonicalize_filename(library->folder, NULL);
    g_autofree char *path = g_canonicalize_filename("../recipe.yaml", folder);
    struct qf_recipe beside = {0};
    struct qf_error ignored;
    g_autofree char *text = g_file_test(path, G_FILE_TEST_IS_REGULAR) &&
                                    qf_recipe_read_resolved(&beside, path, &ignored)
                                ? qf_recipe_text(&beside)
                                : NULL;
    qf_recipe_release(&beside);
    return text && qf_recipe_is_settled_from(warmed, text) && strlen(path) <= LONGEST_PATH_BYTES
               ? g_shell_quote(path)
               : g_strdup("RECIPE");
}

static bool check_supply(const struct qf_library *library, const struct qf_recipe *warmed,
                         const struct qf_target *wanted, struct qf_error *error)
{
    if (qf_rebuild_check_caches(&warmed->target, wanted, error) &&
        qf_rebuild_check_predictor(&warmed->target, &warmed->predictors, wanted, error)) {
        return true;
    }
    bool ipcs_misfit = warmed->sampling.core_ipcs[0] &&
                       qf_target_cores(wanted) != qf_target_cores(&warmed->target);
    g_autofree char *name = name_recipe(library, warmed);
    g_autofree char *words =
        g_strconcat(name, ipcs_misfit ? " --set 'sampling.core_ipcs=[]'" : "", NULL);
    return qf_rebuild_hint(&warmed->target, &warmed->predictors, wanted, words, error);
}

static bool retarget(struct qf_recipe *recipe, const struct qf_library *library,
                     const struct qf_recipe *warmed, const char *target, char **assignments,
                     struct qf_error *error)
{
    g_autofree char *list = g_build_filename(library->folder, QF_LIBRARY_LIST, NULL);
    g_autofree char *text = qf_recipe_text(warmed);
    g_autoptr(QfSettings) settings = qf_settings_new();
    g_autoptr(QfSettings) asked = qf_settings_new();
    if (!qf_recipe_read_asked(asked, target, assignments, error) ||
        !qf_settings_add_text(settings, text, list, "", error) ||
        /* Points are left out only at the word of the command that times them. */
        !qf_settings_add_text(settings, "sampling.early_stop: false", "defaults", "", error) ||
        (target && !add_default_target(settings, &warmed->target, error))) {
        return false;
    }
    qf_settings_add_all(settings, asked);
    struct qf_target wanted;
    if (!qf_target_read(&wanted, settings, error)) {
        return false;
    }
    GPtrArray *notes = g_ptr_array_new();
    do_without_unwarmed_defaults(notes, &wanted, warmed, asked);
    bool is_older = notes->len > 0;
    note_unwarmed_prefetches(notes, &warmed->target, &wanted);
    g_ptr_array_add(notes, NULL);
    recipe->stand_ins = (char **)g_ptr_array_free(notes, false);
    if (!check_supply(library, warmed, &wanted, error) ||
        !qf_recipe_read_settings(recipe, settings, error)) {
        return false;
    }
    recipe->target = wanted;
    recipe->unused_keys = qf_target_unused_keys(&wanted, asked);
    recipe->may_shorten_warming = is_older && !qf_settings_origin(asked, "sampling.unit") &&
                                  !qf_settings_origin(asked, "sampling.detailed_warming");
    recipe->warmed_frequency = warmed->target.frequency;
    return true;
}

/* The list has passed its checksum, so a recipe that this qflex cannot read is another's. */
static bool blame_other_build(const char *list, struct qf_error *error)
{
    qf_fail(error, "%s was written by a qflex with keys or values that this one lacks: %s", list,
            error->message);
    return qf_hint(error, "use the qflex that warmed it, or warm the library again with this one");
}

bool qf_recipe_of_library(struct qf_recipe *recipe, const struct qf_library *library,
                          const char *target, char **assignments, struct qf_error *error)
{
    *recipe = (struct qf_recipe){0};
    g_autofree char *list = g_build_filename(library->folder, QF_LIBRARY_LIST, NULL);
    struct qf_recipe warmed;
    bool read = (qf_recipe_parse_resolved(&warmed, library->recipe, list, error) ||
                 blame_other_build(list, error)) &&
                retarget(recipe, library, &warmed, target, assignments, error);
    qf_recipe_release(&warmed);
    return read;
}
