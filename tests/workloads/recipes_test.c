#include <glob.h>

#include "qflex/experiment/check.h"
#include "qflex/experiment/recognise.h"
#include "qflex/study/recipe.h"
#include "tests/qflex/study-tools.h"

static glob_t find_bundled(const char *pattern)
{
    glob_t found;
    ck_assert_int_eq(glob(in(test_built("share/qflex"), pattern), 0, NULL, &found), 0);
    return found;
}

/* The name of the recipe's workload. */
static const char *load(const char *path)
{
    struct qf_error error;
    struct qf_recipe recipe;
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    assert_ok(qf_recipe_load(&recipe, path, (char *[]){NULL}, &error), &error);
    const char *workload = g_intern_string(recipe.workload_name);
    qf_recipe_release(&recipe);
    return workload;
}

static void check_experiment(const char *path)
{
    struct qf_error error;
    struct qf_experiment experiment;
    struct qf_experiment_needs needs;
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    assert_ok(qf_experiment_load(&experiment, path, (char *[]){NULL}, &error) &&
                  qf_experiment_check(&needs, &experiment, &(struct qf_invocation){0}, &error),
              &error);
    qf_experiment_release(&experiment);
}

START_TEST(every_bundled_recipe_loads)
{
    glob_t recipes = find_bundled("recipes/*.yaml");
    for (size_t i = 0; i < recipes.gl_pathc; i++) {
        if (qf_is_experiment(recipes.gl_pathv[i])) {
            check_experiment(recipes.gl_pathv[i]);
        } else {
            ck_assert_str_ne(load(recipes.gl_pathv[i]), "");
        }
    }
    globfree(&recipes);
}
END_TEST

START_TEST(every_bundled_workload_has_a_recipe_of_its_name)
{
    glob_t workloads = find_bundled("workloads/*/workload.yaml");
    for (size_t i = 0; i < workloads.gl_pathc; i++) {
        g_autofree char *folder = g_path_get_dirname(workloads.gl_pathv[i]);
        g_autofree char *name = g_path_get_basename(folder);
        g_autofree char *recipe = g_strdup_printf("share/qflex/recipes/%s.yaml",
                                                  strcmp(name, "redis") == 0 ? "quickstart" : name);
        ck_assert_str_eq(load(test_built(recipe)), name);
    }
    globfree(&workloads);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, every_bundled_recipe_loads);
    tcase_add_test(tests, every_bundled_workload_has_a_recipe_of_its_name);
}
