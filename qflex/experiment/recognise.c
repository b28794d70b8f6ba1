#include "qflex/experiment/recognise.h"

#include <string.h>

#include "base/text.h"
#include "base/yaml-tree.h"
#include "qflex/cli/recipes.h"
#include "qflex/experiment/sections.h"
#include "qflex/host/paths.h"

/* A file that cannot be parsed is left for a study's reader to explain. */
bool qf_is_experiment(const char *path)
{
    struct qf_error ignored;
    g_autofree char *text = g_file_test(path, G_FILE_TEST_IS_REGULAR)
                                ? qf_text_read(path, QF_YAML_MAX_BYTES, &ignored)
                                : NULL;
    g_autoptr(QfYaml) root = text ? qf_yaml_parse(text, path, &ignored) : NULL;
    for (unsigned i = 0; root && root->kind == QF_YAML_MAPPING && i < root->children->len; i += 2) {
        const struct qf_yaml *key = root->children->pdata[i];
        g_autofree char *first = g_ascii_strdown(key->text, (gssize)strcspn(key->text, "."));
        if (strcmp(first, QF_SECTION_MIXES) == 0 || strcmp(first, QF_SECTION_VMS) == 0) {
            return true;
        }
    }
    return false;
}

bool qf_operand_is_experiment(char **operand)
{
    g_autofree char *name = g_path_get_basename(*operand);
    g_autofree char *lower = g_ascii_strdown(name, (gssize)strcspn(name, "."));
    g_autofree char *relative = g_strconcat("share/qflex/recipes/", lower, ".yaml", NULL);
    g_autofree char *bundled = qf_path_in_prefix(relative);
    struct qf_error ignored;
    /* A study's folder comes first, and a missing one must not be announced as a bundled study. */
    bool may_be_bundled = !g_file_test(*operand, G_FILE_TEST_EXISTS) && qf_is_experiment(bundled);
    return (!may_be_bundled || qf_recipe_operand_resolve(operand, &ignored)) &&
           qf_is_experiment(*operand);
}

bool qf_experiment_check_command(const char *command, const char *path, struct qf_error *error)
{
    if (strcmp(command, "run") == 0 || !qf_is_experiment(path)) {
        return true;
    }
    qf_reject(error, "%s is an experiment's recipe, of several studies, and %s takes one study's",
              path, command);
    return qf_hint(error, "'qflex run' carries it out, and leaves each VM's own recipe in "
                          "DIR/" QF_EXPERIMENT_VMS "/NAME/recipe.yaml");
}
