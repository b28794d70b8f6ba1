#include "flexpoint/point-stream.h"
#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/estimate-output.h"
#include "qflex/export/summary.h"
#include "qflex/progress.h"
#include "qflex/study/folder.h"

static char *format;

static const GOptionEntry options[] = {
    {"format", 0, 0, G_OPTION_ARG_FILENAME, &format,
     "The traces' format: " QF_EXPORT_CHAMPSIM " (default)", "NAME"},
    {0},
};

struct export
{
    struct qf_point point;
    struct qf_study place; /* for its paths and its lock */
    struct qf_xz_file files[QF_MAX_CORES];
    struct qf_champsim_counts counts[QF_MAX_CORES];
};

static bool check_format(struct qf_error *error)
{
    if (format && strcmp(format, QF_EXPORT_CHAMPSIM) != 0) {
        qf_reject(error, "unknown format '%s'", format);
        return qf_hint(error, "--format takes " QF_EXPORT_CHAMPSIM);
    }
    return true;
}

static bool read_point(struct qf_point *point, const char *path, struct qf_error *error)
{
    enum qf_stored_kind kind;
    if (!qf_stored_kind_of(path, &kind, error)) {
        return false;
    }
    if (kind != QF_STORED_POINT) {
        qf_reject(error, "%s is a %s, not a flex point", path,
                  kind == QF_STORED_LIBRARY ? "folder" : "checkpoint");
        return qf_hint(error, "give one .flex file from a study's library folder");
    }
    uint64_t instructions[QF_MAX_CORES];
    if (!qf_point_open(point, path, error) || !qf_point_check_events(point, instructions, error)) {
        return false;
    }
    for (unsigned core = 0; core < point->window.core_count; core++) {
        if (instructions[core] > 0) {
            return true;
        }
    }
    qf_reject(error, "%s has nothing to export: every core sleeps through its window", path);
    return qf_hint(error, "choose another point");
}

/* The folder may hold an earlier export, but nothing else whose results we would replace. */
static bool check_folder(const struct qf_study *place, struct qf_error *error)
{
    json_auto_t *results = json_load_file(place->results, 0, NULL);
    const char *kind = json_string_value(json_object_get(results, "format"));
    bool ours = g_strcmp0(kind, QF_EXPORT_CHAMPSIM) == 0;
    if (!ours && (g_file_test(place->results, G_FILE_TEST_EXISTS) ||
                  g_file_test(place->recipe, G_FILE_TEST_EXISTS))) {
        qf_reject(error, "%s holds a study or other results", place->folder);
        return qf_hint(error, "give the traces a folder of their own");
    }
    return true;
}

/* ChampSim crashes on an empty trace, so a core that only sleeps gets none. */
static bool write_traces(struct export *export, struct qf_error *error)
{
    const struct qf_window *window = &export->point.window;
    struct qf_stream *stream = qf_point_stream_new(&export->point);
    struct qf_progress progress;
    bool written = true;
    qf_progress_start(&progress, "export");
    for (unsigned core = 0; written && core < window->core_count; core++) {
        g_autofree char *name = qf_export_trace_name(core);
        g_autofree char *path = qf_study_path(&export->place, name);
        written = qf_xz_file_open(&export->files[core], path, error) &&
                  qf_champsim_write(&export->files[core], stream, core, UINT64_MAX,
                                    &export->counts[core], error);
        qf_progress_update(&progress, (double)(core + 1) / window->core_count, "%u of %u cores",
                           core + 1, window->core_count);
    }
    qf_progress_clear();
    return qf_point_stream_finish(stream, error) && written;
}

/* The old export goes first and the new results come last, so traces of two points never mix. */
static bool replace_old(struct export *export, const char *results, struct qf_error *error)
{
    const struct qf_study *place = &export->place;
    bool done = qf_path_remove(place->results, error) &&
                qf_remove_matching(place->folder, "core-??" QF_CHAMPSIM_SUFFIX, error);
    for (unsigned core = 0; done && core < export->point.window.core_count; core++) {
        done = export->counts[core].instructions == 0 ||
               qf_new_file_commit(&export->files[core].file, error);
    }
    return done && qf_file_write(place->results, results, strlen(results), error);
}

static bool write_and_print(struct export *export, bool json, struct qf_error *error)
{
    const char *folder = export->place.folder;
    g_autofree char *lock = qf_study_path(&export->place, ".export.lock");
    if (!qf_folder_make(folder, error) || !qf_lock(&export->place.lock, lock, folder, error) ||
        !qf_remove_matching(folder, "core-??" QF_CHAMPSIM_SUFFIX ".partial-*", error) ||
        !write_traces(export, error)) {
        return false;
    }
    json_auto_t *results = qf_export_to_json(&export->point, export->counts);
    g_autofree char *text = qf_json_text(results);
    if (!replace_old(export, text, error)) {
        return false;
    }
    if (json) {
        fputs(text, stdout);
    } else {
        qf_export_print(&export->point, export->counts, folder);
    }
    return true;
}

static bool run_export(const struct qf_invocation *invocation, struct qf_error *error)
{
    g_autofree struct export *export = g_new0(struct export, 1);
    qf_study_init(&export->place, invocation->output);
    bool done = check_format(error) && check_folder(&export->place, error) &&
                read_point(&export->point, invocation->operands[0], error) &&
                write_and_print(export, invocation->json, error);
    for (unsigned core = 0; core < QF_MAX_CORES; core++) {
        qf_xz_file_abandon(&export->files[core]);
    }
    qf_point_release(&export->point);
    qf_study_release(&export->place);
    return done;
}

const struct qf_command qf_command_export = {
    .name = "export",
    .operands = "POINT",
    .summary = "Write a point's window as a ChampSim trace for each core",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_JSON,
    .options = options,
    .run = run_export,
};
