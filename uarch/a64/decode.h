/* The A64 decoder: what a timing model needs to know about one instruction word. */
#ifndef QF_UARCH_A64_DECODE_H
#define QF_UARCH_A64_DECODE_H

#include <stdbool.h>
#include <stdint.h>

/* Register numbers, made to index one array of ready times. The zero register is never listed. */
enum {
    QF_REG_X0 = 0, /* to X30 */
    QF_REG_SP = 31,
    QF_REG_V0 = 32, /* to V31 */
    QF_REG_FLAGS = 64,
    QF_REG_NO_SOURCE = 65, /* never written, so always ready */
    QF_REG_NO_RESULT = 66, /* never read */
    QF_REG_COUNT
};

enum qf_class {
    QF_CLASS_UNKNOWN, /* not an instruction of a Neoverse N1 */
    QF_CLASS_NOP,     /* also hints that do nothing here */
    QF_CLASS_INTEGER,
    QF_CLASS_MULTIPLY, /* also CRC32 */
    QF_CLASS_DIVIDE,
    QF_CLASS_FP,        /* scalar and vector floating point, but for the next class */
    QF_CLASS_FP_DIVIDE, /* division and square root, which are not pipelined */
    QF_CLASS_SIMD,      /* vector integer work, permutes, and moves between register files */
    QF_CLASS_CRYPTO,
    QF_CLASS_LOAD,
    QF_CLASS_STORE,    /* also DC ZVA and store-exclusive */
    QF_CLASS_ATOMIC,   /* CAS, SWP, LDADD and their like */
    QF_CLASS_PREFETCH, /* PRFM and PRFUM */
    QF_CLASS_BRANCH,
    QF_CLASS_BARRIER,   /* DMB and DSB */
    QF_CLASS_SYSTEM,    /* MRS, MSR, CLREX, and cache and TLB maintenance */
    QF_CLASS_EXCEPTION, /* SVC, HVC, SMC, BRK, HLT, UDF and ERET */
    QF_CLASS_WAIT,      /* WFI and WFE */
    QF_CLASS_COUNT
};

enum qf_branch_kind {
    QF_BRANCH_NONE,
    QF_BRANCH_CONDITIONAL,   /* B.cond, CBZ, CBNZ, TBZ, TBNZ */
    QF_BRANCH_JUMP,          /* B */
    QF_BRANCH_CALL,          /* BL */
    QF_BRANCH_INDIRECT_JUMP, /* BR */
    QF_BRANCH_INDIRECT_CALL, /* BLR */
    QF_BRANCH_RETURN,        /* RET */
};

enum qf_insn_flag {
    QF_INSN_ACQUIRE = 1 << 0,
    QF_INSN_RELEASE = 1 << 1,
    QF_INSN_EXCLUSIVE = 1 << 2,
    QF_INSN_PAIR = 1 << 3,        /* LDP, STP, LDXP, CASP and their like */
    QF_INSN_STRUCTURE = 1 << 4,   /* LD1 to LD4, ST1 to ST4 */
    QF_INSN_VECTOR = 1 << 5,      /* a load or store of FP or SIMD registers */
    QF_INSN_ZERO_BLOCK = 1 << 6,  /* DC ZVA */
    QF_INSN_SERIALISING = 1 << 7, /* waits for all older work, and holds back all younger */
};

enum { QF_MAX_SOURCES = 6, QF_MAX_RESULTS = 4 };

struct qf_insn {
    uint8_t insn_class; /* enum qf_class */
    uint8_t branch;     /* enum qf_branch_kind */
    uint8_t flags;      /* enum qf_insn_flag */
    /* Cycles from issue until the results can be used. For a load or an atomic, the cycles on
     * top of the cache's latency: 0, or 1 and more for FP and SIMD registers. */
    uint8_t latency;
    uint8_t memory_bytes; /* all that it loads or stores; 0 if it does neither */
    uint8_t source_count, result_count;
    /* A base register that it updates, ready after one cycle whatever the access takes. It is
     * QF_REG_NO_RESULT if there is none, and is not among `results`. */
    uint8_t writeback;
    uint8_t sources[QF_MAX_SOURCES]; /* filled up with QF_REG_NO_SOURCE */
    uint8_t results[QF_MAX_RESULTS]; /* filled up with QF_REG_NO_RESULT */
    int32_t branch_offset;           /* of a direct branch, in bytes from the instruction */
};

/* Any word decodes: one that is not known gets QF_CLASS_UNKNOWN, no registers and latency 1. */
void qf_a64_decode(uint32_t word, struct qf_insn *insn);

const char *qf_class_name(enum qf_class insn_class);

#endif
