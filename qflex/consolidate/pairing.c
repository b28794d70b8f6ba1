#include "qflex/consolidate/pairing.h"

#include "base/sort.h"
#include "sampler/plan.h"

size_t *qf_mix_rows(const struct qf_mix *mix)
{
    size_t points = mix->points, *rows = g_new(size_t, points * mix->count);
    struct qf_ranked *order = g_new(struct qf_ranked, points);
    for (unsigned i = 0; i < mix->count; i++) {
        const struct qf_mix_vm *vm = &mix->vms[i];
        uint64_t seed = qf_plan_shuffle_key(vm->recipe.sampling.seed, vm->first_copy);
        for (size_t row = 0; row < points; row++) {
            order[row] = (struct qf_ranked){qf_plan_shuffle_key(seed, row), row};
        }
        qf_sort_ranked(order, points);
        /* Copies go through one shuffled order, each from a place of its own. */
        size_t start = vm->copy * points / vm->copies;
        for (size_t run = 0; run < points; run++) {
            rows[run * mix->count + i] = order[(start + run) % points].value;
        }
    }
    g_free(order);
    return rows;
}

size_t qf_mix_point(const struct qf_mix *mix, unsigned vm, size_t row)
{
    return (2 * row + 1) * mix->vms[vm].library.count / (2 * mix->points);
}

bool qf_mix_is_timed_alone(const struct qf_mix *mix, size_t row, size_t alone)
{
    size_t half = mix->points / 2;
    return ((row + 1) * alone + half) / mix->points > (row * alone + half) / mix->points;
}

size_t qf_mix_usual_alone(const struct qf_mix *mix)
{
    enum { LEAST_POINTS = 10, PARTS = 4 };
    return mix->count == 1 ? 0 : MIN(mix->points, MAX(LEAST_POINTS, mix->points / PARTS));
}
