/* Warming's caches at the edges of their layout: ways that fill no quad, and cores that share a
 * bit. */
#include "functional-warm/caches.h"
#include "functional-warm/qemu-internals.h"
#include "tests/support/suite.h"

enum { DATA, FETCH };

struct qf_ram qf_ram = {.bytes = 1 << 20};

static struct qf_warm_l1 l1s[QF_MAX_CORES][2];
static struct qf_warm_counters counters[QF_MAX_CORES];

static struct qf_target target_of(const char *keys)
{
    struct qf_error error;
    struct qf_target target;
    g_autoptr(QfSettings) settings = qf_settings_new();
    assert_ok(qf_settings_add_text(settings, keys, "keys", "target.", &error) &&
                  qf_target_read(&target, settings, &error) &&
                  qf_settings_check_all_used(settings, &error),
              &error);
    return target;
}

static void start(const char *keys)
{
    struct qf_target target = target_of(keys);
    qf_caches_init(&target);
    memset(counters, 0, sizeof counters);
    for (unsigned core = 0; core < qf_target_cores(&target); core++) {
        qf_caches_add_l1(&l1s[core][DATA], core, false, &counters[core]);
        qf_caches_add_l1(&l1s[core][FETCH], core, true, &counters[core]);
    }
}

/* Returns how many requests the L1 made: 1 for a miss or an upgrade, and 0 for a hit. */
static uint64_t use(unsigned core, unsigned side, uint64_t number, bool write)
{
    const struct qf_warm_counters *now = &counters[core], before = *now;
    qf_next_stamp();
    qf_warm_l1_use(&l1s[core][side], QF_RAM_BASE / QF_LINE_BYTES + number, write);
    return now->l1d_misses + now->l1i_misses + now->l1d_upgrades - before.l1d_misses -
           before.l1i_misses - before.l1d_upgrades;
}

/* Under LRU, a loop over as many lines as ways always hits, and one over one more never does. */
START_TEST(a_set_holds_just_as_many_lines_as_it_has_ways)
{
    unsigned ways = (unsigned)_i;
    for (unsigned lines = ways; lines <= ways + 1; lines++) {
        g_autofree char *l1 = g_strdup_printf("l1d: {size: %uB, ways: %u}", 64 * ways, ways);
        g_autofree char *l2 =
            g_strdup_printf("mesh: 1x1\nl1d: {size: 64B, ways: 1}\nl2: {slice_size: %uB, ways: %u}",
                            64 * ways, ways);
        unsigned misses = lines == ways ? lines : 3 * lines;
        start(l1);
        for (unsigned i = 0; i < 3 * lines; i++) {
            use(0, DATA, i % lines, false);
        }
        ck_assert_uint_eq(counters[0].l1d_misses, misses);
        start(l2);
        for (unsigned i = 0; i < 3 * lines; i++) {
            use(0, DATA, i % lines, false);
        }
        ck_assert_uint_eq(counters[0].l2_misses, misses);
    }
}
END_TEST

START_TEST(a_write_takes_the_line_from_every_other_l1_of_64_cores)
{
    start("mesh: 8x8");
    for (unsigned writer = 0; writer < QF_MAX_CORES; writer++) {
        for (unsigned reader = 0; reader < QF_MAX_CORES; reader++) {
            for (unsigned side = DATA; side <= FETCH; side++) {
                if (reader == writer && side == DATA) {
                    continue;
                }
                use(writer, DATA, 0, true);
                ck_assert_uint_eq(use(reader, side, 0, false), 1);
                ck_assert_uint_eq(use(writer, DATA, 0, false), 0); /* it keeps a copy, */
                ck_assert_uint_eq(use(writer, DATA, 0, true), 1);  /* but no longer the only one */
                ck_assert_uint_eq(use(reader, side, 0, false), 1);
            }
        }
    }
}
END_TEST

/* RAM starts at 1 GiB, and 2^32 lines are 256 GiB. */
START_TEST(memory_that_the_tags_cannot_tell_apart_is_refused)
{
    struct qf_error error;
    struct qf_target one_set = target_of("l1d.size: 256B"), two_sets = target_of("l1d.size: 512B");
    assert_ok(qf_caches_fit(&one_set, UINT64_C(255) << 30, &error), &error);
    assert_ok(qf_caches_fit(&two_sets, UINT64_C(256) << 30, &error), &error);
    ck_assert(!qf_caches_fit(&one_set, UINT64_C(256) << 30, &error));
    assert_contains(error.message, "255GiB");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_set_holds_just_as_many_lines_as_it_has_ways, 1, 11);
    tcase_add_test(tests, a_write_takes_the_line_from_every_other_l1_of_64_cores);
    tcase_add_test(tests, memory_that_the_tags_cannot_tell_apart_is_refused);
}
