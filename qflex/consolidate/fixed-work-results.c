#include "qflex/consolidate/fixed-work-results.h"

#include <math.h>

#include "base/file.h"
#include "qflex/consolidate/results.h"
#include "qflex/estimate-output.h"
#include "qflex/live/reference-results.h"
#include "qflex/progress.h"
#include "qflex/study/background.h"
#include "qflex/study/memo.h"
#include "qflex/study/saved.h"
#include "qflex/version.h"

enum { RESULTS_VERSION = 1 };

#define warn(warnings, ...) json_array_append_new(warnings, json_sprintf(__VA_ARGS__))

static void add_doubts(json_t *warnings, const struct qf_live_vm *vm, unsigned index,
                       const json_t *described)
{
    double held = qf_json_number_at(described, "held_share");
    if (held > QF_MOST_HELD_SHARE) {
        warn(warnings,
             "VM %u: a core waited for the others %.0f%% of the time, so they met less contention "
             "than they would",
             index, 100 * held);
    }
    if (vm->census_cycles > 0 && vm->reached_cycles > vm->census_cycles) {
        warn(warnings,
             "VM %u: it ran on past the census of its pages while it waited for slower VMs, so it "
             "may have written to a shared frame; compare with hypervisor.page_sharing off",
             index);
    }
    json_auto_t *doubts = json_array();
    qf_live_add_doubts(doubts, &vm->outcome, json_object_get(described, "metrics"),
                       "its log in " QF_STUDY_FIXED_WORK);
    qf_live_check_pace(doubts, &vm->outcome, &vm->warmed, vm->order.target,
                       json_object_get(described, "metrics"),
                       "warm with a sampling.ipc nearer to that");
    for (size_t i = 0; i < json_array_size(doubts); i++) {
        warn(warnings, "VM %u: %s", index, json_string_value(json_array_get(doubts, i)));
    }
}

/* A VM has finished when its last core has. */
static json_t *describe_vm(const struct qf_live_vm *live, const struct qf_mix_vm *vm)
{
    uint64_t cycles = 0, instructions = 0, user_instructions = 0;
    double uipc = 0, held = 0;
    for (unsigned core = 0; core < vm->vm.cores; core++) {
        const struct qf_live_tally *tally = &live->outcome.cores[core];
        cycles = MAX(cycles, tally->cycles);
        instructions += tally->counts.instructions;
        user_instructions += tally->counts.user_instructions;
        uipc += (double)tally->counts.user_instructions / (double)tally->cycles;
        held = MAX(held, qf_live_held_share(tally));
    }
    uint64_t round = live->warmed.sampling.round;
    uint64_t start = live->order.offset_rounds * round, work = live->order.rounds * round;
    json_t *json = qf_mix_describe_vm(vm);
    json_object_update_new(
        json, json_pack("{s:I, s:f, s:I, s:I, s:I, s:I, s:f}", "cycles", (json_int_t)cycles, "uipc",
                        uipc, "instructions", (json_int_t)instructions, "user_instructions",
                        (json_int_t)user_instructions, "start_cycle", (json_int_t)start,
                        "work_cycles", (json_int_t)work, "held_share", held));
    json_object_update_new(json, qf_live_describe_cores(live->outcome.cores, vm->vm.cores));
    return json;
}

/* Each unwarmed way can cost one miss at most, which a long run does not feel. */
static void check_unwarmed(json_t *warnings, const struct qf_fixed_work *run,
                           const struct qf_live_tally *tallies, unsigned cores)
{
    const struct qf_target *target = &run->mix->recipe.target;
    uint64_t lines = qf_target_cores(target) * (target->l2.slice_size >> QF_LINE_SHIFT), misses = 0;
    for (unsigned core = 0; core < cores; core++) {
        misses += tallies[core].counts.l2_misses;
    }
    if (run->unwarmed_share * (double)lines > (1 - QF_LEAST_WARM_FILL) * (double)misses &&
        run->unwarmed_share > 1 - QF_LEAST_WARM_FILL) {
        warn(warnings,
             "%.0f%% of the L2 started unwarmed, and the work is so short that this may explain "
             "over a tenth of its L2 misses; lengthen it, or warm the libraries with a larger L2",
             100 * run->unwarmed_share);
    }
}

static json_t *describe(const struct qf_fixed_work *run)
{
    const struct qf_mix *mix = run->mix;
    json_t *vms = json_array(), *warnings = json_array();
    struct qf_live_tally *tallies = g_new(struct qf_live_tally, QF_MAX_CORES);
    unsigned cores = 0;
    double cycles = 0, uipc = 0;
    for (unsigned i = 0; i < run->count; i++) {
        json_t *vm = describe_vm(&run->vms[i], &mix->vms[i]);
        cycles += qf_json_number_at(vm, "cycles");
        uipc += qf_json_number_at(vm, "uipc");
        add_doubts(warnings, &run->vms[i], i, vm);
        json_array_append_new(vms, vm);
        memcpy(&tallies[cores], run->vms[i].outcome.cores, mix->vms[i].vm.cores * sizeof *tallies);
        cores += mix->vms[i].vm.cores;
    }
    check_unwarmed(warnings, run, tallies, cores);
    json_t *results =
        json_pack("{s:i, s:s, s:s, s:f, s:f, s:n, s:o, s:f, s:o, s:o, s:o}", "version",
                  RESULTS_VERSION, "qflex", QF_VERSION, "kind", QF_KIND_FIXED_WORK, "mean_cycles",
                  cycles / run->count, "uipc", uipc, "sample", "vms", vms, "unwarmed_l2_share",
                  run->unwarmed_share, "library", qf_mix_describe(mix), "target",
                  qf_describe_target(&mix->recipe.target), "warnings", warnings);
    json_object_update_new(results, qf_live_describe_cores(tallies, cores));
    g_free(tallies);
    return results;
}

static json_t *judge_estimate(const json_t *estimate, double truth)
{
    double mean = qf_json_number_at(estimate, "mean"), low = qf_json_number_at(estimate, "ci_low"),
           high = qf_json_number_at(estimate, "ci_high");
    /* It is NULL if any of them is not finite. */
    return json_pack("{s:f, s:f, s:f, s:f, s:b}", "mean", mean, "ci_low", low, "ci_high", high,
                     "gap", mean / truth - 1, "holds", low <= truth && truth <= high);
}

static json_t *judge_part(const json_t *sampled, const json_t *unsampled)
{
    double truth = qf_json_number_at(unsampled, "uipc");
    return json_pack("{s:o?, s:o?}", "uipc",
                     judge_estimate(json_object_get(sampled, "uipc"), truth), "time_weighted_uipc",
                     judge_estimate(qf_json_at(sampled, "metrics.time_weighted_uipc"), truth));
}

/* The folder's results are those of its recipe, which names the mix and the machine. */
static json_t *judge(const struct qf_fixed_work *run, const struct qf_study *study,
                     const json_t *results)
{
    struct qf_error ignored;
    json_auto_t *sampled =
        run->is_population ? qf_saved_read_results(study->folder, &ignored) : NULL;
    if (g_strcmp0(qf_json_text_at(sampled, "kind"), QF_KIND_CONSOLIDATION) != 0 ||
        g_strcmp0(qf_json_text_at(sampled, "library.id"), run->mix->id.text) != 0) {
        return json_null();
    }
    json_t *sample = judge_part(sampled, results), *vms = json_array();
    for (unsigned i = 0; i < run->count; i++) {
        json_array_append_new(vms, judge_part(json_array_get(json_object_get(sampled, "vms"), i),
                                              json_array_get(json_object_get(results, "vms"), i)));
    }
    json_object_set_new(sample, "vms", vms);
    return sample;
}

static json_t *recall_or_time(struct qf_fixed_work *run, const struct qf_study *study,
                              const char *folder, struct qf_error *error)
{
    struct qf_id build;
    if (!qf_build_id(&build, error)) {
        return NULL;
    }
    g_autofree char *own = qf_fixed_work_inputs(run);
    g_autofree char *inputs = g_strconcat(build.text, own, NULL);
    json_auto_t *results = qf_memo_get(study, QF_STUDY_FIXED_WORK, inputs);
    if (results) {
        qf_say(QF_STUDY_FIXED_WORK ": keeping the run in %s", study->folder);
        return json_incref(results);
    }
    if (!qf_fixed_work_time(run, study, folder, error)) {
        return NULL;
    }
    results = describe(run);
    return qf_memo_put(study, QF_STUDY_FIXED_WORK, inputs, results, error) ? json_incref(results)
                                                                           : NULL;
}

json_t *qf_fixed_work_publish(struct qf_fixed_work *run, const struct qf_study *study,
                              struct qf_error *error)
{
    g_autofree char *folder = qf_study_path(study, QF_STUDY_FIXED_WORK);
    g_autofree char *path = g_build_filename(folder, "results.json", NULL);
    json_auto_t *results =
        qf_folder_make(folder, error) ? recall_or_time(run, study, folder, error) : NULL;
    if (!results) {
        return NULL;
    }
    json_object_set_new(results, "sample", judge(run, study, results));
    g_autofree char *text = qf_json_text(results);
    /* A folder's own results.json belongs to its sample, if it has one. */
    bool written = qf_file_write(path, text, strlen(text), error) &&
                   (g_file_test(study->samples, G_FILE_TEST_EXISTS) ||
                    qf_file_write(study->results, text, strlen(text), error));
    return written ? json_incref(results) : NULL;
}
