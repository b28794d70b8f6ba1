/* A recipe's file, in any encoding. */
#include <glob.h>

#include "qflex/experiment/check.h"
#include "qflex/experiment/recognise.h"
#include "qflex/study/recipe-private.h"
#include "tests/fuzz/mutation.h"

static void add_text(GPtrArray *seeds, const char *text, const char *encoding)
{
    size_t size;
    g_autofree char *bytes = g_convert(text, -1, encoding, "UTF-8", NULL, &size, NULL);
    g_ptr_array_add(seeds, fuzz_bytes(bytes, size));
}

static void add_seeds(GPtrArray *seeds, const char *folder)
{
    (void)folder;
    static const char nested[] = "# Caf\xc3\xa9\r\n"
                                 "Workload: redis\r\n"
                                 "target.l1i: &cache {size: 32 KB, ways: 4}\r\n"
                                 "target.l1d: {<<: *cache, latency: 3}\r\n"
                                 "sampling:\r\n"
                                 "  predictors: [gshare, bimodal counters=4096]\r\n"
                                 "  core_ipcs:\r\n    - 1\r\n    - 1.5\r\n    - 2\r\n    - 0.5\r\n"
                                 "workload.components: {web: 3, cache: 1}\r\n"
                                 "workload.setup: |\r\n  echo 'a'\r\n  echo \"b\"\r\n";
    add_text(seeds, nested, "UTF-8");
    add_text(seeds, nested, "UTF-16");
    glob_t found;
    fuzz_require(glob("recipes/*.yaml", 0, NULL, &found) == 0, "there are no recipes");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        g_ptr_array_add(seeds, fuzz_file(found.gl_pathv[i]));
    }
    globfree(&found);
    struct qf_error error;
    struct qf_recipe recipe;
    fuzz_require(qf_recipe_load(&recipe, "recipes/quickstart.yaml", (char *[]){NULL}, &error), "%s",
                 error.message);
    g_autofree char *resolved = qf_recipe_text(&recipe);
    add_text(seeds, resolved, "UTF-8");
    qf_recipe_release(&recipe);
}

static void mutate(GByteArray *input, GRand *random, const char *folder)
{
    (void)folder;
    if (g_rand_boolean(random)) {
        fuzz_set_recipe_key(input, random);
    } else {
        fuzz_mutate_text(input, random);
    }
}

/* What a study does with a recipe before it starts a guest. */
static void use_recipe(const struct qf_recipe *recipe)
{
    g_autofree char *text = qf_recipe_text(recipe);
    g_autofree char *pace = qf_recipe_pace_text(recipe);
    g_autofree char *warmed = qf_target_warmed_keys(&recipe->target);
    qf_recipe_boot_schedule(recipe);
    fuzz_require(qf_recipe_is_stored_as(recipe, text), "a recipe does not read back:\n%s", text);
}

static bool read_experiment(const char *path)
{
    struct qf_error error;
    struct qf_experiment experiment;
    struct qf_experiment_needs needs;
    fuzz_catch_output();
    bool read = (qf_experiment_load(&experiment, path, (char *[]){NULL}, &error) &&
                 qf_experiment_check(&needs, &experiment, &(struct qf_invocation){0}, &error)) ||
                fuzz_refused(&error, QF_BAD_INPUT);
    fuzz_check_output();
    qf_experiment_release(&experiment);
    return read;
}

static bool read_recipe(const GByteArray *input, const char *folder)
{
    g_autofree char *path = fuzz_write(folder, "recipe.yaml", input->data, input->len);
    if (qf_is_experiment(path)) {
        return read_experiment(path);
    }
    struct qf_error error;
    struct qf_recipe recipe;
    fuzz_catch_output();
    bool read = qf_recipe_load(&recipe, path, (char *[]){NULL}, &error) ||
                fuzz_refused(&error, QF_BAD_INPUT);
    fuzz_check_output();
    if (read) {
        use_recipe(&recipe);
    }
    qf_recipe_release(&recipe);
    return read;
}

const struct fuzz_reader fuzz_recipe = {"recipe", add_seeds, mutate, read_recipe};
