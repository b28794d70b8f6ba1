/* A fixed-work run: beside the sample of its mix, or on a page of its own. */
#include "qflex/report/mix-private.h"

#include <math.h>

#include "qflex/consolidate/fixed-work-results.h"
#include "qflex/report/mix.h"
#include "qflex/study/background.h"

#define HEADING "Fixed work, unsampled"

enum { KNOWN_VERSION = 1 };

static json_t *read_run(const char *folder, const struct qf_target *target, struct qf_error *error)
{
    json_auto_t *run = qf_saved_read_results(folder, error);
    if (!run) {
        return NULL;
    }
    if (qf_json_number_at(run, "version") > KNOWN_VERSION) {
        qf_reject(error, "%s/results.json was written by a later qflex", folder);
        qf_hint(error, "use that qflex for its report");
        return NULL;
    }
    if (!qf_fixed_work_check_shape(run, target, error)) {
        qf_error_add_context(error, "%s/results.json is damaged", folder);
        qf_hint(error, QF_CONSOLIDATE_AGAIN);
        return NULL;
    }
    return json_incref(run);
}

static void add_number(struct qf_page *page, const json_t *owner, const char *path)
{
    qf_page_cell(page, "%s", qf_number_rough(qf_json_number_at(owner, path)).text);
}

static void add_uipcs(struct qf_page *page, const json_t *unsampled, const json_t *sampled)
{
    struct qf_interval found = qf_interval_of(json_object_get(sampled, "uipc"), 1);
    double truth = qf_json_number_at(unsampled, "uipc"), gap = 100 * (found.mean / truth - 1);
    qf_page_cell(page, "%s", qf_number_fixed(truth, 3).text);
    if (!sampled) {
        add_number(page, unsampled, "metrics.l2_mpki");
        return;
    }
    qf_page_cell(page, "%s", qf_number_with_margin(found.mean, found.margin).text);
    qf_page_cell(page, isfinite(gap) ? "%s%s%%" : "n/a", gap >= 0.05 ? "+" : "",
                 qf_number_fixed(gap, 1).text);
    qf_page_cell(page, "%s", found.low <= truth && truth <= found.high ? "yes" : "no");
}

/* `sampled` is the results of the same mix, or NULL. */
static void add_table(struct qf_page *page, const json_t *run, const json_t *sampled)
{
    enum { COMPARING_COLUMNS = 2 };
    const struct qf_page_column columns[] = {{"VM", true},
                                             {"Workload", false},
                                             {"Tiles", false},
                                             {"Instructions", true},
                                             {"Cycles", true},
                                             {"UIPC", true},
                                             {sampled ? "Sampled UIPC" : "L2 MPKI", true},
                                             {"Its gap", true},
                                             {"Interval holds it", false}};
    const json_t *vms = json_object_get(run, "vms");
    double instructions = 0;
    bool starts_late = false;
    qf_page_table(page, columns, G_N_ELEMENTS(columns) - (sampled ? 0 : COMPARING_COLUMNS));
    for (size_t i = 0; i < json_array_size(vms); i++) {
        const json_t *vm = json_array_get(vms, i);
        instructions += qf_json_number_at(vm, "instructions");
        starts_late = starts_late || qf_json_number_at(vm, "start_cycle") > 0;
        qf_vm_cells(page, run, i);
        qf_vm_tiles_cell(page, vm);
        qf_page_cell(page, "%s", qf_number_whole(qf_json_number_at(vm, "instructions")).text);
        qf_page_cell(page, "%s", qf_number_whole(qf_json_number_at(vm, "cycles")).text);
        add_uipcs(page, vm, json_array_get(json_object_get(sampled, "vms"), i));
    }
    qf_page_cell(page, "All");
    qf_page_cell(page, "%s", "");
    qf_page_cell(page, "%s", "");
    qf_page_cell(page, "%s", qf_number_whole(instructions).text);
    qf_page_cell(page, "mean %s", qf_number_whole(qf_json_number_at(run, "mean_cycles")).text);
    add_uipcs(page, run, sampled);
    if (starts_late) {
        qf_page_paragraph(page, QF_TONE_ASIDE,
                          "VMs of one library start a part of the work apart, so that they keep no "
                          "step. So the later ones do not do quite the same work.");
    }
}

static void add_summary(struct qf_page *page, const json_t *run)
{
    qf_page_paragraph(
        page, QF_TONE_PLAIN,
        "A live guest for each VM fed the chip until all had done a fixed amount of "
        "work. They took a mean of %s cycles, and the chip's UIPC was %s. This is one "
        "run, so it has no interval.",
        qf_number_whole(qf_json_number_at(run, "mean_cycles")).text,
        qf_number_fixed(qf_json_number_at(run, "uipc"), 3).text);
}

/*
 * The first VM whose work is not about the population that its library samples, as after --work; or
 * NULL. A library's intervals are whole rounds, so the two are seldom quite the same.
 */
static const json_t *find_other_work(const json_t *run, double *population)
{
    const double slack = 0.1;
    const json_t *vms = json_object_get(run, "vms");
    for (size_t i = 0; i < json_array_size(vms); i++) {
        const json_t *vm = json_array_get(vms, i);
        double base = qf_json_number_at(vm, "library.base_points");
        *population = (isnan(base) ? qf_json_number_at(vm, "library.points") : base) *
                      qf_json_number_at(vm, "library.interval_cycles");
        if (fabs(qf_json_number_at(vm, "work_cycles") - *population) > slack * *population) {
            return vm;
        }
    }
    return NULL;
}

static const char *find_misfit(const json_t *run, const json_t *sampled)
{
    if (strcmp(qf_json_text_at(run, "library.id"), qf_json_text_at(sampled, "library.id")) != 0 ||
        json_array_size(qf_json_at(run, "vms")) != json_array_size(qf_json_at(sampled, "vms"))) {
        return "it is of other libraries";
    }
    return json_equal(json_object_get(run, "target"), json_object_get(sampled, "target"))
               ? NULL
               : "it is of another target";
}

/* The sample stands without this run, so a fault in it does not cost the whole page. */
void qf_section_fixed_work(struct qf_page *page, const struct qf_subject *subject)
{
    g_autofree char *folder = qf_study_path(&subject->study, QF_STUDY_FIXED_WORK);
    g_autofree char *path = g_build_filename(folder, "results.json", NULL);
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        return;
    }
    struct qf_error ignored; /* it has the folder's path, which the page must not */
    json_auto_t *run = read_run(folder, subject->target, &ignored);
    const char *misfit = run ? find_misfit(run, subject->results)
                             : "it is damaged, or of another mesh or a later qflex";
    qf_page_heading(page, HEADING);
    if (misfit) {
        qf_page_paragraph(page, QF_TONE_WARNING,
                          "Warning: " QF_STUDY_FIXED_WORK "/results.json is not shown, since %s. "
                          "Run `qflex consolidate --fixed-work` again.",
                          misfit);
        return;
    }
    double population;
    const json_t *other = find_other_work(run, &population);
    add_summary(page, run);
    add_table(page, run, subject->results);
    if (other) {
        qf_page_paragraph(page, QF_TONE_WARNING,
                          "Warning: the run did other work than the sample stands for, so a gap is "
                          "no error of the sample: %s cycles of guest time for %s, whose "
                          "population has %s. Leave out `--work` to check the sample.",
                          qf_number_large(qf_json_number_at(other, "work_cycles")).text,
                          qf_json_text_at(other, "workload"), qf_number_large(population).text);
    }
    const char *version = qf_json_text_at(run, "qflex");
    if (strcmp(version, qf_json_text_at(subject->results, "qflex")) != 0) {
        qf_page_paragraph(page, QF_TONE_WARNING,
                          "Warning: the run is by qflex %s, and the sample by another.", version);
    }
    qf_page_warnings(page, run);
}

static struct qf_page *page_of(const json_t *run, const struct qf_target *target)
{
    g_autofree char *title = qf_mix_title(run, target);
    struct qf_page *page = qf_page_new(title);
    double population;
    const json_t *other = find_other_work(run, &population);
    qf_page_paragraph(page, QF_TONE_RESULT, "Mean cycles %s",
                      qf_number_whole(qf_json_number_at(run, "mean_cycles")).text);
    add_summary(page, run);
    qf_page_warnings(page, run);
    qf_page_heading(page, HEADING);
    add_table(page, run, NULL);
    qf_page_paragraph(page, QF_TONE_ASIDE,
                      "The same command without `--fixed-work` adds a sample to the folder, and to "
                      "this page its intervals, slowdowns and plots.");
    qf_section_chip(page, run, target);
    qf_figure_seats(page, run, target);
    qf_section_repeat(page, run, other ? "--fixed-work --work SPAN" : "--fixed-work");
    if (other) {
        qf_page_paragraph(page, QF_TONE_PLAIN, "SPAN came to %s cycles of guest time for %s.",
                          qf_number_whole(qf_json_number_at(other, "work_cycles")).text,
                          qf_json_text_at(other, "workload"));
    }
    return page;
}

/* The page takes only these from the recipe. */
static bool check_recipe(const json_t *run, const struct qf_target *target, const char *path,
                         struct qf_error *error)
{
    static const char *const keys[] = {"mesh", "core.model"};
    json_auto_t *stated = qf_describe_target(target);
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++) {
        if (!json_equal(json_object_get(stated, keys[i]),
                        json_object_get(json_object_get(run, "target"), keys[i]))) {
            qf_fail(error, "%s disagrees with its results on target.%s", path, keys[i]);
            return qf_hint(error, QF_CONSOLIDATE_AGAIN);
        }
    }
    return true;
}

struct qf_page *qf_fixed_work_page(const char *folder, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, "recipe.yaml", NULL);
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        qf_reject(error, "%s has the results of a fixed-work run, but no recipe.yaml", folder);
        qf_hint(error, "give the folder that 'qflex consolidate' had for -o");
        return NULL;
    }
    struct qf_recipe recipe;
    json_auto_t *run = qf_recipe_read_resolved(&recipe, path, error)
                           ? read_run(folder, &recipe.target, error)
                           : NULL;
    struct qf_page *page =
        run && check_recipe(run, &recipe.target, path, error) ? page_of(run, &recipe.target) : NULL;
    qf_recipe_release(&recipe);
    return page;
}
