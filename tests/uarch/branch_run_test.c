/* Predicting many branches at once gives what predicting them one by one does. */
#include "tests/support/suite.h"
#include "tests/uarch/branch_tools.h"

static const char *const shapes[] = {
    "predictor: tage, table_entries: 64, btb_entries: 48, btb_ways: 6, return_stack: 3,"
    "indirect: ittage, indirect_entries: 16",
    "predictor: tage, table_entries: 32768, btb_entries: 32, btb_ways: 16, return_stack: 4,"
    "indirect: btb",
    "predictor: gshare, counters: 256, btb_entries: 1, btb_ways: 1, return_stack: 1",
};

/* Enough for TAGE to age once. */
enum { COUNT = 450000, SITES = 97 };

/* Every kind, at sites that are 1 MiB apart in pairs, and so alike to the BTB's digests. */
static struct qf_branch *new_branches(GRand *chance)
{
    struct qf_branch *branches = g_new(struct qf_branch, COUNT);
    uint64_t last_call = 0;
    for (unsigned i = 0; i < COUNT; i++) {
        uint64_t site = i % SITES, lap = i / SITES;
        uint64_t pc = 0xffff800008000000 + (site % 2 << 20) + 4 * (site / 2) * (site / 2);
        enum qf_branch_kind kind = site % 3 ? QF_BRANCH_CONDITIONAL : QF_BRANCH_JUMP + site % 5;
        bool taken = (lap % (site % 7 + 2) != 0) != (g_rand_int(chance) % 64 == 0);
        uint64_t next_pc = taken ? pc + 64 * (site + (site % 4 ? 1 : 1 + lap % 3)) : pc + 4;
        last_call = kind == QF_BRANCH_CALL ? pc : last_call;
        next_pc = kind == QF_BRANCH_RETURN && taken ? last_call + 4 : next_pc;
        branches[i] = (struct qf_branch){pc << 3 | (i % 5000 ? kind : QF_BRANCH_NONE), next_pc};
    }
    return branches;
}

START_TEST(runs_of_any_length_predict_and_learn_as_steps_do)
{
    struct qf_target target = target_with(shapes[_i]);
    struct qf_predictor *stepped = qf_predictor_new(&target), *run = qf_predictor_new(&target);
    GRand *chance = g_rand_new_with_seed(1);
    struct qf_branch *branches = new_branches(chance);
    uint8_t *predictions = g_malloc(COUNT);
    for (size_t first = 0, count; first < COUNT; first += count) {
        count = g_rand_int(chance) % 300;
        count = MIN(count, COUNT - first);
        qf_predictor_run(run, branches + first, count, predictions + first);
    }
    size_t seen[QF_MISPREDICTED + 1] = {0}, different = 0;
    for (size_t i = 0; i < COUNT; i++) {
        enum qf_prediction expected = qf_predictor_step(
            stepped, qf_branch_kind(&branches[i]), qf_branch_pc(&branches[i]), branches[i].next_pc);
        different += predictions[i] != expected;
        seen[expected]++;
    }
    ck_assert_uint_eq(different, 0);
    ck_assert(seen[QF_PREDICTED] > 0 && seen[QF_PREDICTED_LATE] > 0 && seen[QF_MISPREDICTED] > 0);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        g_autoptr(GBytes) expected = qf_predictor_save(stepped, part);
        g_autoptr(GBytes) found = qf_predictor_save(run, part);
        ck_assert(g_bytes_equal(found, expected));
    }
    g_free(predictions);
    g_free(branches);
    g_rand_free(chance);
    qf_predictor_free(stepped);
    qf_predictor_free(run);
}
END_TEST

START_TEST(the_portable_mask_and_the_hosts_own_have_a_bit_for_each_lane)
{
    unsigned different = 0;
    for (unsigned mask = 0; mask <= UINT16_MAX; mask++) {
        qf_byte_lanes lanes = {0};
        for (unsigned lane = 0; lane < sizeof lanes; lane++) {
            lanes[lane] = (int8_t)(mask >> lane & 1 ? -1 : 0);
        }
        different +=
            qf_byte_lanes_mask(lanes) != mask || qf_byte_lanes_mask_portable(lanes) != mask;
    }
    ck_assert_uint_eq(different, 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, runs_of_any_length_predict_and_learn_as_steps_do, 0,
                        G_N_ELEMENTS(shapes));
    tcase_add_test(tests, the_portable_mask_and_the_hosts_own_have_a_bit_for_each_lane);
}
