#include "qflex/report/study-private.h"

#include <math.h>

#include "base/text.h"
#include "qflex/consolidate/mix.h"
#include "qflex/report/mix-private.h"
#include "qflex/study/background.h"
#include "qflex/study/results.h"

#define REMAKE "repeat the 'qflex run' or 'qflex time' that made it"

enum { MAX_RECIPE_BYTES = 1 << 20 };

struct qf_interval qf_interval_of(const json_t *estimate, double scale)
{
    double mean = scale * qf_json_number_at(estimate, "mean"),
           low = scale * qf_json_number_at(estimate, "ci_low"),
           high = scale * qf_json_number_at(estimate, "ci_high");
    return (struct qf_interval){mean, low, high, fmax(high - mean, mean - low)};
}

double qf_subject_epochs(const struct qf_subject *subject)
{
    return fmax(qf_json_number_at(subject->results, "library.epochs"), 1);
}

double qf_subject_base_points(const struct qf_subject *subject)
{
    double base = qf_json_number_at(subject->results, "library.base_points");
    return isnan(base) ? qf_json_number_at(subject->results, "library.points") : base;
}

static bool is_near(double stated, double found, double size)
{
    return fabs(stated - found) <= 1e-5 * size;
}

/* The page words results.json by recipe.yaml, which someone may have edited to run again. */
static const char *find_disagreement(const struct qf_subject *self)
{
    const json_t *results = self->results, *required = qf_json_at(results, "uipc.required_n");
    const struct qf_estimate *uipc = &self->uipc;
    struct qf_interval stated = qf_interval_of(json_object_get(results, "uipc"), 1);
    double size = fabs(uipc->mean) + uipc->stddev, needed = (double)uipc->required_n;
    double warming = qf_json_number_at(results, "detailed_warming_cycles");
    if (!is_near(qf_json_number_at(results, "uipc.confidence"), uipc->confidence, 1e-3)) {
        return "sampling.confidence";
    }
    if (!is_near(stated.low, uipc->ci_low, size) || !is_near(stated.high, uipc->ci_high, size)) {
        return "the interval of UIPC";
    }
    if (json_is_number(required) ? fabs(json_number_value(required) - needed) > 1 + 1e-4 * needed
                                 : uipc->required_n != QF_NO_SIZE_SUFFICES) {
        return "the size that sampling.error requires";
    }
    if (qf_json_number_at(results, "unit_cycles") != (double)self->sampling->unit) {
        return "sampling.unit";
    }
    if (self->sampling->detailed_warming != QF_AUTO_COUNT &&
        warming != (double)self->sampling->detailed_warming) {
        return "sampling.detailed_warming";
    }
    json_t *kept = json_object_get(results, "sampling");
    json_auto_t *asked = qf_describe_sampling(&self->saved.recipe);
    for (void *at = json_object_iter(kept); at; at = json_object_iter_next(kept, at)) {
        const json_t *value = json_object_get(asked, json_object_iter_key(at));
        if (value && !json_equal(value, json_object_iter_value(at))) {
            return "a key of sampling";
        }
    }
    return NULL;
}

static bool check_agreement(struct qf_subject *self, struct qf_error *error)
{
    const struct qf_saved *saved = &self->saved;
    if (!qf_saved_is_consistent(saved)) {
        qf_fail(error, "%s does not hold the samples that %s was made of", saved->table_path,
                self->study.results);
        return qf_hint(error, REMAKE);
    }
    if (!qf_estimate_compute(&self->uipc, saved->uipcs, saved->count, self->sampling->confidence,
                             self->sampling->error, error)) {
        return qf_context(error, "%s", saved->table_path);
    }
    const char *disagreement = find_disagreement(self);
    if (disagreement) {
        qf_fail(error, "%s disagrees with recipe.yaml and samples.csv on %s", self->study.results,
                disagreement);
        return qf_hint(error, "undo any edit of them, or " REMAKE);
    }
    /* A table that was saved with fewer digits must not tip the verdict. */
    const json_t *required = qf_json_at(self->results, "uipc.required_n");
    if (json_is_integer(required) && json_integer_value(required) >= 0) {
        self->uipc.required_n = (uint64_t)json_integer_value(required);
        self->uipc.sufficient = self->uipc.n >= self->uipc.required_n;
    }
    return true;
}

static bool check_vms_agree(const struct qf_subject *self, struct qf_error *error)
{
    const json_t *vms = json_object_get(self->results, "vms");
    double sum = 0;
    for (size_t i = 0; i < json_array_size(vms); i++) {
        sum += qf_json_number_at(json_array_get(vms, i), "uipc.mean");
    }
    return is_near(sum, self->uipc.mean, fabs(self->uipc.mean)) ||
           qf_fail(error, "%s is damaged: the UIPCs of vms do not add up to the chip's",
                   self->study.results);
}

/* Growth renumbers a library's points, so the id alone does not make it the one that was timed. */
static bool is_timed_library(const struct qf_subject *self, const struct qf_library *library)
{
    return g_strcmp0(library->id.text, qf_json_text_at(self->results, "library.id")) == 0 &&
           (double)library->count == qf_json_number_at(self->results, "library.points") &&
           (double)library->base_count == qf_subject_base_points(self);
}

static void place_points(struct qf_subject *self, const struct qf_library *library)
{
    size_t count = self->saved.count;
    double **columns[] = {&self->indices, &self->cycles, &self->epochs, &self->fills};
    for (size_t i = 0; i < G_N_ELEMENTS(columns); i++) {
        *columns[i] = g_renew(double, *columns[i], count);
    }
    size_t found = 0;
    for (size_t i = 0; i < library->count && found < count; i++) {
        const struct qf_place *place = &library->places[i];
        if ((double)place->number == self->saved.numbers[found]) {
            self->indices[found] = (double)place->index;
            self->cycles[found] = (double)place->cycle;
            self->epochs[found] = (double)place->epoch;
            self->fills[found++] = library->l2_fill[i];
        }
    }
    for (size_t i = 0; found < count && i < G_N_ELEMENTS(columns); i++) {
        g_clear_pointer(columns[i], g_free);
    }
}

static void set_if_absent(json_t *results, const char *name, json_t *value)
{
    json_object_update_missing_new(results, json_pack("{s:o*}", name, value));
}

/* What an earlier release left out of results.json, from the folder's library and checkpoint. */
static void complete(struct qf_subject *self)
{
    struct qf_library library = {0};
    struct qf_error ignored;
    g_autofree char *list = g_build_filename(self->study.library, QF_LIBRARY_LIST, NULL);
    if (!self->fills && g_file_test(list, G_FILE_TEST_IS_REGULAR) &&
        qf_library_read(&library, self->study.library, &ignored) &&
        is_timed_library(self, &library)) {
        place_points(self, &library);
        set_if_absent(self->saved.results, "warmed_for",
                      qf_describe_warmed_target(&library, self->target));
    }
    qf_library_release(&library);
    if (!json_object_get(self->results, "guest")) {
        set_if_absent(self->saved.results, "guest",
                      qf_describe_guest(self->study.folder,
                                        qf_json_text_at(self->results, "library.checkpoint")));
    }
}

static bool read_subject(struct qf_subject *subject, const char *folder, struct qf_error *error)
{
    struct qf_saved *saved = &subject->saved;
    *subject =
        (struct qf_subject){.sampling = &saved->recipe.sampling, .target = &saved->recipe.target};
    qf_study_init(&subject->study, folder);
    bool read = qf_saved_read(saved, folder, error);
    subject->is_mix =
        g_strcmp0(qf_json_text_at(saved->results, "kind"), QF_KIND_CONSOLIDATION) == 0;
    if (!read) {
        return false;
    }
    subject->results = saved->results;
    if (qf_json_number_at(saved->results, "version") > QF_RESULTS_VERSION) {
        qf_reject(error, "%s was written by a later qflex", subject->study.results);
        return qf_hint(error, "use that qflex for its report");
    }
    if (!qf_results_check_shape(saved->results, subject->target, error)) {
        qf_error_add_context(error, "%s is damaged", subject->study.results);
        return qf_hint(error, REMAKE);
    }
    subject->recipe_text = qf_text_read(subject->study.recipe, MAX_RECIPE_BYTES, error);
    if (!subject->recipe_text || !check_agreement(subject, error)) {
        return false;
    }
    subject->workload = g_path_get_basename(qf_json_text_at(saved->results, "library.workload"));
    subject->confidence = qf_format_share(subject->sampling->confidence);
    subject->error = qf_format_share(subject->sampling->error);
    if (subject->is_mix) {
        return check_vms_agree(subject, error);
    }
    subject->indices = qf_saved_point_field(saved, "index");
    subject->cycles = qf_saved_point_field(saved, "cycle");
    subject->epochs = qf_saved_point_field(saved, "epoch");
    subject->fills = qf_saved_point_field(saved, "l2_fill");
    complete(subject);
    return true;
}

bool qf_subject_read(struct qf_subject *subject, const char *folder, struct qf_error *error)
{
    bool read = read_subject(subject, folder, error);
    /* The remedies above are a study's, which no mix can take. */
    if (!read && subject->is_mix &&
        !(qf_json_number_at(subject->saved.results, "version") > QF_RESULTS_VERSION)) {
        qf_error_set_hint(error, QF_CONSOLIDATE_AGAIN);
    }
    return read;
}

void qf_subject_release(struct qf_subject *subject)
{
    qf_saved_release(&subject->saved);
    qf_study_release(&subject->study);
    g_free(subject->indices);
    g_free(subject->cycles);
    g_free(subject->epochs);
    g_free(subject->fills);
    g_free(subject->recipe_text);
    g_free(subject->workload);
}
