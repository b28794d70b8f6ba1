/* `make bench`: runs the chosen parts, writes their figures, and prints each beside its goal. */
#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "bench/suite/goals.h"
#include "bench/suite/subject.h"
#include "qflex/estimate-output.h"
#include "qflex/host/paths.h"
#include "qflex/progress.h"

#define WITH(subject) (1U << (subject))

static struct bench bench;

/* Those that measure memory come first, since a child's peak is at least this process's size. */
static const struct part {
    const char *name;
    bench_part *run;
    unsigned booted, warmed; /* the subjects that it needs */
    char *const *peer;
} parts[] = {
    {"demo", bench_demo, 0, 0, NULL},
    {"memory", bench_memory, WITH(WEB_16), 0, NULL},
    {"scaling", bench_scaling, WITH(QUICKSTART), 0, NULL},
    {"epochs", bench_epochs, WITH(QUICKSTART), 0, NULL},
    {"warming", bench_warming, 0, WITH(QUICKSTART), NULL},
    {"spans", bench_spans, 0, WITH(QUICKSTART), NULL},
    {"cache-plugin", bench_cache_plugin, 0, WITH(QUICKSTART) | WITH(PAGERANK), &bench.cache_plugin},
    {"timing", bench_timing, 0, WITH(QUICKSTART), NULL},
    {"champsim", bench_champsim, 0, WITH(QUICKSTART), &bench.champsim},
    {"cores", bench_cores, 0, WITH(PAGERANK) | WITH(PAGERANK_64), NULL},
    {"vms", bench_vms, 0, WITH(QUICKSTART), NULL},
    {"workloads", bench_workloads, 0, WITH(POSTGRES) | WITH(PAGERANK), NULL},
};
enum { PARTS = G_N_ELEMENTS(parts) };

static bool refuse_part(const char *name, struct qf_error *error)
{
    g_autoptr(GString) names = g_string_new(NULL);
    for (size_t i = 0; i < PARTS; i++) {
        g_string_append_printf(names, " %s", parts[i].name);
    }
    qf_reject(error, "there is no part '%s'", name);
    return qf_hint(error, "PARTS takes any of:%s", names->str);
}

/* A list with no name chooses all. */
static bool choose(bool chosen[PARTS], const char *list, struct qf_error *error)
{
    g_auto(GStrv) names = g_strsplit_set(list, " ,", -1);
    bool all = list[strspn(list, " ,")] == '\0';
    for (char **name = names; *name; name++) {
        bool known = **name == '\0';
        for (size_t i = 0; i < PARTS; i++) {
            known |= strcmp(*name, parts[i].name) == 0;
        }
        if (!known) {
            return refuse_part(*name, error);
        }
    }
    for (size_t i = 0; i < PARTS; i++) {
        chosen[i] = (all || g_strv_contains((const char **)names, parts[i].name)) &&
                    (!parts[i].peer || *parts[i].peer);
    }
    return true;
}

/* A path that leads nowhere is a mistake, not an absence. */
static bool find_peer(char **path, const char *variable, int mode, struct qf_error *error)
{
    const char *given = *path;
    *path = given && *given ? g_canonicalize_filename(given, NULL) : NULL;
    if (*path && (!g_file_test(*path, G_FILE_TEST_IS_REGULAR) || access(*path, mode) != 0)) {
        qf_reject(error, "%s=%s is not a file that can be %s", variable, given,
                  mode == X_OK ? "run" : "read");
        return qf_hint(error, "give the built peer's path, or leave %s out", variable);
    }
    g_autofree char *field = g_ascii_strdown(variable, -1);
    g_autofree char *text = *path ? g_utf8_make_valid(*path, -1) : NULL;
    bench_record(&bench, "peers", json_pack("{s:s?}", field, text));
    return true;
}

static bool write_results(const char *path, struct qf_error *error)
{
    goals_judge(&bench);
    g_autofree char *text = qf_json_text(bench.results);
    return qf_file_write(path, text, strlen(text), error);
}

/* The studies are made all at once, when the first is needed. By then the demo has made its own. */
static bool run_parts(const bool chosen[PARTS], const char *results, struct qf_error *error)
{
    unsigned booted = 0, warmed = 0;
    for (size_t i = 0; i < PARTS; i++) {
        booted |= chosen[i] ? parts[i].booted : 0;
        warmed |= chosen[i] ? parts[i].warmed : 0;
    }
    for (const struct part *part = parts; part < parts + PARTS; part++) {
        if (!chosen[part - parts]) {
            continue;
        }
        if (part->booted | part->warmed) {
            if (!subjects_make(&bench, booted, warmed, error)) {
                return false;
            }
            booted = warmed = 0;
        }
        struct qf_progress progress;
        qf_progress_start(&progress, "bench");
        if (!part->run(&bench, error) || !write_results(results, error)) {
            return qf_context(error, "%s", part->name);
        }
        qf_progress_finish(&progress, "%s is done", part->name);
    }
    return true;
}

static bool run(char **argv, struct qf_error *error)
{
    char *list = NULL;
    gboolean brief = false;
    const GOptionEntry options[] = {
        {"parts", 0, 0, G_OPTION_ARG_FILENAME, &list, "The parts to run (default: all)", "NAMES"},
        {"champsim", 0, 0, G_OPTION_ARG_FILENAME, &bench.champsim, "ChampSim's program", "PATH"},
        {"cache-plugin", 0, 0, G_OPTION_ARG_FILENAME, &bench.cache_plugin, "QEMU's plugin", "PATH"},
        {"brief", 0, 0, G_OPTION_ARG_NONE, &brief, "Only try each part out", NULL},
        {0}};
    g_autoptr(GOptionContext) context = g_option_context_new("FOLDER RESULTS_FILE");
    g_autoptr(GError) failure = NULL;
    g_auto(GStrv) operands = g_strdupv(argv);
    g_option_context_add_main_entries(context, options, NULL);
    if (!g_option_context_parse_strv(context, &operands, &failure) ||
        g_strv_length(operands) != 3) {
        qf_reject(error, "%s", failure ? failure->message : "give a folder and a results file");
        return qf_hint(error, "see 'bench --help'");
    }
    bench.folder = operands[1];
    bench.brief = brief;
    bench.qflex = qf_path_in_prefix("bin/qflex");
    bench.results = json_pack("{s:b, s:i}", "brief", brief, "host_cores", g_get_num_processors());
    bool chosen[PARTS];
    return find_peer(&bench.champsim, "CHAMPSIM", X_OK, error) &&
           find_peer(&bench.cache_plugin, "CACHE_PLUGIN", R_OK, error) &&
           choose(chosen, list ? list : "", error) && qf_qemu_find(&bench.qemu, error) &&
           write_results(operands[2], error) && run_parts(chosen, operands[2], error);
}

/* Points are timed in this process, so it must have the heap that qflex gives its workers. */
static bool tune_heap(char **argv, struct qf_error *error)
{
    if (g_getenv(QF_HEAP_VARIABLE)) {
        return true;
    }
    g_setenv(QF_HEAP_VARIABLE, qf_child_heap_tuning, true);
    execv("/proc/self/exe", argv);
    return qf_fail(error, "cannot start again: %s", strerror(errno));
}

int main(int argc, char **argv)
{
    (void)argc;
    struct qf_error error;
    if (tune_heap(argv, &error) && run(argv, &error)) {
        goals_print(&bench);
        return QF_OK;
    }
    fprintf(stderr, "bench: error: %s\n", error.message);
    if (error.hint[0]) {
        fprintf(stderr, "hint: %s\n", error.hint);
    }
    return (int)error.status;
}
