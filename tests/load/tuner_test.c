/* `qflex tune` on a real guest whose server is a single queue of known service times. */
#include <math.h>

#include "tests/load/queue-tools.h"

static void prepare(void)
{
    prepare_queue("sampling.ipc: 1\n");
}

static json_t *tuned(const char *name, const char *lines, int status, const char *outcome)
{
    struct test_outcome ran = run_on_queue("tune", name, lines);
    assert_status(ran, status);
    ck_assert_str_eq(ran.out, text_of(in(test_path(name), "tuning.json")));
    json_t *tuning = test_json(ran.out);
    ck_assert_str_eq(json_string_value(json_object_get(tuning, "outcome")), outcome);
    ck_assert_int_eq(exists(in(test_path(name), "tuned.checkpoint")),
                     strcmp(outcome, "tuned") == 0);
    return tuning;
}

/* In M/D/1 the mean time in the system is 1 + rho / (2 - 2 rho) services, which is 4 at 6 / 7. */
START_TEST(a_mean_is_tuned_to_the_load_of_theory)
{
    const char *lines = "load: {objective: mean < 400us, trial: 500, settle: 50, precision: 4%}\n";
    json_t *tuning = tuned("mean", lines, 0, "tuned");
    assert_near(number_at(tuning, "rate"), SERVICE_RATE * 6 / 7, 0.1);
    ck_assert_double_le(number_at(tuning, "requests.latency.mean.value"), 400e-6);
    ck_assert_double_gt(number_at(tuning, "missed_rate"), number_at(tuning, "rate"));

    const char *checkpoint = identity_of(test_path("mean/tuned.checkpoint"));
    ck_assert(json_equal(tuning, tuned("mean", lines, 0, "tuned")));
    ck_assert_str_eq(checkpoint, identity_of(test_path("mean/tuned.checkpoint")));
}
END_TEST

/* In M/M/1 that time is exponential, and its 99th percentile is ln(100) / (mu - lambda). */
START_TEST(a_tail_is_tuned_to_the_load_of_theory)
{
    json_t *tuning = tuned(
        "tail", "workload.parameters.times: exponential\nload.objective: p99 < 2ms\n", 0, "tuned");
    printf("p99 < 2ms: tuned to %.0f/s, and theory gives %.0f/s\n", number_at(tuning, "rate"),
           SERVICE_RATE - log(100) / 2e-3);
    assert_near(number_at(tuning, "rate"), SERVICE_RATE - log(100) / 2e-3, 0.1);
}
END_TEST

START_TEST(an_objective_under_the_service_time_cannot_be_met)
{
    json_t *tuning = tuned("never", "load: {objective: p90 < 100us, trial: 20, settle: 1}\n", 3,
                           "objective_unreachable");
    assert_contains(json_string_value(json_object_get(tuning, "reason")),
                    "p90 < 100us cannot be met");
    struct test_outcome ran =
        run_on_queue("run", "never", "load: {objective: p90 < 100us, trial: 20, settle: 1}\n");
    assert_status(ran, 3);
    assert_contains(ran.err, "cannot be met");
    ck_assert(!exists(test_path("never/library")));
}
END_TEST

START_TEST(a_slow_client_is_named_as_the_bottleneck)
{
    json_t *tuning = tuned("slow",
                           "workload.client_share: 0.02\nload: {objective: mean < 2ms, trial: 200, "
                           "settle: 20, precision: 20%}\n",
                           3, "client_bound");
    assert_contains(json_string_value(json_object_get(tuning, "remedy")), "workload.client_share");
}
END_TEST

/* The server never idles, and by Little's law each request waits for all eight. */
START_TEST(a_number_in_flight_is_kept)
{
    json_t *tuning = tuned("flight", "load: {in_flight: 8, settle: 20, trial: 300}\n", 0, "tuned");
    assert_near(number_at(tuning, "requests.in_flight"), 8, 0.03);
    assert_near(number_at(tuning, "requests.per_second"), SERVICE_RATE, 0.02);
    assert_near(number_at(tuning, "requests.latency.mean.value"), 8 * SERVICE_SECONDS, 0.02);
}
END_TEST

/* Its core wakes twice for a request, to take it and to answer it, unless the two fall together. */
START_TEST(an_idle_rate_is_matched)
{
    json_t *tuning = tuned(
        "idle", "load: {idle_rate: 8k/s, trial: 200, settle: 10, precision: 5%}\n", 0, "tuned");
    assert_near(number_at(tuning, "requests.idle_rate"), 8000, 0.05);
    assert_near(number_at(tuning, "rate"), 4000, 0.2);
}
END_TEST

START_TEST(a_kernel_share_that_no_load_gives_is_refused)
{
    json_t *tuning =
        tuned("share", "load: {kernel_share: 5%, trial: 50, settle: 5, precision: 20%}\n", 3,
              "proxy_unmatched");
    assert_contains(json_string_value(json_object_get(tuning, "reason")),
                    "no load gives a kernel share of 5%");
}
END_TEST

/* A queue that grows by three tenths of the service rate has no steady latency. */
START_TEST(a_rate_past_capacity_misses_its_objective)
{
    json_t *tuning =
        tuned("over", "load: {rate: 13k/s, objective: mean < 1ms, trial: 500, settle: 100}\n", 3,
              "tuned");
    ck_assert(json_is_false(json_object_get(json_object_get(tuning, "requests"), "keeps_up")));
    ck_assert_double_gt(number_at(tuning, "requests.latency.mean.value"), 5e-3);
}
END_TEST

START_TEST(a_server_that_loses_requests_gets_no_verdict)
{
    struct test_outcome ran = run_on_queue("tune", "lossy",
                                           "workload.parameters.times: lossy\nload: {rate: 5k/s, "
                                           "objective: p99.9 < 1ms, timeout: 5ms}\n");
    assert_status(ran, 1);
    assert_contains(ran.err, "a request got none within load.timeout");
}
END_TEST

START_TEST(two_clients_are_refused)
{
    struct test_outcome ran =
        run_on_queue("tune", "two",
                     "workload.client: qflex-load http 80 --path / --rate 100 & qflex-load http 80 "
                     "--path / --in-flight 1 --ready-file /run/ready --ready-after 50\n"
                     "load: {rate: 3k/s, trial: 400, settle: 20}\n");
    assert_status(ran, 1);
    assert_contains(ran.err, "where 3k/s were offered");
}
END_TEST

START_TEST(a_percentile_with_no_request_beyond_it_is_not_met)
{
    json_t *tuning = tuned(
        "few", "load: {rate: 5k/s, objective: p99.9 < 5ms, trial: 50, settle: 1}\n", 3, "tuned");
    ck_assert(json_is_true(json_object_get(
        json_object_get(json_object_get(tuning, "requests"), "objective"), "too_few")));
    assert_contains(json_string_value(json_array_get(json_object_get(tuning, "warnings"), 0)),
                    "sampling.ipc=auto");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, prepare, NULL);
    tcase_add_test(tests, a_mean_is_tuned_to_the_load_of_theory);
    tcase_add_test(tests, an_objective_under_the_service_time_cannot_be_met);
    tcase_add_test(tests, a_slow_client_is_named_as_the_bottleneck);
    tcase_add_test(tests, a_number_in_flight_is_kept);
    tcase_add_test(tests, an_idle_rate_is_matched);
    tcase_add_test(tests, a_kernel_share_that_no_load_gives_is_refused);
    tcase_add_test(tests, a_rate_past_capacity_misses_its_objective);
    tcase_add_test(tests, a_server_that_loses_requests_gets_no_verdict);
    tcase_add_test(tests, two_clients_are_refused);
    tcase_add_test(tests, a_percentile_with_no_request_beyond_it_is_not_met);
    if (test_is_long()) {
        tcase_add_test(tests, a_tail_is_tuned_to_the_load_of_theory);
    }
}
