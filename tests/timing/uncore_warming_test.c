/*
 * Functional warming is a second implementation of the same caches. Given the same accesses one
 * at a time, the two must miss on the same ones, also after warm state has passed between them.
 */
#include "functional-warm/caches.h"
#include "functional-warm/qemu-internals.h"
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"

enum { CORES = 6, LINES = 256, ACCESSES = 20000 };

struct qf_ram qf_ram = {.bytes = (uint64_t)LINES * QF_LINE_BYTES};

static struct qf_warm_l1 l1is[CORES], l1ds[CORES];
static struct qf_warm_counters warmed[CORES];

/* With no rig, only warming sees the access. */
static void access_at_random(GRand *dice, struct uncore_rig *rig)
{
    unsigned core = g_rand_int(dice) % CORES;
    enum access access = g_rand_int(dice) % 8 < 5 ? READ : g_rand_boolean(dice) ? WRITE : FETCH;
    uint64_t line = QF_RAM_BASE / QF_LINE_BYTES +
                    g_rand_int(dice) % (g_rand_boolean(dice) ? LINES : LINES / 16);
    qf_next_stamp();
    qf_warm_l1_use(access == FETCH ? &l1is[core] : &l1ds[core], line, access == WRITE);
    if (rig) {
        uncore_rig_access(rig, core, access, line);
    }
}

static void hand_over(struct uncore_rig *rig)
{
    struct qf_warm_state state = {.cores = g_new0(struct qf_warm_core, CORES), .core_count = CORES};
    qf_caches_save(&state, 0, 1);
    struct qf_error error;
    assert_ok(qf_uncore_load(rig->uncore, &state, &error), &error);
    qf_warm_state_release(&state);
    memset(warmed, 0, sizeof warmed);
}

static void assert_agreement(const char *keys)
{
    struct uncore_rig *rig = uncore_rig_new(keys);
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    qf_caches_init(&rig->target);
    for (unsigned core = 0; core < CORES; core++) {
        qf_caches_add_l1(&l1is[core], core, true, &warmed[core]);
        qf_caches_add_l1(&l1ds[core], core, false, &warmed[core]);
    }
    for (unsigned i = 0; i < 300; i++) {
        access_at_random(dice, NULL);
    }
    hand_over(rig);
    for (unsigned i = 0; i < ACCESSES; i++) {
        access_at_random(dice, rig);
    }
    for (unsigned core = 0; core < CORES; core++) {
        ck_assert_uint_eq(rig->counters[core].l1i_misses, warmed[core].l1i_misses);
        ck_assert_uint_eq(rig->counters[core].l1d_misses, warmed[core].l1d_misses);
        ck_assert_uint_eq(rig->counters[core].l1d_upgrades, warmed[core].l1d_upgrades);
        ck_assert_uint_eq(rig->counters[core].l2_misses, warmed[core].l2_misses);
        ck_assert(warmed[core].l1d_upgrades > 0 && warmed[core].l2_misses > 0);
    }
    uncore_rig_free(rig);
}

START_TEST(timing_misses_where_warming_does_when_the_l2_holds_everything)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4");
}
END_TEST

START_TEST(timing_misses_where_warming_does_when_the_l2_evicts)
{
    assert_agreement("mesh=3x2 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4 "
                     "l2.slice_size=768B l2.ways=3");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, timing_misses_where_warming_does_when_the_l2_holds_everything);
    tcase_add_test(tests, timing_misses_where_warming_does_when_the_l2_evicts);
}
