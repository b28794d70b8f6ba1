/*
 * Builds a stream from instruction words, and a warm state to go with it, then times them on a
 * chip. A process has one rig. Addresses are their own physical addresses and use no TLB unless
 * their page is mapped. Code is in its core's L1I unless rig.cold_code is set; all else is cold.
 */
#ifndef QF_TESTS_TIMING_RIG_H
#define QF_TESTS_TIMING_RIG_H

#include "tests/support/suite.h"
#include "timing/chip.h"
#include "uarch/branch/predictor.h"
#include "uarch/tlb.h"

#define NOP 0xd503201fU
#define ADD(d, n) (0x91000400U | (n) << 5 | (d))                /* add xd, xn, #1 */
#define MUL(d, n) (0x9b007c00U | (n) << 16 | (n) << 5 | (d))    /* mul xd, xn, xn */
#define UDIV(d, n) (0x9ac00800U | (n) << 16 | (n) << 5 | (d))   /* udiv xd, xn, xn */
#define FADD(d, n) (0x1e602800U | (n) << 16 | (n) << 5 | (d))   /* fadd dd, dn, dn */
#define FDIV(d, n) (0x1e601800U | (n) << 16 | (n) << 5 | (d))   /* fdiv dd, dn, dn */
#define LDR(t, n) (0xf9400000U | (n) << 5 | (t))                /* ldr xt, [xn] */
#define LDR_POST(t, n) (0xf8408400U | (n) << 5 | (t))           /* ldr xt, [xn], #8 */
#define LDP(t, u, n) (0xa9400000U | (u) << 10 | (n) << 5 | (t)) /* ldp xt, xu, [xn] */
#define LDAR(t, n) (0xc8dffc00U | (n) << 5 | (t))               /* ldar xt, [xn] */
#define STR(t, n) (0xf9000000U | (n) << 5 | (t))                /* str xt, [xn] */
#define STLR(t, n) (0xc89ffc00U | (n) << 5 | (t))               /* stlr xt, [xn] */
#define STXR(s, n) (0xc8007c1fU | (s) << 16 | (n) << 5)         /* stxr ws, xzr, [xn] */
#define LDADD(t, n) (0xf83f0000U | (n) << 5 | (t))              /* ldadd xzr, xt, [xn] */
#define LDADDAL(t, n) (0xf8ff0000U | (n) << 5 | (t))            /* ldaddal xzr, xt, [xn] */
#define PRFM(n) (0xf9800000U | (n) << 5)                        /* prfm pldl1keep, [xn] */
#define B_AHEAD 0x14000010U                                     /* b .+64 */
#define CBZ_AHEAD(t) (0xb4000200U | (t))                        /* cbz xt, .+64 */
#define BR(n) (0xd61f0000U | (n) << 5)
#define DMB 0xd5033bbfU /* dmb ish */
#define ISB 0xd5033fdfU
#define SVC 0xd4000001U
#define ERET 0xd69f03e0U
#define UNALLOCATED 0x02000000U

enum { RIG_CODE = 0x10000, RIG_DATA = 0x800000, RIG_TABLES = 0x4000000 };
/* On one tile a message takes a cycle: to the L2, its look-up and back; to memory and back. */
enum { RIG_L2_CYCLES = 1 + 10 + 1, RIG_CONTROLLER_CYCLES = 1 + 1 };
enum { RIG_CORES = 4, RIG_MAX_ISSUES = 128 };

/* Line i of the data, and page i of it. */
#define LINE(i) (RIG_DATA + UINT64_C(64) * (i))
#define PAGE(i) (RIG_DATA + UINT64_C(4096) * (i))

struct rig {
    struct qf_target target;
    struct qf_stream stream;
    struct qf_warm_state warm;
    struct qf_predictor *predictor; /* every core starts with its state, so a test may train it */

    /* These apply to what is added next. */
    unsigned core;
    uint64_t pc;
    bool kernel, cold_code;

    /* From rig_time. */
    struct qf_timing_counters counts[RIG_CORES];
    uint64_t issue_cycles[RIG_CORES][RIG_MAX_ISSUES];
};

extern struct rig rig;

/*
 * `settings` are lines such as "target.core.width: 2". Unless they say otherwise, the target is one
 * in-order core with no prefetchers, no indirect predictor and a perfect walk cache.
 */
void rig_start(const char *settings);

/* Adds a block at rig.pc, and moves that to its end. */
void rig_block(const uint32_t *words, size_t count);
#define BLOCK(...) \
    rig_block((const uint32_t[]){__VA_ARGS__}, G_N_ELEMENTS(((const uint32_t[]){__VA_ARGS__})))

/* Sends the latest block to `pc`, which becomes rig.pc. */
void rig_jump(uint64_t pc);

/* Eight bytes, touched by instruction `index` of the latest block. */
void rig_access(enum qf_event_kind kind, unsigned index, uint64_t address);
#define LOADS(index, address) rig_access(QF_EVENT_LOAD, index, address)
#define STORES(index, address) rig_access(QF_EVENT_STORE, index, address)

void rig_event(struct qf_event event);
#define EVENT(name, ...) rig_event((struct qf_event){.kind = QF_EVENT_##name, __VA_ARGS__})

/* The address's 4 KiB page. The pointer lasts until a page is added. */
struct qf_page *rig_page(uint64_t address);
/* Makes the page use the TLBs, in address space 1. Returns where its leaf descriptor is. */
uint64_t rig_map(uint64_t address);

void rig_warm_l2(uint64_t address);
void rig_warm_l1d(uint64_t address, enum qf_line_state state);
void rig_warm_tlb(struct qf_warm_tlb *tlb, uint64_t address);

/* Ends each core's stream in a sleep that lasts for ever. */
void rig_end_asleep(void);

/* Completes rig.warm and rewinds rig.stream, which hands out one block at each pull. */
void rig_rewind(void);
struct qf_chip *rig_chip(void);

void rig_add_counts(struct qf_timing_counters *sums, const struct qf_timing_counters *counts);

/* Ends the streams asleep, and runs 2,000 cycles one by one. */
void rig_time(void);

/* Times the rig, and checks the cycle in which each instruction of core 0 issues. */
void rig_assert_issues(const uint64_t *cycles, size_t count);
#define ASSERT_ISSUES(...)                             \
    rig_assert_issues((const uint64_t[]){__VA_ARGS__}, \
                      G_N_ELEMENTS(((const uint64_t[]){__VA_ARGS__})))

#endif
