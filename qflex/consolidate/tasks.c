#include "qflex/consolidate/tasks.h"

#include <stdlib.h>

#include "base/file.h"
#include "qflex/consolidate/pairing.h"
#include "qflex/consolidate/sharing.h"
#include "qflex/stages/needs.h"
#include "qflex/stages/order.h"
#include "qflex/stages/watch.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"

/* JSON holds only UTF-8, and a path may be any bytes. */
static json_t *encode(const char *text)
{
    g_autofree char *escaped = g_uri_escape_string(text, "/=", false);
    return json_string(escaped);
}

static char **decode_all(const json_t *array)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    for (size_t i = 0; i < json_array_size(array); i++) {
        g_autofree char *text =
            g_uri_unescape_string(json_string_value(json_array_get(array, i)), NULL);
        g_strv_builder_add(builder, text ? text : "");
    }
    return g_strv_builder_end(builder);
}

static bool write_plan(const struct qf_run_store *store, struct qf_error *error)
{
    json_t *libraries = json_array(), *keys = json_array();
    g_auto(GStrv) assignments = qf_mix_assignments(store->mix);
    for (unsigned i = 0; i < store->mix->count; i++) {
        g_autofree char *path = qf_order_absolute_path(store->mix->vms[i].library.folder);
        json_array_append_new(libraries, encode(path));
    }
    for (char **key = assignments; *key; key++) {
        json_array_append_new(keys, encode(*key));
    }
    json_auto_t *plan = json_pack("{s:o, s:o, s:I}", "libraries", libraries, "keys", keys, "alone",
                                  (json_int_t)store->alone);
    return qf_memo_put(store->study, "mix", store->inputs.text, plan, error);
}

bool qf_mix_work(const struct qf_study *study, const char *plan_id, struct qf_part part,
                 struct qf_error *error)
{
    json_auto_t *plan = qf_memo_get(study, "mix", plan_id);
    if (!plan) {
        return qf_order_refuse_other_plan(study->folder, error);
    }
    g_auto(GStrv) libraries = decode_all(json_object_get(plan, "libraries"));
    g_auto(GStrv) keys = decode_all(json_object_get(plan, "keys"));
    struct qf_mix mix;
    struct qf_run_store store = {0};
    qf_unit_keep_heap();
    bool done = qf_mix_read(&mix, libraries, NULL, keys, false, error) &&
                qf_mix_read_census(&mix, study, error) &&
                qf_run_store_init(&store, study, &mix, qf_json_count(plan, "alone"), error) &&
                (strcmp(store.inputs.text, plan_id) == 0 ||
                 qf_order_refuse_other_plan(study->folder, error));
    for (size_t run = part.first; done && run < mix.points; run += part.step) {
        done = qf_run_produce(&store, run, error);
    }
    qf_run_store_release(&store);
    qf_mix_release(&mix);
    return done;
}

static bool check_points(const struct qf_mix *mix, struct qf_error *error)
{
    for (unsigned i = 0; i < mix->count; i++) {
        for (size_t row = 0; mix->vms[i].copy == 0 && row < mix->points; row++) {
            if (!qf_library_check_point(&mix->vms[i].library, qf_mix_point(mix, i, row), error)) {
                return false;
            }
        }
    }
    return true;
}

/* Stale files are removed, so that a file shows that its run has been timed. */
static bool await_missing(struct qf_watch *watch, const struct qf_run_store *store,
                          struct qf_error *error)
{
    struct qf_mix_run result;
    for (size_t run = 0; run < store->mix->points; run++) {
        g_autofree char *path = qf_unit_path(store->study, run);
        if (qf_run_load(&result, store, run)) {
            continue;
        }
        if (!qf_path_remove(path, error)) {
            return false;
        }
        qf_watch_await(watch, run % watch->tasks, run);
    }
    return true;
}

static uint64_t memory_bytes(const struct qf_mix *mix)
{
    uint64_t bytes = 0;
    for (unsigned i = 0; i < mix->count; i++) {
        bytes += qf_time_memory_bytes(&mix->vms[i].recipe, mix->vms[i].library.window_cycles);
    }
    return bytes;
}

static void tick(void *watch)
{
    qf_watch_look(watch);
}

static bool execute(struct qf_watch *watch, const struct qf_run_store *store,
                    const struct qf_executor *executor, struct qf_error *error)
{
    g_auto(GStrv) arguments =
        qf_order_arguments(QF_STAGE_CONSOLIDATE, store->inputs, store->study, NULL);
    const struct qf_batch batch = {QF_STAGE_CONSOLIDATE, arguments, watch->tasks,
                                   memory_bytes(store->mix)};
    const struct qf_work work = {store->study->folder, &batch, 1, tick, watch, NULL};
    bool done = write_plan(store, error) && qf_execute(executor, &work, error);
    struct qf_error ignored; /* the next command tries again */
    qf_study_remove_partials(store->study, &ignored);
    return done;
}

bool qf_mix_time(const struct qf_run_store *store, const struct qf_executor *executor,
                 struct qf_error *error)
{
    struct qf_watch watch = {.study = store->study,
                             .path_of = qf_unit_path,
                             .stage = QF_STAGE_CONSOLIDATE,
                             .noun = "runs"};
    size_t runs = store->mix->points;
    qf_watch_init(&watch, qf_executor_timing_tasks(executor, runs));
    bool done = qf_study_remove_results(store->study, error) && check_points(store->mix, error) &&
                qf_folder_make(store->study->units, error) && await_missing(&watch, store, error) &&
                (qf_watch_look(&watch) || execute(&watch, store, executor, error));
    if (done) {
        qf_progress_finish(&watch.progress,
                           watch.files < runs ? "%zu runs timed, %zu kept" : "%zu runs timed",
                           watch.files, runs - watch.files);
    }
    qf_watch_release(&watch);
    return done;
}
