/* A consolidation's folder in the commands that read results: its page, comparisons, refusals. */
#include <math.h>

#include "qflex/report/mix.h"
#include "qflex/report/study.h"
#include "qflex/study/saved.h"
#include "tests/report/made-up-study.h"
#include "tests/support/browser.h"

/* Each has four cores. */
#define FOUR_POINTS "tests/formats/v3/library"
#define TWO_POINTS "tests/formats/v1/study/library"

#define HOSTILE "a\"b', <script>alert(1)</script> ]]> --> &amp; %n \x1b[1m"
#define HOSTILE_SHOWN "a\"b', <script>alert(1)</script> ]]> --> &amp; %n \\x1b[1m"

static const char *succeed(struct test_outcome outcome)
{
    ck_assert_msg(outcome.status == 0, "%.2000s", outcome.err);
    return outcome.out;
}

static void assert_refused(struct test_outcome outcome, const char *said)
{
    assert_contains(outcome.err, said);
    ck_assert_int_eq(outcome.status, 2);
}

static char *read_text(const char *folder, const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    char *text = NULL;
    ck_assert_msg(g_file_get_contents(path, &text, NULL, NULL), "%s is missing", path);
    return text;
}

static void assert_same_file(const char *a, const char *b, const char *name)
{
    g_autofree char *first = read_text(a, name), *second = read_text(b, name);
    ck_assert_msg(g_str_equal(first, second), "%s differs", name);
}

static json_t *load(const char *folder)
{
    g_autofree char *text = read_text(folder, "results.json");
    return test_json(text);
}

static void store(const char *name, const json_t *results)
{
    g_autofree char *path = g_build_filename(name, "results.json", NULL);
    char *text = json_dumps(results, 0);
    test_write(path, text);
    free(text);
}

static json_t *vm_of(const json_t *results, size_t vm)
{
    return json_array_get(json_object_get(results, "vms"), vm);
}

static double rising(size_t point)
{
    return 6 * (1 + (double)point);
}

/*
 * A made-up study of three points whose components become VMs, since the stored libraries all have
 * four cores and no user instruction. `slowdowns` is a list with one for each.
 */
static json_t *make_up_mix(const char *name, const char *keys, const char *slowdowns)
{
    json_t *results =
        load(make_up_study(&(struct made_up){name, keys, .points = 3, .uipc = rising}));
    json_t *vms = json_object_get(results, "components"), *given = test_json(slowdowns);
    for (size_t i = 0; i < json_array_size(vms); i++) {
        json_t *vm = json_array_get(vms, i);
        json_object_update_new(
            vm, json_pack("{s:O, s:O, s:O, s:o, s:O, s:i, s:i}", "workload", qf_json_at(vm, "name"),
                          "tiles", qf_json_at(vm, "cores"), "uipc", qf_json_at(vm, "metrics.uipc"),
                          "library", json_deep_copy(qf_json_at(results, "library")), "slowdown",
                          json_array_get(given, i % json_array_size(given)), "pages", 12000,
                          "shared_pages", 1500 * (int)i));
    }
    json_object_update_new(results, json_pack("{s:s, s:O, s:f}", "kind", "consolidation", "vms",
                                              vms, "unwarmed_l2_share", 0.125));
    json_object_del(results, "components");
    store(name, results);
    return results;
}

/* Its work is the three million cycles of a made-up population. */
static json_t *make_up_fixed_work(const json_t *sampled)
{
    json_t *run = test_json("{\"kind\": \"fixed-work\", \"mean_cycles\": 4500000, \"uipc\": 13, "
                            "\"warnings\": [\"VM 1: made up\"], \"vms\": ["
                            "{\"cycles\": 4000000, \"uipc\": 5, \"instructions\": 20000000},"
                            "{\"cycles\": 5000000, \"uipc\": 8, \"instructions\": 40000000}]}");
    json_auto_t *copy = json_deep_copy(sampled);
    for (size_t i = 0; i < 2; i++) {
        json_object_set_new(vm_of(run, i), "work_cycles", json_integer(3000000));
        json_object_update_missing(vm_of(run, i), vm_of(copy, i));
    }
    json_object_update_missing(run, copy);
    return run;
}

#define SLOWDOWN(value, low, high)                                      \
    "{\"value\": " #value ", \"ci_low\": " #low ", \"ci_high\": " #high \
    ", \"n\": 2, \"unwarmed_l2_share\": 0.25}"
#define UNEVEN "target.mesh: 3x1\nworkload.components: {web: 1, cache: 2}"

/*
 * The chip's UIPCs are 6, 12 and 18, of which tile 0 has a sixth. 1, 2 and 3 have a deviation of 1,
 * so with Student's 4.302653 their margin is 2.484; the other VM's is five times that. Against the
 * fixed work, 2 / 5 is -60%, 10 / 8 is +25% and 12 / 13 is -7.7%, and 5 lies outside 2 + 2.484.
 */
static void check_values_by_hand(void)
{
    json_t *results = make_up_mix("uneven", UNEVEN,
                                  "[" SLOWDOWN(1.25, 1.1, 1.5) "," SLOWDOWN(0.9, 0.85, 0.96) "]");
    json_object_set_new(vm_of(results, 1), "workload", json_string(HOSTILE));
    store("uneven", results);
    store("uneven/fixed-work", make_up_fixed_work(results));
    json_t *page = test_page_check(write_report(test_path("uneven")));
    const char *text = test_page_text(page);
    assert_contains(text, "web + " HOSTILE_SHOWN ": 2 VMs on 3 out-of-order cores\n"
                          "UIPC of the chip 12 \u00b1 15\n");
    assert_contains(text,
                    "0\tweb\t0\t2.0 \u00b1 2.5\t2.0 \u00b1 2.5\tnone seen\t1.25\t1.10 to 1.50\n"
                    "1\t" HOSTILE_SHOWN "\t1\u20132\t10 \u00b1 12\t");
    assert_contains(text, "\t0.900\t0.850 to 0.960\n");
    assert_contains(text, "\t12,000\t1,500\n");
    assert_contains(text, "Unwarmed L2\t12.5% of");
    assert_contains(text, "L2 sharing\tfull: ");
    assert_drawn(page, "slowdown", "points", NULL, 1.25, 0, 0.9, 1);
    assert_drawn(page, "slowdown", "rule", NULL, 1, NAN, 1, NAN);
    json_t *bars = test_page_values(page, "slowdown", "error-bars", NULL);
    ck_assert_double_eq_tol(test_page_value(bars, 0, 0), 1.1, 2e-3);
    ck_assert_double_eq_tol(test_page_value(bars, 0, 2), 1.5, 2e-3);
    /* Half of a core's 10,000 cycles are base: 15,000 for 120,000 instructions on the chip, 5,000
     * for 20,000 in VM 0, and 10,000 for 100,000 in VM 1. */
    assert_drawn(page, "cpi-stack", "bar", "base", 0, NAN, 0.125, NAN, 0, NAN, 0.25, NAN, 0, NAN,
                 0.1, NAN);
    assert_contains(text, "\t20,000,000\t4,000,000\t5.000\t2.0 \u00b1 2.5\t\u221260.0%\tno\n");
    assert_contains(text, "\t5,000,000\t8.000\t10 \u00b1 12\t+25.0%\tyes\n");
    assert_contains(text, "\t60,000,000\tmean 4,500,000\t13.000\t12 \u00b1 15\t\u22127.7%\tyes\n");
    assert_contains(text, "Warning: VM 1: made up");
    ck_assert_ptr_null(strstr(text, "other work"));
}

/* The caller frees them. */
static char *keys_of_a_vm_on_each_tile(int columns, int rows)
{
    GString *keys = g_string_new(NULL);
    g_string_printf(keys, "target.mesh: %dx%d\nworkload.components: {", columns, rows);
    for (int i = 0; i < columns * rows; i++) {
        g_string_append_printf(keys, "%sw%d: 1", i ? ", " : "", i);
    }
    return g_string_free(g_string_append(keys, "}"), false);
}

static void check_odd_pages_are_legible(void)
{
    static const int meshes[][2] = {{1, 1}, {8, 8}, {16, 4}, {32, 2}, {64, 1}, {2, 32}, {1, 64}};
    for (size_t i = 0; i < G_N_ELEMENTS(meshes); i++) {
        g_autofree char *keys = keys_of_a_vm_on_each_tile(meshes[i][0], meshes[i][1]);
        g_autofree char *name = g_strdup_printf("%dx%d", meshes[i][0], meshes[i][1]);
        make_up_mix(name, keys, "[" SLOWDOWN(1, 1, 1) "]");
        test_page_check(write_report(test_path(name)));
    }
    store("unsampled", make_up_fixed_work(make_up_mix("unsampled", UNEVEN, "[null]")));
    test_page_check(write_report(test_path("unsampled")));
}

static void check_many_vms_and_open_intervals(void)
{
    g_autofree char *keys = keys_of_a_vm_on_each_tile(4, 4);
    make_up_mix("many", keys,
                "[" SLOWDOWN(2, null, null) ", null," SLOWDOWN(3, 1.5, null) "," SLOWDOWN(
                    1.5, 1, 2) "," SLOWDOWN(2, 1, 200) "]");
    json_t *page = test_page_check(write_report(test_path("many")));
    assert_contains(test_page_text(page), "\t2.00\tno bounds\n");
    assert_contains(test_page_text(page), "\t3.00\t1.50 or more\n");
    assert_contains(test_page_text(page), "\tn/a\t\n");
    assert_drawn(page, "slowdown", "points", "With its 95% interval", 1.5, 3, 1.5, 8, 1.5, 13);
    ck_assert_uint_eq(json_array_size(test_page_values(page, "slowdown", "points",
                                                       "Its interval is too wide to draw")),
                      10);
}

/* Does what the page says, from its text alone. */
static void check_repeat(const char *folder, const char *text)
{
    static const char lead[] = "chip.yaml holds:";
    const char *command = strstr(text, "qflex consolidate LIBRARY0 LIBRARY0 -o DIR");
    ck_assert(command && strstr(text, lead));
    g_autofree char *words = g_strndup(command, strcspn(command, "\n"));
    g_autoptr(GString) line = g_string_new(words);
    g_string_replace(line, "qflex", test_built("bin/qflex"), 1);
    g_string_replace(line, "LIBRARY0", FOUR_POINTS, 0);
    g_string_replace(line, " DIR ", " again ", 1);
    g_auto(GStrv) argv = g_strsplit(line->str, " ", -1);
    for (char **word = argv; *word; word++) {
        const char *path = g_str_equal(*word, "again") ? test_path("again")
                           : g_str_equal(*word, "chip.yaml")
                               ? test_write("chip.yaml", strstr(text, lead) + strlen(lead))
                               : NULL;
        if (path) {
            g_free(*word);
            *word = g_strdup(path);
        }
    }
    succeed(test_run((const char *const *)argv));
    assert_same_file(folder, test_path("again"), "samples.csv");
    assert_same_file(folder, test_path("again"), "report.html");
}

static void check_a_timed_mix(void)
{
    const char *folder = test_path("timed");
    succeed(test_qflex("consolidate", FOUR_POINTS, FOUR_POINTS, "-o", folder, "-j1", "--alone", "2",
                       "--set", "target.mesh=6x2", "--set", "target.l2.sharing=partial", "--set",
                       "target.hypervisor.mapping=tcbm"));
    g_autofree char *first = read_text(folder, "report.html");
    g_autofree char *second = read_text(write_report(folder), "report.html");
    ck_assert(g_str_equal(first, second));
    json_t *page = test_page_check(folder);
    const char *text = test_page_text(page);
    assert_contains(text, "counts \u00d72: 2 VMs on 8 of 12 ");
    assert_contains(
        text, "6 \u00d7 2 tiles, 4 vacant\nEach slice of the L2\t16KiB\nL2 sharing\tpartial: ");
    assert_contains(text, "Mapping\ttcbm: ");
    assert_contains(text, "Warning: VMs 0, 1: the library has gaps");
    ck_assert(!strstr(text, "Checkpoint") && !strstr(text, "Fixed work") &&
              !strstr(text, "Shared pages"));
    /* The VMs have the first two squares of 2 x 2. */
    const char *names[] = {"VM 0", "VM 1", "vacant"};
    for (size_t square = 0; square < G_N_ELEMENTS(names); square++) {
        json_t *tiles = test_page_values(page, "seats", "tile", names[square]);
        ck_assert_uint_eq(json_array_size(tiles), 4);
        for (size_t i = 0; i < 4; i++) {
            ck_assert_uint_eq((size_t)lround(test_page_value(tiles, i, 0) + 0.5),
                              2 * square + i % 2);
            ck_assert_uint_eq((size_t)lround(test_page_value(tiles, i, 1) + 0.5), i / 2);
        }
    }
    ck_assert_uint_eq(json_array_size(qf_json_at(page, "figures.cpi-stack-cores-0-11.rows")), 8);
    check_repeat(folder, text);
}

/* They share a test, and so a browser. */
START_TEST(pages_show_their_mixes)
{
    check_values_by_hand();
    check_many_vms_and_open_intervals();
    check_a_timed_mix();
    if (test_is_long()) {
        check_odd_pages_are_legible();
    }
}
END_TEST

static char *html_of(struct qf_page *(*make)(const char *, struct qf_error *), const char *name)
{
    struct qf_error error;
    struct qf_page *page = make(test_path(name), &error);
    if (!page) {
        return g_strdup_printf("refused: %s; %s", error.message, error.hint);
    }
    char *html = qf_page_html(page);
    qf_page_free(page);
    return html;
}

static void assert_page_says(const char *name, const char *said)
{
    g_autofree char *html = html_of(qf_study_page, name);
    assert_contains(html, said);
}

START_TEST(what_is_not_there_is_said)
{
    make_up_mix("one", "target.mesh: 1x1\nworkload.components: {web: 1}",
                "[" SLOWDOWN(1, 1, 1) "]");
    assert_page_says("one", "the one VM did run alone");
    json_t *results = make_up_mix("mix", UNEVEN, "[null]"), *run = make_up_fixed_work(results);
    assert_page_says("mix", "no VM has a speed alone");

    json_object_set_new(vm_of(run, 1), "work_cycles", json_integer(1000000));
    store("mix/fixed-work", run);
    assert_page_says("mix",
                     "1 million cycles of guest time for cache, whose population has 3 million");
    json_object_set_new(qf_json_at(run, "target"), "l2.sharing", json_string("partial"));
    store("mix/fixed-work", run);
    assert_page_says("mix", "not shown, since it is of another target");
    json_object_set_new(qf_json_at(run, "library"), "id", json_string("other"));
    store("mix/fixed-work", run);
    assert_page_says("mix", "not shown, since it is of other libraries");
    test_write("mix/fixed-work/results.json", "{");
    assert_page_says("mix", "not shown, since it is damaged");

    store("mix", run);
    g_autofree char *html = read_text(write_report(test_path("mix")), "report.html");
    assert_contains(html, "Mean cycles 4,500,000");
    assert_contains(html, "--fixed-work --work SPAN");
    assert_refused(test_qflex("compare", test_path("mix"), test_path("one")),
                   "only a fixed-work run");
    store("mix/fixed-work", run);
    assert_refused(test_qflex("report", test_path("mix/fixed-work")), "but no recipe.yaml");
}
END_TEST

START_TEST(damage_is_named)
{
    static const struct {
        const char *change, *said;
    } damages[] = {
        {"{\"tiles\": [0, 2]}", "vms[1].tiles[0] is no free tile"},
        {"{\"tiles\": [1, 3]}", "vms[1].tiles[1] is no free tile"},
        {"{\"tiles\": []}", "vms[1].tiles is empty"},
        {"{\"slowdown\": " SLOWDOWN(1, 2, 3) "}", "vms[1].slowdown is not a ratio"},
        {"{\"uipc\": {\"mean\": 1, \"ci_low\": 0, \"ci_high\": 2}}", "do not add up to the chip's"},
    };
    json_t *results = make_up_mix("mix", UNEVEN, "[null]");
    for (size_t i = 0; i < G_N_ELEMENTS(damages); i++) {
        json_auto_t *damaged = json_deep_copy(results);
        json_object_update(vm_of(damaged, 1), test_json(damages[i].change));
        store("mix", damaged);
        g_autofree char *said = html_of(qf_study_page, "mix");
        assert_contains(said, damages[i].said);
        assert_contains(said, "repeat the 'qflex consolidate'");
    }
}
END_TEST

/* Puts each odd value, or one by turns, in each field of `owner`, which lies in `results`. */
static void spoil_fields(json_t *results, json_t *owner, size_t *turn)
{
    json_t *values =
        test_json("[null, true, -1, 0, 0.5, 64, 1e18, 1e308, \"%n%s<\", [], [[]], {}]");
    bool is_sampled = json_is_object(json_object_get(results, "uipc"));
    for (void *at = json_object_iter(owner); at; at = json_object_iter_next(owner, at)) {
        json_t *old = json_incref(json_object_iter_value(at));
        for (size_t i = 0; i < (test_is_long() ? json_array_size(values) : 1); i++) {
            json_object_iter_set(owner, at,
                                 json_array_get(values, ++*turn % json_array_size(values)));
            store("mix", results);
            g_autofree char *html = html_of(is_sampled ? qf_study_page : qf_fixed_work_page, "mix");
            ck_assert_msg(!g_regex_match_simple("\\b(nan|inf)\\b|\\(null\\)", html, G_REGEX_RAW, 0),
                          "%s", json_object_iter_key(at));
        }
        json_object_iter_set_new(owner, at, old);
    }
}

START_TEST(no_value_in_a_field_of_a_mix_crashes_or_draws_nonsense)
{
    json_t *sampled = make_up_mix("mix", UNEVEN, "[" SLOWDOWN(2, 1, 3) "]");
    json_t *kinds[] = {sampled, make_up_fixed_work(sampled)};
    size_t turn = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        json_t *vm = vm_of(kinds[i], 1);
        spoil_fields(kinds[i], vm, &turn);
        spoil_fields(kinds[i], json_object_get(vm, "slowdown"), &turn);
        if (test_is_long()) {
            spoil_fields(kinds[i], kinds[i], &turn);
            spoil_fields(kinds[i], json_object_get(vm, "library"), &turn);
            spoil_fields(kinds[i], json_object_get(kinds[i], "library"), &turn);
        }
    }
}
END_TEST

static const char *consolidate(const char *name, const char *second, const char *latency)
{
    succeed(test_qflex("consolidate", FOUR_POINTS, second, "-o", test_path(name), "-j1", "--alone",
                       "0", "--set", latency));
    return test_path(name);
}

static double mean_ipc(const char *folder, size_t vm)
{
    return qf_json_number_at(vm_of(load(folder), vm), "metrics.ipc.mean");
}

START_TEST(mixes_compare_by_their_vms_and_are_no_libraries)
{
    const char *a = consolidate("a", FOUR_POINTS, "target.memory.latency=100");
    const char *b = consolidate("b", FOUR_POINTS, "target.memory.latency=300");
    const char *c = consolidate("c", TWO_POINTS, "target.memory.latency=100");
    const char *summary =
        succeed(test_qflex("compare", a, b, "--metric", "ipc_vm1", "-o", test_path("change")));
    assert_contains(summary, "4 matched pairs");
    assert_contains(summary, "0 counts, 1 counts");
    assert_contains(summary, "\nipc_vm0 ");
    json_t *change = load(test_path("change"));
    /* The results' means come from counters, and the comparison's from columns of the table. */
    ck_assert_double_eq_tol(qf_json_number_at(change, "ratio.mean"),
                            mean_ipc(b, 1) / mean_ipc(a, 1), 1e-9);
    ck_assert_double_eq_tol(qf_json_number_at(change, "metrics.ipc_vm0.b"), mean_ipc(b, 0), 1e-9);
    ck_assert(qf_json_number_at(change, "ratio.ci_high") < 1);
    ck_assert_uint_eq(json_array_size(qf_json_at(change, "differences")), 1);
    g_autofree char *page = read_text(test_path("change"), "report.html");
    assert_contains(page, "one flex point of every VM");
    assert_refused(test_qflex("compare", a, b, "--metric", "ipc_vm2"), "has no VM 2");

    struct test_outcome apart = test_qflex("compare", a, c, "--metric", "ipc");
    assert_contains(apart.err, "same order: qflex consolidate LIBRARY...");
    ck_assert(apart.status == 0 && !strstr(apart.out, "sampling.") &&
              !strstr(apart.out, "workload.run"));
    const char *study = "tests/formats/v6/timed";
    assert_refused(test_qflex("compare", study, a, "--paired"),
                   "B is a consolidation and A is not");
    assert_refused(test_qflex("compare", a, study, "--metric", "ipc_vm0"), "is no consolidation");

    assert_contains(succeed(test_qflex("stats", a, "--column", "ipc_vm1")), "sample size  4");
    const char *out = test_path("out"), *said = "is the folder of a consolidation";
    assert_refused(test_qflex("time", a, "-o", out), said);
    assert_refused(test_qflex("consolidate", FOUR_POINTS, a, "-o", out), said);
    assert_refused(test_qflex("inspect", a), said);
    assert_refused(test_qflex("run", test_path("a/recipe.yaml"), "-o", out),
                   "the chip of a consolidation");
    ck_assert(!g_file_test(out, G_FILE_TEST_EXISTS));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, pages_show_their_mixes);
    tcase_add_test(tests, what_is_not_there_is_said);
    tcase_add_test(tests, damage_is_named);
    tcase_add_test(tests, no_value_in_a_field_of_a_mix_crashes_or_draws_nonsense);
    tcase_add_test(tests, mixes_compare_by_their_vms_and_are_no_libraries);
}
