/*
 * Judges sampled mixes of ordinary libraries by their fixed-work runs. build/tests/accuracy/mixes
 * gets a row of the table in docs/consolidation.md for each.
 */
#include <math.h>

#include "tests/qflex/study-tools.h"

/* What merging and the estimator may add to the sampling error, as a share of the truth. */
static const double ALLOWED_BIAS = 0.02;

enum { VMS = 4, KEYS = 3 };

static const struct mix {
    const char *name, *workloads[VMS], *keys[KEYS];
} mixes[] = {
    {"web",
     {"web", "web", "web", "web"},
     {"target.l2.sharing=full", "target.hypervisor.mapping=simple", "target.coherence=directory"}},
    {"web-mesh",
     {"web", "web", "mesh", "mesh"},
     {"target.l2.sharing=partial", "target.hypervisor.mapping=tcbm", "target.coherence=token"}},
};

static const char *library_of(const char *workload)
{
    g_autofree char *name = g_strconcat(workload, ".yaml", NULL);
    assert_status(test_qflex("warm", in(test_built("share/qflex/recipes"), name), "-o",
                             test_path(workload), "-j", "1"),
                  0);
    return test_path(workload);
}

/* `mode` is one more option. */
static json_t *consolidate(const struct mix *mix, const char *const *libraries, const char *mode)
{
    struct test_outcome outcome = test_qflex(
        "consolidate", libraries[0], libraries[1], libraries[2], libraries[3], "-o",
        in(test_path("mixes"), mix->name), "--target", "server-16", "--set", mix->keys[0], "--set",
        mix->keys[1], "--set", mix->keys[2], "-j", "1", "--json", mode);
    assert_status(outcome, 0);
    return test_json(outcome.out);
}

static double beyond(const json_t *judged, double truth)
{
    return fmax(fmax(number_at(judged, "uipc.ci_low") - truth,
                     truth - number_at(judged, "uipc.ci_high")),
                0) /
           truth;
}

static void write_row(const struct mix *mix, const json_t *sampled, const json_t *unsampled)
{
    const char *folder = test_built("tests/accuracy/mixes");
    g_autofree char *name = g_strconcat(mix->name, ".md", NULL);
    g_autofree char *row = g_strdup_printf(
        "| %s | %.0f%% | %.3f ± %.3f | %.3f | %+.1f%% | %+.1f%% | %.2f | %.2f |\n", mix->name,
        100 * number_at(sampled, "unwarmed_l2_share"), number_at(sampled, "uipc.mean"),
        number_at(sampled, "uipc.ci_high") - number_at(sampled, "uipc.mean"),
        number_at(unsampled, "uipc"), 100 * number_at(unsampled, "sample.uipc.gap"),
        100 * number_at(unsampled, "sample.time_weighted_uipc.gap"),
        number_at(sampled, "metrics.l2_mpki.mean"), number_at(unsampled, "metrics.l2_mpki"));
    ck_assert_int_eq(g_mkdir_with_parents(folder, 0777), 0);
    ck_assert(g_file_set_contents(in(folder, name), row, -1, NULL));
}

START_TEST(a_sampled_mix_is_within_two_percent_of_its_fixed_work_run_beyond_its_interval)
{
    const struct mix *mix = &mixes[_i];
    const char *libraries[VMS];
    for (size_t i = 0; i < VMS; i++) {
        libraries[i] = library_of(mix->workloads[i]);
    }
    json_t *sampled = consolidate(mix, libraries, "--alone=0");
    json_t *unsampled = consolidate(mix, libraries, "--fixed-work");
    write_row(mix, sampled, unsampled);
    ck_assert_double_le(beyond(sampled, number_at(unsampled, "uipc")), ALLOWED_BIAS);
    for (size_t i = 0; i < VMS; i++) {
        double truth = number_at(json_array_get(json_object_get(unsampled, "vms"), i), "uipc");
        double gap = beyond(json_array_get(json_object_get(sampled, "vms"), i), truth);
        ck_assert_msg(gap <= ALLOWED_BIAS, "VM %zu is %.1f%% beyond its interval", i, 100 * gap);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_set_timeout(tests, 60 * 60);
    tcase_add_loop_test(
        tests, a_sampled_mix_is_within_two_percent_of_its_fixed_work_run_beyond_its_interval, 0,
        G_N_ELEMENTS(mixes));
}
