#include "functional-warm/log.h"

#include <glib.h>

#include "functional-warm/arena.h"

/* Past the limit: what was last made room for, then a block's fetches and accesses. */
enum { SLACK_ENTRIES = 2 * QF_MAX_BLOCK_LENGTH, FIRST_ENTRIES = 1 << 14 };

/* Puts what is kept from `start` on at `entries`, which has room for so many. */
static void move(struct qf_log *log, size_t start, struct qf_entry *entries, size_t room)
{
    memmove(entries, qf_log_at(log, start), (log->end - start) * sizeof *entries);
    log->origin = (uintptr_t)entries - start * sizeof *entries;
    log->start = start;
    log->limit = start + room;
}

void qf_log_init(struct qf_log *log)
{
    struct qf_entry *entries = qf_arena_take(FIRST_ENTRIES + SLACK_ENTRIES, sizeof *entries);
    *log = (struct qf_log){.origin = (uintptr_t)entries, .end = 1};
    move(log, log->end, entries, FIRST_ENTRIES);
}

void qf_log_grow(struct qf_log *log)
{
    struct qf_entry *old = qf_log_at(log, log->start);
    size_t room = log->limit - log->start;
    move(log, log->start, qf_arena_take(2 * room + SLACK_ENTRIES, sizeof *old), 2 * room);
    qf_arena_abandon(old, room * sizeof *old);
}

/* Entries move only once as many can go, so that overlapping windows cost no more than others. */
void qf_log_drop_before(struct qf_log *log, size_t position)
{
    if (position - log->start > log->end - position) {
        move(log, position, qf_log_at(log, log->start), log->limit - log->start);
    }
}

void qf_log_widen_access(struct qf_log *log, size_t position, uint64_t vaddr, unsigned size)
{
    if (position < log->start) {
        return;
    }
    struct qf_entry *access = qf_log_at(log, position);
    unsigned had = qf_page_offset(access->place), first = MIN(had, qf_page_offset(vaddr));
    unsigned end = MAX(had + qf_site_bytes(access->what), qf_page_offset(vaddr) + size);
    *access =
        (struct qf_entry){access->place - had + first, qf_site_resized(access->what, end - first)};
}

void qf_log_add(struct qf_log *log, struct qf_event event)
{
    qf_log_make_room(log);
    struct qf_entry *head = qf_log_at(log, log->end);
    *head = (struct qf_entry){.what = qf_what(QF_ENTRY_OTHER, 0)};
    memcpy(head + 1, &event, sizeof event);
    log->end += QF_OTHER_ENTRIES;
}
