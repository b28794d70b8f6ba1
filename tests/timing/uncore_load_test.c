/* Rebuilding the caches from warm state. */
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"

/* From text such as "4S 9M/2", oldest first. After a slash comes the policy's state. */
static struct qf_warm_cache parse_lines(const char *text)
{
    static const char states[] = "SEOM";
    struct qf_warm_cache cache = {g_new0(struct qf_warm_line, strlen(text)), 0};
    for (char *end; *text; text = end + 1) {
        struct qf_warm_line *line = &cache.lines[cache.count++];
        line->line = g_ascii_strtoull(text, &end, 0);
        line->state = (enum qf_line_state)(strchr(states, *end) - states);
        if (end[1] == '/') {
            line->policy_state = (uint8_t)g_ascii_strtoull(end + 2, &end, 10);
            end--;
        }
    }
    return cache;
}

/* Two cores, of which only the first has anything in its L1I. */
struct lists {
    const char *l2, *l1i0, *l1d0, *l1d1;
};

static bool load(struct uncore_rig *rig, struct lists lists, struct qf_error *error)
{
    struct qf_warm_core cores[2] = {
        {.l1i = parse_lines(lists.l1i0), .l1d = parse_lines(lists.l1d0)},
        {.l1d = parse_lines(lists.l1d1)}};
    struct qf_warm_state warm = {.l2 = parse_lines(lists.l2), .cores = cores, .core_count = 2};
    bool loaded = qf_uncore_load(rig->uncore, &warm, error);
    g_free(warm.l2.lines);
    g_free(cores[0].l1i.lines);
    g_free(cores[0].l1d.lines);
    g_free(cores[1].l1d.lines);
    return loaded;
}

static struct uncore_rig *warm_rig(const char *keys, struct lists lists)
{
    struct uncore_rig *rig = uncore_rig_new(keys);
    struct qf_error error;
    assert_ok(load(rig, lists, &error), &error);
    return rig;
}

START_TEST(loaded_lines_have_their_permissions)
{
    struct uncore_rig *rig =
        warm_rig("mesh=2x1", (struct lists){"0S 1S 2S 3S 4S", "4S", "0S 1E 2O 3M", ""});
    for (uint64_t line = 0; line < 4; line++) {
        ck_assert(qf_l1_read_hits(uncore_rig_port(rig, 0, READ), line));
        ck_assert_int_eq(qf_l1_write_hits(uncore_rig_port(rig, 0, WRITE), line), line % 2);
    }
    ck_assert(uncore_rig_holds(rig, 0, FETCH, 4) && !uncore_rig_holds(rig, 0, READ, 4));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(the_directory_knows_the_loaded_owner_and_sharers)
{
    struct uncore_rig *rig = warm_rig("mesh=1x2", (struct lists){"0S 1S", "0S", "0O 1O", "0S"});
    uncore_rig_access(rig, 1, WRITE, 0);
    ck_assert_uint_eq(rig->counters[0].invalidations, 2);
    uncore_rig_access(rig, 1, READ, 1);
    ck_assert_uint_eq(rig->counters[1].cache_transfers, 1);
    ck_assert_uint_eq(rig->counters[1].l2_misses, 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_smaller_l1_keeps_the_newest_lines_in_their_order)
{
    struct uncore_rig *rig = warm_rig("mesh=2x1 l1d.size=128B l1d.ways=2",
                                      (struct lists){"1S 2S 3S 4S", "", "1E 3E 2E", ""});
    ck_assert(!uncore_rig_holds(rig, 0, READ, 1) && uncore_rig_holds(rig, 0, READ, 3));
    uncore_rig_access(rig, 0, READ, 4);
    ck_assert(!uncore_rig_holds(rig, 0, READ, 3) && uncore_rig_holds(rig, 0, READ, 2));
    /* The directory does not list core 0 for line 1, so core 1 is its lone reader. */
    uncore_rig_access(rig, 1, READ, 1);
    ck_assert_uint_eq(uncore_rig_access(rig, 1, WRITE, 1), 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_wide_l1_keeps_its_order_in_every_way_whatever_the_address)
{
    const char *lines = "0x3000000000001S 2S 3S 4S 5S 1S";
    struct uncore_rig *rig =
        warm_rig("mesh=2x1 l1d.size=384B l1d.ways=6", (struct lists){lines, "", lines, ""});
    ck_assert(qf_l1_read_hits(uncore_rig_port(rig, 0, READ), 0x3000000000001));
    ck_assert(!qf_l1_read_hits(uncore_rig_port(rig, 0, READ), 0x2000000000001));
    const uint64_t victims[] = {2, 3, 4, 5, 1, 0x3000000000001};
    for (size_t i = 0; i < G_N_ELEMENTS(victims); i++) {
        ck_assert(qf_l1_expects(uncore_rig_port(rig, 0, READ), victims[i]));
        uncore_rig_access(rig, 0, READ, 10 + i);
        ck_assert(!qf_l1_expects(uncore_rig_port(rig, 0, READ), victims[i]));
    }
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_dirty_line_that_a_smaller_l1_drops_is_dirty_in_the_l2)
{
    struct uncore_rig *rig = warm_rig("mesh=2x1 l1d.size=64B l1d.ways=1 l2.slice_size=256B "
                                      "l2.ways=4",
                                      (struct lists){"0S 2S 4S 6S", "", "0M 2O 4E 6S", ""});
    for (uint64_t line = 8; line < 16; line += 2) {
        uncore_rig_access(rig, 1, FETCH, line);
    }
    ck_assert_uint_eq(rig->counters[0].memory_writes, 2);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_smaller_l2_keeps_the_newest_lines_and_the_l1s_follow)
{
    struct uncore_rig *rig = warm_rig("mesh=2x1 l2.slice_size=128B l2.ways=2",
                                      (struct lists){"0S 1S 4M 2S", "", "0M 1E 2E", ""});
    ck_assert(!uncore_rig_holds(rig, 0, READ, 0));
    ck_assert(uncore_rig_holds(rig, 0, READ, 1));
    uncore_rig_access(rig, 1, READ, 0);
    ck_assert_uint_eq(rig->counters[1].l2_misses, 1);
    /* That displaced the older of slice 0's lines, which was dirty. */
    ck_assert(uncore_rig_holds(rig, 0, READ, 2));
    ck_assert_uint_eq(rig->counters[0].memory_writes, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(state_that_breaks_the_rules_is_refused)
{
    static const struct {
        struct lists lists;
        const char *message;
    } cases[] = {
        {{"1S 1S", "", "", ""}, "L2: line 0x1 is listed twice"},
        {{"1O", "", "", ""}, "L2: line 0x1 is in a state"},
        {{"0x400000000000000S", "", "", ""}, "beyond any physical address"},
        {{"1S", "", "1S 1S", ""}, "L1D of core 0: line 0x1 is listed twice"},
        {{"1S", "1M", "", ""}, "L1I of core 0: line 0x1 is in a state"},
        {{"1S", "1S", "1E", ""}, "L1D of core 0: line 0x1 conflicts"},
        {{"1S", "", "1M", "1S"}, "L1D of core 1: line 0x1 conflicts"},
        {{"1S", "", "1O", "1O"}, "L1D of core 1: line 0x1 conflicts"},
        {{"1S", "", "2S", ""}, "line 0x2 is in an L1 but not in the L2"},
        {{"1S/1", "", "", ""}, "L2: line 0x1 has a replacement state"},
        {{"1S", "", "1S/1", ""}, "L1D of core 0: line 0x1 has a replacement state"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct uncore_rig *rig = uncore_rig_new(_i ? "mesh=2x1 coherence=token" : "mesh=2x1");
        struct qf_error error;
        ck_assert(!load(rig, cases[i].lists, &error));
        ck_assert_int_eq(error.status, QF_FAILED);
        assert_contains(error.message, cases[i].message);
        uncore_rig_free(rig);
    }
}
END_TEST

#define TWO_WAYS_OF_SRRIP "mesh=2x1 l2.slice_size=128B l2.ways=2 l2.replacement=srrip"

static void assert_srrip_refuses(const char *l2, const char *message)
{
    struct uncore_rig *rig = uncore_rig_new(TWO_WAYS_OF_SRRIP);
    struct qf_error error;
    ck_assert(!load(rig, (struct lists){l2, "", "", ""}, &error));
    assert_contains(error.message, message);
    uncore_rig_free(rig);
}

START_TEST(srrip_refuses_a_state_beyond_two_bits)
{
    assert_srrip_refuses("0S/3 2S/4", "L2: line 0x2 has a replacement state");
    assert_srrip_refuses("0S/255", "L2: line 0x0 has a replacement state");
}
END_TEST

START_TEST(srrip_refuses_more_lines_than_a_set_holds)
{
    assert_srrip_refuses("0S 2S 4S", "L2: line 0x0 does not fit its set");
}
END_TEST

/* Line 4 replaces the distant line 2. Line 6 would replace line 4, but that is on its way. */
START_TEST(srrip_passes_over_a_busy_line)
{
    struct uncore_rig *rig = warm_rig(TWO_WAYS_OF_SRRIP, (struct lists){"0S/0 2S/3", "", "0S", ""});
    uncore_rig_start(rig, 1, READ, 4, 1);
    uncore_rig_start(rig, 1, READ, 6, 2);
    uncore_rig_settle(rig);
    ck_assert(uncore_rig_holds(rig, 1, READ, 4) && uncore_rig_holds(rig, 1, READ, 6));
    ck_assert(!uncore_rig_holds(rig, 0, READ, 0));
    ck_assert_uint_lt(rig->completed_at[2] - rig->completed_at[1], 200);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(state_for_another_number_of_cores_is_refused)
{
    struct uncore_rig *rig = uncore_rig_new("");
    struct qf_error error;
    ck_assert(!load(rig, (struct lists){"", "", "", ""}, &error));
    assert_contains(error.message, "has 2 cores, but target.mesh has 4");
    uncore_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, loaded_lines_have_their_permissions);
    tcase_add_test(tests, the_directory_knows_the_loaded_owner_and_sharers);
    tcase_add_test(tests, a_smaller_l1_keeps_the_newest_lines_in_their_order);
    tcase_add_test(tests, a_wide_l1_keeps_its_order_in_every_way_whatever_the_address);
    tcase_add_test(tests, a_dirty_line_that_a_smaller_l1_drops_is_dirty_in_the_l2);
    tcase_add_test(tests, a_smaller_l2_keeps_the_newest_lines_and_the_l1s_follow);
    tcase_add_loop_test(tests, state_that_breaks_the_rules_is_refused, 0, 2);
    tcase_add_test(tests, srrip_refuses_a_state_beyond_two_bits);
    tcase_add_test(tests, srrip_refuses_more_lines_than_a_set_holds);
    tcase_add_test(tests, srrip_passes_over_a_busy_line);
    tcase_add_test(tests, state_for_another_number_of_cores_is_refused);
}
