#include "functional-warm/recorder.h"

#include <string.h>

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

const struct qf_page *qf_recorder_page_of(uint32_t number)
{
    return pages->pdata[number];
}

void qf_recorder_renumber(const struct qf_recorder_mark *mark)
{
    g_autoptr(GPtrArray) old = g_steal_pointer(&pages);
    g_hash_table_unref(page_numbers);
    qf_recorder_start();
    for (unsigned core = 0; core < mark->core_count; core++) {
        struct qf_log *log = mark->cores[core].log;
        for (size_t i = mark->cores[core].position - log->dropped; i < log->count; i++) {
            struct qf_event *event = &log->events[i];
            if (event->kind == QF_EVENT_BLOCK || qf_event_is_access(event)) {
                event->ref = qf_recorder_page(old->pdata[event->ref]);
            }
        }
    }
}
