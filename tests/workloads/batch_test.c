/* What the batch programs share: options, threads, readiness, and their place in a guest. */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/workloads/batch-rig.h"

static const struct {
    const char *name, *small, *small_parameter;
} programs[] = {
    {"pagerank", "pagerank --vertices 300", "workload.parameters.vertices=2k"},
    {"barnes-hut", "barnes-hut --bodies 100", "workload.parameters.bodies=200"},
    {"mesh", "mesh --side 12", "workload.parameters.side=30"},
};

static const struct {
    const char *command, *complaint;
} bad_usage[] = {
    {"mesh --sides 9", "there is no option '--sides'; --help lists them"},
    {"mesh 9", "there is no option '9'"},
    {"mesh --side", "--side needs a value"},
    {"mesh --side 3", "--side takes a whole number from 4 to 30000, not '3'"},
    {"mesh --side 9.5", "--side takes a whole number"},
    {"mesh --side 9k", "--side takes a whole number"},
    {"mesh --seed ", "--seed takes a whole number"},
    {"mesh --seed -1", "--seed takes a whole number"},
    {"mesh --threads 257", "--threads takes a whole number from 0 to 256"},
    {"mesh --ready-after 0", "--ready-after takes a whole number from 1"},
    {"pagerank --vertices 1", "--vertices takes a whole number from 2"},
    {"pagerank --exponent nan", "--exponent takes a number from 2 to 10"},
    {"pagerank --vertices 1e9 --degree 5", "lower --vertices or --degree"},
    {"barnes-hut --angle 1.5", "--angle takes a number"},
    {"barnes-hut --softening 0", "--softening takes a number"},
};

START_TEST(bad_usage_is_refused_with_its_remedy)
{
    struct test_outcome outcome = run_batch(bad_usage[_i].command);
    assert_status(outcome, 2);
    assert_contains(outcome.err, bad_usage[_i].complaint);
    ck_assert_str_eq(outcome.out, "");
}
END_TEST

START_TEST(help_lists_the_programs_own_options_and_the_common_ones)
{
    struct test_outcome outcome = run_batch("barnes-hut --help");
    assert_status(outcome, 0);
    assert_contains(outcome.out, "--bodies");
    assert_contains(outcome.out, "--ready-file");
}
END_TEST

START_TEST(the_seed_alone_chooses_the_input)
{
    const char *small = programs[_i].small;
    json_t *first = batch_state("%s --iterations 2 --seed 7", small);
    ck_assert(json_equal(first, batch_state("%s --iterations 2 --seed 7", small)));
    ck_assert(!json_equal(first, batch_state("%s --iterations 2 --seed 8", small)));
}
END_TEST

START_TEST(the_ready_file_comes_after_its_iterations_and_no_sooner)
{
    ck_assert_int_eq(chdir(test_scratch()), 0);
    batch_state("mesh --side 9 --ready-file ready --ready-after 3 --iterations 2");
    ck_assert(!g_file_test("ready", G_FILE_TEST_EXISTS));

    struct test_outcome outcome =
        run_batch("mesh --side 9 --ready-file ready --ready-after 3 --iterations 3");
    assert_status(outcome, 0);
    assert_contains(outcome.err, "mesh: iteration 3 took ");
    ck_assert(g_file_test("ready", G_FILE_TEST_EXISTS));

    outcome = run_batch("mesh --side 9 --ready-file missing/ready");
    assert_status(outcome, 1);
    assert_contains(outcome.err, "cannot create missing/ready");
}
END_TEST

/* Adds each CPU to which a thread of the process is pinned. */
static void find_pins(GPid process, cpu_set_t *pins)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/task", process);
    g_autoptr(GDir) threads = g_dir_open(path, 0, NULL);
    for (const char *name; threads && (name = g_dir_read_name(threads));) {
        cpu_set_t own;
        if (sched_getaffinity((pid_t)strtol(name, NULL, 10), sizeof own, &own) == 0 &&
            CPU_COUNT(&own) == 1) {
            CPU_OR(pins, pins, &own);
        }
    }
}

START_TEST(by_default_a_thread_is_pinned_to_each_cpu_and_runs_until_it_is_stopped)
{
    ck_assert_int_eq(chdir(test_scratch()), 0);
    ck_assert_int_eq(mkfifo("fifo", 0600), 0);
    g_auto(GStrv) arguments = batch_arguments("mesh --side 12 --ready-file fifo");
    GPid child;
    ck_assert(g_spawn_async(NULL, arguments, NULL,
                            G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL,
                            &child, NULL));
    close(open("fifo", O_RDONLY | O_CLOEXEC));
    cpu_set_t allowed, pins;
    CPU_ZERO(&pins);
    find_pins(child, &pins);
    kill(child, SIGTERM);

    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
    ck_assert_int_eq(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    ck_assert_int_eq(CPU_COUNT(&pins), MIN(CPU_COUNT(&allowed), 256));
}
END_TEST

static void prepare(int which, const char *mesh)
{
    g_autofree char *recipe = g_strdup_printf("share/qflex/recipes/%s.yaml", programs[which].name);
    const char *study = test_path(programs[which].name);
    struct test_outcome outcome = test_qflex("prepare", test_built(recipe), "-o", study, "--set",
                                             mesh, "--set", programs[which].small_parameter);
    assert_status(outcome, 0);
    assert_contains(text_of(in(study, "boot.log")), "iteration 2 took");
}

START_TEST(the_workload_gets_ready_on_one_core)
{
    prepare(_i, "target.mesh=1x1");
}
END_TEST

START_TEST(the_workload_gets_ready_on_sixteen_cores)
{
    prepare(_i, "target.mesh=4x4");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, bad_usage_is_refused_with_its_remedy, 0, G_N_ELEMENTS(bad_usage));
    tcase_add_test(tests, help_lists_the_programs_own_options_and_the_common_ones);
    tcase_add_loop_test(tests, the_seed_alone_chooses_the_input, 0, G_N_ELEMENTS(programs));
    tcase_add_test(tests, the_ready_file_comes_after_its_iterations_and_no_sooner);
    tcase_add_test(tests, by_default_a_thread_is_pinned_to_each_cpu_and_runs_until_it_is_stopped);
    tcase_add_loop_test(tests, the_workload_gets_ready_on_one_core, 0, G_N_ELEMENTS(programs));
    if (test_is_long()) {
        tcase_add_loop_test(tests, the_workload_gets_ready_on_sixteen_cores, 0,
                            G_N_ELEMENTS(programs));
    }
}
