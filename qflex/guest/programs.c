#include "qflex/guest/programs.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "qflex/guest/image.h"
#include "qflex/host/paths.h"

static int by_name(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static char **list_installed(void)
{
    g_autofree char *folder = qf_path_in_prefix(QF_GUEST_PROGRAMS "/programs");
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_strv_builder_add(builder, name);
    }
    char **names = g_strv_builder_end(builder);
    qsort(names, g_strv_length(names), sizeof *names, by_name);
    return names;
}

static bool check_named(const struct qf_workload *workload, const char *name,
                        struct qf_error *error)
{
    g_autofree char *word = g_strdup_printf("^[^#]*(?<![\\w./-])%s\\s", name);
    g_autofree char *scripts = g_strjoin("\n", workload->setup, workload->run, workload->client,
                                         workload->ready, "", NULL);
    if (!g_strv_contains((const char *const *)workload->programs, name) &&
        g_regex_match_simple(word, scripts, G_REGEX_MULTILINE, 0)) {
        qf_reject(error, "a script runs %s, which is not listed", name);
        return qf_hint(error, "add `programs: [%s]` to workload.yaml", name);
    }
    return true;
}

bool qf_programs_check(const struct qf_workload *workload, struct qf_error *error)
{
    g_auto(GStrv) installed = list_installed();
    for (char **name = workload->programs; *name; name++) {
        if (!g_strv_contains((const char *const *)installed, *name)) {
            g_autofree char *names = g_strjoinv(", ", installed);
            qf_reject(error, "qflex has no program '%s'", qf_text_excerpt(*name).text);
            return qf_hint(error, "choose from: %s; give a program of your own in `files`", names);
        }
    }
    return check_named(workload, "qflex-load", error) &&
           check_named(workload, "qflex-drive", error);
}
