/* How the out-of-order core treats an instruction: the part of that which decoding settles. */
#ifndef QF_TIMING_CORE_OOO_UOP_H
#define QF_TIMING_CORE_OOO_UOP_H

#include "uarch/a64/decode.h"

/* What happens when it issues. Those from QF_ACT_LOAD on come from the stream's accesses. */
enum qf_action {
    QF_ACT_COMPUTE,
    QF_ACT_NOTHING, /* it does not even issue */
    QF_ACT_DIVIDE,
    QF_ACT_FP_DIVIDE,
    QF_ACT_LOAD,
    QF_ACT_STORE,
    QF_ACT_ATOMIC, /* also a store-exclusive */
    QF_ACT_PREFETCH,
    QF_ACT_DEVICE,
};

enum qf_trait {
    QF_OLDEST = 1 << 0,         /* it issues only once all older instructions have retired */
    QF_AFTER_STORES = 1 << 1,   /* and once they have left the store buffer */
    QF_AFTER_RELEASES = 1 << 2, /* the same for store-releases, if any is under way */
    QF_HOLDS_LOADS = 1 << 3,    /* younger loads issue only once it is done */
    QF_HOLDS_RENAME = 1 << 4,   /* nothing is renamed until it retires */
    QF_HOLDS_FETCH = 1 << 5,    /* nothing is fetched until it retires */
    QF_RELEASE = 1 << 6,
    QF_UNBUFFERED = 1 << 7, /* it needs the line itself, and so goes round the store queue */
    QF_UNKNOWN = 1 << 8,
    QF_UPDATES_BASE = 1 << 9,
    QF_INTRICATE = 1 << 10, /* it does more than compute one result from the usual sources */
    /* The rest belong to one execution of an instruction. */
    QF_READS = 1 << 11,
    QF_WRITES = 1 << 12,
    QF_PIECE = 1 << 13, /* one of its lines, and not its last */
    QF_AFTER_PIECE = 1 << 14,
    QF_MISPREDICT = 1 << 15,
    QF_LATE_TARGET = 1 << 16,
    QF_FORWARDED = 1 << 17,
    QF_ISSUED = 1 << 18,   /* an access that has left the issue queue, and asked the TLB */
    QF_REPLAYED = 1 << 19, /* it is the oldest of those that the L1D turned away */
    QF_PREDICTED_BRANCH = 1 << 20,
};

/* The kind of port that it takes, if any. */
enum qf_unit_kind {
    QF_UNIT_ANY,
    QF_UNIT_INTEGER,
    QF_UNIT_MEMORY,
    QF_UNIT_FP,
    QF_UNIT_BRANCH,
    QF_UNIT_MULTIPLY, /* this and the next stay busy for some cycles */
    QF_UNIT_FP_DIVIDE,
    QF_UNIT_KINDS
};

/* What a slot holds until it retires. Amounts of these add up in one word, with 16 bits for each.
 */
enum qf_resource { QF_INTEGER_REGISTERS, QF_FP_REGISTERS, QF_LOAD_ENTRIES, QF_STORE_ENTRIES };

static inline uint64_t qf_amount(enum qf_resource resource, uint64_t count)
{
    return count << 16 * resource;
}

enum { QF_ORDERING_TRAITS = QF_OLDEST | QF_AFTER_RELEASES | QF_HOLDS_LOADS | QF_RELEASE };

/* What a slot starts with, as one word. */
struct qf_ooo_kind {
    uint32_t traits; /* enum qf_trait */
    uint8_t action;  /* enum qf_action */
    uint8_t unit;    /* enum qf_unit_kind */
    uint8_t latency;
    uint8_t branch; /* enum qf_branch_kind */
};

enum { QF_USUAL_SOURCES = 2 };

struct qf_ooo_uop {
    struct qf_ooo_kind kind;
    uint32_t registers; /* that its results take, as resources */
    /* First those that it needs to issue, filled up to QF_USUAL_SOURCES; then an access's data. */
    uint8_t sources[QF_MAX_SOURCES + QF_USUAL_SOURCES];
    uint8_t issue_source_count, source_count;
    uint8_t results[QF_MAX_RESULTS], result_count, writeback; /* as in struct qf_insn */
    uint8_t multiplier_cycles;
};

struct qf_ooo_uop qf_ooo_uop_of(uint32_t word, const struct qf_insn *insn);

#endif
