/* One library of a small Linux guest, timed as many machines through the command line. */
#include "qflex/study/warm.h"
#include "tests/qflex/study-tools.h"

static const char workload[] = "run: |\n"
                               "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
                               "  taskset 2 sh -c 'while :; do ls /proc | wc >/dev/null; done'\n"
                               "ready: sleep 0.01\n";

/* The windows are long enough for any core. */
/* The IPC is given, since a pilot would pace each machine otherwise. */
static const char recipe_text[] =
    "workload: workload\n"
    "workload.memory: 160MiB\n"
    "target: {mesh: 2x1, l2.slice_size: 128KiB, walk.cache: lru, branch.indirect: btb}\n"
    "sampling: {population: 200us, threshold: 200us, initial_size: 3, max_size: 3, error: 99%,\n"
    "           unit: 10k, detailed_warming: 2k, window: 60k, ipc: 1}\n"
    "workload.shell: none\n";

static const char listed[] =
    "sampling.predictors=[gshare, bimodal counters=4096, "
    "tage indirect=ittage, tage table_entries=64 btb_entries=64 btb_ways=4]";

static const char *recipe, *first;

static void warm_first_study(void)
{
    test_write("workload/workload.yaml", workload);
    recipe = test_write("recipe.yaml", recipe_text);
    first = test_path("first's study");
    struct test_outcome warmed = test_qflex("warm", recipe, "-o", first, "--set", listed);
    assert_status(warmed, 0);
}

/* Runs `qflex COMMAND OPERAND -o OUT`, with --set for each of the target's keys in `keys`. */
static struct test_outcome run_for(const char *command, const char *operand, const char *out,
                                   const char *keys)
{
    g_auto(GStrv) words = g_strsplit(keys, " ", -1);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, test_built("bin/qflex"), command, operand, "-o", out, "--json",
                            "-j1", NULL);
    for (char **word = words; *word; word++) {
        g_autofree char *option = g_strconcat("--set=target.", *word, NULL);
        g_strv_builder_add(builder, option);
    }
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    return test_run((const char *const *)argv);
}

static double timed_metric(const char *keys, const char *metric)
{
    g_autofree char *path = g_strconcat("metrics.", metric, ".mean", NULL);
    struct test_outcome timed = run_for("time", first, test_path("timed"), keys);
    assert_status(timed, 0);
    return number_at(test_json(timed.out), path);
}

static const char *timed_samples(const char *library, const char *keys)
{
    struct test_outcome timed = run_for("time", library, test_path("timed"), keys);
    assert_status(timed, 0);
    return text_of(test_path("timed/samples.csv"));
}

START_TEST(a_library_times_under_every_memory_model_and_core)
{
    static const char *const machines[] = {
        "core.model=inorder memory.model=fixed", "core.model=inorder memory.model=ddr4",
        "core.model=ooo memory.model=fixed", "core.model=ooo memory.model=ddr4",
        "core.model=ooo memory.model=ddr4 memory.controllers=2 mesh=1x2"};
    const char *samples[G_N_ELEMENTS(machines)];
    for (size_t i = 0; i < G_N_ELEMENTS(machines); i++) {
        ck_assert_double_gt(timed_metric(machines[i], "l2_mpki"), 0); /* so memory took part */
        samples[i] = text_of(test_path("timed/samples.csv"));
        for (size_t other = 0; other < i; other++) {
            ck_assert_msg(strcmp(samples[i], samples[other]) != 0, "%s", machines[i]);
        }
    }
}
END_TEST

START_TEST(each_smaller_structure_misses_more)
{
    static const char *const smaller[][2] = {{"l1i.size=2KiB", "l1i_mpki"},
                                             {"l1d.size=1KiB", "l1d_mpki"},
                                             {"l2.slice_size=8KiB", "l2_mpki"},
                                             {"dtlb.entries=2", "dtlb_mpki"}};
    for (size_t i = 0; i < G_N_ELEMENTS(smaller); i++) {
        ck_assert_double_gt(timed_metric(smaller[i][0], smaller[i][1]),
                            timed_metric("", smaller[i][1]));
    }
#define MANY_WALKS "dtlb.entries=2 stlb.entries=2 stlb.ways=2 "
    ck_assert_double_lt(timed_metric(MANY_WALKS "walk.cache_entries=0", "ipc"),
                        timed_metric(MANY_WALKS "walk.cache=perfect", "ipc"));
}
END_TEST

/* The last takes each part from another entry. */
static const char *const predictors[] = {
    "", "branch.predictor=gshare", "branch.predictor=bimodal branch.counters=4096",
    "branch.table_entries=64 branch.btb_entries=64 branch.btb_ways=4",
    "branch.predictor=gshare branch.btb_entries=64 branch.btb_ways=4 branch.indirect=ittage"};

START_TEST(a_listed_predictor_gives_the_samples_of_a_library_warmed_for_it_alone)
{
    const char *alone = copy_folder(first, "alone");
    struct test_outcome warmed = run_for("warm", recipe, alone, predictors[_i]);
    assert_status(warmed, 0);
    assert_contains(warmed.err, "replacing it");
    const char *samples = timed_samples(first, predictors[_i]);
    ck_assert_str_eq(samples, timed_samples(alone, ""));
    ck_assert(_i == 0 || strcmp(samples, timed_samples(first, "")) != 0);
}
END_TEST

START_TEST(each_part_is_stored_once_and_shown)
{
    json_t *library = test_json(test_qflex("inspect", first, "--json").out);
    json_t *point =
        test_json(test_qflex("inspect", in(first, "library/000002.flex"), "--json").out);
    /* The target's own three, then gshare, bimodal, ITTAGE, a small TAGE and a small BTB. */
    ck_assert_uint_eq(json_array_size(json_object_get(point, "predictors")), 3 + 5);
    ck_assert(
        json_equal(json_object_get(point, "predictors"), json_object_get(library, "predictors")));
    assert_contains(test_qflex("inspect", first).out, "bimodal counters=4096");
    assert_contains(test_qflex("verify", first).out, "ok, 3 points");
}
END_TEST

START_TEST(keys_that_the_predictor_does_not_use_change_nothing)
{
    const char *plain = timed_samples(first, "branch.predictor=gshare");
    ck_assert_str_eq(timed_samples(first, "branch.predictor=gshare branch.table_entries=8192 "
                                          "branch.indirect_entries=16"),
                     plain);
}
END_TEST

static const char *const refused[][2] = {
    {"l2.slice_size=384KiB l2.ways=12 l1d.size=128KiB", "target.l1d.size is 128KiB"},
    {"l2.replacement=srrip walk.cache_entries=64", "target.l2.replacement is srrip"},
    {"branch.predictor=bimodal branch.counters=32 branch.return_stack=2", "sampling.predictors="},
};

START_TEST(a_refusal_comes_before_any_work_with_a_command_that_mends_it)
{
    struct test_outcome refusal = run_for("time", first, test_path("unmade"), refused[_i][0]);
    assert_status(refusal, 2);
    assert_contains(refusal.err, refused[_i][1]);
    ck_assert(!g_file_test(test_path("unmade"), G_FILE_TEST_EXISTS));

    g_auto(GStrv) argv = NULL;
    assert_contains(refusal.err, "qflex warm ");
    ck_assert(g_shell_parse_argv(strstr(refusal.err, "qflex warm "), NULL, &argv, NULL));
    ck_assert_str_eq(argv[4], "DIR");
    g_free(argv[0]);
    g_free(argv[4]);
    argv[0] = g_strdup(test_built("bin/qflex"));
    argv[4] = g_strdup(copy_folder(first, "mended")); /* which spares a boot */
    struct test_outcome warmed = test_run((const char *const *)argv);
    assert_status(warmed, 0);
    ck_assert_str_ne(timed_samples(argv[4], refused[_i][0]), "");
}
END_TEST

/* Leaves the keys that the first release's own recipe.yaml has. */
static char *as_first_release_wrote(const char *text)
{
    const char *known = text_of("tests/formats/v1/study/recipe.yaml");
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    GString *old = g_string_new(NULL);
    for (char **line = lines; **line; line++) {
        g_autofree char *key = g_strndup(*line, strcspn(*line, ":") + 1);
        if (strstr(known, key)) {
            g_string_append_printf(old, "%s\n", *line);
        }
    }
    return g_string_free(old, false);
}

START_TEST(a_study_of_the_first_release_keeps_its_checkpoint_and_its_enlarged_library)
{
    const char *study = copy_folder(first, "old");
    struct test_outcome grown = test_qflex(
        "run", recipe, "-o", study, "--set", "sampling.error=0.01%", "--set", "sampling.max_size=4",
        "--set", "target.walk.cache=perfect", "--set", "target.l1i.prefetcher=none", "--set",
        "target.l1d.prefetcher=none", "--set", "target.core.engine=stepped");
    assert_status(grown, 3);
    const char *samples = text_of(in(study, "samples.csv"));
    struct qf_error error;
    struct qf_library library;
    assert_ok(qf_library_read(&library, in(study, "library"), &error), &error);
    g_autofree char *new = library.recipe;
    library.recipe = as_first_release_wrote(new);
    test_write("old/recipe.yaml", library.recipe);
    assert_ok(qf_library_write(&library, &error), &error);
    qf_library_release(&library);

    struct test_outcome again = test_qflex("run", in(study, "recipe.yaml"), "-o", study);
    assert_status(again, 3);
    assert_contains(again.err, "prepare: keeping");
    assert_contains(again.err, "warm: keeping the 4 points");
    ck_assert_ptr_null(strstr(again.err, "replacing"));
    ck_assert_str_eq(text_of(in(study, "samples.csv")), samples);
}
END_TEST

START_TEST(each_bundled_target_gives_redis_room)
{
    static const struct {
        char *target;
        uint64_t cores, mebibytes;
    } bundled[] = {{"target=server-4", 4, 512},
                   {"target=server-16", 16, 1024},
                   {"target=virtual-gems", 16, 1024}};
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    for (size_t i = 0; i < G_N_ELEMENTS(bundled); i++) {
        struct qf_error error;
        struct qf_recipe loaded;
        assert_ok(qf_recipe_load(&loaded, "recipes/quickstart.yaml",
                                 (char *[]){bundled[i].target, NULL}, &error),
                  &error);
        ck_assert_uint_eq(qf_recipe_schedule(&loaded).machine.cores, bundled[i].cores);
        ck_assert_uint_eq(qf_recipe_schedule(&loaded).machine.memory_bytes,
                          bundled[i].mebibytes << 20);
        qf_recipe_release(&loaded);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, warm_first_study, NULL);
    tcase_add_test(tests, a_library_times_under_every_memory_model_and_core);
    tcase_add_test(tests, each_smaller_structure_misses_more);
    tcase_add_loop_test(tests,
                        a_listed_predictor_gives_the_samples_of_a_library_warmed_for_it_alone, 0,
                        G_N_ELEMENTS(predictors));
    tcase_add_test(tests, each_part_is_stored_once_and_shown);
    tcase_add_test(tests, keys_that_the_predictor_does_not_use_change_nothing);
    tcase_add_loop_test(tests, a_refusal_comes_before_any_work_with_a_command_that_mends_it, 0,
                        G_N_ELEMENTS(refused));
    tcase_add_test(tests,
                   a_study_of_the_first_release_keeps_its_checkpoint_and_its_enlarged_library);
    tcase_add_test(tests, each_bundled_target_gives_redis_room);
}
