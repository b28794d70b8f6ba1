/*
 * Samples a population with libqflex-sampler: plans where, estimates the mean, and takes more
 * samples until there are enough. Then it compares two machines on those same steps.
 *
 *     cc estimate.c $(pkg-config --cflags --libs qflex-sampler) -o estimate && ./estimate
 */
#include <qflex/sampler.h>
#include <stdio.h>

enum { POPULATION = 1000003, FIRST_SIZE = 30, MOST_SAMPLES = 2000, SEED = 1 };

/* Stands for your simulator. Over the population, A's mean is 2, and B's is 3% less. */
static double simulate(char machine, uint64_t step)
{
    double phase = (double)(step * step % POPULATION) / POPULATION; /* even, from 0 to 1 */
    double ipc = 1 + 2 * phase;
    return machine == 'A' ? ipc : ipc * 0.97 + (step % 2 ? 0.05 : -0.05);
}

static int fail(const struct qflex_error *error)
{
    fprintf(stderr, "estimate: %s\n", error->message);
    return (int)error->status;
}

int main(void)
{
    static uint64_t steps[MOST_SAMPLES];
    static double a[MOST_SAMPLES], b[MOST_SAMPLES];
    struct qflex_error error;
    struct qflex_estimate estimate;
    size_t count = 0;
    for (size_t wanted = FIRST_SIZE; count < wanted;) {
        if (!qflex_plan(steps, wanted, FIRST_SIZE, POPULATION, SEED, &error)) {
            return fail(&error);
        }
        for (; count < wanted; count++) { /* the earlier steps stay, so only the new ones run */
            a[count] = simulate('A', steps[count]);
        }
        if (!qflex_estimate_mean(&estimate, a, count, 0.95, 0.05, &error)) {
            return fail(&error);
        }
        wanted = estimate.required_n < MOST_SAMPLES ? estimate.required_n : MOST_SAMPLES;
    }
    printf("A: %.4f, from %.4f to %.4f, with %zu samples\n", estimate.mean, estimate.ci_low,
           estimate.ci_high, count);

    for (size_t i = 0; i < count; i++) {
        b[i] = simulate('B', steps[i]);
    }
    struct qflex_change change;
    if (!qflex_compare_paired(&change, a, b, count, 0.95, -0.02, &error)) {
        return fail(&error);
    }
    printf("B: %+.2f%%, from %+.2f%% to %+.2f%%\n", 100 * change.relative.value,
           100 * change.relative.low, 100 * change.relative.high);
    puts(change.standing == QFLEX_BELOW_LIMIT   ? "B is more than 2% slower"
         : change.standing == QFLEX_ABOVE_LIMIT ? "B is not as much as 2% slower"
                                                : "these samples cannot tell if B is 2% slower");
    return 0;
}
