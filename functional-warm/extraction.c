#include "functional-warm/extraction.h"

#include "base/inline.h"
#include "functional-warm/code.h"

#define NONE UINT32_MAX

enum { PREFETCH_BYTES = 1024 };

struct qf_bound_slot {
    uint64_t vaddr; /* of its 4 KiB */
    uint32_t page;  /* in the program; NONE until an event has used the slot's page */
    uint32_t seen;
};

/* The block that a code last ran as. */
struct latest_run {
    uint32_t block; /* 1 + its index; 0 if the code has none */
    uint32_t page;  /* 1 + its page's index; 0 if the code has no block, or is cut */
};

/* Where one core's copy has got to. */
struct cursor {
    struct qf_extraction *out;
    struct qf_bound_slot *slots;
    struct qf_event *events;
    size_t count;
    size_t block;     /* the latest block's event, while it awaits its `value`; else SIZE_MAX */
    uint64_t pc;      /* of that block */
    unsigned retired; /* its accesses count only below this index */
    bool is_plain;    /* it is whole, and no other event waits for its end */
    bool *waker_is_outside;
};

static void bind(struct qf_extraction *out, struct qf_bound_slot *slots,
                 const struct qf_binding *binding)
{
    uint32_t seen = qf_page_set_add(&out->seen, &binding->page);
    slots[binding->slot] = (struct qf_bound_slot){binding->page.vaddr + qf_binding_offset(binding),
                                                  out->seen.pages[seen].index, seen};
}

static struct qf_bound_slot *slots_from(struct qf_extraction *out, const struct qf_log_mark *start)
{
    struct qf_bound_slot **slots = &out->slots[start->core];
    if (!*slots) {
        *slots = g_new0(struct qf_bound_slot, QF_SLOTS);
        const struct qf_binding *bindings = qf_recorder_bindings(start);
        for (unsigned slot = 0; slot < QF_SLOTS; slot++) {
            if (bindings[slot].what != 0) {
                bind(out, *slots, &bindings[slot]);
            }
        }
    }
    return *slots;
}

static uint32_t page_index(struct qf_extraction *out, struct qf_bound_slot *slot)
{
    struct qf_seen_page *seen = &out->seen.pages[slot->seen];
    if (seen->index == NONE) {
        seen->index = g_array_append_val(out->pages, seen->page)->len - 1;
    }
    return slot->page = seen->index;
}

static uint32_t find_block(const struct qf_extraction *out, uint32_t first, uint32_t page)
{
    uint32_t index = first;
    while (g_array_index(out->blocks, struct qf_block, index).page != page) {
        index = g_array_index(out->next_blocks, uint32_t, index);
        if (index == first) {
            return NONE;
        }
    }
    return index;
}

static uint32_t block_index(struct qf_extraction *out, const struct qf_code *code, uint64_t pc,
                            uint32_t page)
{
    struct latest_run *run = &g_array_index(out->codes, struct latest_run, code->number);
    uint32_t index = run->block ? find_block(out, run->block - 1, page) : NONE;
    if (index == NONE) {
        struct qf_block block = {pc, page, out->words->len, code->length, code->user};
        index = g_array_append_val(out->blocks, block)->len - 1;
        g_array_append_vals(out->words, code->words, code->length);
        uint32_t *next = (void *)g_array_append_val(out->next_blocks, index)->data;
        if (run->block) {
            next[index] = next[run->block - 1];
            next[run->block - 1] = index;
        }
    }
    *run = (struct latest_run){index + 1, code->is_cut ? 0 : page + 1};
    return index;
}

static void end_block(struct cursor *at)
{
    GArray *others = at->out->others;
    if (others->len > 0) {
        memcpy(&at->events[at->count], others->data, others->len * sizeof *at->events);
        at->count += others->len;
        g_array_set_size(others, 0);
    }
    at->block = SIZE_MAX;
    at->is_plain = false;
}

static void lead_to(struct cursor *at, uint64_t pc)
{
    if (at->block != SIZE_MAX) {
        at->events[at->block].value = pc;
        at->block = SIZE_MAX;
    }
}

static void copy_block(struct cursor *at, const struct qf_entry *entry, bool left_out)
{
    struct qf_bound_slot *slot = &at->slots[qf_entry_slot(entry)];
    const struct qf_code *code = qf_code_numbered(qf_what_detail(entry->what));
    at->pc = slot->vaddr + qf_page_offset(entry->place);
    at->retired = left_out ? 0 : code->length;
    lead_to(at, at->pc);
    end_block(at);
    if (at->retired > 0) {
        at->is_plain = !code->is_cut;
        at->block = at->count++;
        at->events[at->block] =
            (struct qf_event){.kind = QF_EVENT_BLOCK,
                              .ref = block_index(at->out, code, at->pc, page_index(at->out, slot)),
                              .value = at->pc + 4 * (uint64_t)at->retired};
    }
}

static inline struct qf_event access_event(struct qf_entry entry, const struct qf_bound_slot *slot,
                                           uint64_t pc)
{
    return (struct qf_event){slot->vaddr + qf_page_offset(entry.place), slot->page,
                             (uint16_t)qf_site_index(entry.what, pc),
                             (uint8_t)qf_site_bytes(entry.what), qf_site_kind(entry.what)};
}

static void copy_access(struct cursor *at, const struct qf_entry *entry)
{
    struct qf_bound_slot *slot = &at->slots[qf_entry_slot(entry)];
    if (qf_site_index(entry->what, at->pc) < at->retired) {
        page_index(at->out, slot);
        at->events[at->count++] = access_event(*entry, slot, at->pc);
    }
}

static void copy_other(struct cursor *at, struct qf_event event)
{
    if (event.kind == QF_EVENT_EXCEPTION) {
        lead_to(at, event.value);
        event.value = 0;
    } else if (event.kind == QF_EVENT_IDLE) {
        event.value -= at->out->start_cycle;
        event.ref = *at->waker_is_outside ? 0 : event.ref;
        *at->waker_is_outside = false;
    }
    g_array_append_val(at->out->others, event);
    at->is_plain = false;
}

static void copy_any(struct cursor *at, const struct qf_entry *entry, bool left_out)
{
    enum qf_entry_kind kind = qf_what_kind(entry->what);
    if (kind == QF_ENTRY_BINDING) {
        bind(at->out, at->slots, qf_entry_binding(entry));
    } else if (kind == QF_ENTRY_OTHER) {
        copy_other(at, qf_entry_event(entry));
    } else if (kind & QF_ENTRY_BLOCK) {
        copy_block(at, entry, left_out);
    } else if (!(kind & QF_ENTRY_FETCH)) {
        copy_access(at, entry);
    }
}

/*
 * The common case of copy_any: whole blocks as they last ran, and pages that have their indexes.
 * Returns the first entry that is not such a case.
 */
static QF_NEVER_INLINE const struct qf_entry *
copy_plain(struct cursor *at, const struct qf_entry *next, const struct qf_entry *end)
{
    const struct latest_run *runs = &g_array_index(at->out->codes, struct latest_run, 0);
    const struct qf_bound_slot *slots = at->slots;
    struct qf_event *to = &at->events[at->count], *block = &at->events[at->block];
    uint64_t pc = at->pc;
    for (; next < end; next++) {
        struct qf_entry entry = *next;
        const struct qf_bound_slot *slot = &slots[qf_place_slot(entry.place)];
        if (entry.what < qf_what(QF_ENTRY_BLOCK, 0)) {
            if (G_UNLIKELY(slot->page == NONE)) {
                break;
            }
            *to++ = access_event(entry, slot, pc);
        } else if (entry.what < qf_what(QF_ENTRY_FETCH, 0)) {
            const struct latest_run *run = &runs[qf_what_detail(entry.what)];
            if (G_UNLIKELY(run->page != slot->page + UINT64_C(1))) {
                break;
            }
            __builtin_prefetch((const char *)next + PREFETCH_BYTES);
            __builtin_prefetch((char *)to + PREFETCH_BYTES, 1);
            block->value = pc = slot->vaddr + qf_page_offset(entry.place);
            block = to++;
            *block = (struct qf_event){.kind = QF_EVENT_BLOCK, .ref = run->block - 1};
            next += next[1].what == qf_what(QF_ENTRY_FETCH, 0); /* with no branch to mispredict */
        } else if (qf_what_is_rare(entry.what)) {
            break;
        }
    }
    at->count = (size_t)(to - at->events);
    at->block = (size_t)(block - at->events);
    at->pc = pc;
    at->retired = QF_MAX_BLOCK_LENGTH;
    return next;
}

size_t qf_extraction_copy(struct qf_extraction *out, struct qf_event *events,
                          struct qf_log_mark *start, const struct qf_log_mark *end)
{
    g_array_set_size(out->codes, qf_code_numbers());
    struct cursor at = {.out = out,
                        .slots = slots_from(out, start),
                        .events = events,
                        .block = SIZE_MAX,
                        .waker_is_outside = &start->has_waker};
    const struct qf_log *log = start->log;
    const struct qf_entry *entry = qf_log_at(log, start->position);
    const struct qf_entry *last_block = qf_log_at(log, MAX(end->latest_block, start->position));
    for (; entry < qf_log_at(log, end->position); entry += qf_entry_span(entry)) {
        if (at.is_plain && entry < last_block) {
            entry = copy_plain(&at, entry, last_block);
        }
        /* Where the very last block leads is not known yet, unless it ends in a sleep. */
        copy_any(&at, entry, entry == last_block && !end->asleep);
    }
    end_block(&at);
    return at.count;
}

void qf_extraction_init(struct qf_extraction *out, uint64_t start_cycle)
{
    *out = (struct qf_extraction){.pages = g_array_new(false, false, sizeof(struct qf_page)),
                                  .blocks = g_array_new(false, false, sizeof(struct qf_block)),
                                  .words = g_array_new(false, false, sizeof(uint32_t)),
                                  .next_blocks = g_array_new(false, false, sizeof(uint32_t)),
                                  .codes = g_array_new(false, true, sizeof(struct latest_run)),
                                  .others = g_array_new(false, false, sizeof(struct qf_event)),
                                  .start_cycle = start_cycle};
}

void qf_extraction_release(struct qf_extraction *out)
{
    GArray *arrays[] = {out->pages,       out->blocks, out->words,
                        out->next_blocks, out->codes,  out->others};
    for (size_t i = 0; i < G_N_ELEMENTS(arrays); i++) {
        g_array_unref(arrays[i]);
    }
    for (unsigned core = 0; core < QF_MAX_CORES; core++) {
        g_free(out->slots[core]);
    }
    qf_page_set_release(&out->seen);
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
