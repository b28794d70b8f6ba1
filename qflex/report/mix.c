/* The page of a sampled mix. The chip's sections are those of a study. */
#include "qflex/report/mix.h"

#include "qflex/consolidate/fixed-work-results.h"
#include "qflex/report/mix-private.h"

#define ADD(...) g_string_append_printf(text, __VA_ARGS__)

static const char *choice_of(const struct qf_subject *subject, const char *key)
{
    const char *value =
        json_string_value(json_object_get(json_object_get(subject->results, "target"), key));
    return value ? value : "unrecorded";
}

static char *method_sentence(const struct qf_subject *subject)
{
    size_t count = json_array_size(json_object_get(subject->results, "vms"));
    double alone = qf_mix_alone_points(subject->results);
    GString *text = g_string_new(NULL);
    ADD("We consolidated %zu virtual machine%s on %u of the tiles of one chip, after Virtual-GEMS, "
        "and measured %s by "
        "sampling with qflex %s, an independent implementation of the SimFlex methodology (Wenisch "
        "et al., IEEE Micro, 2006): each guest was run and functionally warmed by itself in "
        "full-system QEMU; %s points of each were ",
        count, count == 1 ? "" : "s", qf_seats_of(subject->results).taken,
        count == 1 ? "it" : "them", qf_json_text_at(subject->results, "qflex"),
        qf_number_whole((double)subject->uipc.n).text);
    ADD("%splaced in memory by a modelled hypervisor (%s mapping, %s sharing of the L2%s, %s "
        "coherence)",
        count == 1 ? "" : "matched at random, merged by recency and ",
        choice_of(subject, "hypervisor.mapping"), choice_of(subject, "l2.sharing"),
        g_str_equal(choice_of(subject, "hypervisor.page_sharing"), "true")
            ? ", shared read-only pages"
            : "",
        choice_of(subject, "coherence"));
    qf_method_add_timing(text, subject);
    if (alone > 0) {
        ADD(" Slowdowns are ratios of IPC over %s of each VM's points, which were also timed with "
            "that VM alone on the chip.",
            qf_number_whole(alone).text);
    }
    return g_string_free(text, false);
}

static void add_repeat(struct qf_page *page, const struct qf_subject *subject)
{
    g_autofree char *options = g_strdup_printf(
        "--alone %.0f --set sampling.unit=%.0f --set sampling.detailed_warming=%.0f "
        "--set sampling.confidence=%s --set sampling.error=%s",
        qf_mix_alone_points(subject->results), qf_json_number_at(subject->results, "unit_cycles"),
        qf_json_number_at(subject->results, "detailed_warming_cycles"), subject->confidence.text,
        subject->error.text);
    qf_section_repeat(page, subject->results, options);
}

struct qf_page *qf_mix_page(const struct qf_subject *subject)
{
    g_autofree char *title = qf_mix_title(subject->results, subject->target);
    g_autofree char *method = method_sentence(subject);
    struct qf_page *page = qf_page_new(title);
    qf_section_result(page, subject);
    qf_section_vms(page, subject);
    qf_section_fixed_work(page, subject);
    qf_section_chip(page, subject->results, subject->target);
    qf_sections_of_sample(page, subject, method);
    add_repeat(page, subject);
    return page;
}

bool qf_mix_report_publish(const char *folder, struct qf_error *error)
{
    json_auto_t *results = qf_saved_read_results(folder, error);
    bool is_unsampled = g_strcmp0(qf_json_text_at(results, "kind"), QF_KIND_FIXED_WORK) == 0;
    return qf_report_publish(is_unsampled ? qf_fixed_work_page(folder, error)
                                          : qf_study_page(folder, error),
                             folder, error);
}
