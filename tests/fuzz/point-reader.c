/* A point of any version. Its parts are the knobs, target keys to time it with, and its frames. */
#include "flexpoint/point-stream.h"
#include "qflex/describe.h"
#include "qflex/export/champsim.h"
#include "qflex/study/unit.h"
#include "tests/fuzz/mutation.h"
#include "tests/fuzz/parts.h"
#include "tests/fuzz/random-point.h"

enum { KEYS = 1, HEAD = 2, RANDOM_SEEDS = 24, TIMED_CYCLES = 2000, EXPORTED_INSTRUCTIONS = 1000 };

enum use { IN_ORDER, STEPPED, BOOKED, TIMINGS, DESCRIBE = 2 * TIMINGS, EXPORT, REWRITE, USES };

static GPtrArray *parts_of_file(const char *path)
{
    GPtrArray *parts = fuzz_unseal(path);
    g_ptr_array_insert(parts, KEYS, fuzz_bytes("", 0));
    return parts;
}

static GPtrArray *parts_of_random_point(GRand *random, const char *folder)
{
    struct qf_error error;
    struct qf_point point = random_point(random);
    g_autofree char *path = g_build_filename(folder, "random.flex", NULL);
    fuzz_require(qf_point_write(&point, path, &error), "%s", error.message);
    GPtrArray *parts = parts_of_file(path);
    if (fuzz_one_in(random, 4)) {
        g_ptr_array_set_size(parts, HEAD + 1);
        append_as_version_2(parts->pdata[HEAD], &point);
        fuzz_set_version(parts, 2);
    }
    fuzz_set_use(parts, fuzz_below(random, USES));
    qf_point_release(&point);
    return parts;
}

static void add_seeds(GPtrArray *seeds, const char *folder)
{
    static const char *const stored[] = {
        "tests/formats/v1/example.flex", "tests/formats/v1/study/library/000001.flex",
        "tests/formats/v2/example.flex", "tests/formats/v2/library/000001.flex",
        "tests/formats/v5/example.flex", "tests/formats/v5/scatter.flex"};
    for (size_t i = 0; i < G_N_ELEMENTS(stored); i++) {
        fuzz_add_seed(seeds, parts_of_file(stored[i]));
    }
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (size_t i = 0; i < RANDOM_SEEDS; i++) {
        fuzz_add_seed(seeds, parts_of_random_point(random, folder));
    }
}

/* Columns must end together, so most changes keep a frame's size. */
static void mutate_frames(GPtrArray *parts, GRand *random)
{
    guint index = HEAD + fuzz_below(random, parts->len - HEAD);
    GByteArray *part = parts->pdata[index];
    if (index == HEAD || fuzz_one_in(random, 12)) {
        fuzz_mutate_message(parts->pdata[HEAD], random);
    } else if (fuzz_one_in(random, 40)) {
        g_ptr_array_remove_index(parts, index);
    } else if (fuzz_one_in(random, 40)) {
        g_ptr_array_insert(parts, (gint)index, fuzz_bytes(part->data, part->len));
    } else {
        for (unsigned tries = 0; part->len == 0 && tries < 2; tries++) {
            part = parts->pdata[HEAD + fuzz_below(random, parts->len - HEAD)];
        }
        fuzz_mutate_bytes(part, random, !fuzz_one_in(random, 8));
    }
}

static void mutate(GByteArray *input, GRand *random, const char *folder)
{
    g_autoptr(GPtrArray) parts = fuzz_split(input, HEAD + 1);
    if (fuzz_one_in(random, 12)) { /* another point, for the same keys */
        GPtrArray *other = parts_of_random_point(random, folder);
        const GByteArray *keys = parts->pdata[KEYS];
        g_byte_array_append(other->pdata[KEYS], keys->data, keys->len);
        g_ptr_array_unref(parts);
        parts = other;
    } else if (fuzz_one_in(random, 10)) {
        fuzz_mutate_knobs(parts, random);
    } else if (fuzz_one_in(random, 5)) {
        fuzz_set_key(parts->pdata[KEYS], &qf_target_keys, random);
    } else {
        mutate_frames(parts, random);
    }
    fuzz_join(input, parts);
}

/* A library's recipe chooses the target, and is no more trusted than its points. */
static bool choose_target(struct qf_target *target, const struct qf_point *point,
                          const GByteArray *keys)
{
    struct qf_error error;
    *target = point->target;
    target->l1d.prefetcher = QF_DATA_PREFETCHER_STRIDE;
    if (keys->len == 0) {
        return true;
    }
    g_autoptr(QfSettings) settings = qf_settings_new();
    g_autoptr(GString) own = g_string_new(NULL);
    g_autofree char *text = fuzz_text_of(keys);
    qf_keys_write(&qf_target_keys, target, own);
    return g_utf8_validate(text, -1, NULL) &&
           qf_settings_add_text(settings, own->str, "point", "", &error) &&
           qf_settings_add_text(settings, text, "keys", "", &error) &&
           qf_target_read(target, settings, &error);
}

static void time_point(const struct qf_point *point, const GByteArray *keys, enum use use)
{
    struct qf_recipe recipe = {
        .sampling = {.detailed_warming = TIMED_CYCLES, .unit = TIMED_CYCLES}};
    if (!choose_target(&recipe.target, point, keys)) {
        return;
    }
    recipe.target.core.model = use == IN_ORDER ? QF_CORE_INORDER : QF_CORE_OOO;
    recipe.target.core.engine = use == BOOKED ? QF_ENGINE_BOOKED : QF_ENGINE_STEPPED;
    struct qf_error error;
    struct qf_unit unit;
    for (size_t core = 0; core < QF_MAX_CORES; core++) {
        recipe.ipcs[core] = 1;
    }
    if (!qf_unit_measure(&unit, point, &recipe, NULL, &error)) {
        fuzz_refused(&error, error.status == QF_BAD_INPUT ? QF_BAD_INPUT : QF_FAILED);
    }
}

static void export_point(const struct qf_point *point, const char *folder)
{
    struct qf_error error;
    struct qf_xz_file file;
    struct qf_champsim_counts counts;
    struct qf_stream *stream = qf_point_stream_new(point);
    g_autofree char *path = g_build_filename(folder, "trace.xz", NULL);
    fuzz_require(qf_xz_file_open(&file, path, &error) &&
                     qf_champsim_write(&file, stream, 0, EXPORTED_INSTRUCTIONS, &counts, &error),
                 "%s", error.message);
    qf_xz_file_abandon(&file);
    if (!qf_point_stream_finish(stream, &error)) {
        fuzz_refused(&error, QF_FAILED);
    }
}

static void describe_point(const char *path)
{
    struct qf_error error;
    json_auto_t *description = qf_describe_path(path, QF_STORED_POINT, &error);
    if (!description) {
        fuzz_refused(&error, QF_FAILED);
        return;
    }
    fuzz_catch_output();
    qf_print_description(description, false);
    qf_print_description(description, true);
    fuzz_check_output();
}

static void rewrite_point(const char *path, const char *folder)
{
    struct qf_error error;
    struct qf_point point, again = {0};
    g_autofree char *copy = g_build_filename(folder, "again.flex", NULL);
    if (qf_point_read(&point, path, &error)) {
        fuzz_require(qf_point_write(&point, copy, &error) && qf_point_read(&again, copy, &error),
                     "%s", error.message);
        fuzz_require(points_are_equal(&point, &again), "a point changes when it is written again");
    } else {
        fuzz_refused(&error, QF_FAILED);
    }
    qf_point_release(&again);
    qf_point_release(&point);
}

static void read_origin(const char *path)
{
    struct qf_error error;
    struct qf_origin origin;
    uint64_t checksum;
    if (!qf_point_read_origin(&origin, &checksum, path, &error)) {
        fuzz_refused(&error, QF_FAILED);
    }
}

static bool read_point(const GByteArray *input, const char *folder)
{
    g_autoptr(GPtrArray) parts = fuzz_split(input, HEAD + 1);
    g_autoptr(GByteArray) file = g_byte_array_new();
    fuzz_seal(file, "PONT", 0, parts, HEAD, parts->len);
    g_autofree char *path = fuzz_write(folder, "point.flex", file->data, file->len);
    enum use use = fuzz_knobs_of(parts).use % USES;
    struct qf_error error;
    struct qf_point point;
    bool opened = qf_point_open(&point, path, &error) || fuzz_refused(&error, QF_FAILED);
    if (use == DESCRIBE) {
        read_origin(path);
        describe_point(path);
    } else if (opened && use == EXPORT) {
        export_point(&point, folder);
    } else if (opened && use == REWRITE) {
        rewrite_point(path, folder);
    } else if (opened) {
        time_point(&point, parts->pdata[KEYS], use % TIMINGS);
    }
    qf_point_release(&point);
    return opened;
}

const struct fuzz_reader fuzz_point = {"point", add_seeds, mutate, read_point};
