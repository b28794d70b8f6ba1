#include "qflex/report/study-private.h"

#include <math.h>

#include "qflex/progress.h"
#include "qflex/report/mix-private.h"
#include "qflex/study/warnings.h"
#include "qflex/version.h"
#include "sampler/early-stop.h"

static void add_verdict(struct qf_page *page, const struct qf_subject *subject)
{
    const struct qf_estimate *uipc = &subject->uipc;
    struct qf_number size = qf_number_whole((double)uipc->n);
    struct qf_number required = qf_number_whole((double)uipc->required_n);
    if (uipc->required_n == QF_NO_SIZE_SUFFICES) {
        qf_page_paragraph(page, QF_TONE_WARNING,
                          "The sample is too small: no size would reach an error of %s.",
                          subject->error.text);
    } else if (uipc->stddev == 0) {
        qf_page_paragraph(page, uipc->mean > 0 ? QF_TONE_GOOD : QF_TONE_WARNING,
                          "All %s points have the same UIPC, so the sample counts as sufficient.",
                          size.text);
    } else {
        qf_page_paragraph(page, uipc->sufficient ? QF_TONE_GOOD : QF_TONE_WARNING,
                          "The sample is %s: it has %s points, and an error of %s needs %s.",
                          uipc->sufficient ? "sufficient" : "too small", size.text,
                          subject->error.text, required.text);
    }
}

void qf_page_warnings(struct qf_page *page, const json_t *results)
{
    const json_t *warnings = json_object_get(results, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        qf_page_paragraph(page, QF_TONE_WARNING, "Warning: %s",
                          json_string_value(json_array_get(warnings, i)));
    }
}

void qf_section_result(struct qf_page *page, const struct qf_subject *subject)
{
    const struct qf_estimate *uipc = &subject->uipc;
    double margin = uipc->ci_high - uipc->mean;
    double points = qf_json_number_at(subject->results, "library.points");
    int decimals = qf_number_decimals(uipc->mean, margin);
    qf_page_paragraph(page, QF_TONE_RESULT, "UIPC%s %s", subject->is_mix ? " of the chip" : "",
                      qf_number_with_margin(uipc->mean, margin).text);
    qf_page_paragraph(
        page, QF_TONE_PLAIN,
        "User instructions per cycle, summed over the cores: from %s to %s at %s "
        "confidence, which is \u00b1%s of the mean. The interval covers sampling error "
        "only, not the bias of warming or of the model.",
        qf_number_fixed(uipc->ci_low, decimals).text, qf_number_fixed(uipc->ci_high, decimals).text,
        subject->confidence.text, qf_number_percent(uipc->rel_error).text);
    add_verdict(page, subject);
    if ((double)uipc->n < points) {
        qf_page_paragraph(page, QF_TONE_PLAIN,
                          "Timing stopped early, after %s of the library's %s points, in random "
                          "order. So many may miss a phase that takes under %s of the time.",
                          qf_number_whole((double)uipc->n).text, qf_number_whole(points).text,
                          qf_number_percent(qf_unseen_share(uipc->n, uipc->confidence)).text);
    }
    qf_page_warnings(page, subject->results);
    /* A mix's recipe does not say how its libraries placed their points. */
    g_autofree char *wave =
        subject->is_mix
            ? NULL
            : qf_wave_note(json_object_get(subject->results, "uipc"), subject->sampling);
    if (wave) {
        qf_page_paragraph(page, QF_TONE_WARNING, "Before you publish this: %s.", wave);
    } else if (json_array_size(json_object_get(subject->results, "warnings")) == 0) {
        qf_page_paragraph(page, QF_TONE_ASIDE, "The study raised no warnings.");
    }
}

static void add_fact(struct qf_page *page, const char *name, const char *value)
{
    qf_page_cell(page, "%s", name);
    qf_page_cell(page, "%s", value);
}

static void add_guest(struct qf_page *page, const struct qf_subject *subject)
{
    static const char unknown[] =
        "Not recorded: the library's checkpoint, which has it, was not at hand";
    const char *qemu = qf_json_text_at(subject->results, "guest.qemu");
    const char *own_kernel = subject->saved.recipe.workload.kernel, *kernel = NULL;
    const json_t *packages = qf_json_at(subject->results, "guest.packages");
    g_autoptr(GString) list = g_string_new(NULL);
    for (size_t i = 0; i < json_array_size(packages); i++) {
        const char *package = json_string_value(json_array_get(packages, i));
        kernel = !kernel && g_str_has_prefix(package, "linux-image-") ? package : kernel;
        g_string_append_printf(list, "%s%s", i ? ", " : "", package);
    }
    kernel = own_kernel && own_kernel[0] ? own_kernel : kernel;
    add_fact(page, "QEMU", qemu ? qemu : unknown);
    if (kernel) {
        add_fact(page, "Guest kernel", kernel);
    }
    if (list->len > 0) {
        add_fact(page, "Guest packages", list->str);
    }
}

static void add_warmed_target(struct qf_page *page, const struct qf_subject *subject)
{
    json_t *differences = qf_json_at(subject->results, "warmed_for.differences");
    g_autoptr(GString) text = g_string_new("The recipe's target");
    const char *joint = ", but with ";
    for (void *at = json_object_iter(differences); at;
         at = json_object_iter_next(differences, at)) {
        g_string_append_printf(text, "%s%s: %s", joint, json_object_iter_key(at),
                               json_string_value(json_object_iter_value(at)));
        joint = ", ";
    }
    add_fact(page, "Warmed for", differences ? text->str : "Not recorded");
}

/* The recipe may say only `auto`. */
static void add_pace(struct qf_page *page, const struct qf_subject *subject)
{
    const json_t *ipcs = json_object_get(subject->results, "warming_ipcs");
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < json_array_size(ipcs); i++) {
        least = fmin(least, json_number_value(json_array_get(ipcs, i)));
        most = fmax(most, json_number_value(json_array_get(ipcs, i)));
    }
    if (least <= most) {
        qf_page_cell(page, "Warming's pace");
        qf_page_cell(
            page, least < most ? "An IPC of %s to %s, by core" : "An IPC of %s for each busy core",
            qf_number_rough(least).text, qf_number_rough(most).text);
    }
}

static void add_record(struct qf_page *page, const struct qf_subject *subject)
{
    const json_t *results = subject->results;
    const char *version = qf_json_text_at(results, "qflex");
    qf_page_heading(page, "Versions and seed");
    qf_page_table(page, (struct qf_page_column[]){{NULL, false}, {NULL, false}}, 2);
    qf_page_cell(page, "qflex");
    qf_page_cell(page, "%s%s", version,
                 g_str_equal(version, QF_VERSION) ? "" : "; this page is by " QF_VERSION);
    qf_page_cell(page, "Seed");
    qf_page_cell(page, "%" G_GUINT64_FORMAT, subject->sampling->seed);
    add_guest(page, subject);
    qf_page_cell(page, "Library");
    qf_page_cell(page, "%s, in format %.0f", qf_json_text_at(results, "library.id"),
                 qf_json_number_at(results, "library.version"));
    add_fact(page, "Checkpoint", qf_json_text_at(results, "library.checkpoint"));
    add_warmed_target(page, subject);
    add_pace(page, subject);
    qf_page_heading(page, "Recipe");
    qf_page_listing(page, subject->recipe_text);
}

void qf_sections_of_sample(struct qf_page *page, const struct qf_subject *subject,
                           const char *method)
{
    qf_page_heading(page, "Method");
    qf_page_paragraph(page, QF_TONE_QUOTE, "%s", method);
    qf_section_metrics(page, subject);
    qf_page_heading(page, "The sample and its warming");
    qf_section_sample(page, subject);
    qf_section_warming(page, subject);
    qf_section_stacks(page, subject);
    qf_section_mesh(page, subject);
}

static struct qf_page *page_of(const struct qf_subject *subject)
{
    unsigned cores = qf_target_cores(subject->target);
    g_autofree char *title =
        g_strdup_printf("%s on %u %s core%s", subject->workload, cores,
                        subject->target->core.model == QF_CORE_OOO ? "out-of-order" : "in-order",
                        cores == 1 ? "" : "s");
    g_autofree char *method = qf_method_sentence(subject);
    struct qf_page *page = qf_page_new(title);
    qf_section_result(page, subject);
    qf_sections_of_sample(page, subject, method);
    add_record(page, subject);
    return page;
}

struct qf_page *qf_study_page(const char *folder, struct qf_error *error)
{
    struct qf_subject subject;
    struct qf_page *page = !qf_subject_read(&subject, folder, error) ? NULL
                           : subject.is_mix                          ? qf_mix_page(&subject)
                                                                     : page_of(&subject);
    qf_subject_release(&subject);
    return page;
}

bool qf_report_publish(struct qf_page *page, const char *folder, struct qf_error *error)
{
    if (!page) {
        qf_warn("there is no report: %s", error->message);
        return true;
    }
    bool written = qf_page_publish(page, folder, error);
    qf_page_free(page);
    return written;
}

bool qf_study_report_publish(const char *folder, struct qf_error *error)
{
    return qf_report_publish(qf_study_page(folder, error), folder, error);
}
