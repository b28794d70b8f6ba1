/*
 * The bimodal predictor: two-bit counters, indexed by the low bits of the branch's address.
 *
 * "bimodal counters=N" is saved as one column (see column.h).
 *
 *   values  bytes  meaning
 *   N       1      counters, 0 to 3; 2 and up is taken
 */
#include <inttypes.h>

#include "uarch/branch/direction.h"
#include "uarch/branch/two-bit.h"

struct bimodal {
    size_t count;
    uint8_t counters[];
};

static void *bimodal_create(const struct qf_target *target)
{
    struct bimodal *bimodal = g_malloc(sizeof *bimodal + target->branch.counters);
    bimodal->count = target->branch.counters;
    qf_two_bit_init(bimodal->counters, bimodal->count);
    return bimodal;
}

static char *bimodal_part_name(const struct qf_target *target)
{
    return g_strdup_printf("bimodal counters=%" PRIu64, target->branch.counters);
}

static bool bimodal_step(void *state, uint64_t pc, bool taken)
{
    struct bimodal *bimodal = state;
    return qf_two_bit_step(&bimodal->counters[pc >> 2 & (bimodal->count - 1)], taken);
}

static void bimodal_save(const void *state, GByteArray *out)
{
    const struct bimodal *bimodal = state;
    qf_two_bit_save(bimodal->counters, bimodal->count, out);
}

static bool bimodal_load(void *state, struct qf_column_reader *in, struct qf_error *error)
{
    struct bimodal *bimodal = state;
    return qf_two_bit_load(bimodal->counters, bimodal->count, in, error);
}

const struct qf_direction qf_direction_bimodal = {
    .keys = (const char *const[]){"branch.predictor", "branch.counters", NULL},
    .create = bimodal_create,
    .part_name = bimodal_part_name,
    .step = bimodal_step,
    .save = bimodal_save,
    .load = bimodal_load,
};
