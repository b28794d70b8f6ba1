/*
 * The indirect predictor, after Seznec, "A 64-Kbytes ITTAGE indirect branch predictor" (2011):
 * tagged tables of targets, indexed by ever longer histories. Where none of them knows better, it
 * leaves the prediction to the BTB, but what it learns never depends on the BTB.
 *
 * Its history is the whole address that each branch led to, where hardware keeps a few bits of
 * each, and its entries hold whole targets. Both make it slightly optimistic.
 */
#ifndef QF_UARCH_BRANCH_ITTAGE_H
#define QF_UARCH_BRANCH_ITTAGE_H

#include "uarch/branch/branch.h"
#include "uarch/branch/column.h"

enum { QF_ITTAGE_TABLES = 8, QF_ITTAGE_ROOM = 1024, QF_ITTAGE_BASE_BITS = 12 };
#define QF_ITTAGE_RADIX UINT64_C(0x9e3779b97f4a7c15)

struct qf_ittage_entry {
    uint64_t target;
    uint8_t confidence;
    bool is_useful;
};

struct qf_ittage {
    /*
     * Each is the one before it times the radix, plus an address. So two of them give the hash of
     * the addresses between, and only an indirect branch has to pay for the tables' hashes.
     */
    uint64_t sums[QF_ITTAGE_ROOM];
    unsigned newest; /* when the room runs out, those that still matter move to its start */
    unsigned index_bits;
    unsigned use_alternative; /* whether alternatives have been beating unproven entries */
    unsigned pressure;        /* useful entries that allocation passed over, less those it took */
    uint16_t clock;           /* mispredictions, modulo 2^16 */
    uint64_t powers[QF_ITTAGE_TABLES]; /* the radix to the power of each history's length */
    /* A digest of each branch's last target. It tells training what a BTB would have said. */
    uint16_t base[1 << QF_ITTAGE_BASE_BITS];
    uint16_t *tags; /* of the entries, and after them, as a search reads little else; 0 if empty */
    struct qf_ittage_entry entries[]; /* table by table, from the shortest history */
};

enum qf_ittage_verdict { QF_ITTAGE_ABSTAINED, QF_ITTAGE_RIGHT, QF_ITTAGE_WRONG };

/* For g_free. `table_entries` must be a power of two. */
struct qf_ittage *qf_ittage_new(unsigned table_entries);

/*
 * Predicts an indirect jump or call, and learns its target, when `age` branches from that one on
 * have already been followed, all in the latest group.
 */
enum qf_ittage_verdict qf_ittage_step_late(struct qf_ittage *ittage, unsigned age, uint64_t pc,
                                           uint64_t target);

/* The same, with qf_ittage_follow still to come. */
static inline enum qf_ittage_verdict qf_ittage_step(struct qf_ittage *ittage, uint64_t pc,
                                                    uint64_t target)
{
    return qf_ittage_step_late(ittage, 0, pc, target);
}

void qf_ittage_save(const struct qf_ittage *ittage, GByteArray *out);
/* Reads all of `in`. A failure leaves the predictor as it was. */
bool qf_ittage_load(struct qf_ittage *ittage, struct qf_column_reader *in, struct qf_error *error);

/* Sees where a branch of any kind led, taken or not. */
void qf_ittage_follow(struct qf_ittage *ittage, uint64_t next_pc);

/* The same for each of a group. */
void qf_ittage_follow_group(struct qf_ittage *ittage, const struct qf_branch_group *group);

#endif
