/* A workload's parameters, components and programs. The host's own sh reads what they export. */
#include "qflex/guest/components.h"
#include "qflex/guest/overlay.h"
#include "qflex/guest/parameters.h"
#include "qflex/study/recipe.h"
#include "tests/qflex/study-tools.h"

static struct qf_recipe recipe;
static struct qf_error error;

static bool try_to_load(const char *keys, const char *assignment)
{
    g_setenv("QFLEX_PREFIX", test_built(""), true);
    g_autofree char *yaml = g_strconcat("run: x\n", keys, NULL);
    char *assignments[] = {(char *)assignment, NULL};
    return qf_recipe_load(&recipe, write_small_recipe(yaml), assignments, &error);
}

static const char *expand(const char *words, unsigned cores)
{
    g_autoptr(GString) script = g_string_new(NULL);
    g_string_printf(script, "QFLEX_CORES=%u\n", cores);
    qf_parameters_export(&recipe.workload, script);
    qf_components_export(&recipe.workload, script);
    g_string_append_printf(script, "printf %%s \"%s\"", words);
    struct test_outcome outcome = test_run((const char *[]){"sh", "-euc", script->str, NULL});
    assert_status(outcome, 0);
    return outcome.out;
}

static const struct {
    const char *declared, *given, *exported;
} values[] = {
    {"16k", NULL, "16000"},
    {"16k", "2M", "2000000"},
    {"8MiB", NULL, "8388608"},
    {"8MiB", "512B", "512"},
    {"10%", NULL, "0.1"},
    {"10%", "0.25", "0.25"},
    {"0.5", "2", "2"},
    {"-3", NULL, "-3"},
    {"3.10", NULL, "3.10"},
    {"0755", NULL, "0755"},
    {"fast", "16k", "16k"},
    {"fast", "it's $(exit 1) `a` \"b\" \\ *", "it's $(exit 1) `a` \"b\" \\ *"},
};

START_TEST(a_parameter_has_the_type_of_its_default_and_survives_a_resolved_recipe)
{
    g_autofree char *keys = g_strdup_printf("parameters: {my_value: %s}\n", values[_i].declared);
    g_autofree char *assignment =
        values[_i].given ? g_strconcat("workload.parameters.my_value=", values[_i].given, NULL)
                         : NULL;
    assert_ok(try_to_load(keys, assignment), &error);
    ck_assert_str_eq(expand("$MY_VALUE", 1), values[_i].exported);
    const char *resolved = test_write("resolved.yaml", qf_recipe_text(&recipe));
    assert_ok(qf_recipe_load(&recipe, resolved, (char *[]){NULL}, &error), &error);
    ck_assert_str_eq(expand("$MY_VALUE", 1), values[_i].exported);
}
END_TEST

START_TEST(parameters_that_are_not_given_keep_their_defaults)
{
    assert_ok(try_to_load("parameters: {a: 1, b: 2}\n", "workload.parameters={b: 3}"), &error);
    ck_assert_str_eq(expand("$A $B", 1), "1 3");
}
END_TEST

START_TEST(two_spellings_of_a_value_are_one_recipe)
{
    assert_ok(try_to_load("parameters: {keys: 16k}\n", NULL), &error);
    g_autofree char *first = qf_recipe_text(&recipe);
    assert_ok(try_to_load("parameters: {keys: 16k}\n", "workload.parameters.keys=16000"), &error);
    ck_assert_str_eq(qf_recipe_text(&recipe), first);
}
END_TEST

static const struct {
    const char *keys, *assignment, *message, *hint;
} faults[] = {
    {"parameters: {keys: 1, size: 2}\n", "workload.parameters.kyes=2", "no parameter 'kyes'",
     "it has: keys, size"},
    {"", "workload.parameters.keys=2", "no parameter 'keys'", "declare it"},
    {"parameters: {keys: 16k}\n", "workload.parameters.keys=many", "workload.parameters.keys", ""},
    {"parameters: {keys: 16k}\n", "workload.parameters.keys=1.5", "workload.parameters.keys", ""},
    {"parameters: {path: /srv}\n", NULL, "$PATH", "another"},
    {"components: {a: 1, b: 1, c: 1}\n", NULL, "b gets none of the target's 2 cores",
     "target.mesh"},
    {"setup: cd /; qflex-load redis 6379\n", NULL, "runs qflex-load", "programs: [qflex-load]"},
};

START_TEST(a_fault_is_named_with_its_remedy)
{
    ck_assert(!try_to_load(faults[_i].keys, faults[_i].assignment));
    assert_contains(error.message, faults[_i].message);
    assert_contains(error.hint, faults[_i].hint);
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
}
END_TEST

START_TEST(a_default_that_looks_like_a_number_but_is_text_draws_a_warning)
{
    const char *path =
        write_small_recipe("run: x\nparameters:\n  a: 0,99\n  b: 16 000\n  c: 1,2,3\n");
    const char *said = test_qflex("shell", path, "--set", "stop=here").err;
    assert_contains(said, "parameters.a: '0,99' is taken as text");
    assert_contains(said, "parameters.b: '16 000' is taken as text");
    ck_assert(!strstr(said, "parameters.c"));
}
END_TEST

START_TEST(components_share_out_the_cores_by_weight)
{
    assert_ok(try_to_load("components: {web: 3, cache: 1}\n", "target.mesh=2x2"), &error);
    static const char words[] = "$QFLEX_CPUS_WEB $QFLEX_CPUS_CACHE";
    ck_assert_str_eq(expand(words, 4), "0-2 3-3");
    ck_assert_str_eq(expand(words, 16), "0-11 12-15");
    ck_assert_str_eq(expand(words, 9), "0-6 7-8"); /* 6.75 is nearer 7 */
}
END_TEST

/* Or else one component would be credited with another's work. */
START_TEST(the_guest_and_the_host_agree_on_each_components_cores)
{
    assert_ok(try_to_load("components: {a: 2, b: 7, c: 3}\n", "target.mesh=4x4"), &error);
    for (unsigned cores = 4; cores <= 64; cores++) {
        struct qf_component b = qf_component_at(&recipe.workload, 1, cores);
        struct qf_component c = qf_component_at(&recipe.workload, 2, cores);
        g_autofree char *expected =
            g_strdup_printf("%u %u %u %u", b.first_core, b.cores, c.first_core, c.cores);
        ck_assert_str_eq(
            expand("$QFLEX_FIRST_CORE_B $QFLEX_CORES_B $QFLEX_FIRST_CORE_C $QFLEX_CORES_C", cores),
            expected);
        ck_assert_uint_eq(c.first_core + c.cores, cores);
    }
}
END_TEST

static bool overlay_has(const char *path)
{
    g_autoptr(GArray) overlay = qf_overlay_read(&recipe.workload, QF_GUEST_AT_WORK, &error);
    assert_ok(overlay != NULL, &error);
    bool found = false;
    for (unsigned i = 0; i < overlay->len; i++) {
        found |= strcmp(g_array_index(overlay, struct qf_overlay_file, i).path, path) == 0;
    }
    return found;
}

START_TEST(a_guest_holds_only_the_programs_and_variables_that_it_asks_for)
{
    assert_ok(try_to_load("setup: 'true # qflex-load is not run'\n", NULL), &error);
    ck_assert(!overlay_has("/usr/bin/qflex-load") && !overlay_has(QF_GUEST_VARIABLES));
    ck_assert(!qf_workload_has_requests(&recipe.workload));
    assert_ok(try_to_load("programs: [qflex-load]\nparameters: {a: 1}\n", NULL), &error);
    ck_assert(overlay_has("/usr/bin/qflex-load") && overlay_has(QF_GUEST_VARIABLES));
    ck_assert(qf_workload_has_requests(&recipe.workload));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests,
                        a_parameter_has_the_type_of_its_default_and_survives_a_resolved_recipe, 0,
                        G_N_ELEMENTS(values));
    tcase_add_test(tests, parameters_that_are_not_given_keep_their_defaults);
    tcase_add_test(tests, two_spellings_of_a_value_are_one_recipe);
    tcase_add_loop_test(tests, a_fault_is_named_with_its_remedy, 0, G_N_ELEMENTS(faults));
    tcase_add_test(tests, a_default_that_looks_like_a_number_but_is_text_draws_a_warning);
    tcase_add_test(tests, components_share_out_the_cores_by_weight);
    tcase_add_test(tests, the_guest_and_the_host_agree_on_each_components_cores);
    tcase_add_test(tests, a_guest_holds_only_the_programs_and_variables_that_it_asks_for);
}
