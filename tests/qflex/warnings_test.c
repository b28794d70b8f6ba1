/* The warnings about a library's places and epochs, and about each core's pace. */
#include "qflex/guest/packages.h"
#include "qflex/study/warnings.h"
#include "sampler/plan.h"
#include "tests/qflex/study-tools.h"

enum { MOST_POINTS = 200, UNITS = 20, UNIT_CYCLES = 50000 };

static struct qf_error error;
static struct qf_recipe recipe;
static struct qf_place places[MOST_POINTS];
static double fills[MOST_POINTS];
static enum qf_warmth warmth[MOST_POINTS];

/* The default recipe, of 100 ms and 30 points, on two cores at 2.5 GHz. */
#define load(...) load_recipe((const char *[]){"target.mesh=2x1", __VA_ARGS__, NULL})

static void load_recipe(const char **assignments)
{
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    assert_ok(qf_recipe_load(&recipe, test_write("recipe.yaml", "workload: redis\n"),
                             (char **)assignments, &error),
              &error);
}

/* What warming the recipe would give, with a full L2. */
static struct qf_library library_of(size_t epochs)
{
    const struct qf_sampling *sampling = &recipe.sampling;
    struct qf_plan plan;
    uint64_t rounds = qf_recipe_rounds(&recipe, qf_recipe_cycles(&recipe, sampling->population));
    assert_ok(qf_plan_systematic(&plan, rounds, sampling->initial_size, 1, &error), &error);
    for (size_t i = 0; i < plan.count; i++) {
        places[i] = (struct qf_place){i, i, qf_plan_position(&plan, i) * sampling->round,
                                      i * epochs / plan.count};
        fills[i] = 1;
        warmth[i] = QF_WARMTH_FULL;
    }
    return (struct qf_library){.console = "",
                               .threshold_cycles = 8000000,
                               .interval_cycles = plan.interval * sampling->round,
                               .count = plan.count,
                               .l2_fill = fills,
                               .planned = plan.count,
                               .base_count = plan.count,
                               .epochs = epochs,
                               .places = places,
                               .warmth = warmth};
}

/* The one warning, or "" if there is none. */
static const char *only(const json_t *warnings)
{
    ck_assert_msg(json_array_size(warnings) <= 1, "%s", json_dumps(warnings, 0));
    return json_array_size(warnings) ? json_string_value(json_array_get(warnings, 0)) : "";
}

static const char *warning_of(struct qf_library library)
{
    static const struct qf_samples samples = {.cores = 2, .per_core = {{.user_instructions = 1}}};
    return only(qf_list_warnings(json_object(), &library, &recipe, &samples));
}

static bool is_kernel_config(const char *path)
{
    return g_str_has_prefix(path, "/boot/config-");
}

START_TEST(the_default_period_is_the_tick_of_the_guests_kernel)
{
    load("sampling.seed=1");
    struct qf_packages kernel;
    g_autoptr(QfTree) tree = qf_tree_new();
    assert_ok(qf_packages_get(&kernel, (const char *[]){"linux-image-cloud-arm64", NULL}, &error) &&
                  qf_packages_unpack(&kernel, is_kernel_config, tree, &error),
              &error);
    char *archive;
    size_t size;
    FILE *stream = open_memstream(&archive, &size);
    qf_tree_write(tree, stream);
    ck_assert_int_eq(fclose(stream), 0);
    ck_assert_uint_eq(recipe.period_count, 1);
    g_autofree char *line = g_strdup_printf("\nCONFIG_HZ=%g\n", 1 / recipe.periods[0]);
    ck_assert_msg(memmem(archive, size, line, strlen(line)), "the kernel lacks%s", line);
    free(archive);
    qf_packages_release(&kernel);
}

/* 100 ms / 30 is 5/6 of 4 ms. With 31 points it is 25/31. */
START_TEST(thirty_points_in_100ms_beat_against_the_tick)
{
    load("sampling.population=100ms", "sampling.initial_size=30");
    const char *said = warning_of(library_of(1));
    assert_contains(said, "interval of 3.3332ms beats against the period of 4ms");
    assert_contains(said, "--set sampling.initial_size=31");
    load("sampling.population=100ms", "sampling.initial_size=31");
    ck_assert_str_eq(warning_of(library_of(1)), "");
}

/* 31 points are 3.2256 ms apart, which is twice 1.6128 ms. */
START_TEST(the_size_offered_suits_every_period_and_the_limit)
{
    load("sampling.max_size=30");
    assert_contains(warning_of(library_of(1)), "sampling.initial_size=29");
    load("sampling.periods=[4ms, 1.6128ms]");
    assert_contains(warning_of(library_of(1)), "sampling.initial_size=29");
    load("sampling.max_size=30");
    assert_contains(warning_of(library_of(30)), "change sampling.population");
}

START_TEST(the_quickstart_and_an_empty_list_of_periods_do_not_beat)
{
    load("sampling.population=45ms", "sampling.initial_size=150");
    ck_assert_str_eq(warning_of(library_of(1)), "");
    load("sampling.periods=[]");
    ck_assert_str_eq(warning_of(library_of(1)), "");
}

START_TEST(a_beat_is_judged_by_the_clock_of_warming)
{
    load("sampling.seed=1");
    struct qf_library library = library_of(1);
    recipe.warmed_frequency = recipe.target.frequency;
    recipe.target.frequency = 3100000000;
    assert_contains(warning_of(library), "interval of 3.3332ms beats");
    assert_contains(warning_of(library), "sampling.initial_size=31");
}

/* Points at quarters of the interval make 24 phases of the six, and no error can pass 1/48. */
START_TEST(points_added_between_can_end_a_beat)
{
    load("sampling.seed=1");
    struct qf_library library = library_of(1);
    library.count = library.planned = 120;
    for (size_t i = 0; i < library.count; i++) {
        places[i] = (struct qf_place){i, i, i * library.interval_cycles / 4, 0};
        fills[i] = 1;
    }
    ck_assert_str_eq(warning_of(library), "");
}

START_TEST(a_library_with_gaps_says_what_it_lacks)
{
    load("sampling.seed=1");
    struct qf_library library = library_of(3);
    library.count = 20;
    assert_contains(warning_of(library), "covers only part of the population");
    assert_contains(warning_of(library), "20 to 29 (epoch 2)");
}

/* The threshold was 3.2 ms, and twice that rounds up to 7. */
START_TEST(an_epoch_whose_l2_was_still_filling_is_named)
{
    load("sampling.periods=[]");
    struct qf_library library = library_of(12);
    warmth[0] = QF_WARMTH_LEVEL;
    warmth[2] = QF_WARMTH_RISING;
    assert_contains(warning_of(library), "still filling at the threshold of epoch 2,");
    assert_contains(warning_of(library), "--set sampling.threshold=7ms");
    for (size_t epoch = 1; epoch < 12; epoch++) {
        warmth[epoch] = QF_WARMTH_RISING;
    }
    assert_contains(warning_of(library), "epochs 1, 2, 3, 4, 5, 6, 7, 8 and 3 more,");

    library = library_of(1);
    warmth[0] = QF_WARMTH_RISING;
    ck_assert_str_eq(warning_of(library), "");
}

START_TEST(each_epoch_is_held_against_its_own_last_point)
{
    load("sampling.periods=[]");
    struct qf_library library = library_of(3);
    for (size_t i = 0; i < 10; i++) {
        fills[i] = 0.4; /* a phase that needs less */
    }
    ck_assert_str_eq(warning_of(library), "");
    fills[10] = 0.8;
    assert_contains(warning_of(library),
                    "80% full at the first point of epoch 1 and 100% at the last");
    fills[20] = 0.5;
    assert_contains(warning_of(library), "50% full at the first point of epoch 2 and 100%");
    assert_contains(warning_of(library), "partly cold in epochs 1, 2;");

    library = library_of(1);
    fills[0] = 0.5;
    assert_contains(warning_of(library), "50% full at the first point and 100% at the last");
}

/* A core's IPC while busy is `ipc` plus and minus `swing` in turn. */
struct core {
    double ipc, swing, idle_share;
};

static const char *pace_warning(struct core first, struct core second)
{
    static struct qf_core_unit units[2 * UNITS];
    struct qf_samples samples = {.count = UNITS, .cores = 2, .units = units};
    double instructions = 0, busy_cycles = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(units); i++) {
        struct core core = i % 2 ? second : first;
        double busy = UNIT_CYCLES * (1 - core.idle_share);
        double retired = busy * (core.ipc + (i / 2 % 2 ? core.swing : -core.swing));
        units[i].counts = (struct qf_timing_counters){.instructions = (uint64_t)retired,
                                                      .idle_cycles = UNIT_CYCLES - (uint64_t)busy};
        samples.per_core[i % 2].idle_cycles += units[i].counts.idle_cycles;
        samples.per_core[i % 2].user_instructions += units[i].counts.instructions;
        instructions += retired;
        busy_cycles += busy;
    }
    json_t *metrics =
        json_pack("{s:{s:f}, s:{s:f}}", "busy_ipc", "mean", 2 * instructions / busy_cycles,
                  "idle_share", "mean", (first.idle_share + second.idle_share) / 2);
    recipe.period_count = 0;
    struct qf_library library = library_of(1);
    return only(qf_list_warnings(metrics, &library, &recipe, &samples));
}

static const struct core fast = {1.6, 0.01, 0}, slow = {0.4, 0.01, 0};

START_TEST(cores_that_are_right_only_on_average_get_their_own_ipcs)
{
    load("sampling.ipc=1");
    const char *said = pace_warning(fast, slow);
    assert_contains(said, "an IPC of 1.00, but core 1, while busy, has 0.40");
    assert_contains(said, "--set 'sampling.core_ipcs=[1.60,0.40]'");
    assert_contains(said, "sampling.ipc=auto)");
    load("sampling.ipc=1", "sampling.core_ipcs=[1.60,0.40]");
    ck_assert_str_eq(pace_warning(fast, slow), "");
}

START_TEST(the_instruction_basis_is_offered_one_ipc)
{
    load("sampling.ipc=1", "sampling.basis=instructions");
    ck_assert_str_eq(pace_warning(fast, slow), "");
    load("sampling.ipc=3", "sampling.basis=instructions");
    assert_contains(pace_warning(fast, slow), "--set sampling.ipc=1.00");
}

START_TEST(the_remedy_overrides_what_the_recipe_has)
{
    load("sampling.ipc=1");
    assert_contains(pace_warning(fast, fast), "--set sampling.ipc=1.60 (or");
    load("sampling.ipc=3");
    assert_contains(pace_warning(fast, slow), "'sampling.core_ipcs=[1.60,0.40]'");
    load("sampling.core_ipcs=[1, 1]");
    assert_contains(pace_warning(fast, fast), "'sampling.core_ipcs=[1.60,1.60]'");
    assert_contains(pace_warning(fast, fast), "sampling.ipc=auto and no sampling.core_ipcs");
    /* As a pilot leaves it. */
    load("sampling.core_ipcs=[1, 1]", "sampling.ipc_room=4");
    ck_assert(g_str_has_suffix(pace_warning(fast, fast),
                               "'sampling.core_ipcs=[1.60,1.60]' --set sampling.ipc_room=4"));
    load("sampling.core_ipcs=[1, 1]", "sampling.ipc_room=1");
    ck_assert(g_str_has_suffix(pace_warning(fast, fast), " --set sampling.ipc_room=2"));
}

/* A swing of 0.5 over 20 units gives an interval of 2.09 * 0.5 / sqrt(19) = 0.24 each way. */
START_TEST(a_core_within_its_own_interval_is_not_off)
{
    load("sampling.ipc=1");
    ck_assert_str_eq(pace_warning((struct core){1.2, 0.5, 0.5}, (struct core){0.8, 0.5, 0.5}), "");
    assert_contains(pace_warning((struct core){1.2, 0.01, 0.5}, (struct core){0.8, 0.01, 0.5}),
                    "core 1, while busy, has 0.80, which skews the idle share");
}

START_TEST(a_core_that_mostly_sleeps_does_not_upset_the_pace)
{
    load("sampling.core_ipcs=[1.6, 0.4]");
    ck_assert_str_eq(pace_warning(fast, (struct core){0.2, 0.01, 0.98}), "");
    ck_assert_str_eq(pace_warning(fast, (struct core){0, 0, 1}), "");
}

START_TEST(a_slow_wave_in_evenly_spaced_points_is_noted)
{
    struct qf_sampling even = {0}, random = {.placement = QF_PLACEMENT_RANDOM};
    json_auto_t *wave = json_pack("{s:i, s:f}", "n", 150, "lag1_autocorrelation", 0.75);
    json_auto_t *few = json_pack("{s:i, s:f}", "n", 10, "lag1_autocorrelation", 0.75);
    json_auto_t *noise = json_pack("{s:i, s:f}", "n", 150, "lag1_autocorrelation", 0.1);
    g_autofree char *note = qf_wave_note(wave, &even);
    assert_contains(note, "(r = 0.75)");
    ck_assert(!qf_wave_note(wave, &random) && !qf_wave_note(few, &even) &&
              !qf_wave_note(noise, &even));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_slow_wave_in_evenly_spaced_points_is_noted);
    tcase_add_test(tests, the_default_period_is_the_tick_of_the_guests_kernel);
    tcase_add_test(tests, thirty_points_in_100ms_beat_against_the_tick);
    tcase_add_test(tests, the_size_offered_suits_every_period_and_the_limit);
    tcase_add_test(tests, the_quickstart_and_an_empty_list_of_periods_do_not_beat);
    tcase_add_test(tests, a_beat_is_judged_by_the_clock_of_warming);
    tcase_add_test(tests, points_added_between_can_end_a_beat);
    tcase_add_test(tests, a_library_with_gaps_says_what_it_lacks);
    tcase_add_test(tests, an_epoch_whose_l2_was_still_filling_is_named);
    tcase_add_test(tests, each_epoch_is_held_against_its_own_last_point);
    tcase_add_test(tests, cores_that_are_right_only_on_average_get_their_own_ipcs);
    tcase_add_test(tests, the_instruction_basis_is_offered_one_ipc);
    tcase_add_test(tests, the_remedy_overrides_what_the_recipe_has);
    tcase_add_test(tests, a_core_within_its_own_interval_is_not_off);
    tcase_add_test(tests, a_core_that_mostly_sleeps_does_not_upset_the_pace);
}
