#include "flexpoint/library.h"

#include <inttypes.h>

#include "base/file.h"
#include "base/yaml-tree.h"
#include "flexpoint/codec.h"
#include "flexpoint/library.pb-c.h"
#include "flexpoint/places.h"

enum { MOST_POINTS = 1000 * 1000, MOST_LINE_BYTES = 64 << 10, MOST_REQUESTS_BYTES = 4 << 20 };

const struct qf_format qf_library_format = {"LIST", 5, "library's list", 64 << 20};

char *qf_library_point_path(const char *folder, uint64_t index)
{
    g_autofree char *name = g_strdup_printf("%06" PRIu64 ".flex", index);
    return g_build_filename(folder, name, NULL);
}

char *qf_library_path(const struct qf_library *library, size_t index)
{
    return qf_library_point_path(library->folder,
                                 library->places ? library->places[index].number : index);
}

bool qf_library_write(const struct qf_library *library, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(library->folder, QF_LIBRARY_LIST, NULL);
    if (library->places && !qf_places_check(library, error)) {
        return qf_context(error, "cannot write %s", path);
    }
    g_autoptr(GPtrArray) pool = g_ptr_array_new_with_free_func(g_free);
    Qf__Pb__Library message = QF__PB__LIBRARY__INIT;
    qf_places_encode(library, &message, pool);
    message.id = (char *)library->id.text;
    message.checkpoint_id = (char *)library->checkpoint.text;
    message.workload = library->workload;
    message.recipe = library->recipe;
    message.console = library->console;
    message.requests = library->requests ? library->requests : message.requests;
    message.threshold = library->threshold_cycles;
    message.interval = library->interval_cycles;
    message.window = library->window_cycles;
    message.n_checksums = message.n_l2_fill = library->count;
    message.checksums = library->checksums;
    message.l2_fill = library->l2_fill;
    message.span = library->span_cycles;
    message.n_l2_stale = library->span_cycles > 0 ? library->count : 0;
    message.l2_stale = library->l2_stale;
    message.predictor_parts = library->predictor_parts;
    message.n_predictor_parts =
        library->predictor_parts ? g_strv_length(library->predictor_parts) : 0;

    struct qf_new_file file;
    uint64_t checksum;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    if (!qf_section_write_message(file.stream, &qf_library_format, &message.base, &checksum,
                                  error)) {
        qf_new_file_abandon(&file);
        return qf_context(error, "cannot write %s", path);
    }
    return qf_new_file_commit(&file, error);
}

static bool decode_spans(struct qf_library *library, const Qf__Pb__Library *message,
                         struct qf_error *error)
{
    if (message->n_l2_stale != (message->span > 0 ? library->count : 0) ||
        (message->span > 0 && message->span >= message->interval)) {
        return qf_fail(error, "its span does not fit its interval or its points");
    }
    for (size_t i = 0; i < message->n_l2_stale; i++) {
        if (!(message->l2_stale[i] >= 0 && message->l2_stale[i] <= 1)) {
            return qf_fail(error, "the L2's stale share at point %zu is out of range", i);
        }
    }
    library->span_cycles = message->span;
    library->l2_stale = g_memdup2(message->l2_stale, message->n_l2_stale * sizeof(double));
    return true;
}

/* What is built from a text is many times its size. */
static bool check_sizes(const Qf__Pb__Library *message, struct qf_error *error)
{
    const struct {
        const char *name, *text;
        size_t most_bytes;
    } texts[] = {{"workload's name", message->workload, MOST_LINE_BYTES},
                 {"console line", message->console, MOST_LINE_BYTES},
                 {"recipe", message->recipe, QF_YAML_MAX_BYTES},
                 {"record of requests", message->requests, MOST_REQUESTS_BYTES}};
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++) {
        if (strlen(texts[i].text) > texts[i].most_bytes) {
            return qf_fail(error, "its %s is longer than the limit of %zu KiB", texts[i].name,
                           texts[i].most_bytes >> 10);
        }
    }
    return (message->n_checksums <= MOST_POINTS ||
            qf_fail(error, "it names more than %d points", MOST_POINTS)) &&
           qf_check_predictor_parts(message->n_predictor_parts, error);
}

static bool decode(struct qf_library *library, const Qf__Pb__Library *message,
                   struct qf_error *error)
{
    if (!qf_id_parse(&library->id, message->id) ||
        !qf_id_parse(&library->checkpoint, message->checkpoint_id) || message->n_checksums == 0 ||
        message->n_l2_fill != message->n_checksums) {
        return qf_fail(error, "it lacks an id or points");
    }
    for (size_t i = 0; i < message->n_l2_fill; i++) {
        if (!(message->l2_fill[i] >= 0 && message->l2_fill[i] <= 1)) {
            return qf_fail(error, "the L2's fill at point %zu is out of range", i);
        }
    }
    library->workload = g_utf8_make_valid(message->workload, -1);
    library->recipe = g_utf8_make_valid(message->recipe, -1);
    library->console = g_utf8_make_valid(message->console, -1);
    library->requests = message->requests[0] ? g_utf8_make_valid(message->requests, -1) : NULL;
    library->threshold_cycles = message->threshold;
    library->interval_cycles = message->interval;
    library->window_cycles = message->window;
    library->count = message->n_checksums;
    library->checksums = g_memdup2(message->checksums, library->count * sizeof(uint64_t));
    library->l2_fill = g_memdup2(message->l2_fill, library->count * sizeof(double));
    if (message->n_predictor_parts > 0) {
        library->predictor_parts = g_new0(char *, message->n_predictor_parts + 1);
        for (size_t i = 0; i < message->n_predictor_parts; i++) {
            library->predictor_parts[i] = g_utf8_make_valid(message->predictor_parts[i], -1);
        }
    }
    return decode_spans(library, message, error) && qf_places_decode(library, message, error);
}

static bool read_list(struct qf_library *library, struct qf_section_reader *reader,
                      struct qf_error *error)
{
    struct qf_section section;
    if (!qf_section_next(reader, &qf_library_format, &section, error) ||
        !qf_section_expect_end(reader, error)) {
        return false;
    }
    library->version = section.version;
    Qf__Pb__Library *message =
        qf_section_unpack_message(reader, &section, &qf__pb__library__descriptor, error);
    if (!message) {
        return false;
    }
    bool sound = check_sizes(message, error) && decode(library, message, error);
    qf__pb__library__free_unpacked(message, NULL);
    return sound || qf_blame_damage(reader->path, error);
}

static bool has_points(const char *folder)
{
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        if (g_pattern_match_simple("??????.flex", name)) {
            return true;
        }
    }
    return false;
}

static bool explain_missing_list(const char *folder, struct qf_error *error)
{
    if (has_points(folder)) {
        qf_fail(error, "%s is unfinished: it has points but no %s", folder, QF_LIBRARY_LIST);
        return qf_hint(error, "run its study or its merge again, or copy the whole folder");
    }
    qf_reject(error, "%s is not a library: %s", folder,
              g_file_test(folder, G_FILE_TEST_IS_DIR)   ? "it has no " QF_LIBRARY_LIST
              : g_file_test(folder, G_FILE_TEST_EXISTS) ? "it is not a folder"
                                                        : "there is no such folder");
    return qf_hint(error, "'qflex warm RECIPE -o DIR' writes one to DIR/library");
}

bool qf_library_read(struct qf_library *library, const char *folder, struct qf_error *error)
{
    *library = (struct qf_library){.folder = g_strdup(folder)};
    g_autofree char *path = g_build_filename(folder, QF_LIBRARY_LIST, NULL);
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        return explain_missing_list(folder, error);
    }
    struct qf_section_reader reader;
    bool read = qf_section_reader_open(&reader, path, error) && read_list(library, &reader, error);
    if (!read && !g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        qf_blame_damage(folder, error);
    }
    qf_section_reader_close(&reader);
    return read;
}

static struct qf_place place_at(const struct qf_library *library, size_t index)
{
    return library->places ? library->places[index]
                           : (struct qf_place){.cycle = index * library->interval_cycles};
}

uint64_t qf_library_filling_cycles(const struct qf_library *library, uint64_t *epoch)
{
    uint64_t most = 0;
    for (size_t first = 0, last = 0; last < library->count; last++) {
        struct qf_place start = place_at(library, first);
        if (last + 1 < library->count && place_at(library, last + 1).epoch == start.epoch) {
            continue;
        }
        while (library->l2_fill[last] - library->l2_fill[first] > 1 - QF_LEAST_WARM_FILL) {
            first++;
        }
        if (place_at(library, first).cycle - start.cycle > most) {
            most = place_at(library, first).cycle - start.cycle;
            *epoch = start.epoch;
        }
        first = last + 1;
    }
    return most;
}

struct qf_staleness qf_library_staleness(const struct qf_library *library)
{
    struct qf_staleness stale = {0};
    size_t base_points = 0;
    for (size_t i = 0; i < library->count; i++) {
        base_points += library->places[i].index < library->base_count;
        stale.mean += library->l2_stale[i];
        stale.most = MAX(stale.most, library->l2_stale[i]);
        stale.unrefilled_points += 1 - library->l2_stale[i] < QF_LEAST_WARM_FILL;
    }
    stale.mean /= (double)MAX(base_points, 1);
    return stale;
}

void qf_library_release(struct qf_library *library)
{
    g_free(library->folder);
    g_free(library->workload);
    g_free(library->recipe);
    g_free(library->console);
    g_free(library->requests);
    g_free(library->checksums);
    g_free(library->l2_fill);
    g_free(library->l2_stale);
    g_strfreev(library->predictor_parts);
    g_free(library->places);
    g_free(library->warmth);
    *library = (struct qf_library){0};
}

bool qf_library_check_point(const struct qf_library *library, size_t index, struct qf_error *error)
{
    g_autofree char *path = qf_library_path(library, index);
    struct qf_section_reader reader;
    struct qf_section section;
    bool whole = qf_section_reader_open(&reader, path, error) &&
                 qf_section_next(&reader, &qf_point_format, &section, error) &&
                 qf_section_expect_end(&reader, error);
    qf_section_reader_close(&reader);
    if (!whole && error->status == QF_BAD_INPUT) {
        return qf_blame_damage(library->folder, error);
    }
    if (whole && section.checksum != library->checksums[index]) {
        qf_fail(error, "%s is not the point that its list names", path);
        return qf_blame_damage(library->folder, error);
    }
    return whole;
}

bool qf_library_read_point(const struct qf_library *library, size_t index, struct qf_point *point,
                           struct qf_error *error)
{
    *point = (struct qf_point){0};
    g_autofree char *path = qf_library_path(library, index);
    return qf_library_check_point(library, index, error) && qf_point_read(point, path, error);
}

bool qf_library_open_point(const struct qf_library *library, size_t index, struct qf_point *point,
                           struct qf_error *error)
{
    g_autofree char *path = qf_library_path(library, index);
    if (qf_point_open(point, path, error) && point->checksum == library->checksums[index]) {
        return true;
    }
    qf_point_release(point); /* and go the long way, which says what is wrong */
    return qf_library_read_point(library, index, point, error);
}
