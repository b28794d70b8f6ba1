/*
 * Tunes Redis, then runs separate studies at shares of the tuned load, with other arrivals and
 * their own pilots. build/tests/accuracy/loads keeps them, and gets the table of docs/tuning.md.
 */
#include <math.h>

#include "tests/qflex/study-tools.h"

#define LIMIT_SECONDS 1e-3

static const unsigned percents[] = {100, 125, 25, 50, 75};

static double tuned_rate;

static const char *kept(const char *name)
{
    return in(test_built("tests/accuracy/loads"), name);
}

static const char *recipe(void)
{
    return in(test_built("share/qflex/recipes"), "redis-tuned.yaml");
}

static void tune(void)
{
    struct test_outcome tuned = test_qflex("tune", recipe(), "-o", kept("tuned"), "--json");
    assert_status(tuned, 0);
    tuned_rate = number_at(test_json(tuned.out), "rate");
}

static void spare_the_boot(const char *name)
{
    struct test_outcome copied =
        test_run((const char *[]){"install", "-D", "-m", "644", "-t", kept(name),
                                  kept("tuned/recipe.yaml"), kept("tuned/ready.checkpoint"), NULL});
    assert_status(copied, 0);
}

static void write_row(const char *name, unsigned percent, const json_t *results)
{
    double rate = number_at(results, "requests.per_second"), uipc = number_at(results, "uipc.mean");
    g_autofree char *file = g_strconcat(name, ".md", NULL);
    g_autofree char *row = g_strdup_printf(
        "| %u%% | %.0fk | %.0f us | %.0f%% | %.2f ± %.2f | %.0fk | %.0f | %.0fk |\n", percent,
        rate / 1e3, 1e6 * number_at(results, "requests.latency.p99.value"),
        100 * number_at(results, "requests.busy_share"), uipc,
        number_at(results, "uipc.ci_high") - uipc, rate / uipc / 1e3,
        number_at(results, "requests.user_instructions_per_request"),
        number_at(results, "requests.per_second_by_uipc.mean") / 1e3);
    ck_assert(g_file_set_contents(kept(file), row, -1, NULL));
}

/* Each study's UIPC must also give the throughput that was counted, within its interval and 5%. */
START_TEST(the_objective_holds_up_to_the_tuned_load_and_no_further)
{
    unsigned percent = percents[_i];
    g_autofree char *name = g_strdup_printf("%03u", percent);
    g_autofree char *rate = g_strdup_printf("load.rate=%.0f", tuned_rate * percent / 100);
    spare_the_boot(name);
    const char *jobs = g_getenv("JOBS");
    struct test_outcome ran =
        test_qflex("run", recipe(), "-o", kept(name), "--json", "-j", jobs ? jobs : "1", "--set",
                   rate, "--set", "load.seed=2", "--set", "sampling.initial_size=200", "--set",
                   "sampling.error=25%");
    ck_assert_msg(ran.out[0], "%.3000s", ran.err);
    json_t *results = test_json(ran.out);
    write_row(name, percent, results);
    assert_status(ran, percent <= 100 ? 0 : 3);
    ck_assert_int_eq(number_at(results, "requests.latency.p99.value") <= LIMIT_SECONDS,
                     percent <= 100);
    ck_assert_double_eq_tol(number_at(results, "requests.per_second") /
                                number_at(results, "requests.per_second_by_uipc.mean"),
                            1, number_at(results, "uipc.rel_error") + 0.05);
}
END_TEST

static const char *const proxies[] = {"kernel_share", "idle_rate"};

/* The study at three quarters of the load stands for a real machine, whose figure is to be matched.
 */
START_TEST(a_proxy_leads_back_to_the_load_that_it_came_from)
{
    json_t *real = test_json(text_of(kept("075/results.json")));
    g_autofree char *field = g_strconcat("requests.", proxies[_i], NULL);
    g_autofree char *proxy = g_strdup_printf("load.%s=%f", proxies[_i], number_at(real, field));
    g_autofree char *pace = g_strdup_printf("sampling.ipc=%g", number_at(real, "warming_ipcs.0"));
    spare_the_boot("proxy");
    struct test_outcome tuned = test_qflex("tune", recipe(), "-o", kept("proxy"), "--json", "--set",
                                           proxy, "--set", pace, "--set", "sampling.ipc_room=4");
    assert_status(tuned, 0);
    double rate = number_at(test_json(tuned.out), "rate"),
           wanted = number_at(real, "requests.offered_rate");
    printf("%s leads to %.0f/s, and came from %.0f/s\n", proxy, rate, wanted);
    ck_assert_double_eq_tol(rate, wanted, 0.15 * wanted);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_set_timeout(tests, 60 * 60);
    tcase_add_unchecked_fixture(tests, tune, NULL);
    tcase_add_loop_test(tests, the_objective_holds_up_to_the_tuned_load_and_no_further, 0,
                        G_N_ELEMENTS(percents));
    tcase_add_loop_test(tests, a_proxy_leads_back_to_the_load_that_it_came_from, 0,
                        G_N_ELEMENTS(proxies));
}
