/* Live runs of bare guests, whose speed follows from docs/core.md. */
#include "base/file.h"
#include "qflex/live/pilot.h"
#include "qflex/live/run.h"
#include "qflex/progress.h"
#include "qflex/study/prepare.h"
#include "tests/support/suite.h"

/* Four multiplies of 2 cycles and the loop's two; 15 additions on three ports and a branch. */
#define CHAIN_IPC (6.0 / 8)
#define PORTS_IPC (16.0 / 5)
/* A phase is 500,000 cycles. */
#define WAKER_IDLE (1 - 20000 * 8 / 500e3)
#define WOKEN_IDLE (1 - 10000 * 8 / 500e3)

static struct qf_error error;
static struct qf_recipe recipe;
static struct qf_study study;
static struct qf_qemu qemu;
static const struct qf_source source = {.study = &study, .qemu = &qemu};
static struct qf_live_outcome outcome;

static void prepare(const char *program, const char *assignment)
{
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    qf_progress_set_quiet(true);
    test_write("workload/workload.yaml", "run: bare\nmemory: 128MiB\n");
    const char *path = test_write("recipe.yaml", "workload: workload\n"
                                                 "sampling: {threshold: 600us, ipc_room: 4}\n");
    qf_study_init(&study, test_path("study"));
    assert_ok(qf_recipe_load(&recipe, path, (char *[]){(char *)assignment, NULL}, &error) &&
                  qf_qemu_find(&qemu, &error) && qf_path_remove(study.folder, &error) &&
                  qf_folder_make(study.folder, &error),
              &error);
    g_autofree char *name = g_strdup_printf("tests/functional-warm/guest/%s.bin", program);
    struct qf_launch launch = {
        .qemu = &qemu,
        .job = {.mode = QF_JOB_BOOT, .schedule = qf_recipe_boot_schedule(&recipe)},
        .image = &(struct qf_image){.kernel = (char *)test_built(name)},
        .console = study.boot_log};
    struct qf_checkpoint checkpoint = {
        .id = qf_id_of("", 0), .workload = "", .qemu_version = "", .packages = ""};
    assert_ok(qf_boot_to_checkpoint(&launch, 60, &checkpoint, study.checkpoint, &error), &error);
}

static void run_live(uint64_t threshold_rounds, uint64_t rounds, uint64_t skew_cycles)
{
    struct qf_live_order order = {.stage = "test",
                                  .console = study.warm_log,
                                  .recipe = &recipe,
                                  .target = &recipe.target,
                                  .threshold_rounds = threshold_rounds,
                                  .rounds = rounds,
                                  .skew_cycles = skew_cycles};
    assert_ok(qf_live_run(&outcome, NULL, &order, &source, &error), &error);
}

static double share_of(unsigned core, uint64_t count)
{
    return (double)count / (double)outcome.cores[core].cycles;
}

#define RATE(core, counter) share_of(core, outcome.cores[core].counts.counter)

static void assert_busy_cores_have_their_speed(void)
{
    ck_assert_double_eq_tol(RATE(0, instructions), CHAIN_IPC, 0.001);
    ck_assert_double_eq_tol(RATE(1, instructions), PORTS_IPC, 0.005);
    ck_assert_uint_eq(outcome.cores[0].counts.spin_cycles, 0);
    ck_assert_uint_eq(outcome.cores[1].counts.spin_cycles, 0);
}

static void assert_idle_shares_are_the_targets(void)
{
    ck_assert_double_eq_tol(RATE(2, idle_cycles), WAKER_IDLE, 0.005);
    ck_assert_double_eq_tol(RATE(3, idle_cycles), WOKEN_IDLE, 0.005);
}

START_TEST(a_closed_loop_owes_nothing_to_the_ipc_that_warming_assumed)
{
    prepare("live-steady", _i ? "sampling.ipc=0.6" : "sampling.ipc=3");
    run_live(1000, 3000, 0);
    assert_busy_cores_have_their_speed();
    assert_idle_shares_are_the_targets();
    ck_assert_double_eq_tol((double)outcome.cores[1].cycles, 3000 * 1000, 1100);
    ck_assert_uint_eq(outcome.cores[1].held_cycles, 0);
}
END_TEST

/* Core 1 needs 0.75 / 3.2 of the time that core 0 does, and waits out the rest but for one skew. */
START_TEST(an_open_loop_does_not_count_the_wait_for_slower_cores)
{
    prepare("live-steady", "sampling.ipc=0.75");
    run_live(1000, 3000, QF_USUAL_SKEW_CYCLES);
    assert_busy_cores_have_their_speed();
    assert_idle_shares_are_the_targets();
    const struct qf_live_tally *fast = &outcome.cores[1];
    ck_assert_double_eq_tol((double)fast->counts.instructions, 0.75 * 3e6, 1500);
    ck_assert_double_eq_tol((double)(fast->cycles + fast->held_cycles), 3e6 - QF_USUAL_SKEW_CYCLES,
                            QF_USUAL_SKEW_CYCLES / 2.0);
}
END_TEST

/* Warming takes 120,000 / 0.65 = 184,615 cycles for what the target does in 160,000. */
START_TEST(a_core_that_is_early_sleeps_until_its_timer)
{
    prepare("live-steady", "sampling.ipc=0.65");
    run_live(1000, 3000, QF_USUAL_SKEW_CYCLES);
    ck_assert_double_eq_tol(RATE(2, idle_cycles), WAKER_IDLE, 0.005);
}
END_TEST

START_TEST(the_pilot_finds_each_cores_busy_ipc)
{
    static const double own[] = {CHAIN_IPC, PORTS_IPC, CHAIN_IPC, CHAIN_IPC};
    double busy = 2 + (1 - WAKER_IDLE) + (1 - WOKEN_IDLE);
    double pooled = (PORTS_IPC + (busy - 1) * CHAIN_IPC) / busy;
    prepare("live-steady", _i ? "sampling.basis=instructions" : "sampling.basis=time");
    assert_ok(qf_pilot_settle(&recipe, &source, &error), &error);
    for (unsigned core = 0; core < G_N_ELEMENTS(own); core++) {
        ck_assert_double_eq_tol(recipe.ipcs[core], _i ? pooled : own[core], 0.011);
    }
    ck_assert_uint_eq(g_strv_length(recipe.sampling.core_ipcs), _i ? 0 : G_N_ELEMENTS(own));
}
END_TEST

/* A lap is 512 * 300 blocks of 9 instructions: four laps at 16 cycles a block, then 32. */
START_TEST(code_that_takes_the_place_of_other_code_is_decoded_again)
{
    const double fast_blocks = 4 * 512 * 300, slow_blocks = (20e6 - 16 * fast_blocks) / 32;
    prepare("live-aliases", "sampling.ipc=1");
    run_live(0, 20000, 0);
    ck_assert_double_eq_tol(
        (double)outcome.cores[0].counts.instructions / (9 * (fast_blocks + slow_blocks)), 1, 0.01);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_closed_loop_owes_nothing_to_the_ipc_that_warming_assumed, 0, 2);
    tcase_add_test(tests, an_open_loop_does_not_count_the_wait_for_slower_cores);
    tcase_add_test(tests, a_core_that_is_early_sleeps_until_its_timer);
    tcase_add_loop_test(tests, the_pilot_finds_each_cores_busy_ipc, 0, 2);
    tcase_add_test(tests, code_that_takes_the_place_of_other_code_is_decoded_again);
}
