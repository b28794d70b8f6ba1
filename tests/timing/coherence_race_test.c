/* The directory protocol in races and jams that are set up on purpose. */
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/suite.h"
#include "tests/timing/uncore-rig.h"
#include "timing/coherence/directory.h"

/* A step is long enough for any one access. Messages are held for less, or for several steps. */
enum { SHORT_CYCLES = 100, STEP_CYCLES = 1000, LONG_CYCLES = 5000 };

/* Core 0's eviction of line 1, with 42 in it, is held back while other cores go on. */
struct race {
    struct uncore_rig *rig;
    struct qf_probe probe;
    uint64_t put_cycles;
    GString *trace;
};

static uint64_t hold_back(void *context, struct qf_message *message)
{
    const struct race *race = context;
    if (message->type == QF_WRITE_BACK) {
        return 2 * (uint64_t)SHORT_CYCLES;
    }
    bool held =
        message->type == QF_PUT && message->cache == qf_l1_id(0, true) && message->line == 1;
    return held ? race->put_cycles : 0;
}

static void trace_transition(void *context, const struct qf_controller *controller, unsigned state,
                             unsigned event)
{
    const struct race *race = context;
    g_string_append_printf(race->trace, "%s/%s ", controller->state_names[state],
                           controller->event_names[event]);
}

static uint32_t *step(struct race *race, unsigned core, enum access access, uint64_t line)
{
    uncore_rig_start(race->rig, core, access, line, core);
    qf_event_queue_run(&race->rig->queue, race->rig->queue.now + STEP_CYCLES);
    uint32_t *value = qf_l1_value(uncore_rig_port(race->rig, core, access), line);
    ck_assert_ptr_nonnull(value);
    return value;
}

/* Each L1D and each slice holds one line. Lines 1, 5 and 9 have one home. */
static void race_init(struct race *race, uint64_t put_cycles)
{
    *race = (struct race){uncore_rig_new("l1d.size=64B l1d.ways=1 l2.slice_size=64B l2.ways=1"),
                          {hold_back, trace_transition, race},
                          put_cycles,
                          g_string_new("")};
    qf_uncore_attach_probe(race->rig->uncore, &race->probe);
    *step(race, 0, WRITE, 1) = 42;
    uncore_rig_start(race->rig, 0, READ, 2, 0);
}

static void race_release(struct race *race)
{
    uncore_rig_free(race->rig);
    g_string_free(race->trace, true);
}

START_TEST(an_owners_write_back_racing_a_forwarded_exclusive_request_is_ignored)
{
    struct race race;
    race_init(&race, LONG_CYCLES);
    uint32_t *value = step(&race, 1, WRITE, 1);
    ck_assert_uint_eq(*value, 42);
    *value = 43;
    step(&race, 1, READ, 3); /* so that 43 reaches the L2 before 42 does */
    uncore_rig_settle(race.rig);
    ck_assert_uint_eq(*step(&race, 2, READ, 1), 43);
    assert_contains(race.trace->str, "M_TO_I/FORWARD_WRITE");
    assert_contains(race.trace->str, "UNSHARED/PUT_STALE I_TO_I/PUT_ACK");
    race_release(&race);
}
END_TEST

START_TEST(a_write_back_that_lost_the_race_leaves_the_new_owner_in_place)
{
    struct race race;
    race_init(&race, LONG_CYCLES);
    *step(&race, 1, WRITE, 1) = 43;
    uncore_rig_settle(race.rig);
    ck_assert_uint_eq(*step(&race, 2, READ, 1), 43);
    assert_contains(race.trace->str, "EXCLUSIVE/PUT_STALE I_TO_I/PUT_ACK");
    race_release(&race);
}
END_TEST

/* Line 5 takes line 1's way. Neither may get the other's data. */
static void replace_the_entry(struct race *race)
{
    *step(race, 1, WRITE, 5) = 55;
    step(race, 1, READ, 3);
    uncore_rig_settle(race->rig);
    ck_assert_uint_eq(*step(race, 2, READ, 5), 55);
    ck_assert_uint_eq(*step(race, 3, READ, 1), 42);
    assert_contains(race->trace->str, "M_TO_I/RECALL");
    assert_contains(race->trace->str, "ABSENT/PUT_STALE");
    assert_contains(race->trace->str, "I_TO_I/PUT_ACK");
}

START_TEST(a_stale_write_back_does_not_touch_its_freed_entry)
{
    struct race race;
    race_init(&race, LONG_CYCLES);
    replace_the_entry(&race);
    ck_assert_ptr_null(strstr(race.trace->str, "EARLY_PUT"));
    race_release(&race);
}
END_TEST

/* It arrives while the line is on its way to memory, and is tried again once the buffer is free. */
START_TEST(a_refused_write_back_does_not_read_its_freed_entry)
{
    struct race race;
    race_init(&race, SHORT_CYCLES);
    replace_the_entry(&race);
    assert_contains(race.trace->str, "WRITING_BACK/EARLY_PUT");
    race_release(&race);
}
END_TEST

static unsigned count_waiting(const struct uncore_rig *rig)
{
    g_autoptr(GString) text = g_string_new("");
    qf_uncore_dump(rig->uncore, text);
    g_auto(GStrv) parts = g_strsplit(text->str, "waits to get", -1);
    return text->len ? g_strv_length(parts) - 1 : 0;
}

static uint64_t hold_write_backs(void *context, struct qf_message *message)
{
    (void)context;
    return message->type == QF_WRITE_BACK ? LONG_CYCLES : 0;
}

/*
 * 16 cores fill their 4 MSHRs with writes to one set of one way, in a slice with one MSHR and one
 * eviction buffer. Each write must recall the line before it and send that to memory, through
 * buffers of one flit and queues of one line. With slow write-backs the slice runs out of
 * buffers; without, of MSHRs.
 */
START_TEST(full_queues_do_not_deadlock)
{
    static const char *const memories[] = {"fixed", "ddr4"};
    g_autofree char *keys = g_strconcat(
        "mesh=4x4 l1d.mshrs=4 l2.slice_size=64B l2.ways=1 l2.mshrs=1 network.virtual_channels=1 "
        "network.buffer_flits=1 memory.latency=5000 ddr4.controller_latency=5000 ddr4.read_queue=1 "
        "ddr4.write_queue=1 memory.model=",
        memories[_i % 2], NULL);
    struct uncore_rig *rig = uncore_rig_new(keys);
    struct race race = {rig, {hold_write_backs, trace_transition, &race}, 0, g_string_new("")};
    qf_uncore_attach_probe(rig->uncore, _i < 2 ? NULL : &race.probe);
    for (unsigned i = 0; i < 64; i++) {
        ck_assert_int_eq(uncore_rig_start(rig, i / 4, WRITE, 5 + 16 * i, i), QF_L1_PENDING);
    }
    ck_assert_int_eq(uncore_rig_start(rig, 0, WRITE, 6, 0), QF_L1_BLOCKED);
    qf_event_queue_run(&rig->queue, 4000);
    ck_assert_uint_eq(count_waiting(rig), 63);
    uncore_rig_settle(rig);
    for (unsigned i = 0; i < 64; i++) {
        ck_assert_uint_gt(rig->completed_at[i], 0);
    }
    ck_assert_uint_eq(rig->counters[5].memory_writes, 63);
    ck_assert_uint_eq(rig->retries, 1);
    ck_assert_uint_eq(count_waiting(rig), 0);
    race_release(&race);
}
END_TEST

static uint64_t turn_data_into_put_acks(void *context, struct qf_message *message)
{
    (void)context;
    message->type = message->type == QF_DATA_EXCLUSIVE ? QF_PUT_ACK : message->type;
    return 0;
}

START_TEST(an_undefined_transition_stops_with_time_address_state_and_event)
{
    struct uncore_rig *rig = uncore_rig_new("");
    struct race race = {.rig = rig, .trace = g_string_new("")};
    struct qf_probe probe = {turn_data_into_put_acks, trace_transition, &race};
    qf_uncore_attach_probe(rig->uncore, &probe);
    uncore_rig_start(rig, 0, READ, 4, 0);
    const char *path = test_path("stderr");
    pid_t child = fork();
    if (child == 0) {
        if (freopen(path, "w", stderr) && setvbuf(stderr, NULL, _IONBF, 0) == 0) {
            uncore_rig_settle(rig);
        }
        _exit(0);
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    g_autofree char *said = NULL;
    ck_assert(g_file_get_contents(path, &said, NULL, NULL));
    /* Four messages within tile 0, the slice and memory: 4 + 10 + 200. */
    assert_contains(said, "cycle 214, address 0x100: the L1 of tile 0 has no transition from "
                          "state I_TO_S on event PUT_ACK");
    race_release(&race);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, an_owners_write_back_racing_a_forwarded_exclusive_request_is_ignored);
    tcase_add_test(tests, a_write_back_that_lost_the_race_leaves_the_new_owner_in_place);
    tcase_add_test(tests, a_stale_write_back_does_not_touch_its_freed_entry);
    tcase_add_test(tests, a_refused_write_back_does_not_read_its_freed_entry);
    tcase_add_loop_test(tests, full_queues_do_not_deadlock, 0, 4);
    tcase_add_test(tests, an_undefined_transition_stops_with_time_address_state_and_event);
}
