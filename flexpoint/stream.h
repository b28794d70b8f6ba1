/*
 * What the cores execute, as the timing model reads it: one sequence of events for each core,
 * and the pages and code that the events refer to. A point's window, a test and a live guest can
 * all stand behind a qf_stream.
 */
#ifndef QF_FLEXPOINT_STREAM_H
#define QF_FLEXPOINT_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { QF_MAX_WALK = 4, QF_MAX_BLOCK_LENGTH = 512 };

/* A translation, as the guest's page tables gave it. */
struct qf_page {
    uint64_t vaddr, paddr;      /* both aligned to the page's size */
    uint64_t walk[QF_MAX_WALK]; /* physical addresses of the descriptors, root first */
    uint16_t asid;              /* 0 if global */
    uint8_t shift;              /* log2 of the size, 12 to 30 */
    uint8_t levels;             /* of `walk`; 0 if no TLB takes part, as with the MMU off */
    bool global;
    bool device; /* not RAM, so never cached */
};

/* Instructions that retired one after another. They lie in one 4 KiB page. */
struct qf_block {
    uint64_t pc;
    uint32_t page;       /* index into the program's pages */
    uint32_t first_word; /* index into the program's words; blocks with the same may share them */
    uint16_t length;     /* 1 to QF_MAX_BLOCK_LENGTH; only the last instruction may branch */
    bool user;
};

struct qf_program {
    struct qf_page *pages;
    struct qf_block *blocks;
    uint32_t *words;
    size_t page_count, block_count, word_count;
};

/* The values are stored in flex points. Fields that a kind does not name are 0. */
enum qf_event_kind {
    /* `ref` is the block and `value` the address where its last instruction sent execution,
     * even if an exception came first. The block's accesses follow at once, in order. */
    QF_EVENT_BLOCK = 0,

    /* Instruction `index` of that block touched `size` bytes from virtual address `value`, all
     * in one line of page `ref`. An instruction has one event for each line that it touches,
     * so none for a store-exclusive that failed or a prefetch of an unmapped address. */
    QF_EVENT_LOAD = 1,
    QF_EVENT_STORE = 2, /* also an atomic, and DC ZVA */
    QF_EVENT_PREFETCH_READ = 3,
    QF_EVENT_PREFETCH_WRITE = 4,

    /* The core entered a handler: `ref` is an enum qf_exception. */
    QF_EVENT_EXCEPTION = 5,

    /* The core slept in WFI. If `ref` is 0, a timer, a device or a client core woke it at cycle
     * `value`, counted from the stream's start. Otherwise core `ref` - 1 did, at what was then
     * cycle `value`: the n-th such event pairs with that core's n-th QF_EVENT_WAKE for this one. */
    QF_EVENT_IDLE = 6,
    QF_EVENT_WAKE = 7, /* this core sent the interrupt that woke core `ref` */

    QF_EVENT_SPIN = 8, /* the core waited in WFE for `value` cycles */

    /* This core's TLBs lost entries, by a TLBI on any core: `size` is an enum qf_tlb_scope,
     * `value` the virtual address and `ref` the address space. */
    QF_EVENT_TLB_FLUSH = 9,

    QF_EVENT_KINDS
};

enum qf_exception {
    QF_EXCEPTION_CALL = 0,  /* the block before ended in SVC */
    QF_EXCEPTION_FAULT = 1, /* the next instruction did not retire */
    QF_EXCEPTION_INTERRUPT = 2,
    QF_EXCEPTION_KINDS
};

struct qf_event {
    uint64_t value;
    uint32_t ref;
    uint16_t index;
    uint8_t size;
    uint8_t kind; /* enum qf_event_kind */
};

static inline bool qf_event_is_access(const struct qf_event *event)
{
    return event->kind >= QF_EVENT_LOAD && event->kind <= QF_EVENT_PREFETCH_WRITE;
}

static inline uint64_t qf_page_paddr(const struct qf_page *page, uint64_t vaddr)
{
    return page->paddr + (vaddr - page->vaddr);
}

struct qf_events {
    struct qf_event *items;
    size_t count;
};

struct qf_stream {
    /* Covers every event pulled so far. A pull may add to it and move its arrays. */
    const struct qf_program *program;
    unsigned cores;
    uint64_t frequency; /* of the cycles that QF_EVENT_IDLE counts, in hertz */
    /*
     * The core's next events, which stay valid until its next pull and never part a block from
     * its accesses. None means that its stream has ended.
     */
    struct qf_events (*pull)(struct qf_stream *stream, unsigned core);
};

#endif
