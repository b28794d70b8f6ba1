/*
 * The words that stand for the data of a cache's lines. Only tests write any but 0, so until then
 * they take no room.
 */
#ifndef QF_TIMING_COHERENCE_VALUES_H
#define QF_TIMING_COHERENCE_VALUES_H

#include <glib.h>
#include <stdint.h>

#include "base/inline.h"

/* The owner sets `count`, and frees `words`. */
struct qf_values {
    uint32_t *words;
    size_t count;
};

QF_COLD uint32_t *qf_values_at(struct qf_values *values, size_t slot);

static inline uint32_t qf_values_get(const struct qf_values *values, size_t slot)
{
    return G_UNLIKELY(values->words) ? values->words[slot] : 0;
}

static inline void qf_values_set(struct qf_values *values, size_t slot, uint32_t value)
{
    if (G_UNLIKELY(values->words || value)) {
        *qf_values_at(values, slot) = value;
    }
}

#endif
