#include "qflex/live/proof.h"

#include <math.h>

#include "base/text.h"
#include "qflex/estimate-output.h"
#include "qflex/study/metrics.h"
#include "qflex/table.h"
#include "sampler/plan.h"

enum { MOST_OFFSETS = 250, LEAST_BIAS_POINTS = 30 };

static bool read_column(GArray *values, const char *path, const char *name, struct qf_error *error)
{
    struct qf_table_summary summary = {0};
    g_autofree char *text = qf_text_read(path, QF_TABLE_MAX_BYTES, error);
    bool read = text && qf_table_read(text, path, name, values, &summary, error);
    g_free(summary.name);
    return read;
}

/* Rows are in the library's order. */
static bool read_rows(struct qf_sampled *sampled, const char *path, struct qf_error *error)
{
    const struct qf_library *library = &sampled->library;
    g_autoptr(GArray) numbers = g_array_new(false, false, sizeof(double));
    if (!read_column(sampled->uipcs, path, "uipc", error) ||
        !read_column(numbers, path, "point", error)) {
        return false;
    }
    for (size_t i = 0; i < library->count && sampled->indices->len < numbers->len; i++) {
        if (g_array_index(numbers, double, sampled->indices->len) ==
            (double)library->places[i].number) {
            g_array_append_val(sampled->indices, i);
        }
    }
    return sampled->indices->len == sampled->uipcs->len;
}

static bool read_lengths(struct qf_sampled *sampled)
{
    json_int_t warming, unit, points, timed;
    const char *library;
    if (json_unpack(sampled->results, "{s:I, s:I, s:{s:s, s:I}, s:{s:I}}",
                    "detailed_warming_cycles", &warming, "unit_cycles", &unit, "library", "id",
                    &library, "points", &points, "uipc", "n", &timed) != 0) {
        return false;
    }
    sampled->warming_cycles = (uint64_t)warming;
    sampled->unit_cycles = (uint64_t)unit;
    return unit > 0 && warming >= 0 && strcmp(library, sampled->library.id.text) == 0 &&
           (size_t)points == sampled->library.count && sampled->uipcs->len == timed;
}

/* A unit is sealed to its build. */
static bool check_build(struct qf_sampled *sampled, const struct qf_study *study,
                        struct qf_error *error)
{
    struct qf_recipe recipe;
    struct qf_unit_store store;
    struct qf_unit unit;
    bool read = qf_recipe_of_library(&recipe, &sampled->library, NULL, (char *[]){NULL}, error) &&
                qf_unit_store_init(&store, study, &sampled->library, &recipe, error);
    sampled->same_build =
        read && qf_unit_load(&store, g_array_index(sampled->indices, size_t, 0), &unit);
    qf_recipe_release(&recipe);
    return read;
}

bool qf_sampled_read(struct qf_sampled *sampled, bool *found, const struct qf_study *study,
                     struct qf_error *error)
{
    *sampled = (struct qf_sampled){.uipcs = g_array_new(false, false, sizeof(double)),
                                   .indices = g_array_new(false, false, sizeof(size_t))};
    g_autofree char *list = g_build_filename(study->library, QF_LIBRARY_LIST, NULL);
    *found = g_file_test(list, G_FILE_TEST_EXISTS) &&
             g_file_test(study->samples, G_FILE_TEST_EXISTS) &&
             g_file_test(study->results, G_FILE_TEST_EXISTS);
    if (!*found) {
        return true;
    }
    if (!qf_library_read(&sampled->library, study->library, error)) {
        return false;
    }
    sampled->results = json_load_file(study->results, 0, NULL);
    if (!read_rows(sampled, study->samples, error) || !read_lengths(sampled)) {
        qf_fail(error, "%s and %s are not the results of %s", study->results, study->samples,
                study->library);
        return qf_hint(error, "'qflex run' writes them again");
    }
    return check_build(sampled, study, error);
}

void qf_sampled_release(struct qf_sampled *sampled)
{
    qf_library_release(&sampled->library);
    json_decref(sampled->results);
    g_clear_pointer(&sampled->uipcs, g_array_unref);
    g_clear_pointer(&sampled->indices, g_array_unref);
}

void qf_proof_fit_order(struct qf_live_order *order, const struct qf_sampled *sampled)
{
    if (sampled->library.epochs > 1) {
        order->threshold_rounds =
            qf_recipe_rounds(order->recipe, sampled->library.threshold_cycles);
    }
    if (order->skew_cycles > 0) {
        order->tail_cycles =
            MAX(order->tail_cycles, sampled->warming_cycles + sampled->unit_cycles);
    }
}

struct proof {
    const struct qf_sampled *sampled;
    struct qf_timeline *timeline;
    const struct qf_recipe *recipe;
    double uipc; /* unsampled */
    double bias; /* of points against the same windows, once that is known */
};

/* The unit that a point at `round` would measure, were all its state that of the unsampled run. */
static struct qf_core_unit unit_at(const struct proof *proof, unsigned core, uint64_t round)
{
    uint64_t warming = proof->sampled->warming_cycles, unit = proof->sampled->unit_cycles;
    uint64_t weighed = warming > 0 ? MIN(warming, QF_WEIGHING_CYCLES) : unit;
    struct qf_milestone lead = qf_timeline_stretch(proof->timeline, core, round, 0, weighed);
    struct qf_timing_counters counts = {.instructions = lead.instructions,
                                        .idle_cycles = lead.waiting_cycles};
    return (struct qf_core_unit){
        .counts.user_instructions =
            qf_timeline_stretch(proof->timeline, core, round, warming, unit).user_instructions,
        .weight = qf_unit_weight(&counts, weighed, proof->recipe->ipcs[core])};
}

static double uipc_at(const struct proof *proof, uint64_t round)
{
    uint64_t user = 0;
    for (unsigned core = 0; core < proof->timeline->cores; core++) {
        user += unit_at(proof, core, round).counts.user_instructions;
    }
    return (double)user / (double)proof->sampled->unit_cycles;
}

/* Later epochs start from checkpoints of their own, so only the first has the reference's windows.
 */
static json_t *compare_windows(const struct proof *proof, struct qf_error *error)
{
    const struct qf_library *library = &proof->sampled->library;
    const struct qf_sampling *sampling = &proof->recipe->sampling;
    g_autoptr(GArray) differences = g_array_copy(proof->sampled->uipcs);
    double *gaps = (void *)differences->data;
    double sum = 0;
    const size_t *indices = (const void *)proof->sampled->indices->data;
    size_t count = 0;
    for (; count < differences->len && library->places[indices[count]].epoch == 0; count++) {
        struct qf_origin origin;
        uint64_t checksum;
        g_autofree char *path = qf_library_path(library, indices[count]);
        if (!qf_library_check_point(library, indices[count], error) ||
            !qf_point_read_origin(&origin, &checksum, path, error)) {
            return NULL;
        }
        double truth = uipc_at(proof, (origin.cycle - library->threshold_cycles) / sampling->round);
        gaps[count] -= truth;
        sum += truth;
    }
    if (count < 2 || sum == 0) {
        return json_null();
    }
    for (size_t i = 0; i < count; i++) {
        gaps[i] /= sum / (double)count;
    }
    struct qf_estimate bias;
    return qf_estimate_compute(&bias, gaps, count, sampling->confidence, sampling->error, error)
               ? json_pack("{s:I, s:f, s:f, s:f}", "n", (json_int_t)count, "mean", bias.mean,
                           "ci_low", bias.ci_low, "ci_high", bias.ci_high)
               : NULL;
}

static void take_sample(struct qf_samples *samples, const struct proof *proof, struct qf_plan plan)
{
    g_autofree uint64_t *rounds = g_new(uint64_t, samples->count);
    qf_plan_nested(&plan, samples->count, rounds);
    if (proof->recipe->sampling.placement == QF_PLACEMENT_RANDOM) {
        qf_plan_scatter(&plan, plan.offset, samples->count, rounds); /* a seed for each sample */
    }
    for (size_t i = 0; i < samples->count; i++) {
        samples->totals[i].user_instructions = 0;
        for (unsigned core = 0; core < samples->cores; core++) {
            struct qf_core_unit unit = unit_at(proof, core, rounds[i]);
            samples->units[i * samples->cores + core] = unit;
            samples->totals[i].user_instructions += unit.counts.user_instructions;
        }
    }
}

static const char *const estimators[] = {"uipc", "time_weighted_uipc"};

struct record {
    uint64_t held; /* samples whose interval holds the unsampled UIPC */
    double sum;    /* of their means */
};

/* Draws a sample by the study's plan at each offset. Its interval gets the points' own bias. */
static bool try_offsets(struct record *records, const struct proof *proof, uint64_t interval,
                        uint64_t offsets, struct qf_error *error)
{
    size_t count = proof->sampled->library.planned;
    struct qf_samples samples = {.count = count,
                                 .cores = proof->timeline->cores,
                                 .units =
                                     g_new(struct qf_core_unit, count * proof->timeline->cores),
                                 .totals = g_new0(struct qf_timing_counters, count)};
    bool sound = true;
    for (uint64_t k = 0; sound && k < offsets; k++) {
        take_sample(
            &samples, proof,
            (struct qf_plan){proof->sampled->library.base_count, interval, k * interval / offsets});
        for (size_t i = 0; sound && i < G_N_ELEMENTS(estimators); i++) {
            struct qf_estimate estimate;
            bool defined;
            sound = qf_metric_estimate(&estimate, &defined, qf_metric_named(estimators[i]),
                                       &samples, proof->recipe, error);
            records[i].held += estimate.ci_low * (1 + proof->bias) <= proof->uipc &&
                               proof->uipc <= estimate.ci_high * (1 + proof->bias);
            records[i].sum += estimate.mean;
        }
    }
    qf_samples_release(&samples);
    return sound;
}

static json_t *gap_to(double value, double truth)
{
    return truth > 0 ? json_real(value / truth - 1) : json_null();
}

/* The study's own estimates against the unsampled UIPC. */
static json_t *compare_estimates(const struct proof *proof)
{
    json_t *sample = json_pack("{s:I, s:b}", "n", (json_int_t)proof->sampled->uipcs->len,
                               "same_build", proof->sampled->same_build);
    for (size_t i = 0; i < G_N_ELEMENTS(estimators); i++) {
        double mean = 0, low = 0, high = 0;
        json_unpack(proof->sampled->results, "{s:{s:{s:F, s:F, s:F}}}", "metrics", estimators[i],
                    "mean", &mean, "ci_low", &low, "ci_high", &high);
        json_object_set_new(sample, estimators[i],
                            json_pack("{s:f, s:f, s:f, s:o, s:b}", "mean", mean, "ci_low", low,
                                      "ci_high", high, "gap", gap_to(mean, proof->uipc), "holds",
                                      low <= proof->uipc && proof->uipc <= high));
    }
    return sample;
}

static bool add_offsets(json_t *sample, const struct proof *proof, uint64_t rounds,
                        struct qf_error *error)
{
    if (proof->sampled->uipcs->len < proof->sampled->library.count) {
        return true; /* whole plans would say nothing of a sample that stopped early */
    }
    uint64_t interval = rounds / proof->sampled->library.base_count;
    uint64_t offsets = MIN(interval, MOST_OFFSETS);
    struct record records[G_N_ELEMENTS(estimators)] = {0};
    if (!try_offsets(records, proof, interval, offsets, error)) {
        return false;
    }
    json_object_set_new(sample, "offsets", json_integer((json_int_t)offsets));
    for (size_t i = 0; i < G_N_ELEMENTS(estimators); i++) {
        json_object_update_new(json_object_get(sample, estimators[i]),
                               json_pack("{s:f, s:o}", "coverage",
                                         (double)records[i].held / (double)offsets, "lean",
                                         gap_to(records[i].sum / (double)offsets, proof->uipc)));
    }
    return true;
}

json_t *qf_prove(const struct qf_sampled *sampled, struct qf_reference *reference,
                 struct qf_error *error)
{
    const struct qf_live_order *order = &reference->order;
    struct proof proof = {sampled, &reference->timeline, order->recipe,
                          qf_reference_uipc(reference), 0};
    json_auto_t *sample = compare_estimates(&proof);
    double timed = (double)(sampled->uipcs->len * (sampled->warming_cycles + sampled->unit_cycles));
    json_object_set_new(sample, "timed_share",
                        json_real(timed / (double)(order->rounds * order->recipe->sampling.round)));
    if (order->skew_cycles == 0) {
        return json_incref(sample); /* a closed loop is another execution */
    }
    if (reference->outcome.threshold_cycles != sampled->library.threshold_cycles) {
        qf_fail(error, "the guest did not repeat the run that %s came from",
                sampled->library.folder);
        qf_hint(error, "give -o a new folder, and run the study there first");
        return NULL;
    }
    json_t *bias = compare_windows(&proof, error);
    bool is_known = json_integer_value(json_object_get(bias, "n")) >= LEAST_BIAS_POINTS;
    proof.bias = is_known ? json_real_value(json_object_get(bias, "mean")) : 0;
    return bias && json_object_set_new(sample, "window_bias", bias) == 0 &&
                   add_offsets(sample, &proof, order->rounds, error) &&
                   qf_timeline_check(proof.timeline, reference->home.folder, error)
               ? json_incref(sample)
               : NULL;
}
