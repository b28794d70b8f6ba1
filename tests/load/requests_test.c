/* A study under a tuned load, of a server that computes for a fixed 100 us at each request. */
#include <xxhash.h>

#include "base/file.h"
#include "qflex/consolidate/census-points.h"
#include "tests/load/queue-tools.h"

#define LOAD "load: {rate: 5k/s, objective: p90 < 1ms, trial: 100, settle: 20}\n"
#define RATE 5000.0

static json_t *results;

static void run_study(void)
{
    prepare_queue("workload.parameters: {waits: spin}\n");
    struct test_outcome ran = run_on_queue("run", "study", LOAD);
    assert_status(ran, 0);
    results = test_json(ran.out);
}

/* 200 are due in the population, give or take 14. */
START_TEST(the_population_is_under_the_load)
{
    ck_assert_double_eq(number_at(results, "requests.offered_rate"), RATE);
    ck_assert_double_eq(number_at(results, "requests.seconds"), 0.04);
    assert_near(number_at(results, "requests.per_second"), RATE, 0.21);
    ck_assert_double_eq(number_at(results, "requests.failed"), 0);
}
END_TEST

START_TEST(the_report_gives_the_requests)
{
    const char *page = text_of(test_path("study/report.html"));
    const char *row = strstr(page, "Latency, mean</td>"), *cell = row ? strstr(row, "\">") : NULL;
    ck_assert_ptr_nonnull(cell);
    assert_near(g_ascii_strtod(cell + 2, NULL),
                1e6 * number_at(results, "requests.latency.mean.value"), 0.005);
    assert_contains(page, "Requests per second, from UIPC");
    assert_contains(page, "The objective of a p90 latency under 1,000 \u00b5s is met");
    assert_contains(page, "QEMU 10."); /* from the tuned checkpoint */
}
END_TEST

/* Besides its 100 us, a request costs the kernel some tens of thousands of instructions. */
START_TEST(service_times_are_the_servers)
{
    double median = number_at(results, "requests.service_time.p50.value");
    ck_assert_double_gt(median, SERVICE_SECONDS);
    ck_assert_double_lt(median, 1.3 * SERVICE_SECONDS);
    assert_near(number_at(results, "requests.service_time.p90.value"), median, 0.05);
    ck_assert_double_gt(number_at(results, "requests.latency.mean.value"), median);
}
END_TEST

START_TEST(instructions_add_up_to_the_busy_time)
{
    double busy_cycles = number_at(results, "requests.busy_share") * 0.04 * 2.5e9;
    assert_near(number_at(results, "requests.instructions_per_request") *
                    number_at(results, "requests.count"),
                busy_cycles * number_at(results, "warming_ipcs.0"), 1e-6);
    assert_near(number_at(results, "requests.kernel_share"),
                1 - number_at(results, "metrics.user_share.mean"), 0.1);
}
END_TEST

static const char *const distributions[] = {"study/request-latencies.csv",
                                            "study/service-times.csv"};

START_TEST(a_distribution_rises_to_one)
{
    const char *table = text_of(test_path(distributions[_i]));
    ck_assert(g_str_has_prefix(table, "seconds,probability\n0.0001"));
    ck_assert(g_str_has_suffix(table, ",1\n"));
}
END_TEST

START_TEST(a_library_carries_its_requests)
{
    const char *library = copy_folder(test_path("study/library"), "alone");
    json_t *same = test_json(test_qflex("time", library, "-o", test_path("same"), "--json").out);
    ck_assert(json_equal(json_object_get(same, "requests"), json_object_get(results, "requests")));
    assert_same_files(test_path("same/service-times.csv"), test_path("study/service-times.csv"));

    json_t *other = test_json(test_qflex("time", library, "-o", test_path("same"), "--json",
                                         "--set", "target.l2.latency=40")
                                  .out);
    ck_assert(json_is_null(json_object_get(json_object_get(other, "requests"), "latency")));
    ck_assert(
        json_is_null(json_object_get(json_object_get(other, "requests"), "per_second_by_uipc")));
    ck_assert(!exists(test_path("same/request-latencies.csv")));
    ck_assert_double_eq(number_at(other, "requests.user_instructions_per_request"),
                        number_at(results, "requests.user_instructions_per_request"));
}
END_TEST

START_TEST(epochs_start_from_the_tuned_checkpoint)
{
    copy_folder(test_path("study"), "epochs");
    struct test_outcome ran = run_on_queue("run", "epochs", LOAD "sampling.epochs: 2\n");
    assert_status(ran, 0);
    assert_contains(ran.err, "tune: keeping");
    assert_near(number_at(test_json(ran.out), "requests.per_second"), RATE, 0.21);
    assert_status(test_qflex("verify", test_path("epochs")), 0);
    ck_assert_str_eq(origin_of(library_in(test_path("epochs")), 0).checkpoint.text,
                     origin_of(library_in(test_path("study")), 0).checkpoint.text);
}
END_TEST

START_TEST(a_point_is_restored_from_the_tuned_checkpoint)
{
    const char *input =
        test_write("input", "pidof queue-server >/dev/null && echo $((6 * 7))\nexit\n");
    struct test_outcome restored =
        test_run_with_input((const char *[]){test_built("bin/qflex"), "restore",
                                             test_path("study/library/000000.flex"), NULL},
                            input);
    assert_status(restored, 0);
    assert_contains(restored.out, "42");
}
END_TEST

START_TEST(a_lost_tuned_checkpoint_comes_back_the_same)
{
    const char *folder = copy_folder(test_path("study"), "lost");
    remove_path(in(folder, "tuned.checkpoint"));
    remove_path(in(folder, "library/000000.flex"));
    assert_status(run_on_queue("run", "lost", LOAD), 0);
    assert_same_files(in(folder, "library/000000.flex"), test_path("study/library/000000.flex"));
    assert_same_files(in(folder, "results.json"), test_path("study/results.json"));
}
END_TEST

/* Beside warming, the guest runs on before anyone knows where the population starts. */
START_TEST(requests_counted_beside_warming_are_those_counted_after_it)
{
    static const char *const jobs[] = {"1", "2"};
    const char *recipe = write_queue_recipe("sampling.ipc: 0.6\n"), *lists[2];
    for (size_t i = 0; i < G_N_ELEMENTS(jobs); i++) {
        const char *folder = copy_checkpoint(test_path("ready"), jobs[i]);
        struct test_outcome warmed = test_qflex(
            "warm", recipe, "-o", folder, "-j", jobs[i], "--set", "sampling.threshold=4ms", "--set",
            "sampling.population=2ms", "--set", "sampling.initial_size=2");
        assert_status(warmed, 0);
        ck_assert_int_eq(strstr(warmed.err, "answered in the population") != NULL, i == 0);
        lists[i] = in(folder, "library/library.list");
    }
    assert_same_files(lists[0], lists[1]);
}
END_TEST

/* The server is static, so its code lies in its file as it does from this address on. */
static size_t check_servers_code(const struct qf_census *census, const struct qf_program *program,
                                 GBytes *server)
{
    enum { BASE = 0x400000, PAGE_BYTES = 4096 };
    size_t size, checked = 0;
    const char *bytes = g_bytes_get_data(server, &size);
    for (size_t i = 0; i < program->block_count; i++) {
        const struct qf_block *block = &program->blocks[i];
        uint64_t offset = (block->pc - BASE) / PAGE_BYTES * PAGE_BYTES;
        if (block->user && offset < size - PAGE_BYTES) {
            uint64_t page = qf_page_paddr(&program->pages[block->page], block->pc) / PAGE_BYTES -
                            QF_CENSUS_FIRST_PAGE;
            ck_assert_uint_eq(census->flags[page], QF_CENSUS_TOUCHED);
            ck_assert_uint_eq(census->contents[page], XXH3_64bits(bytes + offset, PAGE_BYTES));
            checked++;
        }
    }
    return checked;
}

START_TEST(a_census_repeats_tuned_epochs_with_spans_and_finds_the_servers_code_constant)
{
    assert_status(
        run_on_queue("run", "census", LOAD "sampling.epochs: 2\nsampling.warming_span: 100us\n"),
        0);
    const struct qf_library *library = library_in(test_path("census"));
    ck_assert(library->epochs == 2 && library->span_cycles > 0);
    struct qf_error error;
    struct qf_census census = {0};
    struct qf_progress progress;
    struct qf_point point;
    size_t disputed = 0;
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    qf_progress_set_quiet(true);
    qf_progress_start(&progress, "census");
    assert_ok(qf_census_run(&census, library, 0, &progress, &error) &&
                  qf_census_consult_points(&census, library, &disputed, &progress, &error),
              &error);
    ck_assert_uint_eq(disputed, 0); /* QEMU's record had every write that the points have */

    g_autoptr(GBytes) server = qf_file_read(test_built("tests/load/queue-server"), 1 << 24, &error);
    size_t checked = 0;
    for (size_t i = 0; i < library->count; i += 10) {
        assert_ok(server && qf_library_read_point(library, i, &point, &error), &error);
        checked += check_servers_code(&census, &point.window.program, server);
        qf_point_release(&point);
    }
    ck_assert_uint_gt(checked, 0);
    qf_census_release(&census);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_study, NULL);
    tcase_add_test(tests, the_population_is_under_the_load);
    tcase_add_test(tests, the_report_gives_the_requests);
    tcase_add_test(tests, service_times_are_the_servers);
    tcase_add_test(tests, instructions_add_up_to_the_busy_time);
    tcase_add_loop_test(tests, a_distribution_rises_to_one, 0, G_N_ELEMENTS(distributions));
    tcase_add_test(tests, a_library_carries_its_requests);
    tcase_add_test(tests, requests_counted_beside_warming_are_those_counted_after_it);
    tcase_add_test(tests, epochs_start_from_the_tuned_checkpoint);
    tcase_add_test(tests, a_point_is_restored_from_the_tuned_checkpoint);
    tcase_add_test(tests, a_lost_tuned_checkpoint_comes_back_the_same);
    if (test_is_long()) {
        tcase_add_test(
            tests, a_census_repeats_tuned_epochs_with_spans_and_finds_the_servers_code_constant);
    }
}
