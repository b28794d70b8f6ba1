/* Timings that contradict each other are refused, with the key that the user set. */
#include "tests/support/suite.h"
#include "uarch/ddr4.h"

static bool check(const char *yaml, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    struct qf_target target = {0};
    assert_ok(qf_settings_add_text(settings, yaml, "my.yaml", "target.ddr4.", error), error);
    assert_ok(qf_keys_read(&qf_target_keys, settings, &target, error), error);
    return qf_ddr4_check(&target, settings, error);
}

static const struct {
    const char *allowed, *refused, *blame, *hint;
} cases[] = {
    {"tccd_s: 4", "tccd_s: 3", "my.yaml:1: target.ddr4.tccd_s", "use 4 or more"},
    {"tccd_s: 8", "tccd_s: 9", "my.yaml:1: target.ddr4.tccd_s", "raise target.ddr4.tccd_l to 9"},
    {"trrd_l: 4", "trrd_l: 3", "my.yaml:1: target.ddr4.trrd_l", "raise target.ddr4.trrd_l to 4"},
    {"twtr_l: 4", "twtr_l: 3", "my.yaml:1: target.ddr4.twtr_l", "raise target.ddr4.twtr_l to 4"},
    {"trcd: 52", "trcd: 53", "my.yaml:1: target.ddr4.trcd", "raise target.ddr4.tras to 53"},
    {"trefi: 1120", "trefi: 1119", "my.yaml:1: target.ddr4.trefi", "trefi to 1120"},
    {"trfc: 6240", "trfc: 6241", "my.yaml:1: target.ddr4.trfc", "trefi to 12482"},
};

START_TEST(a_timing_is_refused_from_one_cycle_past_its_limit)
{
    struct qf_error error;
    assert_ok(check(cases[_i].allowed, &error), &error);
    ck_assert(!check(cases[_i].refused, &error));
    assert_contains(error.message, cases[_i].blame);
    assert_contains(error.hint, cases[_i].hint);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_timing_is_refused_from_one_cycle_past_its_limit, 0,
                        G_N_ELEMENTS(cases));
}
