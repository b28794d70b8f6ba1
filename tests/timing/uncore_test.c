/* What the caches keep, which must be what functional warming keeps, and how misses share room. */
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"
#include "timing/coherence/directory.h"

#define ONE_LINE_L1D "l1d.size=64B l1d.ways=1 "
#define TWO_LINE_L2 "mesh=1x1 l2.slice_size=128B l2.ways=2"

START_TEST(a_lone_reader_may_write_without_asking)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_access(rig, 0, READ, 7);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 7), 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_reader_is_alone_again_once_the_others_have_evicted)
{
    struct uncore_rig *rig = uncore_rig_new(ONE_LINE_L1D);
    for (uint64_t line = 7; line <= 8; line++) {
        uncore_rig_access(rig, 1, READ, line);
        uncore_rig_access(rig, 2, READ, line);
    }
    uncore_rig_access(rig, 0, READ, 7);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 7), 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_write_invalidates_the_same_cores_l1i)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_access(rig, 0, FETCH, 7);
    uncore_rig_access(rig, 0, READ, 7);
    uncore_rig_access(rig, 0, WRITE, 7);
    ck_assert(!qf_l1_read_hits(uncore_rig_port(rig, 0, FETCH), 7));
    ck_assert_uint_eq(rig->counters[0].l1d_upgrades, 1);
    ck_assert_uint_eq(rig->counters[0].invalidations, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_clean_line_that_is_shared_has_no_owner)
{
    struct uncore_rig *rig = uncore_rig_new("");
    for (unsigned core = 0; core < 3; core++) {
        uncore_rig_access(rig, core, READ, 7);
    }
    ck_assert_uint_eq(rig->counters[1].cache_transfers, 1);
    ck_assert_uint_eq(rig->counters[2].cache_transfers, 0);
    ck_assert(uncore_rig_holds(rig, 0, READ, 7));
    ck_assert(!qf_l1_write_hits(uncore_rig_port(rig, 0, WRITE), 7));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_dirty_line_that_is_shared_keeps_its_owner)
{
    struct uncore_rig *rig = uncore_rig_new("");
    for (unsigned core = 0; core < 3; core++) {
        uncore_rig_access(rig, core, core == 0 ? WRITE : READ, 7);
    }
    ck_assert_uint_eq(rig->counters[2].cache_transfers, 1);
    ck_assert(!qf_l1_write_hits(uncore_rig_port(rig, 0, WRITE), 7));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_l1_evicts_the_line_least_recently_used)
{
    struct uncore_rig *rig = uncore_rig_new("l1d.size=192B l1d.ways=3");
    static const uint64_t lines[] = {1, 2, 3, 1, 4};
    for (size_t i = 0; i < G_N_ELEMENTS(lines); i++) {
        uncore_rig_access(rig, 0, READ, lines[i]);
    }
    for (uint64_t line = 1; line <= 4; line++) {
        ck_assert_int_eq(uncore_rig_holds(rig, 0, READ, line), line != 2);
    }
    uncore_rig_free(rig);
}
END_TEST

START_TEST(only_dirty_lines_are_written_to_memory)
{
    struct uncore_rig *rig = uncore_rig_new(ONE_LINE_L1D TWO_LINE_L2);
    for (uint64_t line = 0; line < 10; line++) {
        uncore_rig_access(rig, 0, line == 1 || line == 4 ? WRITE : READ, line);
    }
    ck_assert_uint_eq(rig->counters[0].memory_writes, 2);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_l2_eviction_takes_a_line_that_only_hit_in_the_l1)
{
    struct uncore_rig *rig = uncore_rig_new(TWO_LINE_L2);
    uncore_rig_access(rig, 0, WRITE, 0);
    uncore_rig_access(rig, 0, READ, 1);
    uncore_rig_access(rig, 0, READ, 0);
    uncore_rig_access(rig, 0, READ, 2);
    ck_assert(!uncore_rig_holds(rig, 0, READ, 0));
    ck_assert_uint_eq(rig->counters[0].invalidations, 1);
    ck_assert_uint_eq(rig->counters[0].memory_writes, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_l1_eviction_does_not_refresh_the_l2s_order)
{
    struct uncore_rig *rig = uncore_rig_new(ONE_LINE_L1D TWO_LINE_L2);
    uncore_rig_access(rig, 0, WRITE, 0);
    uncore_rig_access(rig, 0, READ, 1);
    uncore_rig_access(rig, 0, FETCH, 2);
    ck_assert(uncore_rig_holds(rig, 0, READ, 1));
    ck_assert_uint_eq(rig->counters[0].memory_writes, 1);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(an_upgrade_refreshes_the_l2s_order)
{
    struct uncore_rig *rig = uncore_rig_new(TWO_LINE_L2);
    uncore_rig_access(rig, 0, FETCH, 0);
    uncore_rig_access(rig, 0, READ, 0);
    uncore_rig_access(rig, 0, READ, 1);
    uncore_rig_access(rig, 0, WRITE, 0);
    uncore_rig_access(rig, 0, READ, 2);
    ck_assert(uncore_rig_holds(rig, 0, READ, 0) && !uncore_rig_holds(rig, 0, READ, 1));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(consecutive_lines_fill_every_set_of_every_slice)
{
    /* 3 slices of 4 sets of one way hold lines 0 to 11, and then line 12 displaces line 0. */
    struct uncore_rig *rig = uncore_rig_new("mesh=3x1 l2.slice_size=256B l2.ways=1");
    for (uint64_t line = 0; line <= 12; line++) {
        uncore_rig_access(rig, 0, READ, line);
    }
    ck_assert_uint_eq(rig->counters[0].invalidations, 1);
    ck_assert(!uncore_rig_holds(rig, 0, READ, 0));
    uncore_rig_free(rig);
}
END_TEST

START_TEST(accesses_to_one_line_share_a_miss)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1 l1d.mshrs=1");
    for (uint64_t token = 0; token < 40; token++) {
        ck_assert_int_eq(uncore_rig_start(rig, 0, token % 2 ? WRITE : READ, 7, token),
                         QF_L1_PENDING);
    }
    uncore_rig_settle(rig);
    for (uint64_t token = 0; token < 40; token++) {
        ck_assert_uint_eq(rig->completed_at[token], 4 + 10 + 200);
    }
    ck_assert_uint_eq(rig->counters[0].l1d_misses, 1);
    ck_assert_uint_eq(rig->counters[0].l1d_upgrades, 0);
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_write_behind_a_read_of_a_shared_line_goes_on_to_upgrade)
{
    struct uncore_rig *rig = uncore_rig_new("mesh=1x1");
    uncore_rig_access(rig, 0, FETCH, 7);
    uint64_t start = rig->queue.now;
    uncore_rig_start(rig, 0, READ, 7, 1);
    uncore_rig_start(rig, 0, WRITE, 7, 2);
    uncore_rig_start(rig, 0, READ, 7, 3);
    uncore_rig_settle(rig);
    ck_assert_uint_eq(rig->completed_at[1] - start, 1 + 10 + 1);
    ck_assert_uint_eq(rig->completed_at[3] - start, 12);
    /* Then the request, the look-up, the invalidation, the L1I's probe and its answer. */
    ck_assert_uint_eq(rig->completed_at[2] - start, 12 + 1 + 10 + 1 + 4 + 1);
    ck_assert_uint_eq(rig->counters[0].l1d_upgrades, 1);
    uncore_rig_free(rig);
}
END_TEST

static void assert_blocks_after(const char *keys, enum access access, uint64_t misses)
{
    struct uncore_rig *rig = uncore_rig_new(keys);
    for (uint64_t line = 0; line <= misses; line++) {
        ck_assert_int_eq(uncore_rig_start(rig, 0, access, line, line),
                         line < misses ? QF_L1_PENDING : QF_L1_BLOCKED);
    }
    uncore_rig_settle(rig);
    ck_assert_uint_eq(rig->counters[0].l1d_misses + rig->counters[0].l1i_misses, misses);
    ck_assert_uint_eq(rig->retries, 1);
    ck_assert_uint_eq(rig->retried_at, rig->completed_at[0]);
    ck_assert_int_eq(uncore_rig_start(rig, 0, access, misses, 0), QF_L1_PENDING);
    uncore_rig_free(rig);
}

START_TEST(a_miss_with_no_mshr_is_told_when_to_retry)
{
    assert_blocks_after("l1d.mshrs=3", READ, 3);
    assert_blocks_after("l1i.mshrs=7", FETCH, 7);
    assert_blocks_after("", FETCH, QF_L1I_MSHRS);
}
END_TEST

START_TEST(a_miss_with_no_way_is_told_when_to_retry)
{
    assert_blocks_after("l1d.size=128B l1d.ways=2", WRITE, 2);
}
END_TEST

static uint64_t note_network(void *context, struct qf_message *message)
{
    uint8_t *networks = context;
    networks[message->type] |= (uint8_t)(1 << message->network);
    return 0;
}

static void ignore_transition(void *context, const struct qf_controller *controller, unsigned state,
                              unsigned event)
{
    (void)context, (void)controller, (void)state, (void)event;
}

START_TEST(requests_probes_and_answers_travel_on_networks_of_their_own)
{
    struct uncore_rig *rig = uncore_rig_new(ONE_LINE_L1D "l2.slice_size=64B l2.ways=1");
    uint8_t networks[QF_PUT_ACK + 1] = {0};
    struct qf_probe probe = {note_network, ignore_transition, networks};
    qf_uncore_attach_probe(rig->uncore, &probe);
    uncore_rig_access(rig, 0, READ, 1);
    uncore_rig_access(rig, 2, FETCH, 1);
    uncore_rig_access(rig, 0, WRITE, 1);
    uncore_rig_access(rig, 3, WRITE, 1);
    uncore_rig_access(rig, 2, READ, 5);
    uncore_rig_access(rig, 2, READ, 3);
    static const uint8_t types[QF_VIRTUAL_NETWORKS][9] = {
        [QF_NETWORK_REQUEST] = {4, QF_GET_READ, QF_GET_FETCH, QF_GET_WRITE, QF_PUT},
        [QF_NETWORK_FORWARD] = {4, QF_FORWARD_READ, QF_FORWARD_WRITE, QF_INVALIDATE, QF_RECALL},
        [QF_NETWORK_RESPONSE] = {8, QF_UNBLOCK, QF_RECALL_ACK, QF_DATA_SHARED, QF_DATA_EXCLUSIVE,
                                 QF_DATA_WRITE, QF_GRANT, QF_INVALIDATE_ACK, QF_PUT_ACK},
    }; /* each row starts with its length */
    for (unsigned network = 0; network < QF_VIRTUAL_NETWORKS; network++) {
        for (unsigned i = 1; i <= types[network][0]; i++) {
            ck_assert_uint_eq(networks[types[network][i]], 1U << network);
        }
    }
    uncore_rig_free(rig);
}
END_TEST

START_TEST(a_dump_names_each_transaction_under_way)
{
    struct uncore_rig *rig = uncore_rig_new("");
    uncore_rig_start(rig, 1, WRITE, 0x41, 0);
    uncore_rig_start(rig, 2, FETCH, 0x41, 1);
    qf_event_queue_run(&rig->queue, 100);
    g_autoptr(GString) text = g_string_new("");
    qf_uncore_dump(rig->uncore, text);
    assert_contains(text->str, "L1D 1: address 0x1040 is I_TO_M");
    assert_contains(text->str, "L2 slice 1: address 0x1040 is FILLING");
    assert_contains(text->str, "L2 slice 1: L1I 2 waits to get address 0x1040");
    uncore_rig_free(rig);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_lone_reader_may_write_without_asking);
    tcase_add_test(tests, a_reader_is_alone_again_once_the_others_have_evicted);
    tcase_add_test(tests, a_write_invalidates_the_same_cores_l1i);
    tcase_add_test(tests, a_clean_line_that_is_shared_has_no_owner);
    tcase_add_test(tests, a_dirty_line_that_is_shared_keeps_its_owner);
    tcase_add_test(tests, an_l1_evicts_the_line_least_recently_used);
    tcase_add_test(tests, only_dirty_lines_are_written_to_memory);
    tcase_add_test(tests, an_l2_eviction_takes_a_line_that_only_hit_in_the_l1);
    tcase_add_test(tests, an_l1_eviction_does_not_refresh_the_l2s_order);
    tcase_add_test(tests, an_upgrade_refreshes_the_l2s_order);
    tcase_add_test(tests, consecutive_lines_fill_every_set_of_every_slice);
    tcase_add_test(tests, accesses_to_one_line_share_a_miss);
    tcase_add_test(tests, a_write_behind_a_read_of_a_shared_line_goes_on_to_upgrade);
    tcase_add_test(tests, a_miss_with_no_mshr_is_told_when_to_retry);
    tcase_add_test(tests, a_miss_with_no_way_is_told_when_to_retry);
    tcase_add_test(tests, requests_probes_and_answers_travel_on_networks_of_their_own);
    tcase_add_test(tests, a_dump_names_each_transaction_under_way);
}
