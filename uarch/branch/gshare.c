/*
 * McFarling's gshare: two-bit counters, indexed by the exclusive or of the branch's address and the
 * outcomes of the last conditional branches.
 *
 * "gshare counters=N history=H" is saved as these columns (see column.h).
 *
 *   values  bytes  meaning
 *   1       1      H, which the size alone would not give away
 *   1       8      the last H outcomes, with the newest in bit 0; 1 is taken
 *   N       1      counters, 0 to 3; 2 and up is taken
 */
#include <inttypes.h>

#include "uarch/branch/direction.h"
#include "uarch/branch/two-bit.h"

struct gshare {
    uint64_t history, history_bits, history_mask;
    uint64_t spread; /* the product with this has the history in its top index_bits */
    unsigned index_bits;
    size_t count;
    uint8_t counters[];
};

/*
 * A history that fits in the index meets its high bits, where addresses differ least. A longer one
 * is hashed, because folding it would make outcomes cancel that lie the index's width apart.
 */
static uint64_t spread_of(uint64_t history_bits, unsigned index_bits)
{
    return history_bits <= index_bits ? UINT64_C(1) << (64 - history_bits)
                                      : UINT64_C(0x9e3779b97f4a7c15);
}

static void *gshare_create(const struct qf_target *target)
{
    struct gshare *gshare = g_malloc0(sizeof *gshare + target->branch.counters);
    gshare->count = target->branch.counters;
    gshare->index_bits = (unsigned)__builtin_ctzll(gshare->count);
    gshare->history_bits = target->branch.history_bits;
    gshare->history_mask = UINT64_MAX >> (64 - gshare->history_bits);
    gshare->spread = spread_of(gshare->history_bits, gshare->index_bits);
    qf_two_bit_init(gshare->counters, gshare->count);
    return gshare;
}

static char *gshare_part_name(const struct qf_target *target)
{
    return g_strdup_printf("gshare counters=%" PRIu64 " history=%" PRIu64, target->branch.counters,
                           target->branch.history_bits);
}

static bool gshare_step(void *state, uint64_t pc, bool taken)
{
    struct gshare *gshare = state;
    uint64_t index = pc >> 2 ^ gshare->history * gshare->spread >> (64 - gshare->index_bits);
    gshare->history = (gshare->history << 1 | taken) & gshare->history_mask;
    return qf_two_bit_step(&gshare->counters[index & (gshare->count - 1)], taken);
}

static const struct qf_column length_column = {"history length", 1, 1, 64};

static struct qf_column history_column(const struct gshare *gshare)
{
    return (struct qf_column){"history", 1, 8, gshare->history_mask};
}

static void gshare_save(const void *state, GByteArray *out)
{
    const struct gshare *gshare = state;
    qf_column_write(out, length_column, &gshare->history_bits);
    qf_column_write(out, history_column(gshare), &gshare->history);
    qf_two_bit_save(gshare->counters, gshare->count, out);
}

static bool gshare_load(void *state, struct qf_column_reader *in, struct qf_error *error)
{
    struct gshare *gshare = state;
    uint64_t history_bits = 0, history = 0;
    if (!qf_column_read(in, length_column, &history_bits, error)) {
        return false;
    }
    if (history_bits != gshare->history_bits) {
        return qf_fail(error, "it is for a history of %" PRIu64 " outcomes", history_bits);
    }
    if (!qf_column_read(in, history_column(gshare), &history, error) ||
        !qf_two_bit_load(gshare->counters, gshare->count, in, error)) {
        return false;
    }
    gshare->history = history;
    return true;
}

const struct qf_direction qf_direction_gshare = {
    .keys =
        (const char *const[]){"branch.predictor", "branch.counters", "branch.history_bits", NULL},
    .create = gshare_create,
    .part_name = gshare_part_name,
    .step = gshare_step,
    .save = gshare_save,
    .load = gshare_load,
};
