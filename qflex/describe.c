#include "qflex/describe.h"

#include "flexpoint/point-stream.h"
#include "qflex/estimate-output.h"
#include "qflex/study/folder.h"

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *array_of(char **texts)
{
    json_t *array = json_array();
    for (; *texts; texts++) {
        json_array_append_new(array, json_string(*texts));
    }
    return array;
}

static json_t *lines_of(const char *text)
{
    g_autofree char *trimmed = g_strchomp(g_strdup(text));
    g_auto(GStrv) lines = g_strsplit(trimmed, "\n", -1);
    return array_of(lines);
}

static json_t *describe_core(const struct qf_point *point, unsigned index, uint64_t instructions)
{
    const struct qf_warm_core *core = &point->warm.cores[index];
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "instructions_before",
                     count(point->origin.instructions[index]), "window_instructions",
                     count(instructions), "l1i_lines", count(core->l1i.count), "l1d_lines",
                     count(core->l1d.count), "itlb_entries", count(core->itlb.count),
                     "dtlb_entries", count(core->dtlb.count), "stlb_entries",
                     count(core->stlb.count), "walk_cache_entries", count(core->walk_cache.count));
}

static json_t *describe_point(const struct qf_point *point, const uint64_t *instructions)
{
    json_t *cores = json_array(), *predictors = json_array();
    for (unsigned core = 0; core < point->warm.core_count; core++) {
        json_array_append_new(cores, describe_core(point, core, instructions[core]));
    }
    for (size_t i = 0; i < point->warm.cores[0].predictor_count; i++) {
        json_array_append_new(predictors, json_string(point->warm.cores[0].predictors[i].name));
    }
    g_autofree char *target = qf_target_warmed_keys(&point->target);
    json_t *description = json_pack(
        "{s:s, s:o, s:o, s:s, s:s, s:o, s:o, s:o, s:o, s:f, s:o, s:o, s:o, s:o, s:o, s:o, "
        "s:o, s:o}",
        "kind", "point", "version", count(point->version), "bytes", count(point->file_bytes),
        "library", point->origin.library.text, "checkpoint", point->origin.checkpoint.text, "index",
        count(point->origin.index), "cycle", count(point->origin.cycle), "epoch",
        count(point->origin.epoch), "start_cycle", count(point->origin.start_cycle), "l2_fill",
        point->origin.l2_fill, "l2_lines", count(point->warm.l2.count), "touched_pages",
        count(point->warm.touch_count), "window_cycles", count(point->window.cycles),
        "window_blocks", count(point->window.program.block_count), "window_pages",
        count(point->window.program.page_count), "cores", cores, "predictors", predictors,
        "warmed_for", lines_of(target));
    if (point->origin.span_cycles > 0) {
        json_object_update_new(description, json_pack("{s:o, s:f}", "span_cycles",
                                                      count(point->origin.span_cycles), "l2_stale",
                                                      point->origin.l2_stale));
    }
    return description;
}

json_t *qf_describe_point(const struct qf_point *point)
{
    uint64_t instructions[QF_MAX_CORES] = {0};
    for (unsigned core = 0; core < point->window.core_count; core++) {
        instructions[core] = qf_window_instructions(&point->window, core);
    }
    return describe_point(point, instructions);
}

json_t *qf_describe_checkpoint(const struct qf_checkpoint *checkpoint)
{
    json_t *description = json_pack(
        "{s:s, s:o, s:o, s:s, s:s, s:s, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "kind", "checkpoint",
        "version", count(checkpoint->version), "bytes", count(checkpoint->file_bytes), "id",
        checkpoint->id.text, "workload", checkpoint->workload, "qemu", checkpoint->qemu_version,
        "cores", count(checkpoint->machine.cores), "client_cores",
        count(checkpoint->machine.client_cores), "memory_bytes",
        count(checkpoint->machine.memory_bytes), "state_bytes", count(checkpoint->state_bytes),
        "boot_cycles", count(checkpoint->boot_cycles), "boot_instructions",
        count(checkpoint->boot_instructions), "packages", lines_of(checkpoint->packages));
    if (checkpoint->parent) {
        g_autofree char *parent = g_utf8_make_valid(checkpoint->parent, -1);
        json_object_update_new(description,
                               json_pack("{s:s, s:s, s:o}", "parent", parent, "parent_id",
                                         checkpoint->parent_id.text, "shared_bytes",
                                         count(checkpoint->shared_bytes)));
    }
    return description;
}

static json_t *describe_epochs(const struct qf_library *library)
{
    static const char *const words[] = {[QF_WARMTH_UNKNOWN] = "unknown",
                                        [QF_WARMTH_FULL] = "full",
                                        [QF_WARMTH_LEVEL] = "levelled off",
                                        [QF_WARMTH_RISING] = "still rising"};
    json_t *epochs = json_array();
    for (size_t epoch = 0, next = 0; epoch < library->epochs; epoch++) {
        size_t first = next;
        while (next < library->count && library->places[next].epoch == epoch) {
            next++;
        }
        enum qf_warmth warmth = library->warmth ? library->warmth[epoch] : QF_WARMTH_UNKNOWN;
        json_array_append_new(epochs, json_pack("{s:o, s:o, s:s}", "epoch", count(epoch), "points",
                                                count(next - first), "l2", words[warmth]));
    }
    return epochs;
}

static json_t *describe_gaps(const struct qf_library *library)
{
    g_autoptr(GArray) gaps = qf_library_gaps(library);
    json_t *array = json_array();
    for (size_t i = 0; i < gaps->len; i++) {
        const struct qf_gap *gap = &g_array_index(gaps, struct qf_gap, i);
        json_array_append_new(array, json_pack("{s:o, s:o, s:o, s:o}", "first_point",
                                               count(gap->first), "last_point", count(gap->last),
                                               "first_epoch", count(gap->first_epoch), "last_epoch",
                                               count(gap->last_epoch)));
    }
    return array;
}

static json_t *describe_plan(const struct qf_library *library)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "planned_points", count(library->planned),
                     "base_points", count(library->base_count), "epochs", count(library->epochs),
                     "warmth", describe_epochs(library), "gaps", describe_gaps(library));
}

json_t *qf_describe_library(const struct qf_library *library)
{
    g_autofree char *workload = g_utf8_make_valid(library->workload, -1);
    json_t *predictors = library->predictor_parts ? array_of(library->predictor_parts) : NULL;
    json_t *description =
        json_pack("{s:s, s:o, s:s, s:s, s:s, s:o, s:o, s:o, s:o, s:f, s:f, s:o*}", "kind",
                  "library", "version", count(library->version), "id", library->id.text,
                  "checkpoint", library->checkpoint.text, "workload", workload, "points",
                  count(library->count), "threshold_cycles", count(library->threshold_cycles),
                  "interval_cycles", count(library->interval_cycles), "window_cycles",
                  count(library->window_cycles), "l2_fill_first", library->l2_fill[0],
                  "l2_fill_last", library->l2_fill[library->count - 1], "predictors", predictors);
    if (library->places && library->version >= QF_LIST_VERSION_WITH_PLACES) {
        json_object_update_new(description, describe_plan(library));
    }
    if (library->span_cycles > 0) {
        struct qf_staleness stale = qf_library_staleness(library);
        json_object_update_new(description, json_pack("{s:o, s:f, s:f}", "span_cycles",
                                                      count(library->span_cycles), "l2_stale_mean",
                                                      stale.mean, "l2_stale_most", stale.most));
    }
    return description;
}

bool qf_stored_kind_of(const char *path, enum qf_stored_kind *kind, struct qf_error *error)
{
    *kind = QF_STORED_LIBRARY;
    if (g_file_test(path, G_FILE_TEST_IS_DIR)) {
        return true;
    }
    struct qf_section_reader reader;
    bool known = qf_section_reader_open(&reader, path, error);
    if (known && qf_section_peek(&reader, &qf_checkpoint_format)) {
        *kind = QF_STORED_CHECKPOINT;
    } else if (known &&
               (qf_section_peek(&reader, &qf_point_format) || g_str_has_suffix(path, ".flex"))) {
        *kind = QF_STORED_POINT;
    } else if (known) {
        *kind = QF_STORED_CHECKPOINT;
        known =
            g_str_has_suffix(path, ".checkpoint") ||
            (qf_reject(error, "%s is neither a flex point nor a checkpoint", path),
             qf_hint(error,
                     "give a .flex or .checkpoint file, or the folder of a library or a study"));
    }
    qf_section_reader_close(&reader);
    return known;
}

json_t *qf_describe_path(const char *path, enum qf_stored_kind kind, struct qf_error *error)
{
    json_t *description = NULL;
    if (kind == QF_STORED_POINT) {
        struct qf_point point;
        uint64_t instructions[QF_MAX_CORES];
        bool sound = qf_point_open(&point, path, error) &&
                     qf_point_check_events(&point, instructions, error);
        description = sound ? describe_point(&point, instructions) : NULL;
        qf_point_release(&point);
    } else if (kind == QF_STORED_CHECKPOINT) {
        struct qf_checkpoint checkpoint;
        description = qf_checkpoint_read(&checkpoint, NULL, path, error)
                          ? qf_describe_checkpoint(&checkpoint)
                          : NULL;
        qf_checkpoint_release(&checkpoint);
    } else {
        struct qf_library library;
        g_autofree char *folder = qf_library_folder_of(path);
        description =
            qf_library_read(&library, folder, error) ? qf_describe_library(&library) : NULL;
        qf_library_release(&library);
    }
    return description;
}

/* A file from elsewhere may hold any text, so control codes are not passed on to the terminal. */
static void print_scalar(const json_t *value)
{
    if (json_is_string(value)) {
        g_autofree char *text = g_strdup(json_string_value(value));
        qf_make_printable(g_strdelimit(text, "\t\n", '?'));
        fputs(text, stdout);
    } else if (json_is_real(value)) {
        printf("%.4g", json_real_value(value));
    } else {
        json_dumpf(value, stdout, JSON_ENCODE_ANY);
    }
}

static void print_item(json_t *item)
{
    const char *key, *separator = "";
    json_t *value;
    if (!json_is_object(item)) {
        print_scalar(item);
    }
    json_object_foreach(item, key, value)
    {
        printf("%s%s ", separator, key);
        print_scalar(value);
        separator = ", ";
    }
}

void qf_print_description(const json_t *description, bool json)
{
    if (json) {
        g_autofree char *text = qf_json_text(description);
        fputs(text, stdout);
        return;
    }
    const char *key;
    json_t *value;
    json_object_foreach((json_t *)description, key, value)
    {
        printf(json_array_size(value) > 0 ? "%s" : "%-18s ", key);
        if (json_is_array(value)) {
            fputs(json_array_size(value) > 0 ? "" : "none", stdout);
        } else {
            print_scalar(value);
        }
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs("\n    ", stdout);
            print_item(json_array_get(value, i));
        }
        putchar('\n');
    }
}
