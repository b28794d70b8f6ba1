#include "qflex/stages/order.h"

#include "base/file.h"
#include "base/yaml-tree.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"
#include "qflex/study/recipe-private.h"

#define SETTLED_RECIPE QF_STUDY_DECISIONS "/settled.yaml"

struct qf_order qf_order_of(const struct qf_layout *layout, bool must_be_warm)
{
    const struct qf_point_plan *plan = &layout->job.points;
    return (struct qf_order){plan->library, plan->checkpoint,           layout->extent,
                             must_be_warm,  {0, layout->extent.points}, layout->job.has_spare_core};
}

struct qf_library qf_order_library(const struct qf_layout *layout)
{
    return (struct qf_library){.folder = layout->study->library,
                               .id = layout->job.points.library,
                               .window_cycles = layout->extent.window_cycles,
                               .count = layout->extent.points,
                               .places = layout->places};
}

/* A ".." stays, since it may follow a link. */
char *qf_order_absolute_path(const char *path)
{
    g_autofree char *here = g_get_current_dir();
    return g_path_is_absolute(path) ? g_strdup(path) : g_build_filename(here, path, NULL);
}

char **qf_order_arguments(const char *stage, struct qf_id id, const struct qf_study *study,
                          const char *library)
{
    g_autofree char *folder = qf_order_absolute_path(study->folder);
    g_autofree char *points = library ? qf_order_absolute_path(library) : NULL;
    g_autofree char *plan_option = g_strconcat("--plan=", id.text, NULL);
    g_autofree char *library_option = library ? g_strconcat("--library=", points, NULL) : NULL;
    return g_strdupv((char *[]){"work", (char *)stage, folder, plan_option, library_option, NULL});
}

bool qf_order_write(struct qf_id *id, const struct qf_order *order, const struct qf_recipe *recipe,
                    const struct qf_study *study, struct qf_error *error)
{
    json_auto_t *figures =
        json_pack("{s:s, s:s, s:I, s:I, s:I, s:b, s:I, s:I, s:b}", "library", order->library.text,
                  "checkpoint", order->checkpoint.text, "base_points",
                  (json_int_t)order->extent.base_points, "points", (json_int_t)order->extent.points,
                  "window_cycles", (json_int_t)order->extent.window_cycles, "must_be_warm",
                  order->must_be_warm, "first_turn", (json_int_t)order->turns.first, "end_turn",
                  (json_int_t)order->turns.end, "has_spare_core", order->has_spare_core);
    g_autofree char *path = qf_study_path(study, SETTLED_RECIPE);
    g_autofree char *text = qf_recipe_text(recipe);
    char *dumped = json_dumps(figures, JSON_COMPACT);
    g_autofree char *all = g_strconcat(dumped, text, NULL);
    free(dumped);
    *id = qf_id_of(all, strlen(all));
    g_autofree char *inputs = g_strconcat(id->text, text, NULL);
    return qf_memo_put(study, "order", inputs, figures, error) &&
           qf_file_write(path, text, strlen(text), error);
}

bool qf_order_refuse_other_plan(const char *folder, struct qf_error *error)
{
    qf_fail(error, "%s no longer holds the plan that this worker was started for", folder);
    return qf_hint(error, "run the study again, which starts new workers");
}

bool qf_order_read(struct qf_order *order, struct qf_recipe *recipe, const char *id,
                   const struct qf_study *study, struct qf_error *error)
{
    *recipe = (struct qf_recipe){0};
    g_autofree char *path = qf_study_path(study, SETTLED_RECIPE);
    g_autoptr(GBytes) bytes = qf_file_read(path, QF_YAML_MAX_BYTES, error);
    if (!bytes) {
        return qf_hint(error, "every machine must see the study's folder at this same path");
    }
    const char *text = g_bytes_get_data(bytes, NULL);
    g_autofree char *inputs = g_strconcat(id, text, NULL);
    json_auto_t *figures = qf_memo_get(study, "order", inputs);
    if (!figures) {
        return qf_order_refuse_other_plan(study->folder, error);
    }
    *order = (struct qf_order){
        .extent = {qf_json_count(figures, "base_points"), qf_json_count(figures, "points"),
                   qf_json_count(figures, "window_cycles")},
        .must_be_warm = json_is_true(json_object_get(figures, "must_be_warm")),
        .turns = {qf_json_count(figures, "first_turn"), qf_json_count(figures, "end_turn")},
        .has_spare_core = json_is_true(json_object_get(figures, "has_spare_core"))};
    qf_id_parse(&order->library, json_string_value(json_object_get(figures, "library")));
    qf_id_parse(&order->checkpoint, json_string_value(json_object_get(figures, "checkpoint")));
    return qf_recipe_parse_resolved(recipe, text, path, error);
}

bool qf_order_check_library(const struct qf_order *order, struct qf_id library, const char *folder,
                            struct qf_error *error)
{
    return qf_id_equal(order->library, library) || qf_order_refuse_other_plan(folder, error);
}
