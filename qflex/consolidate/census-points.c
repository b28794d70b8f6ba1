#include "qflex/consolidate/census-points.h"

#include "flexpoint/point-stream.h"

/* Returns 1 if that is news. */
static size_t mark(struct qf_census *census, uint64_t paddr)
{
    uint64_t page = (paddr >> QF_PAGE_SHIFT) - QF_CENSUS_FIRST_PAGE;
    if (page >= census->pages || census->flags[page] & QF_CENSUS_CHANGED) {
        return 0;
    }
    census->flags[page] |= QF_CENSUS_CHANGED;
    return 1;
}

static size_t mark_dirty_lines(struct qf_census *census, const struct qf_warm_cache *cache)
{
    size_t marked = 0;
    for (const struct qf_warm_line *line = cache->lines; line < cache->lines + cache->count;
         line++) {
        if (line->state == QF_LINE_OWNED || line->state == QF_LINE_MODIFIED) {
            marked += mark(census, line->line << QF_LINE_SHIFT);
        }
    }
    return marked;
}

static size_t mark_stores(struct qf_census *census, struct qf_stream *stream, unsigned core)
{
    size_t marked = 0;
    for (struct qf_events events; (events = stream->pull(stream, core)).count > 0;) {
        for (const struct qf_event *event = events.items; event < events.items + events.count;
             event++) {
            if (event->kind == QF_EVENT_STORE || event->kind == QF_EVENT_PREFETCH_WRITE) {
                marked +=
                    mark(census, qf_page_paddr(&stream->program->pages[event->ref], event->value));
            }
        }
    }
    return marked;
}

static bool consult(struct qf_census *census, const struct qf_point *point, size_t *disputed,
                    struct qf_error *error)
{
    struct qf_stream *stream = qf_point_stream_new(point);
    *disputed += mark_dirty_lines(census, &point->warm.l2);
    for (unsigned core = 0; core < point->warm.core_count; core++) {
        *disputed += mark_dirty_lines(census, &point->warm.cores[core].l1d);
        *disputed += mark_stores(census, stream, core);
    }
    return qf_point_stream_finish(stream, error);
}

bool qf_census_consult_points(struct qf_census *census, const struct qf_library *library,
                              size_t *disputed, struct qf_progress *progress,
                              struct qf_error *error)
{
    bool done = true;
    for (size_t i = 0; done && i < library->count; i++) {
        struct qf_point point;
        qf_progress_update(progress, 0, "%s, %zu of %zu points checked", library->workload, i,
                           library->count);
        done = qf_library_open_point(library, i, &point, error) &&
               consult(census, &point, disputed, error);
        qf_point_release(&point);
    }
    return done;
}
