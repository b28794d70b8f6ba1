/*
 * Counters are declared once, in a list macro of X(name, unit, help) rows. The struct and the
 * table that printing, differencing, CSV and JSON go by both follow from that list:
 *
 *     struct example { EXAMPLE_COUNTERS(QF_COUNTER_FIELD) };
 *     const struct qf_counter example_table[] = {EXAMPLE_COUNTERS(QF_COUNTER_ROW)};
 *
 * Row i of the table describes the struct's field i.
 */
#ifndef QF_BASE_COUNTERS_H
#define QF_BASE_COUNTERS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct qf_counter {
    const char *name, *unit, *help;
};

#define QF_COUNTER_FIELD(name, unit, help) uint64_t name;
#define QF_COUNTER_ROW(name, unit, help) {#name, unit, help},
#define QF_COUNTER_COUNT(type) (sizeof(type) / sizeof(uint64_t))

static inline uint64_t qf_counter_get(const void *counters, size_t index)
{
    uint64_t value;
    memcpy(&value, (const char *)counters + index * sizeof value, sizeof value);
    return value;
}

static inline void qf_counter_set(void *counters, size_t index, uint64_t value)
{
    memcpy((char *)counters + index * sizeof value, &value, sizeof value);
}

#endif
