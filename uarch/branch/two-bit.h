/* Tables of two-bit saturating counters, one to a byte: 0 and 1 say not taken, 2 and 3 taken. */
#ifndef QF_UARCH_BRANCH_TWO_BIT_H
#define QF_UARCH_BRANCH_TWO_BIT_H

#include "uarch/branch/column.h"

enum { QF_TWO_BIT_WEAKLY_NOT_TAKEN = 1, QF_TWO_BIT_MAX = 3 };

/* Returns whether the counter said taken, and moves it towards the outcome. */
static inline bool qf_two_bit_step(uint8_t *counter, bool taken)
{
    static const uint8_t next[2][QF_TWO_BIT_MAX + 1] = {{0, 0, 1, 2}, {1, 2, 3, 3}};
    bool prediction = *counter > QF_TWO_BIT_WEAKLY_NOT_TAKEN;
    *counter = next[taken][*counter];
    return prediction;
}

static inline void qf_two_bit_init(uint8_t *counters, size_t count)
{
    memset(counters, QF_TWO_BIT_WEAKLY_NOT_TAKEN, count);
}

static inline void qf_two_bit_save(const uint8_t *counters, size_t count, GByteArray *out)
{
    g_byte_array_append(out, counters, (guint)count);
}

/* Reads all that is left of `in`. A failure leaves the counters as they were. */
static inline bool qf_two_bit_load(uint8_t *counters, size_t count, struct qf_column_reader *in,
                                   struct qf_error *error)
{
    const uint8_t *saved = in->next;
    if (!qf_column_read(in, (struct qf_column){"counter", count, 1, QF_TWO_BIT_MAX}, NULL, error) ||
        !qf_column_check_end(in, error)) {
        return false;
    }
    memcpy(counters, saved, count);
    return true;
}

#endif
