#include "qflex/consolidate/census.h"

#include <inttypes.h>

#include "base/file.h"
#include "qflex/consolidate/census-points.h"
#include "qflex/consolidate/census-runs.h"
#include "qflex/progress.h"
#include "qflex/study/memo.h"

#define MOST_FILE_BYTES (UINT64_C(1) << 32) /* for 1 TiB of constant pages */

/*
 * The file is no format of its own, for only the build that wrote it reads it: a seal over the
 * inputs and the rest, then the bytes of the pages.
 */
struct cache {
    char *path;
    struct qf_id build, question;
};

/* All sizes and parts of a library share its id, so the question names the points too. */
static bool cache_init(struct cache *cache, const struct qf_library *library, uint64_t extra_cycles,
                       const char *folder, struct qf_error *error)
{
    g_autofree char *question = g_strdup_printf(
        "%s %s %" PRIu64, library->id.text,
        qf_id_of(library->checksums, library->count * sizeof *library->checksums).text,
        extra_cycles);
    cache->question = qf_id_of(question, strlen(question));
    cache->path =
        g_strdup_printf("%s/%s-%.8s.census", folder, library->id.text, cache->question.text);
    return qf_build_id(&cache->build, error);
}

static struct qf_id seal_of(const struct cache *cache, const void *pages, size_t bytes)
{
    g_autofree char *text =
        g_strjoin(" ", cache->build.text, cache->question.text, qf_id_of(pages, bytes).text, NULL);
    return qf_id_of(text, strlen(text));
}

static GArray *load(const struct cache *cache)
{
    struct qf_error ignored;
    g_autoptr(GBytes) file = g_file_test(cache->path, G_FILE_TEST_IS_REGULAR)
                                 ? qf_file_read(cache->path, MOST_FILE_BYTES, &ignored)
                                 : NULL;
    if (!file || g_bytes_get_size(file) < QF_ID_DIGITS) {
        return NULL;
    }
    const char *seal = g_bytes_get_data(file, NULL), *pages = seal + QF_ID_DIGITS;
    size_t bytes = g_bytes_get_size(file) - QF_ID_DIGITS;
    if (memcmp(seal, seal_of(cache, pages, bytes).text, QF_ID_DIGITS) != 0) {
        return NULL;
    }
    return g_array_append_vals(g_array_new(false, false, sizeof(struct qf_constant_page)), pages,
                               (unsigned)(bytes / sizeof(struct qf_constant_page)));
}

static bool save(const struct cache *cache, const GArray *pages, struct qf_error *error)
{
    size_t bytes = pages->len * sizeof(struct qf_constant_page);
    g_autoptr(GString) file = g_string_new(seal_of(cache, pages->data, bytes).text);
    g_string_append_len(file, pages->data, (gssize)bytes);
    return qf_file_write(cache->path, file->str, file->len, error);
}

static bool is_constant(const struct qf_census *census, size_t page)
{
    return census->flags[page] == QF_CENSUS_TOUCHED;
}

static GArray *list_constant(const struct qf_census *census, size_t *touched)
{
    GArray *pages = g_array_new(false, false, sizeof(struct qf_constant_page));
    *touched = 0;
    for (size_t page = 0; page < census->pages; page++) {
        struct qf_constant_page constant = {QF_CENSUS_FIRST_PAGE + page, census->contents[page]};
        *touched += census->flags[page] & QF_CENSUS_TOUCHED;
        if (is_constant(census, page)) {
            g_array_append_val(pages, constant);
        }
    }
    return pages;
}

static GArray *take(const struct qf_library *library, uint64_t extra_cycles, struct qf_error *error)
{
    struct qf_census census = {0};
    struct qf_progress progress;
    size_t disputed = 0, touched = 0;
    qf_progress_start(&progress, "census");
    bool done = qf_census_run(&census, library, extra_cycles, &progress, error) &&
                qf_census_consult_points(&census, library, &disputed, &progress, error);
    GArray *pages = done ? list_constant(&census, &touched) : NULL;
    if (pages) {
        qf_progress_finish(&progress, "%u of the %zu pages that %s touches are constant",
                           pages->len, touched, library->workload);
    }
    if (pages && disputed > 0) {
        qf_say("census: %zu more seemed so, but a point has a write to them", disputed);
    }
    qf_census_release(&census);
    return pages;
}

GArray *qf_census_get(const struct qf_library *library, uint64_t extra_cycles,
                      const char *cache_folder, struct qf_error *error)
{
    struct cache cache;
    bool ready = cache_init(&cache, library, extra_cycles, cache_folder, error);
    GArray *pages = ready ? load(&cache) : NULL;
    if (ready && !pages) {
        pages = take(library, extra_cycles, error);
        if (pages && !(qf_folder_make(cache_folder, error) && save(&cache, pages, error))) {
            g_clear_pointer(&pages, g_array_unref);
        }
    }
    g_free(cache.path);
    return pages;
}

GArray *qf_census_read(const struct qf_library *library, uint64_t extra_cycles,
                       const char *cache_folder, struct qf_error *error)
{
    struct cache cache;
    bool ready = cache_init(&cache, library, extra_cycles, cache_folder, error);
    GArray *pages = ready ? load(&cache) : NULL;
    if (ready && !pages) {
        qf_fail(error, "the census of %s, %s, is missing, damaged or of another build of qflex",
                library->folder, cache.path);
        qf_hint(error, "run 'qflex consolidate' again, with the same qflex on every machine");
    }
    g_free(cache.path);
    return pages;
}
