#include "functional-warm/recorder.h"

#include <string.h>

#define NONE UINT32_MAX

bool qf_recording;

static GPtrArray *pages;
static GHashTable *page_numbers;

void qf_log_make_room(struct qf_log *log)
{
    if (!qf_log_has_room(log)) {
        log->room = MAX(2 * log->room, 4 * QF_MAX_BLOCK_LENGTH);
        log->events = g_renew(struct qf_event, log->events, log->room);
    }
}

void qf_log_add(struct qf_log *log, struct qf_event event)
{
    qf_log_make_room(log);
    qf_log_put(log, event);
}

void qf_log_cut_block(struct qf_log *log, unsigned retired)
{
    for (size_t i = log->count; i-- > 0;) {
        if (log->events[i].kind == QF_EVENT_BLOCK) {
            log->events[i].index = (uint16_t)retired;
            return;
        }
    }
}

void qf_log_widen_access(struct qf_log *log, uint64_t vaddr, unsigned size)
{
    struct qf_event *event = &log->events[log->count - 1];
    uint64_t end = MAX(event->value + event->size, vaddr + size);
    event->value = MIN(event->value, vaddr);
    event->size = (uint8_t)(end - event->value);
}

static guint hash_page(gconstpointer key)
{
    const struct qf_page *page = key;
    return (guint)((page->vaddr >> page->shift) * 31 + (page->paddr >> page->shift) + page->asid);
}

static gboolean same_page(gconstpointer left, gconstpointer right)
{
    const struct qf_page *a = left, *b = right;
    return a->vaddr == b->vaddr && a->paddr == b->paddr && a->asid == b->asid &&
           a->shift == b->shift && a->levels == b->levels && a->global == b->global &&
           a->device == b->device && memcmp(a->walk, b->walk, sizeof a->walk) == 0;
}

void qf_recorder_start(void)
{
    qf_recording = true;
    pages = g_ptr_array_new_with_free_func(g_free);
    page_numbers = g_hash_table_new(hash_page, same_page);
}

uint32_t qf_recorder_page(const struct qf_page *page)
{
    gpointer number;
    if (!g_hash_table_lookup_extended(page_numbers, page, NULL, &number)) {
        number = GUINT_TO_POINTER(pages->len);
        g_ptr_array_add(pages, g_memdup2(page, sizeof *page));
        g_hash_table_insert(page_numbers, pages->pdata[pages->len - 1], number);
    }
    return GPOINTER_TO_UINT(number);
}

void qf_recorder_drop_before(const struct qf_recorder_mark *mark)
{
    for (unsigned core = 0; core < mark->core_count; core++) {
        struct qf_log *log = mark->cores[core].log;
        size_t unneeded = mark->cores[core].position - log->dropped;
        if (unneeded > 0 && unneeded >= log->count / 2) {
            log->count -= unneeded;
            log->dropped += unneeded;
            memmove(log->events, log->events + unneeded, log->count * sizeof *log->events);
        }
    }
}

void qf_recorder_stop(void)
{
    qf_recording = false;
    g_clear_pointer(&page_numbers, g_hash_table_unref);
    g_clear_pointer(&pages, g_ptr_array_unref);
}

/* A window being built. It numbers pages and blocks in order of first use. */
struct extraction {
    uint32_t serial;
    GArray *pages, *blocks, *words;
    GArray *earlier_blocks; /* for each block, the one before it with the same code */
    uint32_t *page_indexes; /* for each of the log's pages */
    uint64_t start_cycle;
};

static uint32_t page_index(struct extraction *out, uint32_t number)
{
    if (out->page_indexes[number] == NONE) {
        out->page_indexes[number] = out->pages->len;
        g_array_append_vals(out->pages, pages->pdata[number], 1);
    }
    return out->page_indexes[number];
}

static uint64_t pc_of(const struct qf_event *logged)
{
    const struct qf_page *page = pages->pdata[logged->ref];
    const struct qf_code *code = qf_handle_code(logged->value);
    return page->vaddr + (code->paddr & ((UINT64_C(1) << page->shift) - 1));
}

static uint32_t block_index(struct extraction *out, const struct qf_event *logged)
{
    struct qf_code *code = qf_handle_code(logged->value);
    uint32_t page = page_index(out, logged->ref);
    uint32_t latest = code->extraction == out->serial ? code->latest_block : NONE;
    for (uint32_t i = latest; i != NONE; i = g_array_index(out->earlier_blocks, uint32_t, i)) {
        const struct qf_block *block = &g_array_index(out->blocks, struct qf_block, i);
        if (block->page == page && block->length == logged->index) {
            return i;
        }
    }
    struct qf_block block = {pc_of(logged), page, out->words->len, logged->index, code->user};
    code->extraction = out->serial;
    code->latest_block = out->blocks->len;
    g_array_append_val(out->blocks, block);
    g_array_append_val(out->earlier_blocks, latest);
    g_array_append_vals(out->words, code->words, block.length);
    return code->latest_block;
}

/* Copies the block at `first` and its accesses. The events up to `next` are logged after it. */
static struct qf_event *copy_block(struct extraction *out, struct qf_event *to,
                                   const struct qf_event *first, const struct qf_event *next,
                                   uint64_t next_pc)
{
    struct qf_event *block = to++;
    *block =
        (struct qf_event){.kind = QF_EVENT_BLOCK, .ref = block_index(out, first), .value = next_pc};
    for (const struct qf_event *event = first + 1; event < next; event++) {
        if (qf_event_is_access(event) && event->index < first->index) {
            *to = *event;
            to++->ref = page_index(out, event->ref);
        } else if (event->kind == QF_EVENT_EXCEPTION) {
            block->value = event->value;
        }
    }
    return to;
}

/* Copies what is neither a block nor an access. */
static struct qf_event *copy_others(const struct extraction *out, struct qf_event *to,
                                    const struct qf_event *first, const struct qf_event *next,
                                    bool *waker_is_outside)
{
    for (const struct qf_event *event = first; event < next; event++) {
        if (event->kind == QF_EVENT_BLOCK || qf_event_is_access(event)) {
            continue;
        }
        *to = *event;
        if (event->kind == QF_EVENT_EXCEPTION) {
            to->value = 0;
        } else if (event->kind == QF_EVENT_IDLE) {
            to->value -= out->start_cycle;
            to->ref = *waker_is_outside ? 0 : to->ref;
            *waker_is_outside = false;
        }
        to++;
    }
    return to;
}

static struct qf_events extract_core(struct extraction *out, const struct qf_log_mark *start,
                                     const struct qf_log_mark *end, uint64_t cycles)
{
    const struct qf_log *log = start->log;
    size_t count = end->position - start->position;
    const struct qf_event *first = log->events + (start->position - log->dropped);
    const struct qf_event *last = first + count;
    struct qf_event *events = g_new(struct qf_event, count + 1), *to = events;
    bool waker_is_outside = start->has_waker;
    for (const struct qf_event *next; first < last; first = next) {
        bool only_accesses = first->kind == QF_EVENT_BLOCK;
        for (next = first + 1; next < last && next->kind != QF_EVENT_BLOCK; next++) {
            only_accesses &= qf_event_is_access(next);
        }
        /* Where the very last block leads is not known yet, unless it ends in a sleep. */
        if (first->kind == QF_EVENT_BLOCK && first->index > 0 && (next < last || end->asleep)) {
            to = copy_block(out, to, first, next,
                            next < last ? pc_of(next) : pc_of(first) + 4 * (uint64_t)first->index);
        }
        if (!only_accesses) {
            to = copy_others(out, to, first, next, &waker_is_outside);
        }
    }
    if (end->asleep) {
        *to++ = (struct qf_event){.kind = QF_EVENT_IDLE, .value = cycles};
    }
    return (struct qf_events){events, (size_t)(to - events)};
}

static void *take_array(GArray *array, size_t *count)
{
    *count = array->len;
    return g_array_free(array, false);
}

void qf_recorder_extract(struct qf_window *window, const struct qf_recorder_mark *start,
                         const struct qf_recorder_mark *end)
{
    static uint32_t extractions;
    size_t page_count = pages->len;
    struct extraction out = {.serial = ++extractions,
                             .pages = g_array_new(false, false, sizeof(struct qf_page)),
                             .blocks = g_array_new(false, false, sizeof(struct qf_block)),
                             .words = g_array_new(false, false, sizeof(uint32_t)),
                             .earlier_blocks = g_array_new(false, false, sizeof(uint32_t)),
                             .page_indexes = g_new(uint32_t, page_count),
                             .start_cycle = start->cycle};
    for (size_t i = 0; i < page_count; i++) {
        out.page_indexes[i] = NONE;
    }
    window->cycles = end->cycle - start->cycle;
    window->core_count = start->core_count;
    window->cores = g_new(struct qf_events, window->core_count);
    for (unsigned core = 0; core < window->core_count; core++) {
        window->cores[core] =
            extract_core(&out, &start->cores[core], &end->cores[core], window->cycles);
    }
    window->program.pages = take_array(out.pages, &window->program.page_count);
    window->program.blocks = take_array(out.blocks, &window->program.block_count);
    window->program.words = take_array(out.words, &window->program.word_count);
    g_array_unref(out.earlier_blocks);
    g_free(out.page_indexes);
}
