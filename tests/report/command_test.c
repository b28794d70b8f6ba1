/* `qflex report` on sound, damaged and shared folders, and the report's life beside its results. */
#include <glib.h>
#include <sys/stat.h>

#include "qflex/report/study.h"
#include "tests/report/made-up-study.h"

#define LIBRARY "tests/formats/v1/study/library"

static double rising(size_t point)
{
    return 1 + (double)point;
}

static const struct made_up sound = {"sound",
                                     "target.mesh: 2x1\nworkload.components: {web: 1, cache: 1}",
                                     .points = 3, .epochs = 2, .uipc = rising};

static char *read_text(const char *name)
{
    char *text = NULL;
    ck_assert_msg(g_file_get_contents(test_path(name), &text, NULL, NULL), "%s is missing", name);
    return text;
}

static bool exists(const char *name)
{
    return g_file_test(test_path(name), G_FILE_TEST_EXISTS);
}

static void run_tool(const char *const *argv)
{
    struct test_outcome outcome = test_run(argv);
    ck_assert_msg(outcome.status == 0, "%s: %.1000s%.1000s", argv[0], outcome.out, outcome.err);
}

#define TOOL(...) run_tool((const char *[]){__VA_ARGS__, NULL})

START_TEST(three_files_give_the_bytes_that_time_wrote)
{
    struct test_outcome timed = test_qflex("time", LIBRARY, "-o", test_path("timed"));
    ck_assert_int_eq(timed.status, 0);
    g_autofree char *said = g_strdup_printf("report: %s\n", test_path("timed/report.html"));
    ck_assert(g_str_has_suffix(timed.err, said));
    TOOL("mkdir", test_path("moved"));
    TOOL("cp", test_path("timed/results.json"), test_path("timed/samples.csv"),
         test_path("timed/recipe.yaml"), test_path("moved"));
    struct test_outcome again = test_run(
        (const char *[]){"env", "QFLEX_QEMU=/absent", "LC_ALL=de_DE.UTF-8", "TZ=Asia/Tokyo",
                         test_built("bin/qflex"), "report", test_path("moved"), NULL});
    ck_assert_str_eq(again.err, "");
    ck_assert_str_eq(g_strchomp(again.out), test_path("moved/report.html"));
    TOOL("cmp", test_path("timed/report.html"), test_path("moved/report.html"));
    TOOL("diff", "-r", test_path("timed/plots"), test_path("moved/plots"));
}
END_TEST

START_TEST(a_report_goes_with_its_results_and_a_users_files_stay)
{
    const char *folder = test_path("life");
    test_write("life/plots/uipc.svg", "mine");
    struct test_outcome first = test_qflex("time", LIBRARY, "-o", folder, "--quiet");
    ck_assert(first.status == 0 && exists("life/report.html") && exists("life/plots/mesh.svg"));
    assert_contains(first.err, "uipc.svg was edited, or is not qflex's");
    ck_assert_ptr_null(strstr(first.err, "report: "));

    /* The windows are too short for this, so it ends with no results. */
    ck_assert_int_eq(test_qflex("time", LIBRARY, "-o", folder, "--set", "sampling.unit=10M").status,
                     1);
    ck_assert(!exists("life/results.json") && !exists("life/report.html") &&
              !exists("life/plots/mesh.svg"));
    struct test_outcome none = test_qflex("report", folder);
    ck_assert_int_eq(none.status, 2);
    assert_contains(none.err, "holds no results.json");

    test_write("life/report.html", "mine");
    struct test_outcome kept = test_qflex("time", LIBRARY, "-o", folder);
    ck_assert(kept.status == 0 && exists("life/results.json"));
    assert_contains(kept.err, "report.html was edited, or is not qflex's");
    ck_assert_int_eq(test_qflex("report", folder).status, 2);
    g_autofree char *page = read_text("life/report.html"), *plot = read_text("life/plots/uipc.svg");
    ck_assert(g_str_equal(page, "mine") && g_str_equal(plot, "mine"));
}
END_TEST

static const struct {
    const char *file, *old, *new, *said;
} damages[] = {
    {"results.json", "\"version\": 1,", "\"version\": 1", "results.json:3: the file is damaged"},
    {"results.json", "\"version\": 1,", "\"kind\": \"trace\",", "of the kind 'trace'"},
    {"results.json", "\"version\": 1,", "\"version\": 2,", "a later qflex"},
    {"results.json", "\"uipc\": {", "\"uipc\": 1, \"x\": {", "has no sampled UIPC"},
    {"results.json", "\"mean\": 2.0,", "\"mean\": 1e300,", "uipc is not an estimate"},
    {"results.json", "\"warnings\": [", "\"warnings\": [1], \"x\": [", "warnings[0] is not text"},
    {"results.json", "\"epochs\": 2", "\"epochs\": 1e15",
     "library.epochs is not a count of at most 1000"},
    {"results.json", "\"to\": 1", "\"to\": 7", "links[0] does not join neighbours"},
    {"results.json", "\"tile\": ", "\"tile\": 4000", "memory_controllers[0].tile is not a count"},
    {"results.json", "\"cycle\": [", "\"cycle\": [1,",
     "points.cycle does not have a value for each"},
    {"results.json", "\"l2_fill\": [ 0", "\"l2_fill\": [ 7", "points.l2_fill[0] is not a share"},
    {"results.json", "\"workload\"", "\"x\"", "library.workload is missing"},
    {"samples.csv", "\n2,10000,3,", "\n2,10000,4,", "does not hold the samples"},
    {"samples.csv", "\n2,10000,3,", "\n2,10000,nan,", "samples.csv:4"},
    {"samples.csv", "\n2,10000,3,", "\n1,10000,3,", "has point 1 after point 1"},
    {"samples.csv", "uipc,", "x,", "uipc"},
    {"recipe.yaml", "sampling.error: 5%", "sampling.error: 50%",
     "the size that sampling.error requires"},
    {"recipe.yaml", "confidence: 95%", "confidence: 99%", "on sampling.confidence"},
    {"recipe.yaml", "unit: 10k", "unit: 20k", "on sampling.unit"},
    {"recipe.yaml", "sampling.seed: 1", "sampling.seed: 2", "on a key of sampling"},
    {"recipe.yaml", "model: ooo", "model: inorder", "on target.core.model"},
    {"recipe.yaml", "mesh: 2x1", "mesh: 2x2", "on target.mesh"},
    {"recipe.yaml", "core.rob: 128", "core.rob: 16", "it has 16, but 128 was timed"},
};

START_TEST(damage_is_named_and_the_old_report_stays)
{
    write_report(make_up_study(&sound));
    g_autofree char *before = read_text("sound/report.html");
    for (size_t i = 0; i < G_N_ELEMENTS(damages); i++) {
        g_autofree char *name = g_strconcat("sound/", damages[i].file, NULL);
        g_autofree char *text = read_text(name);
        g_autoptr(GString) damaged = g_string_new(text);
        ck_assert_msg(g_string_replace(damaged, damages[i].old, damages[i].new, 1) == 1, "%s",
                      damages[i].old);
        test_write(name, damaged->str);
        struct test_outcome report = test_qflex("report", test_path("sound"));
        assert_contains(report.err, damages[i].said);
        ck_assert(report.status == 1 || report.status == 2);
        test_write(name, text);
    }
    /* To read a pipe would be to wait for ever. */
    ck_assert(remove(test_path("sound/samples.csv")) == 0 &&
              mkfifo(test_path("sound/samples.csv"), 0600) == 0);
    assert_contains(test_qflex("report", test_path("sound")).err,
                    "samples.csv is missing, or is no file");
    g_autofree char *after = read_text("sound/report.html");
    ck_assert(g_str_equal(before, after));
}
END_TEST

struct slot {
    json_t *parent;
    const char *key; /* NULL in a list */
    size_t index;
};

static void list_slots(GArray *slots, json_t *json)
{
    for (size_t i = 0; i < json_array_size(json); i++) {
        g_array_append_val(slots, ((struct slot){json, NULL, i}));
        list_slots(slots, json_array_get(json, i));
    }
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        g_array_append_val(slots, ((struct slot){json, json_object_iter_key(at), 0}));
        list_slots(slots, json_object_iter_value(at));
    }
}

/* Most of the file is metrics, which are all read alike, so one of each set will do. */
static void thin_metrics(json_t *json)
{
    json_t *metrics = json_object_get(json, "metrics"), *value, *next;
    const char *key;
    json_object_foreach_safe(metrics, next, key, value)
    {
        if (!g_str_equal(key, "uipc") && !g_str_equal(key, "cpi")) {
            json_object_del(metrics, key);
        }
    }
}

START_TEST(no_value_in_any_field_crashes_or_draws_nonsense)
{
    const char *folder = make_up_study(&sound), *path = test_path("sound/results.json");
    json_auto_t *results = json_load_file(path, 0, NULL);
    json_auto_t *values = json_loads(
        "[null, true, -1, 0, 0.5, 64, 1e18, 1e308, 1e-308, \"%n%s<\", [], [[]], {}, {\"a\": 1}]", 0,
        NULL);
    thin_metrics(results);
    for (size_t i = 0; i < 2; i++) {
        thin_metrics(json_array_get(json_object_get(results, "cores"), i));
        thin_metrics(json_array_get(json_object_get(results, "components"), i));
    }
    g_autoptr(GArray) slots = g_array_new(false, false, sizeof(struct slot));
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    list_slots(slots, results);
    size_t rounds = test_is_long() ? slots->len * json_array_size(values) : 200, refused = 0;
    for (size_t round = 0; round < rounds; round++) {
        size_t choice = test_is_long() ? round : g_rand_int(random);
        const struct slot *slot = &g_array_index(slots, struct slot, choice % slots->len);
        json_t *value = json_array_get(values, choice / slots->len % json_array_size(values));
        json_t *old = json_incref(slot->key ? json_object_get(slot->parent, slot->key)
                                            : json_array_get(slot->parent, slot->index));
        for (int pass = 0; pass < 2; pass++, value = old) {
            ck_assert_int_eq(slot->key ? json_object_set(slot->parent, slot->key, value)
                                       : json_array_set(slot->parent, slot->index, value),
                             0);
            ck_assert(pass == 1 || json_dump_file(results, path, 0) == 0);
        }
        json_decref(old);
        struct qf_error error;
        struct qf_page *page = qf_study_page(folder, &error);
        if (!page) {
            assert_contains(error.message, folder);
            refused++;
            continue;
        }
        g_autofree char *html = qf_page_html(page);
        ck_assert_msg(
            !g_regex_match_simple("\\b(nan|inf)\\b|\\(null\\)", html, G_REGEX_RAW, 0) &&
                strlen(html) < 1 << 20,
            "%s as %s", slot->key,
            json_dumps(json_array_get(values, choice / slots->len % json_array_size(values)),
                       JSON_ENCODE_ANY));
        qf_page_free(page);
    }
    ck_assert(refused > rounds / 10 && refused < rounds - rounds / 10);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, three_files_give_the_bytes_that_time_wrote);
    tcase_add_test(tests, a_report_goes_with_its_results_and_a_users_files_stay);
    tcase_add_test(tests, damage_is_named_and_the_old_report_stays);
    tcase_add_test(tests, no_value_in_any_field_crashes_or_draws_nonsense);
}
