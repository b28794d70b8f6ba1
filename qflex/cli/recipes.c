#include "qflex/cli/recipes.h"

#include <errno.h>
#include <glib.h>
#include <string.h>
#include <sys/stat.h>

#include "qflex/host/paths.h"
#include "qflex/progress.h"

#define FOLDER "share/qflex/recipes"
#define SUFFIX ".yaml"

char **qf_recipe_names(void)
{
    return qf_names_in_prefix(FOLDER, SUFFIX);
}

char **qf_workload_names(void)
{
    return qf_names_in_prefix("share/qflex/workloads", "/workload.yaml");
}

char **qf_target_names(void)
{
    return qf_names_in_prefix(FOLDER "/targets", SUFFIX);
}

/*
 * NAME.yaml alone is not taken: that is more likely the user's own file, looked for in the wrong
 * folder, and the bundled study would give a plausible answer to another question.
 */
static bool means(const char *operand, const char *name)
{
    g_autofree char *as_in_source = g_strconcat("recipes/", name, SUFFIX, NULL);
    return g_ascii_strcasecmp(operand, name) == 0 ||
           (strcmp(operand, as_in_source) == 0 && !g_file_test("recipes", G_FILE_TEST_EXISTS));
}

bool qf_recipe_operand_resolve(char **operand, struct qf_error *error)
{
    struct stat status;
    int fault = stat(*operand, &status) != 0 ? errno : S_ISDIR(status.st_mode) ? EISDIR : 0;
    if (fault != ENOENT && fault != EISDIR) {
        return true; /* the recipe's reader explains any other fault */
    }
    g_auto(GStrv) names = qf_recipe_names();
    for (char **name = names; *name; name++) {
        if (means(*operand, *name)) {
            g_autofree char *relative = g_strconcat(FOLDER "/", *name, SUFFIX, NULL);
            g_free(*operand);
            *operand = qf_path_in_prefix(relative);
            qf_say("recipe: the bundled %s", *operand);
            return true;
        }
    }
    g_autofree char *list = g_strjoinv(", ", names);
    qf_reject(error, "cannot read %s: %s", *operand, strerror(fault));
    return names[0]
               ? qf_hint(error, "give a recipe's file, or the name of a bundled one: %s", list)
               : qf_hint(error, "give a recipe's file; 'qflex doctor' says why none is bundled");
}
