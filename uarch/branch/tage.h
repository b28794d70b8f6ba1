/* The state of TAGE, which tage.c trains and tage-state.c saves. */
#ifndef QF_UARCH_BRANCH_TAGE_H
#define QF_UARCH_BRANCH_TAGE_H

#include "uarch/branch/column.h"

enum {
    QF_TAGE_TABLES = 8,
    QF_TAGE_BASE_SCALE = 8, /* base entries for each entry of one tagged table */
    QF_TAGE_LONGEST_HISTORY = 400,
    QF_TAGE_RING = 512,
    QF_TAGE_AGEING_PERIOD = 1 << 18, /* in conditional branches */
    QF_TAGE_USE_ALTERNATIVE_MAX = 15,
};

/*
 * An entry is tag:11 useful:2 counter:3. The base's entries have the same form, with no tag and a
 * counter that is only ever 0, 3, 4 or 7, so that the same code serves whichever provides.
 */
enum {
    QF_TAGE_COUNTER_MASK = 7,
    QF_TAGE_USEFUL_SHIFT = 3,
    QF_TAGE_USEFUL_MAX = 3,
    QF_TAGE_TAG_SHIFT = 5,
    QF_TAGE_TAG_MAX = (1 << 11) - 1,
};

/* A lane for each tagged table, from the longest history to the shortest. */
typedef uint16_t qf_tage_lanes __attribute__((vector_size(2 * QF_TAGE_TABLES)));

/*
 * Each table's history, folded into 16 bits as its remainder by a primitive polynomial. The paper
 * folds by rotation, which takes three folds, and in which outcomes that lie a multiple of the
 * widths apart cancel, so that loops of some periods are never learned.
 */
struct qf_tage_folds {
    qf_tage_lanes index, tag;
};

struct qf_tage {
    struct qf_tage_folds folds;
    struct qf_tage_folds leaving; /* what an outcome has become when it is too old for the table */
    unsigned table_entries, index_bits;
    unsigned clock;           /* conditional branches since the useful counters last aged */
    unsigned use_alternative; /* whether alternatives have been beating new entries */
    unsigned outcomes;        /* how many there have been, which numbers the next */
    uint16_t path;            /* an address bit from each of the last 16 branches of any kind */
    /* A ring. Element N has outcome N in bit 0, and the 15 before it above. 1 is taken. */
    uint16_t history[QF_TAGE_RING];
    _Alignas(qf_tage_lanes) uint16_t entries[]; /* the tagged tables, as lanes; then the base */
};

static inline size_t qf_tage_tagged_count(const struct qf_tage *tage)
{
    return (size_t)QF_TAGE_TABLES * tage->table_entries;
}

static inline size_t qf_tage_base_count(const struct qf_tage *tage)
{
    return (size_t)QF_TAGE_BASE_SCALE * tage->table_entries;
}

void qf_tage_push_outcome(struct qf_tage *tage, bool taken);

/* Operations of struct qf_direction. */
void qf_tage_save(const void *state, GByteArray *out);
bool qf_tage_load(void *state, struct qf_column_reader *in, struct qf_error *error);

#endif
