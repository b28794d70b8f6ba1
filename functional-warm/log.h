/*
 * What one modelled core has executed, in the form that is cheapest to write. The callbacks do
 * little else: replay.h takes the log through the caches, and extraction.h cuts windows out of it.
 */
#ifndef QF_FUNCTIONAL_WARM_LOG_H
#define QF_FUNCTIONAL_WARM_LOG_H

#include <string.h>

#include "flexpoint/stream.h"
#include "uarch/target.h"
#include "uarch/tlb.h"

/* One use of a cache line, or the head of a rarer record. */
struct qf_entry {
    /* An offset in 4 KiB, then a slot, which stands for the page that it was last bound to. */
    uint32_t place;
    /* A block's code number or an access's site, with an enum qf_entry_kind in the top bits. */
    uint32_t what;
};

enum { QF_ENTRY_KIND_SHIFT = 28 };

enum qf_entry_kind {
    QF_ENTRY_READ = 0,
    QF_ENTRY_WRITE = 1,
    QF_ENTRY_BLOCK = 2, /* and the fetch of its first line */
    QF_ENTRY_FETCH = 4, /* of another line of that block */

    /* The rest are rare. */
    QF_ENTRY_SPARE = 8,    /* added to one of the above, whose slot is then QF_SPARE_SLOT */
    QF_ENTRY_BINDING = 14, /* the head of a struct qf_binding */
    QF_ENTRY_OTHER = 15,   /* a struct qf_event follows */
};

/* There is a slot for each entry of the MMU's two filters, and one for pages that they lack. */
enum { QF_PORT_SLOTS = 512, QF_SPARE_SLOT = 2 * QF_PORT_SLOTS, QF_SLOTS };

/* From here on, the slot stands for 4 KiB of this page. */
struct qf_binding {
    uint16_t slot;
    bool missed;   /* the first-level TLB lacked the page */
    uint32_t what; /* which 4 KiB, and QF_ENTRY_BINDING */
    struct qf_page page;
};

enum {
    QF_BINDING_ENTRIES = sizeof(struct qf_binding) / sizeof(struct qf_entry),
    QF_OTHER_ENTRIES = 1 + sizeof(struct qf_event) / sizeof(struct qf_entry),
};

/* A position counts all entries that the log ever had, and is never 0. */
struct qf_log {
    uintptr_t origin; /* where position 0 would be, had none been dropped */
    size_t end, latest_block;
    size_t start; /* of what is kept */
    size_t limit; /* below it there is room for a block, and an access by each instruction */
};

void qf_log_init(struct qf_log *log);

static inline struct qf_entry *qf_log_at(const struct qf_log *log, size_t position)
{
    return (struct qf_entry *)(log->origin + position * sizeof(struct qf_entry));
}

void qf_log_grow(struct qf_log *log);

/* Call before adding any entry that the limit does not allow for. It leaves that allowance. */
static inline void qf_log_make_room(struct qf_log *log)
{
    if (log->end >= log->limit) {
        qf_log_grow(log);
    }
}

/* Nothing needs the entries before `position`. */
void qf_log_drop_before(struct qf_log *log, size_t position);

/* Entries */

static inline uint32_t qf_what(enum qf_entry_kind kind, uint32_t detail)
{
    return (uint32_t)kind << QF_ENTRY_KIND_SHIFT | detail;
}

static inline enum qf_entry_kind qf_what_kind(uint32_t what)
{
    return what >> QF_ENTRY_KIND_SHIFT;
}

static inline bool qf_what_is_rare(uint32_t what)
{
    return qf_what_kind(what) >= QF_ENTRY_SPARE;
}

static inline uint32_t qf_what_detail(uint32_t what)
{
    return what % (1 << QF_ENTRY_KIND_SHIFT);
}

/* With what follows it. */
static inline size_t qf_entry_span(const struct qf_entry *entry)
{
    return qf_what_kind(entry->what) == QF_ENTRY_BINDING ? QF_BINDING_ENTRIES
           : qf_what_kind(entry->what) == QF_ENTRY_OTHER ? QF_OTHER_ENTRIES
                                                         : 1;
}

/* Of an address that a filter holds. The bits above the slot mean nothing. */
static inline uint32_t qf_place(uint64_t vaddr, bool fetch)
{
    const uint32_t fetch_bit = QF_PORT_SLOTS << QF_PAGE_SHIFT;
    return fetch ? (uint32_t)vaddr | fetch_bit : (uint32_t)vaddr & ~fetch_bit;
}

static inline unsigned qf_place_slot(uint32_t place)
{
    return (place >> QF_PAGE_SHIFT) % QF_SPARE_SLOT;
}

static inline unsigned qf_page_offset(uint64_t address)
{
    return address % (1 << QF_PAGE_SHIFT);
}

/* Of any use of a line. */
static inline unsigned qf_entry_slot(const struct qf_entry *entry)
{
    return qf_what_is_rare(entry->what) ? QF_SPARE_SLOT : qf_place_slot(entry->place);
}

/*
 * Sites. A site is the `what` of an access: its bytes, its enum qf_event_kind and its instruction's
 * place in the page. That stands for the index in the block, because QEMU runs a device access
 * again as a block of its own, with no block callback.
 */

enum { QF_SITE_KIND_SHIFT = 8, QF_SITE_OFFSET_SHIFT = 14 };

static inline uint32_t qf_site(uint64_t pc, unsigned bytes, enum qf_event_kind kind)
{
    bool write = kind == QF_EVENT_STORE || kind == QF_EVENT_PREFETCH_WRITE;
    return qf_what(write ? QF_ENTRY_WRITE : QF_ENTRY_READ,
                   qf_page_offset(pc) << QF_SITE_OFFSET_SHIFT | kind << QF_SITE_KIND_SHIFT | bytes);
}

static inline unsigned qf_site_bytes(uint32_t site)
{
    return (uint8_t)site;
}

static inline uint32_t qf_site_resized(uint32_t site, unsigned bytes)
{
    return site - qf_site_bytes(site) + bytes;
}

static inline enum qf_event_kind qf_site_kind(uint32_t site)
{
    return (uint8_t)(site >> QF_SITE_KIND_SHIFT);
}

/* The instruction's index in a block that begins at `pc`. */
static inline unsigned qf_site_index(uint32_t site, uint64_t pc)
{
    return qf_page_offset((site >> QF_SITE_OFFSET_SHIFT) - pc) / 4;
}

/* Widens the access at `position` to cover these bytes of the same line. */
void qf_log_widen_access(struct qf_log *log, size_t position, uint64_t vaddr, unsigned size);

/* Rarer records */

/* Write its page, then call qf_log_bind, or else nothing is added. */
static inline struct qf_binding *qf_log_next_binding(struct qf_log *log)
{
    qf_log_make_room(log);
    return (void *)qf_log_at(log, log->end);
}

static inline void qf_log_bind(struct qf_log *log, unsigned slot, uint64_t vaddr, bool missed)
{
    struct qf_binding *binding = (void *)qf_log_at(log, log->end);
    binding->slot = (uint16_t)slot;
    binding->missed = missed;
    binding->what =
        qf_what(QF_ENTRY_BINDING, (uint32_t)((vaddr - binding->page.vaddr) >> QF_PAGE_SHIFT));
    log->end += QF_BINDING_ENTRIES;
}

/* NULL if the entry is not the head of one. */
static inline const struct qf_binding *qf_entry_binding(const struct qf_entry *entry)
{
    return qf_what_kind(entry->what) == QF_ENTRY_BINDING ? (const void *)entry : NULL;
}

/* From the page's start to that of the slot's 4 KiB. */
static inline uint64_t qf_binding_offset(const struct qf_binding *binding)
{
    return (uint64_t)qf_what_detail(binding->what) << QF_PAGE_SHIFT;
}

/*
 * Adds what is neither a block nor an access. An exception's `value` is its return address, and an
 * idle span's cycle counts from the checkpoint.
 */
void qf_log_add(struct qf_log *log, struct qf_event event);

static inline struct qf_event qf_entry_event(const struct qf_entry *other)
{
    struct qf_event event;
    memcpy(&event, other + 1, sizeof event);
    return event;
}

#endif
