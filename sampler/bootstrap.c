#include "sampler/bootstrap.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/units.h"
#include "sampler/doubts.h"
#include "sampler/random-private.h"
#include "sampler/score-private.h"

enum {
    LEAST_RESAMPLES = 9999,
    MOST_RESAMPLES = 999999,
    RESAMPLES_IN_TAIL = 50,
    MOST_DRAWS = 100 * 1000 * 1000,
    /* Fewer blocks make a wild interval. More gain little, and trust the memory to be short. */
    LEAST_BLOCKS = 10,
    MOST_BLOCKS = 40,
};

/* Shares of the mean's variance that blocks leave out: the one aimed at, and the most tolerated. */
#define AIMED_LOSS 0.02
#define TOLERATED_LOSS 0.1

static void choose_blocks(struct qf_bootstrap *bootstrap, const struct qf_estimate *estimate,
                          const double *samples)
{
    double n = (double)estimate->n, blocks = n;
    if (qf_doubts_assess(estimate, samples).autocorrelated) {
        /* Where r fades geometrically, blocks of length L leave out memory / L of the variance. */
        double r = estimate->lag1_autocorrelation, memory = 2 * fabs(r) / (1 - r * r);
        blocks = fmin(n, fmax(LEAST_BLOCKS, fmin(MOST_BLOCKS, floor(n * AIMED_LOSS / memory))));
        bootstrap->blocking = blocks < n ? QF_BLOCKING_AUTOCORRELATION : QF_BLOCKING_NONE;
        bootstrap->blocks_are_short = r > 0 && memory * blocks / n > TOLERATED_LOSS;
    }
    bootstrap->blocks = (uint64_t)blocks;
    uint64_t affordable = MOST_DRAWS / bootstrap->resamples;
    if (bootstrap->blocks > affordable) {
        bootstrap->blocks = affordable;
        bootstrap->blocking = QF_BLOCKING_TIME;
    }
}

/* Each block's sum of scores. Sums, unlike means, weigh blocks of unequal length as they should. */
static void sum_blocks(double *sums, size_t blocks, const struct qf_estimate *estimate,
                       const double *samples)
{
    double total = 0;
    for (size_t block = 0, i = 0; block < blocks; block++) {
        sums[block] = 0;
        for (size_t end = (block + 1) * estimate->n / blocks; i < end; i++) {
            sums[block] += qf_score(estimate, samples[i]);
        }
        total += sums[block];
    }
    for (size_t block = 0; block < blocks; block++) {
        sums[block] -= total / (double)blocks; /* what the mean's rounding left */
    }
}

/* Student's statistic of one resample, whose population has a mean of 0. */
static double resample(const double *sums, size_t blocks, uint64_t *state)
{
    /* Measured from the first draw, equal draws have a spread of exactly 0. */
    double first = 0, sum = 0, squares = 0, n = (double)blocks;
    for (size_t i = 0; i < blocks; i++) {
        double drawn = sums[(size_t)((unsigned __int128)next_random(state) * blocks >> 64)];
        first = i ? first : drawn;
        sum += drawn - first;
        squares += (drawn - first) * (drawn - first);
    }
    double mean = first + sum / n, variance = (squares - sum * sum / n) / (n - 1);
    return variance > 0 ? mean / sqrt(variance / n) : mean == 0 ? 0 : copysign(INFINITY, mean);
}

static int compare_doubles(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* `rank` counts from 1, from either end of the sorted statistics. */
static bool find_bounds(struct qf_bootstrap *bootstrap, const struct qf_estimate *estimate,
                        const double *samples, size_t rank, uint64_t seed, struct qf_error *error)
{
    size_t blocks = bootstrap->blocks, resamples = bootstrap->resamples;
    double *sums = calloc(blocks + resamples, sizeof *sums);
    if (!sums) {
        return qf_fail(error, "out of memory");
    }
    double *statistics = sums + blocks;
    sum_blocks(sums, blocks, estimate, samples);
    for (size_t i = 0; i < resamples; i++) {
        statistics[i] = resample(sums, blocks, &seed);
    }
    qsort(statistics, resamples, sizeof *statistics, compare_doubles);
    double squares = 0;
    for (size_t i = 0; i < blocks; i++) {
        squares += sums[i] * sums[i];
    }
    double spread = sqrt(squares * (double)blocks / (double)(blocks - 1)) / (double)estimate->n;
    if (spread > 0) {
        bootstrap->ci_low -= statistics[resamples - rank] * spread * estimate->stddev;
        bootstrap->ci_high -= statistics[rank - 1] * spread * estimate->stddev;
    }
    free(sums);
    return true;
}

bool qf_bootstrap_compute(struct qf_bootstrap *bootstrap, const struct qf_estimate *estimate,
                          const double *samples, uint64_t resamples, uint64_t seed,
                          struct qf_error *error)
{
    if (estimate->confidence > QF_BOOTSTRAP_MAX_CONFIDENCE) {
        qf_reject(error, "a bootstrap reaches a confidence of %s at most, not %s",
                  qf_format_share(QF_BOOTSTRAP_MAX_CONFIDENCE).text,
                  qf_format_share(estimate->confidence).text);
        return qf_hint(error, "lower the confidence, or use Student's interval");
    }
    double tail = (1 - estimate->confidence) / 2;
    if (resamples == 0) {
        double wanted = round(RESAMPLES_IN_TAIL / tail) - 1;
        resamples = (uint64_t)fmin(MOST_RESAMPLES, fmax(LEAST_RESAMPLES, wanted));
    }
    double rank = floor(tail * ((double)resamples + 1) + 1e-6); /* 1 - 0.9 is just under 0.1 */
    if (rank < 1 || rank > (double)resamples || resamples > MOST_RESAMPLES) {
        qf_reject(error, "%" PRIu64 " resamples are too %s", resamples,
                  resamples > MOST_RESAMPLES ? "many" : "few for this confidence");
        return qf_hint(error, "give 0 to have their number chosen");
    }
    *bootstrap = (struct qf_bootstrap){
        .ci_low = estimate->mean, .ci_high = estimate->mean, .resamples = resamples};
    choose_blocks(bootstrap, estimate, samples);
    return estimate->stddev == 0 ||
           find_bounds(bootstrap, estimate, samples, (size_t)rank, seed, error);
}
