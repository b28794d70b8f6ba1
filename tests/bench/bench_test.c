/* What `make bench` does before it measures anything. No test here depends on a time. */
#include <glib.h>

#include "tests/support/command.h"

#define bench(...)                                                                               \
    test_run((const char *const[]){test_built("bench/bench"), __VA_ARGS__, test_path("studies"), \
                                   test_path("bench.json"), NULL})

static const char *verdict_in(const json_t *results, const char *field)
{
    const json_t *goals = json_object_get(results, "goals");
    for (size_t i = 0; i < json_array_size(goals); i++) {
        const json_t *goal = json_array_get(goals, i);
        if (strcmp(json_string_value(json_object_get(goal, "field")), field) == 0) {
            ck_assert(json_is_null(json_object_get(goal, "figure")));
            return json_string_value(json_object_get(goal, "verdict"));
        }
    }
    return "no such goal";
}

START_TEST(absent_peers_are_named_in_the_table_and_the_results)
{
    struct test_outcome outcome = bench("--parts", "champsim cache-plugin", "--champsim", "");
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    assert_contains(outcome.out, "peer absent: give CHAMPSIM=PATH");
    assert_contains(outcome.out, "peer absent: give CACHE_PLUGIN=PATH");
    json_t *results =
        test_json(test_run((const char *[]){"cat", test_path("bench.json"), NULL}).out);
    ck_assert(json_equal(json_object_get(results, "peers"),
                         test_json("{\"champsim\": null, \"cache_plugin\": null}")));
    ck_assert_str_eq(verdict_in(results, "timing.champsim.ratio"), "peer absent");
    ck_assert_str_eq(verdict_in(results, "warming.cache_plugin.ratio"), "peer absent");
    ck_assert_str_eq(verdict_in(results, "demo.seconds"), "not run");
}
END_TEST

START_TEST(a_wrong_path_to_a_peer_is_an_error)
{
    struct test_outcome missing = bench("--cache-plugin", test_path("none.so"));
    ck_assert_int_eq(missing.status, 2);
    assert_contains(missing.err, "none.so is not a file that can be read");
    struct test_outcome text = bench("--champsim", test_write("notes", ""));
    ck_assert_int_eq(text.status, 2);
    assert_contains(text.err, "notes is not a file that can be run");
}
END_TEST

START_TEST(an_unknown_part_is_refused_with_the_known_ones)
{
    struct test_outcome outcome = bench("--parts", "timing,warmng");
    ck_assert_int_eq(outcome.status, 2);
    assert_contains(outcome.err, "there is no part 'warmng'");
    assert_contains(outcome.err, " warming spans cache-plugin timing ");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, absent_peers_are_named_in_the_table_and_the_results);
    tcase_add_test(tests, a_wrong_path_to_a_peer_is_an_error);
    tcase_add_test(tests, an_unknown_part_is_refused_with_the_known_ones);
}
