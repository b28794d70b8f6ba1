/*
 * libqflex-flexpoint: reads flex points, and libraries of them, of every released version.
 *
 * Opening checks a whole file, so walking it cannot fail. A struct that a function returns a
 * pointer to belongs to the object that it came from, and a later release may add fields at its
 * end. A struct that the caller supplies never changes. Threads may share a library or a point, but
 * not a cursor. Each close takes NULL too.
 */
#ifndef QFLEX_FLEXPOINT_H
#define QFLEX_FLEXPOINT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "error.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct qflex_library;
struct qflex_point;
struct qflex_cursor;

/* Libraries. Cycles are the target's, here and below. */

struct qflex_library_info {
    uint32_t version; /* of the list's format */
    const char *id, *checkpoint_id, *workload;
    const char *recipe; /* YAML */
    size_t points;      /* that it holds */
    size_t planned;     /* more than `points`, if it holds only part of its sample */
    uint64_t threshold_cycles, interval_cycles, window_cycles;
};

/* Where a point lies. */
struct qflex_place {
    uint64_t number; /* among the planned points; it names the file, and the row of samples.csv */
    uint64_t cycle;  /* from the start of the population */
    uint64_t epoch;
};

/* `folder` is a library's, or a study's. This reads the list, and no point. */
struct qflex_library *qflex_library_open(const char *folder, struct qflex_error *error);
void qflex_library_close(struct qflex_library *library);

const struct qflex_library_info *qflex_library_describe(const struct qflex_library *library);

/* Indices count from 0 in the order of the population. It is false past the last. */
bool qflex_library_place(const struct qflex_library *library, size_t index,
                         struct qflex_place *place);

/* It also checks that the file is the one that the list names. The point outlives the library. */
struct qflex_point *qflex_library_open_point(const struct qflex_library *library, size_t index,
                                             struct qflex_error *error);

/* Points. */

struct qflex_point_info {
    uint32_t version; /* of the point's format */
    unsigned cores;
    const char *warmed_for; /* YAML: the target's keys that shaped the warm state */

    /* The origin. The checkpoint is that of the point's epoch. */
    const char *library_id, *checkpoint_id;
    uint64_t epoch;
    uint64_t start_cycle;         /* from the study's ready checkpoint to that one */
    uint64_t cycle;               /* from that checkpoint to the point */
    const uint64_t *instructions; /* that each core retired between the two */

    double l2_fill; /* the share of the L2 that holds a line */
    uint64_t window_cycles, frequency_hz;
};

struct qflex_point *qflex_point_open(const char *path, struct qflex_error *error);
void qflex_point_close(struct qflex_point *point);

const struct qflex_point_info *qflex_point_describe(const struct qflex_point *point);

/*
 * The warm state: lists with no geometry, oldest first. To put a list's entries into a structure
 * from first to last rebuilds the one that was warmed, or any smaller one. Each function is false
 * past the end of its list, and for a core that the point lacks.
 */

enum qflex_cache { QFLEX_L1I = 0, QFLEX_L1D = 1, QFLEX_L2 = 2 };

/* A line of the L2 is modified if memory's copy is out of date, and otherwise shared. */
enum qflex_line_state {
    QFLEX_LINE_SHARED = 0,
    QFLEX_LINE_EXCLUSIVE = 1,
    QFLEX_LINE_OWNED = 2,
    QFLEX_LINE_MODIFIED = 3
};

struct qflex_line {
    uint64_t paddr;      /* of its 64 bytes */
    uint64_t age_cycles; /* from its last use to the point */
    enum qflex_line_state state;
};

/* All cores share the L2, so each has the same list for it. */
bool qflex_point_line(const struct qflex_point *point, unsigned core, enum qflex_cache cache,
                      size_t index, struct qflex_line *line);

enum qflex_tlb { QFLEX_ITLB = 0, QFLEX_DTLB = 1, QFLEX_STLB = 2, QFLEX_WALK_CACHE = 3 };

struct qflex_translation {
    uint64_t vaddr, bytes; /* of the page, or of the span that a table's descriptor maps */
    uint16_t asid;
    bool global;
};

bool qflex_point_translation(const struct qflex_point *point, unsigned core, enum qflex_tlb tlb,
                             size_t index, struct qflex_translation *translation);

struct qflex_touch {
    uint64_t paddr; /* of a page of 4 KiB */
    unsigned core;
};

/* Which core first touched each page, in the order that warming saw them. */
bool qflex_point_touch(const struct qflex_point *point, size_t index, struct qflex_touch *touch);

/* The window: what each core executes after the point. */

/* Fields that a kind does not name are 0. Skip a kind that is not here: releases may add some. */
enum qflex_event_kind {
    /*
     * `instructions` A64 words of `code` retired in a row, from `pc`, which lies at `paddr` of
     * `page`, in `user` mode or not. The last sent execution to `next_pc`, even if an exception
     * came first. The block's accesses follow it, in order.
     */
    QFLEX_EVENT_BLOCK = 0,

    /*
     * The instruction at `pc`, which is code[0], touched `bytes` from `vaddr`, which lies at
     * `paddr` of `page`, in `user` mode or not. It has one event for each cache line that it
     * touches.
     */
    QFLEX_EVENT_LOAD = 1,
    QFLEX_EVENT_STORE = 2, /* also an atomic, and DC ZVA */
    QFLEX_EVENT_PREFETCH_READ = 3,
    QFLEX_EVENT_PREFETCH_WRITE = 4,

    QFLEX_EVENT_EXCEPTION = 5, /* the core entered the handler of an `exception` */

    /*
     * The core slept until the window's cycle `cycles`. If `core` is -1, a timer, a device or a
     * client core woke it. Otherwise the n-th such event pairs with that core's n-th wake of it.
     */
    QFLEX_EVENT_IDLE = 6,
    QFLEX_EVENT_WAKE = 7, /* it sent the interrupt that woke `core` */
    QFLEX_EVENT_SPIN = 8, /* it waited in WFE for `cycles` */

    QFLEX_EVENT_TLB_FLUSH = 9 /* its TLBs lost the entries that `flush`, `vaddr` and `asid` name */
};

enum qflex_exception {
    QFLEX_EXCEPTION_CALL = 0,  /* the block before ended in SVC */
    QFLEX_EXCEPTION_FAULT = 1, /* the next instruction did not retire */
    QFLEX_EXCEPTION_INTERRUPT = 2
};

enum qflex_flush {
    QFLEX_FLUSH_ALL = 0,
    QFLEX_FLUSH_ASID = 1,         /* the address space's entries, but no global one */
    QFLEX_FLUSH_PAGE = 2,         /* the address, in the address space or global */
    QFLEX_FLUSH_PAGE_ANY_ASID = 3 /* the address, in every address space */
};

/* A translation, as the guest's page tables gave it. */
struct qflex_page {
    uint64_t vaddr, paddr, bytes;
    const uint64_t *walk; /* the physical addresses of its descriptors, root first */
    unsigned levels;      /* of `walk`; 0 if no TLB takes part, as with the MMU off */
    uint16_t asid;
    bool global;
    bool device; /* not RAM, so never cached */
};

struct qflex_event {
    enum qflex_event_kind kind;
    bool user;
    uint64_t pc, next_pc;
    const uint32_t *code; /* it lives as long as the point */
    unsigned instructions, bytes;
    uint64_t vaddr, paddr;
    const struct qflex_page *page; /* likewise */
    uint64_t cycles;
    int core;
    enum qflex_exception exception;
    enum qflex_flush flush;
    uint16_t asid;
};

/* At the start of one core's window. The point must outlive it, and may have many. */
struct qflex_cursor *qflex_cursor_open(const struct qflex_point *point, unsigned core,
                                       struct qflex_error *error);
void qflex_cursor_close(struct qflex_cursor *cursor);

/* The next event, which lasts until the next call, or NULL at the window's end. */
const struct qflex_event *qflex_cursor_next(struct qflex_cursor *cursor);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
