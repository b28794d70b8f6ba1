/* The workloads of Debian's servers, in small guests. tests/accuracy runs them at their real size.
 */
#include <sys/stat.h>

#include "tests/qflex/study-tools.h"

/* Runs a command on a workload's recipe, on two cores, with each of `settings`. */
static struct test_outcome run_small(const char *command, const char *workload,
                                     const char *const *settings)
{
    g_autofree char *recipe = g_strdup_printf("share/qflex/recipes/%s.yaml", workload);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, test_built("bin/qflex"), command, test_built(recipe), "-o",
                            test_path(workload), "--json", "--set", "target.mesh=2x1", NULL);
    for (; *settings; settings++) {
        g_strv_builder_add_many(builder, "--set", *settings, NULL);
    }
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    return test_run((const char *const *)argv);
}

static double mean_size(const char *folder, unsigned first, unsigned count, off_t least, off_t most)
{
    double sum = 0;
    for (unsigned i = first; i < first + count; i++) {
        g_autofree char *path = g_strdup_printf("%s/%u.html", folder, i);
        struct stat file;
        ck_assert_int_eq(stat(path, &file), 0);
        ck_assert(file.st_size >= least && file.st_size <= most);
        sum += (double)file.st_size;
    }
    return sum / count;
}

/* Six doublings from 100 bytes have a mean of (150 + 300 + 600 + 1200 + 2400 + 4800) / 6 = 1575. */
START_TEST(the_webs_files_have_the_mean_size_however_popular_they_are)
{
    const char *folder = test_path("www");
    ck_assert_int_eq(mkdir(folder, 0777), 0);
    g_autofree char *where = g_strconcat("folder=", folder, NULL);
    struct test_outcome outcome =
        test_run((const char *[]){"awk", "-v", where, "-v", "files=1000", "-v", "mean=1575", "-f",
                                  test_built("share/qflex/workloads/web/files.awk"), NULL});
    assert_status(outcome, 0);
    ck_assert_double_eq_tol(mean_size(folder, 0, 1000, 100, 6400), 1575, 16);
    ck_assert_double_eq_tol(mean_size(folder, 0, 55, 100, 6400), 1575, 160);
    ck_assert_double_eq_tol(mean_size(folder, 945, 55, 100, 6400), 1575, 160);
    ck_assert(!g_file_test(in(folder, "1000.html"), G_FILE_TEST_EXISTS));
}
END_TEST

/* Page 1 is made of fragments 2 and 3, and page 0 of two that this client never stores. */
START_TEST(a_page_is_made_of_its_fragments_and_a_miss_ends_the_workload)
{
    struct test_outcome outcome = run_small(
        "prepare", "web-cache",
        (const char *[]){"workload.parameters.pages=2", "workload.parameters.fragments=2",
                         "workload.client_cores=1", "workload.ready=sleep 1",
                         "workload.client=. /srv/jobs.sh; await_port 11211; await_port 8000; "
                         "printf 'set key:2 0 0 3\\r\\ntwo\\r\\nset key:3 0 0 5\\r\\nthree\\r\\n"
                         "quit\\r\\n' | nc 127.0.0.1 11211; "
                         "wget -q -O - http://127.0.0.1:8000/1.html | tr -d '\\n'; echo; "
                         "wget -q -O /dev/null http://127.0.0.1:8000/0.html; sleep 1000",
                         NULL});
    assert_status(outcome, 1);
    const char *log = text_of(test_path("web-cache/boot.log"));
    assert_contains(log, "<body><div>two</div><div>three</div></body>");
    assert_contains(log, "a-fragment-is-not-in-the-cache");
    assert_contains(log, "run ended with status 1");
}
END_TEST

static const char *const refusals[][3] = {
    {"web", "workload.parameters.sendfile=yes", "sendfile is 'yes'; give on or off"},
    {"web", "workload.parameters.files=1M", "raise workload.memory"},
    {"web-cache", "workload.parameters.fragments=0", "fragments must be at least 1"},
    {"postgres", "workload.parameters.script=tpcc", "script has 'tpcc'"},
};

START_TEST(a_bad_parameter_is_refused_with_its_remedy)
{
    struct test_outcome outcome =
        run_small("prepare", refusals[_i][0], (const char *[]){refusals[_i][1], NULL});
    assert_status(outcome, 1);
    assert_contains(outcome.err, refusals[_i][2]);
}
END_TEST

/* The count of 500 Poisson arrivals has a deviation of 4.5%. */
START_TEST(postgres_answers_at_the_rate_that_the_host_orders)
{
    struct test_outcome outcome =
        run_small("tune", "postgres",
                  (const char *[]){"workload.parameters.scale=1",
                                   "workload.parameters.script=select-only@3 tpcb-like@1",
                                   "load.rate=12k/s", "load.settle=50", "load.trial=500", NULL});
    assert_status(outcome, 0);
    const json_t *tuning = test_json(outcome.out);
    ck_assert_double_eq_tol(number_at(tuning, "requests.per_second"), 12000, 0.15 * 12000);
    ck_assert_double_eq(number_at(tuning, "requests.failed"), 0);
    ck_assert_str_eq(text_of(test_path("postgres/tune.log")), "");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_webs_files_have_the_mean_size_however_popular_they_are);
    tcase_add_test(tests, a_page_is_made_of_its_fragments_and_a_miss_ends_the_workload);
    if (test_is_long()) {
        tcase_add_loop_test(tests, a_bad_parameter_is_refused_with_its_remedy, 0,
                            G_N_ELEMENTS(refusals));
        tcase_add_test(tests, postgres_answers_at_the_rate_that_the_host_orders);
    }
}
