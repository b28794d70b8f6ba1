/* The sentence on the method. Each clause is said only where the study's own files bear it out. */
#include "qflex/report/study-private.h"

#include <math.h>

#define ADD(...) g_string_append_printf(text, __VA_ARGS__)

static double figure(const struct qf_subject *subject, const char *path)
{
    return qf_json_number_at(subject->results, path);
}

static void add_population(GString *text, const struct qf_sampling *sampling)
{
    double seconds = sampling->population.seconds;
    if (sampling->population.kind != QF_SPAN_TIME) {
        ADD("the time in which a busy core runs %s instructions",
            qf_number_large((double)sampling->population.count).text);
    } else if (seconds >= 1) {
        ADD("%.6g s of guest time", seconds);
    } else {
        ADD("%.6g %s of guest time", seconds * (seconds >= 1e-3 ? 1e3 : 1e6),
            seconds >= 1e-3 ? "ms" : "\u00b5s");
    }
}

static void add_points(GString *text, const struct qf_subject *subject)
{
    double base = qf_subject_base_points(subject), held = figure(subject, "library.points");
    double planned = fmax(figure(subject, "library.planned_points"), held);
    ADD("%s points were %s%s ", qf_number_whole(base).text, held < planned ? "planned" : "taken",
        subject->sampling->placement == QF_PLACEMENT_RANDOM
            ? ", one at random in each of as many equal intervals of"
            : " at equal intervals over");
    add_population(text, subject->sampling);
    if (planned > base) {
        ADD(", and %s more between them to enlarge the sample",
            qf_number_whole(planned - base).text);
    }
    if (held < planned) {
        ADD(", of which only %s were taken, so that part of the population is not represented",
            qf_number_whole(held).text);
    }
}

static void add_warming(GString *text, const struct qf_subject *subject)
{
    double span = figure(subject, "library.span_cycles"), epochs = qf_subject_epochs(subject);
    double threshold = figure(subject, "library.threshold_cycles");
    ADD("; caches, TLBs and branch predictors were warmed functionally");
    if (epochs > 1) {
        ADD(" in %s separate epochs", qf_number_whole(epochs).text);
    }
    if (threshold > 0) {
        ADD("%s for %s cycles before %s and then", epochs > 1 ? "," : "",
            qf_number_large(threshold).text, epochs > 1 ? "each" : "the population");
    } else {
        ADD(", from cold and");
    }
    if (span > 0) {
        ADD(" for %s cycles before each point", qf_number_large(span).text);
        if (figure(subject, "library.planned_points") > qf_subject_base_points(subject)) {
            ADD(" (continuously for the added points)");
        }
    } else {
        ADD(" continuously");
    }
    if (json_object_size(qf_json_at(subject->results, "warmed_for.differences")) > 0) {
        ADD(", under another configuration from which the target's state was rebuilt");
    }
}

static void add_timing(GString *text, const struct qf_subject *subject)
{
    const struct qf_target *target = subject->target;
    unsigned cores = qf_target_cores(target);
    double warming = figure(subject, "detailed_warming_cycles");
    if ((double)subject->uipc.n < figure(subject, "library.points")) {
        ADD("; %s of the points, drawn at random until a stopping rule for an error of %s was met, "
            "were each",
            qf_number_whole((double)subject->uipc.n).text, subject->error.text);
    } else {
        bool is_set = json_array_size(json_object_get(subject->results, "vms")) > 1;
        ADD("; each %s was", subject->is_mix && is_set ? "set of points" : "point");
    }
    ADD(" replayed on a cycle-level model of %u %s core%s", cores,
        target->core.model == QF_CORE_OOO ? "out-of-order" : "in-order", cores == 1 ? "" : "s");
    if (target->core.model == QF_CORE_OOO) {
        /* Results that name none are from before there was a second. */
        const char *engine = qf_json_text_at(subject->results, "engine");
        ADD(" (%s engine)", engine ? engine : "stepped");
    }
    if (warming > 0) {
        ADD(" for %s cycles of %sdetailed warming and then", qf_number_large(warming).text,
            subject->sampling->detailed_warming == QF_AUTO_COUNT ? "calibrated " : "");
    } else {
        ADD(", with no detailed warming, and");
    }
    ADD(" measured for %s cycles", qf_number_large(figure(subject, "unit_cycles")).text);
}

static void add_result(GString *text, const struct qf_subject *subject)
{
    const struct qf_estimate *uipc = &subject->uipc;
    ADD(", giving a mean of %s user instructions per cycle",
        qf_number_with_margin(uipc->mean, uipc->ci_high - uipc->mean).text);
    if (qf_target_cores(subject->target) > 1) {
        ADD(" over all cores");
    }
    ADD(" (%s confidence interval, for sampling error only", subject->confidence.text);
    if (!uipc->sufficient) {
        ADD("; the sample is too small for the intended error of %s", subject->error.text);
    }
    ADD(").");
}

void qf_method_add_timing(GString *text, const struct qf_subject *subject)
{
    add_timing(text, subject);
    add_result(text, subject);
}

char *qf_method_sentence(const struct qf_subject *subject)
{
    GString *text = g_string_new(NULL);
    const char *qemu = qf_json_text_at(subject->results, "guest.qemu");
    ADD("We ran %s in full-system QEMU%s%s and measured it by %s-based sampling with qflex %s, an "
        "independent implementation of the SimFlex methodology (Wenisch et al., IEEE Micro, "
        "2006): ",
        subject->workload, qemu ? " " : "", qemu ? qemu : "",
        subject->sampling->basis == QF_BASIS_TIME ? "time" : "instruction",
        qf_json_text_at(subject->results, "qflex"));
    add_points(text, subject);
    add_warming(text, subject);
    qf_method_add_timing(text, subject);
    return g_string_free(text, false);
}
