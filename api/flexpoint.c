/* Copies field by field, so that the structs of flexpoint/ stay free to change. */
#include <qflex/flexpoint.h>

#include "api/failure.h"
#include "flexpoint/library.h"

/*
 * The enums of events, exceptions, flushes and line states are converted by casts. That holds
 * because their values are stored in points, and so are as fixed as the public ones.
 */

enum { LINE_BYTES = 64, TOUCHED_PAGE_BYTES = 4096 };

struct qflex_library {
    struct qf_library list;
    struct qflex_library_info info;
};

struct qflex_point {
    struct qf_point whole;
    struct qflex_point_info info;
    char *warmed_for;
    struct qflex_page *pages;
};

struct qflex_cursor {
    const struct qflex_point *point;
    struct qf_events left;
    const struct qf_block *block; /* the latest */
    struct qflex_event event;
};

struct qflex_library *qflex_library_open(const char *folder, struct qflex_error *error)
{
    struct qf_error fault;
    struct qflex_library *library = g_new0(struct qflex_library, 1);
    const struct qf_library *list = &library->list;
    g_autofree char *inner = g_build_filename(folder, "library", NULL);
    /* Absolute, since points may be opened after the caller has changed its folder. */
    g_autofree char *start = g_path_is_absolute(folder) ? g_strdup("/") : g_get_current_dir();
    g_autofree char *path =
        g_build_filename(start, g_file_test(inner, G_FILE_TEST_IS_DIR) ? inner : folder, NULL);
    if (!qf_library_read(&library->list, path, &fault)) {
        qflex_library_close(library);
        qf_api_fail(error, &fault);
        return NULL;
    }
    library->info = (struct qflex_library_info){.version = list->version,
                                                .id = list->id.text,
                                                .checkpoint_id = list->checkpoint.text,
                                                .workload = list->workload,
                                                .recipe = list->recipe,
                                                .points = list->count,
                                                .planned = list->planned,
                                                .threshold_cycles = list->threshold_cycles,
                                                .interval_cycles = list->interval_cycles,
                                                .window_cycles = list->window_cycles};
    return library;
}

void qflex_library_close(struct qflex_library *library)
{
    if (library) {
        qf_library_release(&library->list);
        g_free(library);
    }
}

const struct qflex_library_info *qflex_library_describe(const struct qflex_library *library)
{
    return &library->info;
}

bool qflex_library_place(const struct qflex_library *library, size_t index,
                         struct qflex_place *place)
{
    if (index >= library->list.count) {
        return false;
    }
    const struct qf_place *own = &library->list.places[index];
    *place = (struct qflex_place){own->number, own->cycle, own->epoch};
    return true;
}

static void describe(struct qflex_point *point)
{
    const struct qf_point *whole = &point->whole;
    const struct qf_program *program = &whole->window.program;
    point->warmed_for = qf_target_warmed_keys(&whole->target);
    point->info = (struct qflex_point_info){.version = whole->version,
                                            .cores = whole->window.core_count,
                                            .warmed_for = point->warmed_for,
                                            .library_id = whole->origin.library.text,
                                            .checkpoint_id = whole->origin.checkpoint.text,
                                            .epoch = whole->origin.epoch,
                                            .start_cycle = whole->origin.start_cycle,
                                            .cycle = whole->origin.cycle,
                                            .instructions = whole->origin.instructions,
                                            .l2_fill = whole->origin.l2_fill,
                                            .window_cycles = whole->window.cycles,
                                            .frequency_hz = whole->window.frequency};
    point->pages = g_new(struct qflex_page, program->page_count);
    for (size_t i = 0; i < program->page_count; i++) {
        const struct qf_page *page = &program->pages[i];
        point->pages[i] = (struct qflex_page){.vaddr = page->vaddr,
                                              .paddr = page->paddr,
                                              .bytes = UINT64_C(1) << page->shift,
                                              .walk = page->walk,
                                              .levels = page->levels,
                                              .asid = page->asid,
                                              .global = page->global,
                                              .device = page->device};
    }
}

static struct qflex_point *finish_opening(struct qflex_point *point, bool read,
                                          const struct qf_error *fault, struct qflex_error *error)
{
    if (!read) {
        qflex_point_close(point);
        qf_api_fail(error, fault);
        return NULL;
    }
    describe(point);
    return point;
}

struct qflex_point *qflex_library_open_point(const struct qflex_library *library, size_t index,
                                             struct qflex_error *error)
{
    struct qf_error fault;
    struct qflex_point *point = g_new0(struct qflex_point, 1);
    bool read = index < library->list.count
                    ? qf_library_read_point(&library->list, index, &point->whole, &fault)
                    : qf_reject(&fault, "%s has points 0 to %zu, and no point %zu",
                                library->list.folder, library->list.count - 1, index);
    return finish_opening(point, read, &fault, error);
}

struct qflex_point *qflex_point_open(const char *path, struct qflex_error *error)
{
    struct qf_error fault;
    struct qflex_point *point = g_new0(struct qflex_point, 1);
    return finish_opening(point, qf_point_read(&point->whole, path, &fault), &fault, error);
}

void qflex_point_close(struct qflex_point *point)
{
    if (point) {
        qf_point_release(&point->whole);
        g_free(point->warmed_for);
        g_free(point->pages);
        g_free(point);
    }
}

const struct qflex_point_info *qflex_point_describe(const struct qflex_point *point)
{
    return &point->info;
}

bool qflex_point_line(const struct qflex_point *point, unsigned core, enum qflex_cache cache,
                      size_t index, struct qflex_line *line)
{
    const struct qf_warm_state *warm = &point->whole.warm;
    if (core >= warm->core_count) {
        return false;
    }
    const struct qf_warm_cache *lists[] = {[QFLEX_L1I] = &warm->cores[core].l1i,
                                           [QFLEX_L1D] = &warm->cores[core].l1d,
                                           [QFLEX_L2] = &warm->l2};
    if ((size_t)cache >= G_N_ELEMENTS(lists) || index >= lists[cache]->count) {
        return false;
    }
    const struct qf_warm_line *own = &lists[cache]->lines[index];
    *line =
        (struct qflex_line){own->line * LINE_BYTES, own->age, (enum qflex_line_state)own->state};
    return true;
}

bool qflex_point_translation(const struct qflex_point *point, unsigned core, enum qflex_tlb tlb,
                             size_t index, struct qflex_translation *translation)
{
    if (core >= point->whole.warm.core_count) {
        return false;
    }
    const struct qf_warm_core *warm = &point->whole.warm.cores[core];
    const struct qf_warm_tlb *lists[] = {[QFLEX_ITLB] = &warm->itlb,
                                         [QFLEX_DTLB] = &warm->dtlb,
                                         [QFLEX_STLB] = &warm->stlb,
                                         [QFLEX_WALK_CACHE] = &warm->walk_cache};
    if ((size_t)tlb >= G_N_ELEMENTS(lists) || index >= lists[tlb]->count) {
        return false;
    }
    const struct qf_warm_translation *own = &lists[tlb]->entries[index];
    *translation =
        (struct qflex_translation){own->vaddr, UINT64_C(1) << own->shift, own->asid, own->global};
    return true;
}

bool qflex_point_touch(const struct qflex_point *point, size_t index, struct qflex_touch *touch)
{
    const struct qf_warm_state *warm = &point->whole.warm;
    if (index >= warm->touch_count) {
        return false;
    }
    *touch = (struct qflex_touch){warm->touches[index].page * TOUCHED_PAGE_BYTES,
                                  warm->touches[index].core};
    return true;
}

struct qflex_cursor *qflex_cursor_open(const struct qflex_point *point, unsigned core,
                                       struct qflex_error *error)
{
    if (core >= point->info.cores) {
        struct qf_error fault;
        qf_reject(&fault, "the point has cores 0 to %u, and no core %u", point->info.cores - 1,
                  core);
        qf_api_fail(error, &fault);
        return NULL;
    }
    struct qflex_cursor *cursor = g_new0(struct qflex_cursor, 1);
    cursor->point = point;
    cursor->left = point->whole.window.cores[core];
    return cursor;
}

void qflex_cursor_close(struct qflex_cursor *cursor)
{
    g_free(cursor);
}

/* What blocks and accesses share: instruction `index` of the block, and an address in a page. */
static void locate(struct qflex_cursor *cursor, unsigned index, uint32_t page, uint64_t vaddr)
{
    const struct qf_program *program = &cursor->point->whole.window.program;
    struct qflex_event *event = &cursor->event;
    event->user = cursor->block->user;
    event->pc = cursor->block->pc + index * sizeof *event->code;
    event->code = program->words + cursor->block->first_word + index;
    event->page = &cursor->point->pages[page];
    event->paddr = qf_page_paddr(&program->pages[page], vaddr);
}

const struct qflex_event *qflex_cursor_next(struct qflex_cursor *cursor)
{
    if (cursor->left.count == 0) {
        return NULL;
    }
    const struct qf_event *own = cursor->left.items++;
    cursor->left.count--;
    struct qflex_event *event = &cursor->event;
    *event = (struct qflex_event){.kind = (enum qflex_event_kind)own->kind};
    switch ((enum qf_event_kind)own->kind) {
    case QF_EVENT_BLOCK:
        cursor->block = &cursor->point->whole.window.program.blocks[own->ref];
        locate(cursor, 0, cursor->block->page, cursor->block->pc);
        event->instructions = cursor->block->length;
        event->next_pc = own->value;
        break;
    case QF_EVENT_LOAD:
    case QF_EVENT_STORE:
    case QF_EVENT_PREFETCH_READ:
    case QF_EVENT_PREFETCH_WRITE:
        locate(cursor, own->index, own->ref, own->value);
        event->vaddr = own->value;
        event->bytes = own->size;
        break;
    case QF_EVENT_EXCEPTION:
        event->exception = (enum qflex_exception)own->ref;
        break;
    case QF_EVENT_IDLE:
        event->cycles = own->value;
        event->core = (int)own->ref - 1;
        break;
    case QF_EVENT_WAKE:
        event->core = (int)own->ref;
        break;
    case QF_EVENT_SPIN:
        event->cycles = own->value;
        break;
    case QF_EVENT_TLB_FLUSH:
        event->flush = (enum qflex_flush)own->size;
        event->vaddr = own->value;
        event->asid = (uint16_t)own->ref;
        break;
    case QF_EVENT_KINDS:
        break;
    }
    return event;
}
