#include "functional-warm/extraction.h"

#define NONE UINT32_MAX

static uint32_t page_index(struct qf_extraction *out, uint32_t number)
{
    if (number >= out->page_indexes->len) {
        g_array_set_size(out->page_indexes, number + 1);
    }
    uint32_t *index = &g_array_index(out->page_indexes, uint32_t, number);
    if (*index == 0) {
        *index = g_array_append_vals(out->pages, qf_recorder_page_of(number), 1)->len;
    }
    return *index - 1;
}

static uint64_t pc_of(const struct qf_event *logged)
{
    const struct qf_page *page = qf_recorder_page_of(logged->ref);
    const struct qf_code *code = qf_handle_code(logged->value);
    return page->vaddr + (code->paddr & ((UINT64_C(1) << page->shift) - 1));
}

static uint32_t block_index(struct qf_extraction *out, const struct qf_event *logged)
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
static struct qf_event *copy_block(struct qf_extraction *out, struct qf_event *to,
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
static struct qf_event *copy_others(const struct qf_extraction *out, struct qf_event *to,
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

size_t qf_extraction_copy(struct qf_extraction *out, struct qf_event *events,
                          struct qf_log_mark *start, const struct qf_log_mark *end)
{
    const struct qf_log *log = start->log;
    const struct qf_event *first = log->events + (start->position - log->dropped);
    const struct qf_event *last = log->events + (end->position - log->dropped);
    struct qf_event *to = events;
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
            to = copy_others(out, to, first, next, &start->has_waker);
        }
    }
    return (size_t)(to - events);
}

void qf_extraction_init(struct qf_extraction *out, uint64_t start_cycle)
{
    static uint32_t extractions;
    *out = (struct qf_extraction){.serial = ++extractions,
                                  .pages = g_array_new(false, false, sizeof(struct qf_page)),
                                  .blocks = g_array_new(false, false, sizeof(struct qf_block)),
                                  .words = g_array_new(false, false, sizeof(uint32_t)),
                                  .earlier_blocks = g_array_new(false, false, sizeof(uint32_t)),
                                  .page_indexes = g_array_new(false, true, sizeof(uint32_t)),
                                  .start_cycle = start_cycle};
}

void qf_extraction_release(struct qf_extraction *out)
{
    GArray *arrays[] = {out->pages, out->blocks, out->words, out->earlier_blocks,
                        out->page_indexes};
    for (size_t i = 0; i < G_N_ELEMENTS(arrays); i++) {
        g_array_unref(arrays[i]);
    }
}

static struct qf_events extract_core(struct qf_extraction *out, struct qf_log_mark start,
                                     const struct qf_log_mark *end, uint64_t cycles)
{
    struct qf_events events = {.items = g_new(struct qf_event, end->position - start.position + 1)};
    events.count = qf_extraction_copy(out, events.items, &start, end);
    if (end->asleep) {
        events.items[events.count++] = (struct qf_event){.kind = QF_EVENT_IDLE, .value = cycles};
    }
    return events;
}

void qf_recorder_extract(struct qf_window *window, const struct qf_recorder_mark *start,
                         const struct qf_recorder_mark *end)
{
    struct qf_extraction out;
    qf_extraction_init(&out, start->cycle);
    window->cycles = end->cycle - start->cycle;
    window->core_count = start->core_count;
    window->cores = g_new(struct qf_events, window->core_count);
    for (unsigned core = 0; core < window->core_count; core++) {
        window->cores[core] =
            extract_core(&out, start->cores[core], &end->cores[core], window->cycles);
    }
    window->program.pages = g_array_steal(out.pages, &window->program.page_count);
    window->program.blocks = g_array_steal(out.blocks, &window->program.block_count);
    window->program.words = g_array_steal(out.words, &window->program.word_count);
    qf_extraction_release(&out);
}
