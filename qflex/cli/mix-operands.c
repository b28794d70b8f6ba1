#include "qflex/cli/mix-operands.h"

#include "base/file.h"
#include "qflex/study/recipe.h"

/* The workload's name alone could be a user's. */
static bool is_recipe_of_mix(const char *path)
{
    enum { MAX_BYTES = 1 << 20 };
    struct qf_error ignored;
    g_autoptr(GBytes) bytes =
        g_file_test(path, G_FILE_TEST_IS_REGULAR) ? qf_file_read(path, MAX_BYTES, &ignored) : NULL;
    const char *text = bytes ? g_bytes_get_data(bytes, NULL) : NULL;
    return text && g_str_has_prefix(text, QF_RESOLVED_RECIPE_MARK) &&
           g_regex_match_simple("^workload\\.run: \"mix [0-9a-f]{32}\"$", text,
                                G_REGEX_MULTILINE | G_REGEX_RAW, 0);
}

bool qf_operand_check_not_mix(const char *kind, const char *path, struct qf_error *error)
{
    static const char *const kinds[] = {"LIBRARY", "PATH", "POINT", "RECIPE", "WORKLOAD", NULL};
    if (!g_strv_contains(kinds, kind)) {
        return true;
    }
    g_autofree char *recipe = g_build_filename(path, "recipe.yaml", NULL);
    g_autofree char *library = g_build_filename(path, "library", NULL);
    if (is_recipe_of_mix(recipe) && !g_file_test(library, G_FILE_TEST_EXISTS)) {
        qf_reject(error, "%s is the folder of a consolidation, which has no library of its own",
                  path);
        return qf_hint(error, "give its VMs' libraries; 'qflex consolidate LIBRARY... --set "
                              "KEY=VALUE' times them together on another machine, and 'report', "
                              "'compare' and 'stats' read this folder");
    }
    if ((g_str_has_suffix(path, ".yaml") || g_str_has_suffix(path, ".yml")) &&
        is_recipe_of_mix(path)) {
        qf_reject(error, "%s describes the chip of a consolidation, and has no workload to run",
                  path);
        return qf_hint(error, "use 'qflex consolidate LIBRARY... -o DIR'; the report.html beside "
                              "it has the command");
    }
    return true;
}
