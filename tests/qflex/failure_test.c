/* Bad recipes, guests that go wrong, and processes that die. */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "qflex/host/child.h"
#include "tests/qflex/study-tools.h"

static const char endless[] = "run: while :; do :; done\n";

static const struct {
    const char *recipe, *said[2];
} bad_recipes[] = {
    {"workload: redis\nsampling:\n  unti: 50k\n", {"bad.yaml:3", "sampling.unit"}},
    {"workload: redis\ntarget: {l1d: {sise: 1KiB}}\n", {"bad.yaml:2", "target.l1d.size"}},
    {"workload: redis\nsampling: {confidence: 150%}\n", {"bad.yaml:2", "sampling.confidence"}},
    {"workload: redis\nsampling: {initial_size: 1}\n", {"bad.yaml:2", "sampling.initial_size"}},
    {"workload: redis\nsampling: {initial_size: 50, max_size: 40}\n",
     {"bad.yaml:2", "sampling.max_size"}},
    {"workload: redis\nsampling: {population: 100us}\n", {"sampling.population", "hold 5 units"}},
    {"workload: redis\nsampling: {core_ipcs: [1, 2]}\n", {"sampling.core_ipcs", "4 cores"}},
    {"workload: redis\n\ntarget.mesh: 9x9\n", {"bad.yaml:3", "target.mesh"}},
    {"workload: redis\ntarget.l1d.size: 48KiB\n", {"bad.yaml:2", "power of two"}},
    {"workload: redis\nsampling: {window: 100k}\n", {"bad.yaml:2", "200000 that are timed"}},
    {"workload: redis\nsampling.predictors: [perceptron]\n",
     {"bad.yaml:2: sampling.predictors", "gshare"}},
    {"workload: redis\nsampling.predictors: [gshare size=4]\n", {"'size=4'", "history_bits"}},
    {"workload: redis\nsampling.predictors: [bimodal counters=100]\n",
     {"'bimodal counters=100'", "power of two"}},
    {"workload: redis\nsampling.predictors: [tage btb_ways=5]\n",
     {"'tage btb_ways=5'", "power of two of sets"}},
    {"workload: redis\nsampling.predictors: [tage btb_ways=3 btb_ways=6]\n",
     {"bad.yaml:2", "set twice"}},
    {"workload: redis\nsampling.predictors: [gshare table_entries=64]\n",
     {"bad.yaml:2", "does not use table_entries"}},
    {"workload: redis\ntarget: {target.core.rob: 64}\n", {"bad.yaml:2", "leave out 'target.'"}},
    {"workload: redis\nsampling.predictors: [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q]\n",
     {"17 predictors", "limit is 16"}},
    {"workload: reddis\n", {"bad.yaml:1", ", redis, "}},
    {"workload: redis\ntarget: server-5\n", {"bad.yaml:2", "server-4"}},
    {"sampling: {seed: 2}\n", {"workload", "bad.yaml"}},
};

START_TEST(a_bad_recipe_is_refused_before_anything_is_written)
{
    struct test_outcome outcome = test_qflex("run", test_write("bad.yaml", bad_recipes[_i].recipe),
                                             "-o", test_path("unmade"));
    assert_status(outcome, 2);
    assert_contains(outcome.err, bad_recipes[_i].said[0]);
    assert_contains(outcome.err, bad_recipes[_i].said[1]);
    assert_contains(outcome.err, "hint: ");
    ck_assert(!g_file_test(test_path("unmade"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(wrong_usage_is_status_2)
{
    const char *recipe = write_small_recipe(endless), *out = test_path("unmade");
    struct test_outcome outcomes[] = {
        test_qflex("rnu"),
        test_qflex("run", recipe),
        test_qflex("run", "-o", out),
        test_qflex("run", recipe, "-o", out, "-j", "0"),
        test_qflex("run", recipe, "-o", out, "--bogus"),
        test_qflex("run", recipe, "-o", out, "--set", "sampling.error"),
        test_qflex("run", recipe, "-o", out, "--set", "bogus=1"),
        test_qflex("run", test_path("absent.yaml"), "-o", out),
        test_qflex("time", test_path("absent"), "-o", out),
        test_qflex("inspect", recipe),
        test_qflex("verify", test_path("absent.flex"))};
    for (size_t i = 0; i < G_N_ELEMENTS(outcomes); i++) {
        assert_status(outcomes[i], 2);
        assert_contains(outcomes[i].err, "qflex: error: ");
    }
}
END_TEST

START_TEST(a_users_own_recipe_is_not_overwritten)
{
    const char *recipe = write_small_recipe(endless), *before = text_of(recipe);
    struct test_outcome outcome = test_qflex("run", recipe, "-o", test_scratch());
    assert_status(outcome, 2);
    assert_contains(outcome.err, "would be overwritten");
    ck_assert_str_eq(text_of(recipe), before);
}
END_TEST

static const struct {
    const char *workload, *timeout, *said[2];
} bad_guests[] = {
    {"setup: echo c >/proc/sysrq-trigger\nrun: sleep 9\n",
     "10min",
     {"kernel panicked", "sysrq triggered crash"}},
    {"setup: sleep 100000\nrun: sleep 9\n",
     "2s",
     {"did not get ready within 2s", "prepare.timeout"}},
    {"setup: echo no such table; exit 7\nrun: sleep 9\n",
     "10min",
     {"failed with status 7", "no such table"}},
    {"run: sleep 0.05; exit 5\n", "10min", {"ended with status 5", "after the checkpoint"}},
    {"run: poweroff -f\n", "10min", {"powered off", "must go on running"}},
};

/* As their reaper, this process would inherit any child that qflex left behind. */
START_TEST(a_guest_that_goes_wrong_is_explained)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    g_autofree char *timeout = g_strconcat("prepare.timeout=", bad_guests[_i].timeout, NULL);
    struct test_outcome outcome =
        test_qflex("run", write_small_recipe(bad_guests[_i].workload), "-o", test_path("study"),
                   "--set", timeout, "--set", "sampling.population=1s");
    assert_status(outcome, 1);
    assert_contains(outcome.err, bad_guests[_i].said[0]);
    assert_contains(outcome.err, bad_guests[_i].said[1]);
    ck_assert_int_eq(waitpid(-1, NULL, WNOHANG), -1);
}
END_TEST

/* Waits until qflex has a child with this argument, and returns its id. */
static pid_t await_child(pid_t parent, const char *argument)
{
    g_autofree char *list = g_strdup_printf("/proc/%d/task/%d/children", parent, parent);
    for (;; g_usleep(10000)) {
        ck_assert_msg(waitpid(parent, NULL, WNOHANG) == 0, "qflex ended first");
        g_auto(GStrv) children = g_strsplit(text_of(list), " ", -1);
        for (char **child = children; *child && **child; child++) {
            g_autofree char *path = g_strdup_printf("/proc/%s/cmdline", *child), *arguments = NULL;
            size_t size;
            if (g_file_get_contents(path, &arguments, &size, NULL) &&
                memmem(arguments, size, argument, strlen(argument) + 1)) {
                return (pid_t)strtol(*child, NULL, 10);
            }
        }
    }
}

static struct qf_child start_long_study(const char *folder)
{
    struct qf_error error;
    struct qf_child qflex;
    const char *argv[] = {test_built("bin/qflex"), "run",   write_small_recipe(endless), "-o",
                          test_path(folder),       "--set", "sampling.population=100s",  NULL};
    assert_ok(qf_child_start(&qflex, (char **)argv, NULL, NULL, 0, &error), &error);
    return qflex;
}

START_TEST(a_qemu_that_dies_is_explained)
{
    struct qf_child qflex = start_long_study("killed");
    pid_t qemu = await_child(qflex.pid, _i == 0 ? "-kernel" : "-incoming");
    g_usleep(_i == 2 ? 2000000 : 0); /* while booting, while restoring, while warming */
    ck_assert_int_eq(kill(qemu, SIGKILL), 0);
    g_autofree char *end = qf_child_wait(&qflex);
    assert_contains(end, "exited with status 1");
    assert_contains(end, "QEMU died of signal 9");
    qf_child_stop(&qflex);
}
END_TEST

START_TEST(qemu_dies_with_qflex)
{
    static const int signals[] = {SIGKILL, SIGTERM, SIGHUP};
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    signal(SIGHUP, SIG_DFL); /* under nohup, qflex would inherit that it is ignored */
    struct qf_child qflex = start_long_study("orphaned");
    pid_t qemu = await_child(qflex.pid, "-kernel");
    ck_assert_int_eq(kill(qflex.pid, signals[_i]), 0);
    int status;
    g_free(qf_child_wait(&qflex));
    ck_assert_int_eq(waitpid(qemu, &status, 0), qemu);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
    qf_child_stop(&qflex);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_bad_recipe_is_refused_before_anything_is_written, 0,
                        G_N_ELEMENTS(bad_recipes));
    tcase_add_test(tests, wrong_usage_is_status_2);
    tcase_add_test(tests, a_users_own_recipe_is_not_overwritten);
    tcase_add_loop_test(tests, a_guest_that_goes_wrong_is_explained, 0, G_N_ELEMENTS(bad_guests));
    tcase_add_loop_test(tests, a_qemu_that_dies_is_explained, 0, 3);
    tcase_add_loop_test(tests, qemu_dies_with_qflex, 0, 3);
}
