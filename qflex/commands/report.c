#include "base/text.h"
#include "qflex/command.h"
#include "qflex/compare/comparison.h"
#include "qflex/compare/page.h"
#include "qflex/consolidate/fixed-work-results.h"
#include "qflex/consolidate/mix.h"
#include "qflex/experiment/experiment.h"
#include "qflex/experiment/page.h"
#include "qflex/report/files.h"
#include "qflex/report/mix.h"
#include "qflex/report/study.h"
#include "qflex/study/saved.h"
#include "qflex/sweep/page.h"
#include "qflex/sweep/sweep.h"

/* Who makes the page of each `kind` of results.json. A study's has none. */
static const struct maker {
    const char *kind;
    struct qf_page *(*make)(const char *folder, struct qf_error *error);
} makers[] = {
    {NULL, qf_study_page},
    {QF_KIND_CONSOLIDATION, qf_study_page},
    {QF_KIND_FIXED_WORK, qf_fixed_work_page},
    {QF_KIND_COMPARISON, qf_comparison_page},
    {QF_KIND_SWEEP, qf_sweep_page},
    {QF_KIND_EXPERIMENT, qf_experiment_page},
};

static const struct maker *find_maker(const char *folder, struct qf_error *error)
{
    json_auto_t *results = qf_saved_read_results(folder, error);
    const char *kind = json_string_value(json_object_get(results, "kind"));
    for (size_t i = 0; results && i < G_N_ELEMENTS(makers); i++) {
        if (g_strcmp0(makers[i].kind, kind) == 0) {
            return &makers[i];
        }
    }
    if (results) {
        qf_reject(error, "%s has results of the kind '%s', which have no report", folder,
                  qf_text_excerpt(kind).text);
        qf_hint(error, "give a folder that 'qflex run' or 'qflex time' finished");
    }
    return NULL;
}

/* Readers of a study share its lock, so two reports need one more to keep out of each other's way.
 */
static bool write_page(struct qf_page *page, const char *folder, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, ".report.lock", NULL);
    int lock = -1;
    bool written = qf_lock(&lock, path, folder, error) && qf_page_write(page, folder, error);
    qf_unlock(&lock);
    return written;
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    const char *folder = invocation->operands[0];
    int lock = qf_lock_for_reading(folder, folder);
    const struct maker *maker = find_maker(folder, error);
    struct qf_page *page = maker ? maker->make(folder, error) : NULL;
    bool written = page && write_page(page, folder, error);
    qf_unlock(&lock);
    if (page) {
        qf_page_free(page);
    }
    if (written) {
        g_autofree char *path = g_build_filename(folder, QF_REPORT_PAGE, NULL);
        puts(path);
    }
    return written;
}

const struct qf_command qf_command_report = {
    .name = "report",
    .operands = "DIR",
    .summary = "Write a folder's report.html and its plots again",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
