/*
 * The token protocol, case by case, on the rig's machine. Tiles 0 1 are above 2 3, a line's home is
 * line % 4, and memory is on tile 0. A message takes 1 cycle within a tile, 5 for a hop and 8 for
 * two, and between tiles 2 more with data. A line has 8 + 2 tokens.
 */
#include "tests/support/command.h"
#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"
#include "timing/coherence/token.h"

enum { LOCAL = 1, ONE_HOP = 5, TWO_HOPS = 8, DATA = 2, L1 = 4, L2 = 10, MEMORY = 200 };

/* The mean starts at four trips of a hop with data, the L2 and memory. */
enum { MEAN = 4 * (ONE_HOP + DATA) + L2 + MEMORY, TIMEOUT = MEAN + MEAN / 2 };

#define TOKEN "coherence=token "

static struct uncore_rig *rig;

static void tear_down(void)
{
    g_clear_pointer(&rig, uncore_rig_free);
}

/* The L2 has lines 0 to 7. The L1Ds have `line` as the letters say, with '-' for not at all. */
static void start_warm(const char *keys, uint64_t line, const char *copies)
{
    static const char states[] = "SEOM";
    struct qf_warm_line in_l2[8], in_l1[4];
    struct qf_warm_core cores[4] = {0};
    for (uint64_t i = 0; i < G_N_ELEMENTS(in_l2); i++) {
        in_l2[i] = (struct qf_warm_line){.line = i, .state = QF_LINE_SHARED};
    }
    for (size_t core = 0; core < 4; core++) {
        const char *state = strchr(states, copies[core]);
        if (state) {
            in_l1[core] = (struct qf_warm_line){.line = line, .state = (uint8_t)(state - states)};
            cores[core].l1d = (struct qf_warm_cache){&in_l1[core], 1};
        }
    }
    struct qf_warm_state warm = {.l2 = {in_l2, 8}, .cores = cores, .core_count = 4};
    struct qf_error error;
    rig = uncore_rig_new(keys);
    assert_ok(qf_uncore_load(rig->uncore, &warm, &error), &error);
}

static unsigned tokens_of(unsigned core, uint64_t line)
{
    struct qf_l1 *l1 = QF_CONTAINER_OF(uncore_rig_port(rig, core, READ), struct qf_l1, port);
    const struct qf_l1_line *held = qf_l1_find(l1, line).held;
    return held ? held->tokens : 0;
}

START_TEST(the_l2_and_memory_are_as_far_as_under_the_directory)
{
    rig = uncore_rig_new(TOKEN "l1i.prefetcher=none");
    ck_assert_uint_eq(uncore_rig_access(rig, 1, FETCH, 3),
                      ONE_HOP + L2 + TWO_HOPS + MEMORY + TWO_HOPS + DATA + ONE_HOP + DATA);
    ck_assert_uint_eq(uncore_rig_access(rig, 3, READ, 3), LOCAL + L2 + LOCAL);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 3), TWO_HOPS + L2 + TWO_HOPS + DATA);
    ck_assert_uint_eq(rig->counters[1].l1i_from_memory, 1);
    ck_assert_uint_eq(rig->counters[0].l1d_from_l2, 1);
    ck_assert_uint_eq(rig->counters[1].reissued_requests, 0);
}
END_TEST

START_TEST(a_request_reaches_every_tile_even_if_its_own_slice_serves_it)
{
    start_warm(TOKEN, 0, "----");
    ck_assert_uint_eq(uncore_rig_access(rig, 0, READ, 0), LOCAL + L2 + LOCAL);
    ck_assert_uint_eq(rig->counters[0].token_requests, 1);
    ck_assert_uint_eq(rig->counters[0].network_flits, 1);
    ck_assert_uint_eq(rig->counters[0].link_flits_east + rig->counters[0].link_flits_south, 2);
    ck_assert_uint_eq(rig->counters[1].link_flits_south, 1);
    for (unsigned tile = 1; tile < 4; tile++) {
        ck_assert_uint_eq(rig->counters[tile].network_messages, 1);
    }
    ck_assert_uint_eq(tokens_of(0, 0), 10);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 0), 0);
}
END_TEST

/* The directory takes 5 + 10 + 5 + 4 + 10 cycles. */
START_TEST(an_owner_answers_without_the_home)
{
    start_warm(TOKEN, 1, "M---");
    ck_assert_uint_eq(uncore_rig_access(rig, 3, READ, 1), TWO_HOPS + L1 + TWO_HOPS + DATA);
    ck_assert_uint_eq(rig->counters[3].l1d_from_l1, 1);
    ck_assert_uint_eq(rig->counters[3].cache_transfers, 1);
    ck_assert(tokens_of(0, 1) == 9 && tokens_of(3, 1) == 1);
}
END_TEST

START_TEST(a_clean_owner_that_is_read_leaves_later_readers_to_the_l2)
{
    start_warm(TOKEN, 1, "E---");
    ck_assert_uint_eq(uncore_rig_access(rig, 2, READ, 1), ONE_HOP + L1 + ONE_HOP + DATA);
    /* The data, and the other tokens without any. */
    ck_assert_uint_eq(rig->counters[0].network_flits, 3 + 1);
    ck_assert_uint_eq(uncore_rig_access(rig, 3, READ, 1), ONE_HOP + L2 + ONE_HOP + DATA);
    ck_assert(tokens_of(0, 1) == 1 && tokens_of(2, 1) == 1 && tokens_of(3, 1) == 1);
}
END_TEST

START_TEST(an_upgrade_waits_for_the_last_token)
{
    start_warm(TOKEN, 1, "-SS-");
    ck_assert_uint_eq(uncore_rig_access(rig, 1, WRITE, 1), TWO_HOPS + L1 + TWO_HOPS);
    ck_assert_uint_eq(rig->counters[2].invalidations, 1);
    ck_assert_uint_eq(rig->counters[1].l1d_granted_upgrades, 1);
    ck_assert_uint_eq(rig->counters[1].cache_transfers, 0);
    ck_assert(tokens_of(1, 1) == 10 && !uncore_rig_holds(rig, 2, READ, 1));
}
END_TEST

START_TEST(a_loaded_owner_has_the_tokens_that_its_readers_lack)
{
    start_warm(TOKEN, 1, "SO-S");
    ck_assert(tokens_of(0, 1) == 1 && tokens_of(1, 1) == 8 && tokens_of(3, 1) == 1);
}
END_TEST

START_TEST(a_loaded_owner_with_no_reader_upgrades_at_its_home)
{
    start_warm(TOKEN, 1, "O---");
    ck_assert_uint_eq(tokens_of(0, 1), 9);
    ck_assert_uint_eq(uncore_rig_access(rig, 0, WRITE, 1), ONE_HOP + L2 + ONE_HOP);
}
END_TEST

/* Seven reads leave it 3 tokens. At the eighth it gives one, keeps one and sends the owner home. */
START_TEST(an_owner_that_runs_out_of_tokens_hands_the_line_to_the_l2)
{
    start_warm(TOKEN "l1d.size=64B l1d.ways=1", 1, "M---");
    for (unsigned read = 1; read <= 12; read++) {
        uncore_rig_access(rig, 3, READ, 1);
        uncore_rig_access(rig, 3, READ, 2);
        ck_assert_uint_eq(rig->counters[3].cache_transfers, MIN(read, 8));
        ck_assert_uint_eq(tokens_of(0, 1), read < 8 ? 10 - read : 1);
    }
    ck_assert_uint_eq(rig->counters[3].reissued_requests, 0);
}
END_TEST

/* Core 0 gets the line in cycle 12, after the write has left core 3 and before it is looked up. */
START_TEST(a_request_finds_tokens_that_came_after_it_left)
{
    start_warm(TOKEN, 0, "----");
    uncore_rig_start(rig, 0, READ, 0, 1);
    qf_event_queue_run(&rig->queue, 3);
    ck_assert_uint_eq(uncore_rig_access(rig, 3, WRITE, 0), TWO_HOPS + L1 + TWO_HOPS + DATA);
    ck_assert_uint_eq(rig->completed_at[1], LOCAL + L2 + LOCAL);
    ck_assert_uint_eq(rig->counters[3].reissued_requests, 0);
}
END_TEST

/*
 * Core 0's tokens leave their home in cycle 18 and reach it in 28. Core 1's read is looked up there
 * in 20, and at core 0 in 14.
 */
START_TEST(a_request_that_misses_tokens_in_flight_is_reissued)
{
    start_warm(TOKEN, 0, "----");
    uncore_rig_start(rig, 0, READ, 3, 1);
    qf_event_queue_run(&rig->queue, 5);
    uint64_t waited = uncore_rig_access(rig, 1, READ, 3) - (ONE_HOP + L1 + ONE_HOP + DATA);
    ck_assert(waited >= TIMEOUT && waited <= TIMEOUT + MEAN / 8);
    ck_assert_uint_eq(rig->counters[1].reissued_requests, 1);
    ck_assert_uint_eq(rig->counters[1].persistent_requests, 0);
    ck_assert_uint_eq(rig->counters[1].l1d_from_l1, 1);
}
END_TEST

START_TEST(two_readers_of_one_fill_both_get_a_token)
{
    rig = uncore_rig_new(TOKEN);
    uncore_rig_start(rig, 1, READ, 0, 1);
    uncore_rig_start(rig, 3, READ, 0, 2);
    uncore_rig_settle(rig);
    /* The second answer leaves behind the first's 3 flits. */
    ck_assert_uint_eq(rig->completed_at[1], ONE_HOP + L2 + 2 * LOCAL + MEMORY + ONE_HOP + DATA);
    ck_assert_uint_eq(rig->completed_at[2], rig->completed_at[1] + 3 + TWO_HOPS - ONE_HOP);
    ck_assert_uint_eq(rig->counters[1].l2_misses + rig->counters[3].l2_misses, 1);
    ck_assert_uint_eq(rig->counters[3].l1d_from_memory, 1);
}
END_TEST

static uint64_t try_cycles[8];
static unsigned tries;

static uint64_t drop_and_note_tries(G_GNUC_UNUSED void *context, struct qf_message *message)
{
    if (message->type <= QF_TOKEN_PERSIST && message->to_tile == 1) {
        try_cycles[tries++] = rig->queue.now;
    }
    return message->type <= QF_TOKEN_RECALL ? QF_PROBE_DROP : 0;
}

static void ignore_transition(G_GNUC_UNUSED void *context,
                              G_GNUC_UNUSED const struct qf_controller *controller,
                              G_GNUC_UNUSED unsigned state, G_GNUC_UNUSED unsigned event)
{
}

START_TEST(after_two_reissues_the_arbiter_has_the_owner_send_every_token)
{
    static const struct qf_probe probe = {drop_and_note_tries, ignore_transition, NULL};
    start_warm(TOKEN, 1, "M---");
    qf_uncore_attach_probe(rig->uncore, &probe);
    uint64_t cycles = uncore_rig_access(rig, 3, READ, 1);
    ck_assert_uint_eq(tries, 4);
    for (unsigned i = 0; i < 3; i++) {
        uint64_t waited = try_cycles[i + 1] - try_cycles[i];
        ck_assert(waited >= TIMEOUT && waited <= TIMEOUT + ((unsigned)MEAN << i) / 8);
    }
    ck_assert_uint_eq(cycles - try_cycles[3], ONE_HOP + L2 + ONE_HOP + L1 + TWO_HOPS + DATA);
    ck_assert_uint_eq(rig->counters[3].reissued_requests, 1);
    ck_assert_uint_eq(rig->counters[3].persistent_requests, 1);
    ck_assert(tokens_of(3, 1) == 10 && rig->counters[0].invalidations == 1);
}
END_TEST

/*
 * Four misses at once take 214, 314, 414 and 514 cycles, of which the last two outlast the first
 * timeout. Their mean is 364, and half as much again is more than any.
 */
START_TEST(the_timeout_follows_the_latency_of_memory)
{
    rig = uncore_rig_new(TOKEN "memory.line_interval=100");
    uint64_t line = 0;
    for (unsigned burst = 0; burst < 50; burst++) {
        rig->counters[0].reissued_requests = 0;
        for (unsigned i = 0; i < 4; i++, line += 4) {
            uncore_rig_start(rig, 0, READ, line, i);
        }
        uncore_rig_settle(rig);
        ck_assert(burst > 0 || rig->counters[0].reissued_requests == 2);
    }
    ck_assert_uint_eq(rig->counters[0].reissued_requests, 0);
    ck_assert_uint_eq(rig->counters[0].l2_misses, 200);
}
END_TEST

START_TEST(under_partial_sharing_a_request_stays_among_its_vms_tiles)
{
    rig = uncore_rig_new(TOKEN "l2.sharing=partial hypervisor.mapping=tcbm");
    const struct qf_vm vms[] = {{.cores = 2, .tiles = {0, 1}}, {.cores = 2, .tiles = {2, 3}}};
    struct qf_hypervisor *hypervisor = qf_hypervisor_new(&rig->target, vms, 2);
    qf_uncore_attach_hypervisor(rig->uncore, hypervisor);
    uncore_rig_access(rig, 0, WRITE, 1000);
    ck_assert_uint_eq(uncore_rig_access(rig, 1, READ, 1000), ONE_HOP + L1 + ONE_HOP + DATA);
    ck_assert_uint_eq(rig->counters[2].network_messages + rig->counters[3].network_messages, 0);
    tear_down();
    qf_hypervisor_free(hypervisor);
}
END_TEST

/* One access in three is a write, so that no owner is read often enough to run out of tokens. */
static struct uncore_rig *access_one_at_a_time(const char *protocol, const char *policy)
{
    g_autofree char *keys = g_strdup_printf(
        "mesh=3x3 l1i.size=512B l1i.ways=2 l1d.size=1KiB l1d.ways=4 l2.slice_size=768B l2.ways=3 "
        "coherence=%s l2.replacement=%s",
        protocol, policy);
    struct uncore_rig *run = uncore_rig_new(keys);
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    for (unsigned i = 0; i < 10000; i++) {
        unsigned core = g_rand_int(dice) % 9;
        enum access access = g_rand_int(dice) % 3;
        uint32_t lines = g_rand_boolean(dice) ? 256 : 16;
        uncore_rig_access(run, core, access, g_rand_int(dice) % lines);
    }
    return run;
}

START_TEST(without_races_it_counts_what_the_directory_does)
{
    const char *policy = _i ? "srrip" : "lru";
    struct uncore_rig *directory = access_one_at_a_time("directory", policy);
    rig = access_one_at_a_time("token", policy);
#define ASSERT_SAME(counter)                                              \
    ck_assert_uint_eq(token->counter, directory->counters[core].counter); \
    ck_assert_uint_gt(token->counter, 0)
    for (unsigned core = 0; core < 9; core++) {
        const struct qf_timing_counters *token = &rig->counters[core];
        ASSERT_SAME(l1i_from_l2);
        ASSERT_SAME(l1i_from_l1);
        ASSERT_SAME(l1i_from_memory);
        ASSERT_SAME(l1d_from_l2);
        ASSERT_SAME(l1d_from_l1);
        ASSERT_SAME(l1d_from_memory);
        ASSERT_SAME(l1d_upgrades);
        ASSERT_SAME(l2_misses);
        ASSERT_SAME(cache_transfers);
        ASSERT_SAME(invalidations);
        ASSERT_SAME(memory_writes);
        ck_assert_uint_eq(token->token_requests,
                          token->l1i_misses + token->l1d_misses + token->l1d_upgrades);
    }
    uncore_rig_free(directory);
}
END_TEST

static char *time_library(const char *folder)
{
    struct test_outcome timed = test_qflex("time", "tests/formats/v2/library", "-o",
                                           test_path(folder), "--set", "target.coherence=token");
    ck_assert_msg(timed.status == 0, "%.1000s", timed.err);
    assert_contains(timed.out, "Token requests");
    char *samples;
    g_autofree char *path = g_build_filename(test_path(folder), "samples.csv", NULL);
    ck_assert(g_file_get_contents(path, &samples, NULL, NULL));
    return samples;
}

/* The stored study was saved before there were counters for tokens. */
START_TEST(a_stored_library_is_timed_repeatably_and_compared_with_a_stored_study)
{
    g_autofree char *first = time_library("first"), *second = time_library("second");
    ck_assert(strcmp(first, second) == 0);
    struct test_outcome compared =
        test_qflex("compare", "tests/formats/v6/timed", test_path("first"), "--metric", "ipc");
    ck_assert_msg(compared.status == 0, "%.1000s", compared.err);
    assert_contains(compared.out, "2 matched pairs");
    assert_contains(compared.out, "target.coherence");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_test(tests, the_l2_and_memory_are_as_far_as_under_the_directory);
    tcase_add_test(tests, a_request_reaches_every_tile_even_if_its_own_slice_serves_it);
    tcase_add_test(tests, an_owner_answers_without_the_home);
    tcase_add_test(tests, a_clean_owner_that_is_read_leaves_later_readers_to_the_l2);
    tcase_add_test(tests, an_upgrade_waits_for_the_last_token);
    tcase_add_test(tests, a_loaded_owner_has_the_tokens_that_its_readers_lack);
    tcase_add_test(tests, a_loaded_owner_with_no_reader_upgrades_at_its_home);
    tcase_add_test(tests, an_owner_that_runs_out_of_tokens_hands_the_line_to_the_l2);
    tcase_add_test(tests, a_request_finds_tokens_that_came_after_it_left);
    tcase_add_test(tests, a_request_that_misses_tokens_in_flight_is_reissued);
    tcase_add_test(tests, two_readers_of_one_fill_both_get_a_token);
    tcase_add_test(tests, after_two_reissues_the_arbiter_has_the_owner_send_every_token);
    tcase_add_test(tests, the_timeout_follows_the_latency_of_memory);
    tcase_add_test(tests, under_partial_sharing_a_request_stays_among_its_vms_tiles);
    tcase_add_loop_test(tests, without_races_it_counts_what_the_directory_does, 0, 2);
    tcase_add_test(tests, a_stored_library_is_timed_repeatably_and_compared_with_a_stored_study);
}
