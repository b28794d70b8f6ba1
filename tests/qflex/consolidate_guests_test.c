/* qflex consolidate with a small Linux guest: mixes of two libraries, and the fixed-work run. */
#include "qflex/study/saved.h"
#include "tests/qflex/study-tools.h"

/* Two libraries of one boot. The second has more points, of another seed, unit and machine. */
static const char *first, *second;

static void warm_libraries(void)
{
    const char *recipe =
        write_small_recipe("run: |\n"
                           "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
                           "  taskset 2 sh -c 'while :; do ls /proc | wc >/dev/null; done'\n"
                           "ready: sleep 0.01\n");
    first = test_path("first");
    assert_status(test_qflex("warm", recipe, "-o", first, "--set", "sampling.population=0.4ms"), 0);
    second = copy_folder(first, "second");
    assert_status(test_qflex("warm", recipe, "-o", second, "--set", "sampling.population=0.8ms",
                             "--set", "sampling.seed=2", "--set", "sampling.initial_size=12",
                             "--set", "sampling.max_size=12", "--set", "sampling.unit=10k", "--set",
                             "sampling.window=80k", "--set", "target.l2.latency=12"),
                  0);
}

#define AGREED "--set", "target.l2.latency=10", "--set", "sampling.unit=20k"

static json_t *json_of(struct test_outcome outcome)
{
    assert_status(outcome, 0);
    return test_json(outcome.out);
}

START_TEST(libraries_that_differ_need_the_users_choice)
{
    const char *out = test_path("two");
    struct test_outcome outcome = test_qflex("consolidate", first, second, "-o", out);
    assert_status(outcome, 2);
    assert_contains(outcome.err, "cannot be combined: target.l2.latency is 10 for the one and 12");
    outcome = test_qflex("consolidate", first, second, "-o", out, "--set", "target.l2.latency=10");
    assert_status(outcome, 2);
    assert_contains(outcome.err, "sampling.unit is 20k for the one and 10k");

    outcome = test_qflex("consolidate", first, second, "-o", out, AGREED, "--json");
    ck_assert_double_eq(number_at(json_of(outcome), "uipc.n"), 6);
    assert_contains(outcome.err, "VM 1: only 6 of the library's 12 points were timed");
}
END_TEST

/* With its own slices and links, a VM meets the other only at memory. */
START_TEST(a_vm_is_slowed_by_what_it_shares)
{
    json_t *easy =
        json_of(test_qflex("consolidate", first, first, "-o", test_path("easy"), "--json", "--set",
                           "target.l2.sharing=partial", "--set", "target.hypervisor.mapping=tcbm",
                           "--set", "target.memory.line_interval=1"));
    json_t *jammed = json_of(test_qflex("consolidate", first, first, "-o", test_path("jammed"),
                                        "--json", "--set", "target.l2.slice_size=16KiB", "--set",
                                        "target.memory.line_interval=400"));
    for (unsigned vm = 0; vm < 2; vm++) {
        g_autofree char *path = g_strdup_printf("vms.%u.slowdown.value", vm);
        ck_assert_double_eq_tol(number_at(easy, path), 1, 0.05);
        ck_assert_double_gt(number_at(jammed, path), 1.3);
    }
}
END_TEST

START_TEST(every_vm_does_its_work_whatever_the_machine)
{
    const char *out = test_path("fixed");
    json_t *sampled =
        json_of(test_qflex("consolidate", first, first, second, "-o", out, AGREED, "--json"));
    json_t *fast = json_of(test_qflex("consolidate", first, first, second, "-o", out, AGREED,
                                      "--fixed-work", "--json"));
    json_t *slow = json_of(test_qflex("consolidate", first, first, second, "-o", test_path("slow"),
                                      AGREED, "--set", "target.memory.latency=200ns", "--set",
                                      "target.coherence=token", "--fixed-work", "--json"));
    /* 0.4 ms and 0.8 at 2.5 GHz. The three have one checkpoint, so they start a quarter apart. */
    static const double work[] = {1e6, 1e6, 2e6}, starts[] = {0, 1e6 / 4, 2e6 / 2};
    double cycles = 0;
    for (size_t i = 0; i < 3; i++) {
        const json_t *vm = json_array_get(json_object_get(fast, "vms"), i);
        const json_t *slow_vm = json_array_get(json_object_get(slow, "vms"), i);
        ck_assert(number_at(vm, "work_cycles") == work[i] &&
                  number_at(vm, "start_cycle") == starts[i]);
        /* Two busy cores, paced at an IPC of 0.6. */
        ck_assert_double_eq_tol(number_at(vm, "instructions") / (2 * 0.6 * work[i]), 1, 0.02);
        ck_assert_double_eq_tol(number_at(slow_vm, "instructions") / number_at(vm, "instructions"),
                                1, 0.002);
        ck_assert_double_gt(number_at(slow_vm, "cycles"), number_at(vm, "cycles"));
        cycles += number_at(vm, "cycles");
    }
    ck_assert_double_eq_tol(number_at(fast, "mean_cycles"), cycles / 3, 1e-6);
    ck_assert_double_eq_tol(number_at(fast, "sample.uipc.gap"),
                            number_at(sampled, "uipc.mean") / number_at(fast, "uipc") - 1, 1e-12);
    ck_assert_double_eq_tol(number_at(fast, "sample.uipc.gap"), 0, 0.15);
    ck_assert(json_is_null(json_object_get(slow, "sample")));
    assert_contains(test_qflex("consolidate", first, first, "-o", test_path("brief"),
                               "--fixed-work", "--work", "10us")
                        .err,
                    "of the L2 started unwarmed, and the work is so short");

    /* The sample keeps the folder's results.json, and a finished run is not timed again. */
    ck_assert(json_equal(test_json(text_of(in(out, "results.json"))), sampled));
    ck_assert(json_equal(test_json(text_of(in(out, "fixed-work/results.json"))), fast));
    ck_assert(json_equal(test_json(text_of(test_path("slow/results.json"))), slow));
    assert_contains(
        test_qflex("consolidate", first, first, second, "-o", out, AGREED, "--fixed-work").err,
        "keeping the run");
    assert_status(test_qflex("consolidate", first, first, "-o", out, "--alone", "0"), 0);
    ck_assert(!g_file_test(in(out, "fixed-work/results.json"), G_FILE_TEST_EXISTS));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, warm_libraries, NULL);
    tcase_add_test(tests, libraries_that_differ_need_the_users_choice);
    tcase_add_test(tests, a_vm_is_slowed_by_what_it_shares);
    tcase_add_test(tests, every_vm_does_its_work_whatever_the_machine);
}
