/*
 * Faults that other simulators shipped, and their like. The libraries are made by hand, so that the
 * right answer is known, and are timed through the command line on each kind of core.
 */
#include "base/file.h"
#include "qflex/study/recipe.h"
#include "tests/qflex/study-tools.h"

/* A turn of the loop is 15 dependent multiplications of 2 cycles each, and a branch beside them. */
enum { TURN_INSTRUCTIONS = 16, TURN_CYCLES = 30, UNIT_CYCLES = 3000, WINDOW_CYCLES = 60000 };
enum { UNIT_INSTRUCTIONS = UNIT_CYCLES / TURN_CYCLES * TURN_INSTRUCTIONS };
enum { BUSY = WINDOW_CYCLES / TURN_CYCLES, DAMAGED = BUSY + 1, ASLEEP = -1, CODE = 0x40000000 };

static const char *const cores[] = {"target.core.model=inorder", "target.core.model=ooo"};

static const char recipe_text[] = "workload: loop\n"
                                  "workload.run: loop\n"
                                  "target.mesh: 1x1\n"
                                  "sampling: {unit: 3k, detailed_warming: 3k, ipc: 0.53}\n";

static struct qf_error error;

static struct qf_window window_of(int turns, uint64_t frequency)
{
    struct qf_window window = {.cycles = WINDOW_CYCLES,
                               .frequency = frequency,
                               .program = {g_new(struct qf_page, 1), g_new(struct qf_block, 1),
                                           g_new(uint32_t, TURN_INSTRUCTIONS), 1, 1,
                                           TURN_INSTRUCTIONS},
                               .cores = g_new(struct qf_events, 1),
                               .core_count = 1};
    window.program.pages[0] =
        (struct qf_page){.vaddr = CODE, .paddr = CODE, .shift = 12, .global = true};
    window.program.blocks[0] =
        (struct qf_block){.pc = CODE, .length = TURN_INSTRUCTIONS, .user = true};
    for (unsigned i = 0; i < TURN_INSTRUCTIONS; i++) {
        /* mul w0, w0, w1, and at last b .-60 */
        window.program.words[i] = i + 1 < TURN_INSTRUCTIONS ? 0x1b017c00 : 0x17fffff1;
    }
    size_t count = turns == ASLEEP ? 1 : (size_t)turns;
    window.cores[0] = (struct qf_events){g_new(struct qf_event, count), count};
    for (size_t i = 0; i < count; i++) {
        window.cores[0].items[i] =
            turns == ASLEEP ? (struct qf_event){.kind = QF_EVENT_IDLE, .value = WINDOW_CYCLES}
                            : (struct qf_event){.kind = QF_EVENT_BLOCK, .value = CODE};
    }
    if (turns == DAMAGED) {
        window.cores[0].items[10] = (struct qf_event){.kind = QF_EVENT_WAKE, .ref = 1};
    }
    return window;
}

/* One core, whose caches are empty and whose predictor is new. */
static struct qf_point point_of(int turns)
{
    struct qf_point point = {.origin = {qf_id_of("", 0), qf_id_of("", 0)},
                             .warm = {.cores = g_new0(struct qf_warm_core, 1), .core_count = 1}};
    assert_ok(qf_target_parse_stored(&point.target, "target.mesh: 1x1", &error), &error);
    point.window = window_of(turns, point.target.frequency);
    g_autoptr(QfPredictor) predictor = qf_predictor_new(&point.target);
    struct qf_warm_core *core = point.warm.cores;
    core->predictors = g_new(struct qf_warm_predictor, QF_PREDICTOR_PARTS);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        core->predictors[core->predictor_count++] = (struct qf_warm_predictor){
            g_strdup(qf_predictor_part_name(predictor, part)), qf_predictor_save(predictor, part)};
    }
    return point;
}

/* Each of its points has so many turns of the loop in its window, or is ASLEEP throughout. */
static const char *library_of(int first, int second, int third)
{
    const int turns[] = {first, second, third};
    uint64_t checksums[G_N_ELEMENTS(turns)];
    struct qf_library library = {.folder = (char *)test_path("library"),
                                 .id = qf_id_of("", 0),
                                 .checkpoint = qf_id_of("", 0),
                                 .workload = "loop",
                                 .recipe = (char *)recipe_text,
                                 .console = "",
                                 .window_cycles = WINDOW_CYCLES,
                                 .count = G_N_ELEMENTS(turns),
                                 .checksums = checksums,
                                 .l2_fill = (double[G_N_ELEMENTS(turns)]){0}};
    assert_ok(qf_folder_make(library.folder, &error) && qf_path_remove(test_path("out"), &error),
              &error);
    for (size_t i = 0; i < library.count; i++) {
        struct qf_point point = point_of(turns[i]);
        g_autofree char *path = qf_library_point_path(library.folder, i);
        point.origin.index = i;
        assert_ok(qf_point_write(&point, path, &error), &error);
        checksums[i] = point.checksum;
        qf_point_release(&point);
    }
    assert_ok(qf_library_write(&library, &error), &error);
    return library.folder;
}

static struct test_outcome time_with(const char *library, const char *core, const char *assignment)
{
    return test_qflex("time", library, "-o", test_path("out"), "--json", "--set", core, "--set",
                      assignment);
}

/* 3000 / 30 * 16 = 1600 instructions in a busy unit, give or take the turn at either end. */
static void assert_busy_share(struct test_outcome timed, double share)
{
    assert_status(timed, 0);
    ck_assert_double_eq(number_at(test_json(timed.out), "uipc.n"), 3);
    ck_assert_double_eq_tol(number_at(test_json(timed.out), "uipc.mean") * UNIT_CYCLES,
                            share * UNIT_INSTRUCTIONS, TURN_INSTRUCTIONS);
}

static void assert_no_result(struct test_outcome timed, int status)
{
    assert_status(timed, status);
    ck_assert_str_eq(timed.out, "");
    ck_assert(!g_file_test(test_path("out/results.json"), G_FILE_TEST_EXISTS));
    ck_assert(!g_file_test(test_path("out/samples.csv"), G_FILE_TEST_EXISTS));
}

START_TEST(samples_with_zero_ipc_are_not_dropped)
{
    assert_busy_share(time_with(library_of(ASLEEP, BUSY, ASLEEP), cores[_i], "sampling.unit=3k"),
                      1.0 / 3);
    assert_contains(text_of(test_path("out/samples.csv")), "\n2,3000,0,0,");
}
END_TEST

START_TEST(instructions_leave_out_the_warm_up_as_cycles_do)
{
    const char *library = library_of(BUSY, BUSY, BUSY);
    assert_busy_share(time_with(library, cores[_i], "sampling.detailed_warming=3k"), 1);
    assert_busy_share(time_with(library, cores[_i], "sampling.detailed_warming=45k"), 1);
}
END_TEST

START_TEST(a_damaged_window_is_not_taken_for_one_that_ran_out)
{
    struct test_outcome timed =
        time_with(library_of(BUSY, DAMAGED, BUSY), cores[_i], "sampling.unit=3k");
    assert_no_result(timed, 1);
    assert_contains(timed.err, "000001.flex is damaged: core 0's window: event 10 is out of range");
}
END_TEST

START_TEST(an_empty_measurement_window_gives_no_result)
{
    assert_no_result(time_with(library_of(BUSY, BUSY, BUSY), cores[_i], "sampling.unit=0"), 2);
    struct test_outcome empty =
        time_with(library_of(BUSY, 0, BUSY), cores[_i], "sampling.detailed_warming=0");
    assert_no_result(empty, 1);
    assert_contains(empty.err, "000001.flex ran out on core 0 at cycle 0");
}
END_TEST

/* 185 turns last 5550 cycles, and the first fetch some 200 more: short of the 6000 to be timed. */
START_TEST(a_trace_that_runs_out_does_not_repeat)
{
    const char *library = library_of(BUSY, 185, 180);
    struct test_outcome cut = time_with(library, cores[_i], "sampling.unit=3k");
    assert_no_result(cut, 1);
    assert_contains(cut.err, "000002.flex ran out on core 0");
    assert_contains(cut.err, "2 of the 3 points ran out");
    assert_contains(cut.err, "times as fast as warming assumed, with sampling.ipc at 0.53");
    assert_contains(cut.err, "--set sampling.detailed_warming=2k");
    assert_busy_share(time_with(library, cores[_i], "sampling.detailed_warming=2k"), 1);
}
END_TEST

/* The library's recipe implies a perfect walk cache, so it is older than a target's defaults. */
START_TEST(a_key_that_the_machine_does_not_use_gets_a_warning)
{
    static const char *const cases[][3] = {
        {"target.core.rob=8", "target.core.model=inorder", "target.core.model=ooo"},
        {"target.ddr4.cl=30", "target.memory.model=fixed", "target.memory.model=ddr4"},
        {"target.memory.latency=9", "target.memory.model=ddr4", "target.memory.model=fixed"},
        {"target.l1d.prefetch_lines=9", "target.l1d.prefetcher=none",
         "target.l1d.prefetcher=stride"},
    };
    const char *library = library_of(BUSY, BUSY, BUSY);
    for (size_t i = 0; i < 2 * G_N_ELEMENTS(cases); i++) {
        struct test_outcome timed =
            test_qflex("time", library, "-o", test_path("out"), "--json", "--set", cases[i / 2][0],
                       "--set", cases[i / 2][1 + i % 2]);
        assert_status(timed, 0);
        ck_assert_int_eq(strstr(timed.out, "this machine does not use it") != NULL, i % 2 == 0);
    }
}
END_TEST

START_TEST(a_library_from_a_build_with_other_predictors_is_not_called_damaged)
{
    struct qf_library library;
    assert_ok(qf_library_read(&library, library_of(BUSY, BUSY, BUSY), &error), &error);
    g_autofree char *own = library.recipe;
    library.recipe = g_strconcat(own, "\nsampling.predictors: [local]\n", NULL);
    assert_ok(qf_library_write(&library, &error), &error);
    struct test_outcome timed = test_qflex("time", library.folder, "-o", test_path("out"));
    assert_no_result(timed, 1);
    assert_contains(timed.err, "'local'");
    assert_contains(timed.err, "use the qflex that warmed it");
    ck_assert_ptr_null(strstr(timed.err, "damaged"));
    qf_library_release(&library);
}
END_TEST

START_TEST(an_older_library_shortens_only_a_warm_up_that_nobody_asked_for)
{
    const char *library = library_of(BUSY, 185, 180), *out = test_path("out");
    const char *target = test_write("target.yaml", "mesh: 1x1");
    struct test_outcome shortened =
        test_qflex("time", library, "-o", out, "--json", "--quiet", "--target", target);
    assert_busy_share(shortened, 1);
    assert_contains(shortened.err, "sampling.detailed_warming is 2k, not 3k");
    ck_assert_double_eq(number_at(test_json(shortened.out), "detailed_warming_cycles"), 2000);
    assert_contains(shortened.out, "sampling.detailed_warming is 2k, not 3k");
    assert_contains(shortened.out, "target.l1i.prefetcher runs further ahead than in warming");
    assert_no_result(test_qflex("time", library, "-o", out, "--target", target, "--set",
                                "sampling.detailed_warming=3k"),
                     1);
    /* 110 turns last 3300 cycles, which would leave the unit next to no warm-up. */
    assert_no_result(test_qflex("time", library_of(BUSY, BUSY, 110), "-o", out, "--target", target),
                     1);
}
END_TEST

START_TEST(a_window_shorter_than_what_is_timed_is_not_blamed_on_the_core)
{
    struct test_outcome cut =
        time_with(library_of(BUSY, BUSY, BUSY), cores[_i], "sampling.unit=70k");
    assert_no_result(cut, 1);
    assert_contains(cut.err, "a window has only 60000 cycles");
}
END_TEST

/* At twice the clock this core does twice the work in a second that warming paced its guest for. */
START_TEST(another_frequency_is_another_pace)
{
    const char *library = library_of(BUSY, BUSY, BUSY);
    struct test_outcome same = time_with(library, cores[_i], "target.frequency=2.5GHz");
    struct test_outcome faster = time_with(library, cores[_i], "target.frequency=5GHz");
    assert_busy_share(faster, 1);
    ck_assert_ptr_null(strstr(same.err, "sampling.ipc"));
    assert_contains(faster.err, "sampling.ipc=0.53");
    assert_contains(faster.err, " --set target.frequency=5GHz");
}
END_TEST

START_TEST(verify_checks_every_listed_predictor)
{
    struct qf_point point = point_of(1);
    const char *path = test_path("listed.flex");
    assert_ok(qf_predictor_list_parse(&point.predictors, &point.target,
                                      (char *[]){"bimodal counters=16"}, 1, &error) &&
                  qf_point_write(&point, path, &error),
              &error);
    struct test_outcome missing = test_qflex("verify", path);
    assert_status(missing, 1);
    assert_contains(missing.err, "no branch predictor 'bimodal counters=16'");

    struct qf_warm_predictor *unused = &point.warm.cores[0].predictors[QF_PREDICTOR_PARTS - 1];
    g_free(unused->name);
    unused->name = g_strdup("bimodal counters=16"); /* over no bytes */
    assert_ok(qf_point_write(&point, path, &error), &error);
    struct test_outcome damaged = test_qflex("verify", path);
    assert_status(damaged, 1);
    assert_contains(damaged.err, "damaged predictor state 'bimodal counters=16'");
    qf_point_release(&point);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_library_from_a_build_with_other_predictors_is_not_called_damaged);
    tcase_add_test(tests, a_key_that_the_machine_does_not_use_gets_a_warning);
    const int count = G_N_ELEMENTS(cores);
    tcase_add_loop_test(tests, samples_with_zero_ipc_are_not_dropped, 0, count);
    tcase_add_loop_test(tests, instructions_leave_out_the_warm_up_as_cycles_do, 0, count);
    tcase_add_loop_test(tests, a_damaged_window_is_not_taken_for_one_that_ran_out, 0, count);
    tcase_add_loop_test(tests, an_empty_measurement_window_gives_no_result, 0, count);
    tcase_add_loop_test(tests, a_trace_that_runs_out_does_not_repeat, 0, count);
    tcase_add_loop_test(tests, a_window_shorter_than_what_is_timed_is_not_blamed_on_the_core, 0,
                        count);
    tcase_add_loop_test(tests, another_frequency_is_another_pace, 0, count);
    tcase_add_test(tests, an_older_library_shortens_only_a_warm_up_that_nobody_asked_for);
    tcase_add_test(tests, verify_checks_every_listed_predictor);
}
