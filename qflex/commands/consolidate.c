#include "qflex/command.h"
#include "qflex/consolidate/fixed-work-results.h"
#include "qflex/consolidate/pairing.h"
#include "qflex/consolidate/results.h"
#include "qflex/consolidate/sharing.h"
#include "qflex/consolidate/summary.h"
#include "qflex/consolidate/tasks.h"
#include "qflex/estimate-output.h"
#include "qflex/experiment/recognise.h"
#include "qflex/experiment/run.h"
#include "qflex/report/mix.h"
#include "qflex/study/open.h"
#include "qflex/study/results.h"
#include "qflex/study/summary.h"

static char *target, *alone, *work;
static gboolean fixed_work;

static const GOptionEntry options[] = {
    {"target", 0, 0, G_OPTION_ARG_FILENAME, &target,
     "The chip: a bundled target or a file (default: the libraries' own, with a tile for every "
     "core)",
     "T"},
    {"alone", 0, 0, G_OPTION_ARG_FILENAME, &alone,
     "Points at which each VM is also timed alone, for its slowdown; 'all' for all, 0 for none "
     "(default: a quarter, and at least 10)",
     "N"},
    {"fixed-work", 0, 0, G_OPTION_ARG_NONE, &fixed_work,
     "Time a live guest for each VM, unsampled, until all have done their work", NULL},
    {"work", 0, 0, G_OPTION_ARG_FILENAME, &work,
     "That work, as guest time or instructions for each core (default: each library's population)",
     "SPAN"},
    G_OPTION_ENTRY_NULL,
};

static bool check_options(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (work && !fixed_work) {
        qf_reject(error, "--work sets the length of a fixed-work run");
        return qf_hint(error, "add --fixed-work, or leave it out");
    }
    const char *misfit = alone                 ? "--alone"
                         : invocation->require ? "--require"
                         : invocation->executor && strcmp(invocation->executor, "local") != 0
                             ? "--executor"
                             : NULL;
    if (fixed_work && misfit) {
        qf_reject(error, "a fixed-work run has no points and runs on this host, so it takes no %s",
                  misfit);
        return qf_hint(error, "leave out one of the two");
    }
    return true;
}

static bool parse_alone(size_t *points, const struct qf_mix *mix, struct qf_error *error)
{
    uint64_t count = alone ? mix->points : qf_mix_usual_alone(mix);
    if (alone && g_ascii_strcasecmp(alone, "all") != 0 && !qf_parse_count(alone, &count, error)) {
        return qf_context(error, "--alone");
    }
    if (count == 1) {
        qf_reject(error, "--alone: one point gives a slowdown no interval");
        return qf_hint(error, "give 2 or more, or 0 for no slowdown");
    }
    *points = mix->count == 1 ? 0 : MIN(count, mix->points);
    return true;
}

static bool take_folder(struct qf_study *study, const struct qf_mix *mix, struct qf_error *error)
{
    return qf_study_take(study, &mix->recipe, "a mix", error) &&
           qf_study_clear_remains(study, error);
}

static bool publish(const struct qf_mix_samples *samples, const struct qf_run_store *store,
                    const struct qf_invocation *invocation, struct qf_error *error)
{
    const struct qf_recipe *recipe = &store->mix->recipe;
    struct qf_estimate uipc;
    json_auto_t *results = qf_mix_results_write(samples, store, error);
    if (!results || !qf_results_uipc(&uipc, &samples->chip, recipe, error)) {
        return false;
    }
    qf_results_warn(results);
    g_autofree char *text = invocation->json ? qf_results_text(results) : qf_summary_text(results);
    if (!invocation->json) {
        qf_estimate_print(stdout, "UIPC of the chip", &uipc, recipe->sampling.error);
        putchar('\n');
        qf_mix_print_vms(results);
        putchar('\n');
    }
    fputs(text, stdout);
    fflush(stdout);
    return qf_mix_report_publish(store->study->folder, error) &&
           (!invocation->require || qf_results_check_size(&uipc, &recipe->sampling, error));
}

static bool sample(struct qf_study *study, struct qf_mix *mix,
                   const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_executor executor;
    struct qf_run_store store = {0};
    struct qf_mix_samples samples = {0};
    size_t alone_points;
    bool done = parse_alone(&alone_points, mix, error) &&
                qf_executor_of(&executor, invocation, &mix->recipe, error) &&
                take_folder(study, mix, error) && qf_mix_take_census(mix, study, NULL, error) &&
                qf_run_store_init(&store, study, mix, alone_points, error) &&
                qf_mix_time(&store, &executor, error) && qf_mix_collect(&samples, &store, error) &&
                publish(&samples, &store, invocation, error);
    qf_mix_samples_release(&samples);
    qf_run_store_release(&store);
    return done;
}

static bool time_fixed_work(struct qf_study *study, struct qf_mix *mix, bool json,
                            struct qf_error *error)
{
    struct qf_fixed_work run;
    json_auto_t *results =
        qf_fixed_work_plan(&run, mix, work, error) && take_folder(study, mix, error)
            ? qf_fixed_work_publish(&run, study, error)
            : NULL;
    qf_fixed_work_release(&run);
    if (!results) {
        return false;
    }
    qf_results_warn(results);
    if (json) {
        g_autofree char *text = qf_json_text(results);
        fputs(text, stdout);
    } else {
        qf_mix_print_fixed_work(results);
    }
    fflush(stdout);
    return qf_mix_report_publish(study->folder, error);
}

static bool run_experiment(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (invocation->operand_count > 1 || target || alone || work || fixed_work ||
        invocation->require) {
        qf_reject(error,
                  "%s is an experiment's recipe, which goes with no library and none of "
                  "--target, --alone, --fixed-work, --work and --require",
                  invocation->operands[0]);
        return qf_hint(error, "use its keys, as in --set target=T or --set fixed_work=true");
    }
    return qf_experiment_run(invocation, error);
}

static bool consolidate(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (qf_operand_is_experiment(&invocation->operands[0])) {
        return run_experiment(invocation, error);
    }
    struct qf_mix mix = {0};
    struct qf_study study;
    qf_study_init(&study, invocation->output);
    bool done =
        check_options(invocation, error) &&
        qf_mix_read(&mix, invocation->operands, target, invocation->assignments, true, error) &&
        (fixed_work ? time_fixed_work(&study, &mix, invocation->json, error)
                    : sample(&study, &mix, invocation, error));
    qf_study_release(&study);
    qf_mix_release(&mix);
    return done;
}

const struct qf_command qf_command_consolidate = {
    .name = "consolidate",
    .operands = "LIBRARY...",
    .summary = "Time several VMs on one chip, a library for each",
    .min_operands = 1,
    .max_operands = UINT_MAX,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON |
                      QF_OPTION_REQUIRE | QF_OPTION_EXECUTOR,
    .options = options,
    .run = consolidate,
};
