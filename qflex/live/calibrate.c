#include "qflex/live/calibrate.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/estimate-output.h"
#include "qflex/live/curve.h"
#include "qflex/live/run.h"
#include "qflex/progress.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"
#include "sampler/plan.h"

#define MOST_LEAN 0.01

enum { LONGEST_UNIT_CYCLES = 1000 * 1000 };

/* A calibration that is asked for. */
struct question {
    struct qf_live_order order;
    uint64_t point, unit_cycles;
    char *inputs, *memo;
};

/* Only the first epoch runs on from the ready checkpoint, so the point is one of that epoch's. */
static bool ask(struct question *question, const struct qf_recipe *warmed,
                const struct qf_recipe *timed, struct qf_id checkpoint, struct qf_error *error)
{
    if (timed->sampling.unit > LONGEST_UNIT_CYCLES) {
        qf_reject(
            error,
            "sampling.unit: calibration times over %d units, so a unit may have at most 1M cycles",
            QF_CURVE_UNITS);
        return qf_hint(
            error,
            "give sampling.detailed_warming a length; beside so long a unit it matters little");
    }
    const struct qf_sampling *sampling = &warmed->sampling;
    uint64_t rounds = qf_recipe_rounds(warmed, qf_recipe_cycles(warmed, sampling->population));
    struct qf_plan plan, draw;
    if (!qf_plan_systematic(&plan, rounds, sampling->initial_size, sampling->seed, error) ||
        !qf_plan_systematic(&draw, MAX(plan.count / sampling->epochs, 1), 1, ~sampling->seed,
                            error)) {
        return false;
    }
    question->point = draw.offset;
    question->unit_cycles = timed->sampling.unit;
    question->order = (struct qf_live_order){.stage = "calibrate",
                                             .recipe = warmed,
                                             .target = &timed->target,
                                             .threshold_rounds = qf_live_threshold(warmed),
                                             .offset_rounds = qf_plan_position(&plan, draw.offset),
                                             .tail_cycles = qf_curve_cycles(timed->sampling.unit),
                                             .skew_cycles = QF_USUAL_SKEW_CYCLES};
    question->inputs = qf_live_inputs(&question->order, checkpoint);
    question->memo = g_strdup_printf("calibration-%.8s",
                                     qf_id_of(question->inputs, strlen(question->inputs)).text);
    return true;
}

static void release_question(struct question *question)
{
    g_free(question->inputs);
    g_free(question->memo);
}

static json_t *measure(const struct question *question, struct qf_timeline *timeline,
                       const struct qf_source *source, const struct qf_study *output,
                       struct qf_error *error)
{
    struct qf_live_order order = question->order;
    g_autofree char *console = qf_study_path(output, "calibrate.log");
    g_autofree struct qf_live_outcome *outcome = g_new(struct qf_live_outcome, 1);
    order.console = console;
    if (!qf_live_run(outcome, timeline, &order, source, error) ||
        !qf_timeline_check(timeline, "memory", error)) {
        return NULL;
    }
    uint64_t cycle = outcome->threshold_cycles + order.offset_rounds * order.recipe->sampling.round;
    json_t *calibration =
        json_pack("{s:I, s:I, s:I}", "point", (json_int_t)question->point, "point_cycle",
                  (json_int_t)cycle, "unit_cycles", (json_int_t)question->unit_cycles);
    json_object_update_new(calibration, qf_curve_analyse(timeline, question->unit_cycles));
    return calibration;
}

static json_t *answer(const struct question *question, const struct qf_source *source,
                      const struct qf_study *output, struct qf_error *error)
{
    struct qf_timeline timeline;
    qf_timeline_init(&timeline, memfd_create("qflex-timeline", MFD_CLOEXEC),
                     qf_target_cores(question->order.target));
    json_auto_t *calibration = measure(question, &timeline, source, output, error);
    close(timeline.file);
    qf_timeline_release(&timeline);
    return calibration && qf_memo_put(output, question->memo, question->inputs, calibration, error)
               ? json_incref(calibration)
               : NULL;
}

bool qf_calibration_show(const json_t *calibration, const struct qf_study *study,
                         struct qf_error *error)
{
    const json_t *curve = json_object_get(calibration, "curve");
    g_autoptr(GString) table = g_string_new("unit,start_cycle,uipc\n");
    for (size_t i = 0; i < json_array_size(curve); i++) {
        g_string_append_printf(table, "%zu,%" PRIu64 ",%s\n", i,
                               i * qf_json_count(calibration, "unit_cycles"),
                               qf_format_real(json_real_value(json_array_get(curve, i))).text);
    }
    g_autofree char *text = qf_json_text(calibration);
    g_autofree char *path = qf_study_path(study, QF_STUDY_CALIBRATION);
    g_autofree char *table_path = qf_study_path(study, QF_STUDY_CURVE);
    return qf_file_write(table_path, table->str, table->len, error) &&
           qf_file_write(path, text, strlen(text), error);
}

void qf_calibration_check(const json_t *calibration)
{
    double lean = json_real_value(json_object_get(calibration, "lean"));
    if (fabs(lean) > MOST_LEAN) {
        qf_warn(
            "no detailed warming that was tried leaves the plain mean of UIPC under %+.1f%% off; "
            "use time_weighted_uipc, or lengthen sampling.unit",
            100 * lean);
    }
}

/* Takes `calibration`, which is NULL after an error. */
static bool adopt(uint64_t *cycles, json_t *calibration, const struct qf_study *study,
                  struct qf_error *error)
{
    bool shown = calibration && qf_calibration_show(calibration, study, error);
    if (shown) {
        *cycles = qf_json_count(calibration, "detailed_warming_cycles");
        qf_say("calibrate: %s cycles of detailed warming, by point %" PRIu64,
               qf_format_count(*cycles).text, qf_json_count(calibration, "point"));
        qf_calibration_check(calibration);
    }
    json_decref(calibration);
    return shown;
}

bool qf_calibrate_recipe(uint64_t *cycles, const struct qf_recipe *recipe,
                         const struct qf_source *source, struct qf_error *error)
{
    struct question question = {0};
    json_t *calibration = NULL;
    if (ask(&question, recipe, recipe, source->checkpoint, error)) {
        calibration = qf_memo_get(source->study, question.memo, question.inputs);
        calibration = calibration ? calibration : answer(&question, source, source->study, error);
    }
    release_question(&question);
    return adopt(cycles, calibration, source->study, error);
}

/* A window holds only a few units, so the rest come from the guest itself. */
static json_t *answer_for_library(const struct question *question, const struct qf_library *library,
                                  bool is_tuned, const struct qf_study *home,
                                  const struct qf_study *output, struct qf_error *error)
{
    json_t *calibration = qf_memo_get(home, question->memo, question->inputs);
    calibration = calibration ? calibration : qf_memo_get(output, question->memo, question->inputs);
    struct qf_qemu qemu = {0};
    struct qf_source source = {home, &qemu, library->checkpoint, is_tuned};
    if (!calibration &&
        qf_source_check(&source, library, "calibrating",
                        "'qflex calibrate LIBRARY --study DIR' finds the length with the study "
                        "that warmed the library; set sampling.detailed_warming to that",
                        error) &&
        qf_qemu_find(&qemu, error)) {
        calibration = answer(question, &source, output, error);
    }
    qf_qemu_release(&qemu);
    return calibration;
}

json_t *qf_calibration_of_library(const struct qf_library *library, const struct qf_recipe *recipe,
                                  const struct qf_study *home, const struct qf_study *output,
                                  struct qf_error *error)
{
    struct qf_recipe warmed;
    struct question question = {0};
    json_t *calibration = NULL;
    if (qf_recipe_of_library(&warmed, library, NULL, (char *[]){NULL}, error) &&
        ask(&question, &warmed, recipe, library->checkpoint, error)) {
        calibration = answer_for_library(&question, library, warmed.load.goal != QF_GOAL_NONE, home,
                                         output, error);
    }
    release_question(&question);
    qf_recipe_release(&warmed);
    return calibration;
}

bool qf_calibrate_library(uint64_t *cycles, const struct qf_library *library,
                          const struct qf_recipe *recipe, const struct qf_study *output,
                          struct qf_error *error)
{
    struct qf_study home;
    g_autofree char *folder = qf_study_folder_of(library->folder);
    qf_study_init(&home, folder);
    bool done = adopt(cycles, qf_calibration_of_library(library, recipe, &home, output, error),
                      output, error);
    qf_study_release(&home);
    return done;
}
