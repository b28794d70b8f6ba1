#include "timing/coherence/values.h"

uint32_t *qf_values_at(struct qf_values *values, size_t slot)
{
    if (!values->words) {
        values->words = g_new0(uint32_t, values->count);
    }
    return &values->words[slot];
}
