/*
 * A histogram of whole numbers, such as nanoseconds, whose buckets are at most 1/128 of their value
 * wide. It is plain data, starts as zeros, and needs no library, so guest programs use it too.
 */
#ifndef QF_BASE_HISTOGRAM_H
#define QF_BASE_HISTOGRAM_H

#include <stddef.h>
#include <stdint.h>

enum {
    QF_HISTOGRAM_STEP_BITS = 7,
    QF_HISTOGRAM_VALUE_BITS =
        44, /* in nanoseconds, nearly five hours; the last bucket has the rest */
    QF_HISTOGRAM_BUCKETS = (QF_HISTOGRAM_VALUE_BITS - QF_HISTOGRAM_STEP_BITS + 1)
                           << QF_HISTOGRAM_STEP_BITS,
};

struct qf_histogram {
    uint64_t count, sum, max;
    uint64_t buckets[QF_HISTOGRAM_BUCKETS];
};

static inline size_t qf_histogram_bucket(uint64_t value)
{
    if (value >> QF_HISTOGRAM_VALUE_BITS) {
        return QF_HISTOGRAM_BUCKETS - 1;
    }
    int shift = 63 - __builtin_clzll(value | 1U << QF_HISTOGRAM_STEP_BITS) - QF_HISTOGRAM_STEP_BITS;
    return ((size_t)shift << QF_HISTOGRAM_STEP_BITS) + (size_t)(value >> shift);
}

/* The largest value that the bucket may hold. */
static inline uint64_t qf_histogram_top(const struct qf_histogram *histogram, size_t bucket)
{
    size_t group = bucket >> QF_HISTOGRAM_STEP_BITS, shift = group > 0 ? group - 1 : 0;
    uint64_t top = ((uint64_t)(bucket - (shift << QF_HISTOGRAM_STEP_BITS) + 1) << shift) - 1;
    return bucket == QF_HISTOGRAM_BUCKETS - 1 || top > histogram->max ? histogram->max : top;
}

static inline void qf_histogram_add(struct qf_histogram *histogram, uint64_t value)
{
    histogram->count++;
    histogram->sum += value;
    histogram->max = value > histogram->max ? value : histogram->max;
    histogram->buckets[qf_histogram_bucket(value)]++;
}

static inline void qf_histogram_merge(struct qf_histogram *into, const struct qf_histogram *from)
{
    into->count += from->count;
    into->sum += from->sum;
    into->max = from->max > into->max ? from->max : into->max;
    for (size_t i = 0; i < QF_HISTOGRAM_BUCKETS; i++) {
        into->buckets[i] += from->buckets[i];
    }
}

/* The top of the first bucket by which `share` of the values are counted, so it is never low. */
static inline uint64_t qf_histogram_quantile(const struct qf_histogram *histogram, double share)
{
    const double rounding = 1e-6; /* 0.07 times 100 is a little over 7 */
    double wanted = share * (double)histogram->count - rounding;
    uint64_t seen = 0;
    for (size_t i = 0; i < QF_HISTOGRAM_BUCKETS; i++) {
        seen += histogram->buckets[i];
        if (seen > 0 && (double)seen >= wanted) {
            return qf_histogram_top(histogram, i);
        }
    }
    return histogram->max;
}

#endif
