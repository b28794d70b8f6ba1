/* Verdicts on made-up figures, at and around the bounds in docs/performance.md. */
#include "bench/suite/goals.h"
#include "tests/support/command.h"

static const struct {
    const char *results;
    size_t row;
    const char *verdict;
} cases[] = {
    {"{\"warming\": {\"ratio_to_floor\": 0.699}}", 0, "missed"},
    {"{\"warming\": {\"ratio_to_floor\": 0.7}}", 0, "met"},
    {"{\"warming\": {\"ratio_to_floor\": 0.9}}", 0, "aim met"},
    {"{\"timing\": {\"ooo_mips\": 1000}}", 2, "met"}, /* it has no aim */
    {"{\"point\": {\"bytes\": 1048577}}", 6, "missed"},
    {"{\"point\": {\"bytes\": 1048576}}", 6, "met"},
    {"{\"point\": {\"bytes\": 262144}}", 6, "aim met"},
    {"{\"timing\": {\"load_share\": 0.151}}", 7, "missed"},
    {"{\"timing\": {\"load_share\": 0.149}}", 7, "met"},
    {"{\"peers\": {\"champsim\": \"/bin/champsim\"}}", 3, "not run"},
};

static const char *verdict_of(const char *results, size_t row, bool brief)
{
    struct bench bench = {.results = test_json(results), .brief = brief};
    goals_judge(&bench);
    const json_t *goals = json_object_get(bench.results, "goals");
    return json_string_value(json_object_get(json_array_get(goals, row), "verdict"));
}

START_TEST(a_figure_is_judged_against_its_bound_and_aim)
{
    ck_assert_str_eq(verdict_of(cases[_i].results, cases[_i].row, false), cases[_i].verdict);
}
END_TEST

START_TEST(a_brief_run_meets_no_goal)
{
    ck_assert_str_eq(verdict_of(cases[2].results, 0, true), "too brief to judge");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_figure_is_judged_against_its_bound_and_aim, 0,
                        G_N_ELEMENTS(cases));
    tcase_add_test(tests, a_brief_run_meets_no_goal);
}
