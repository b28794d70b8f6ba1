/* One core's events as a ChampSim trace, with a count of all that the format cannot carry. */
#ifndef QF_QFLEX_EXPORT_CHAMPSIM_H
#define QF_QFLEX_EXPORT_CHAMPSIM_H

#include "flexpoint/stream.h"
#include "qflex/export/xz-file.h"
#include "uarch/a64/decode.h"

/* ChampSim chooses its decompressor by the name's end. */
#define QF_CHAMPSIM_SUFFIX ".champsimtrace.xz"

#define QF_CHAMPSIM_LOSSES(X)                                                          \
    X(extra_sources, "instructions with over four sources, which keep four")           \
    X(extra_results, "instructions with over two results, which keep two")             \
    X(base_updates, "updates of a base register, left out")                            \
    X(link_writes, "writes of X30 by a call, left out")                                \
    X(barriers, "barriers and other ordering instructions, which order nothing")       \
    X(prefetches, "software prefetches, which touch no memory")                        \
    X(device_accesses, "accesses to devices, which pass for memory")                   \
    X(dropped_accesses, "accesses that a record cannot hold, such as to address 0")    \
    X(exceptions, "exceptions, whose entry and return cost nothing")                   \
    X(wrong_targets, "taken branches whose target seems to be an exception's handler") \
    X(sleeps, "idle spans, which take no time")                                        \
    X(waits, "waits in WFE, which take no time")                                       \
    X(tlb_flushes, "TLB invalidations, left out")                                      \
    X(space_switches, "changes of address space, after which addresses alias")

enum qf_champsim_loss {
#define QF_LOSS_NAME(name, help) QF_LOST_##name,
    QF_CHAMPSIM_LOSSES(QF_LOSS_NAME)
#undef QF_LOSS_NAME
        QF_CHAMPSIM_LOSS_COUNT
};

struct qf_champsim_counts {
    uint64_t instructions;
    uint64_t loads, stores;                  /* addresses: one for each line that is touched */
    uint64_t branches[QF_BRANCH_RETURN + 1]; /* by enum qf_branch_kind */
    uint64_t lost[QF_CHAMPSIM_LOSS_COUNT];
};

/* Writes the core's instructions, but at most `limit`, to a file that is open, and finishes it. */
bool qf_champsim_write(struct qf_xz_file *file, struct qf_stream *stream, unsigned core,
                       uint64_t limit, struct qf_champsim_counts *counts, struct qf_error *error);

#endif
