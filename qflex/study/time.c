#include "qflex/study/time.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "qflex/progress.h"
#include "qflex/stages/chain.h"
#include "qflex/study/metrics.h"
#include "sampler/early-stop.h"

static bool produce_if_missing(const struct qf_unit_store *store, size_t index, int progress,
                               struct qf_error *error)
{
    struct qf_unit unit;
    return qf_unit_load(store, index, &unit) ||
           (qf_unit_produce(store, index, error) &&
            (progress < 0 || write(progress, ".", 1) == 1 ||
             qf_fail(error, "cannot report progress: %s", strerror(errno))));
}

static bool check_settled(const struct qf_recipe *recipe, const char *path, struct qf_error *error)
{
    if (recipe->sampling.detailed_warming == QF_AUTO_COUNT) {
        qf_reject(error, "%s leaves sampling.detailed_warming at auto", path);
        return qf_hint(error, "a part cannot settle that; leave out --part");
    }
    return true;
}

bool qf_time_part(const char *library_folder, const char *study_folder, size_t first, size_t step,
                  int progress, struct qf_error *error)
{
    struct qf_study study;
    struct qf_library library;
    struct qf_recipe recipe = {0};
    struct qf_unit_store store;
    qf_unit_keep_heap();
    qf_study_init(&study, study_folder);
    bool done = qf_library_read(&library, library_folder, error) &&
                qf_recipe_read_resolved(&recipe, study.recipe, error) &&
                check_settled(&recipe, study.recipe, error) &&
                qf_unit_store_init(&store, &study, &library, &recipe, error);
    for (size_t i = first; done && i < library.count; i += step) {
        done = produce_if_missing(&store, i, progress, error);
    }
    qf_recipe_release(&recipe);
    qf_library_release(&library);
    qf_study_release(&study);
    return done;
}

bool qf_time_task(const struct qf_unit_store *store, struct qf_turns turns, size_t task,
                  size_t tasks, struct qf_error *error)
{
    struct qf_queue queue;
    bool done = true;
    qf_unit_keep_heap();
    qf_queue_init(&queue, store->library, store->recipe);
    for (size_t turn = turns.first; done && turn < MIN(turns.end, store->library->count); turn++) {
        done = qf_queue_task_of(&queue, turn, tasks) != task ||
               produce_if_missing(store, queue.indices[turn], -1, error);
    }
    qf_queue_release(&queue);
    return done;
}

static void add_counters(struct qf_timing_counters *sum, const struct qf_timing_counters *more)
{
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        qf_counter_set(sum, i, qf_counter_get(sum, i) + qf_counter_get(more, i));
    }
}

void qf_samples_init(struct qf_samples *samples, size_t count, unsigned cores)
{
    memset(samples, 0, sizeof *samples);
    samples->count = count;
    samples->cores = cores;
    samples->units = g_new(struct qf_core_unit, count * cores);
    samples->totals = g_new0(struct qf_timing_counters, count);
    samples->slices = g_malloc0_n(count, sizeof *samples->slices);
}

void qf_samples_put(struct qf_samples *samples, size_t point, const struct qf_core_unit *units)
{
    for (unsigned core = 0; core < samples->cores; core++) {
        samples->units[point * samples->cores + core] = units[core];
        add_counters(&samples->totals[point], &units[core].counts);
        add_counters(&samples->per_core[core], &units[core].counts);
    }
}

void qf_samples_allow_for_copies(const struct qf_samples *samples, double *values)
{
    double mean = 0;
    for (size_t i = 0; samples->most_copies > 1 && i < samples->count; i++) {
        mean += values[i] / (double)samples->count;
    }
    for (size_t i = 0; samples->most_copies > 1 && i < samples->count; i++) {
        values[i] = mean + (values[i] - mean) * sqrt(samples->most_copies);
    }
}

/* The point whose window ran out soonest, and how many did. */
struct shortfalls {
    size_t count, index;
    struct qf_shortfall soonest;
};

static void explain_shortfalls(const struct qf_unit_store *store, const struct shortfalls *found,
                               uint64_t needed, struct qf_error *error)
{
    const struct qf_recipe *recipe = store->recipe;
    g_autofree char *path = qf_library_path(store->library, found->index);
    double window = (double)store->library->window_cycles;
    if (recipe->warmed_frequency) {
        window *= (double)recipe->target.frequency / (double)recipe->warmed_frequency;
    }
    double speed = window / (double)MAX(found->soonest.cycle, 1);
    g_autofree char *cause =
        window < (double)needed
            ? g_strdup_printf("a window has only %.0f cycles", window)
            : g_strdup_printf("that core ran %.1f times as fast as warming assumed, with "
                              "sampling.ipc at %.3g",
                              speed, recipe->ipcs[found->soonest.core]);
    qf_error_set(error, QF_FAILED,
                 "the window of %s ran out on core %u at cycle %" PRIu64 " of the %" PRIu64
                 " to be timed (%zu of the %zu points ran out): %s",
                 path, found->soonest.core, found->soonest.cycle, needed, found->count,
                 store->library->count, cause);
}

/* Doubles the window until it would last with a quarter to spare, at the speed that was seen. */
static uint64_t enough_window(uint64_t window_cycles, uint64_t lasted_cycles,
                              uint64_t needed_cycles)
{
    enum { MOST_GROWTH = 64 }; /* a core that stopped at once shows no speed */
    uint64_t growth = 2;
    while (growth < MOST_GROWTH && 4 * growth * lasted_cycles < 5 * needed_cycles) {
        growth *= 2;
    }
    return MAX(growth * window_cycles, needed_cycles);
}

static bool report_shortfalls(struct qf_samples *samples, const struct qf_unit_store *store,
                              const struct shortfalls *found, struct qf_error *error)
{
    const struct qf_sampling *sampling = &store->recipe->sampling;
    uint64_t needed = sampling->detailed_warming + sampling->unit, lasted = found->soonest.cycle;
    samples->ran_out = true;
    samples->enough_window_cycles = enough_window(store->library->window_cycles, lasted, needed);
    samples->fitting_warming_cycles =
        lasted > sampling->unit ? (lasted - sampling->unit - 1) / 1000 * 1000 : 0;
    explain_shortfalls(store, found, needed, error);
    g_autofree char *shorter =
        samples->fitting_warming_cycles > 0
            ? g_strdup_printf("time this library with --set sampling.detailed_warming=%s",
                              qf_format_count(samples->fitting_warming_cycles).text)
            : g_strdup("shorten sampling.detailed_warming and sampling.unit");
    return qf_hint(error,
                   "warm with --set sampling.window=%s, or with a sampling.ipc nearer to this "
                   "target's; or %s",
                   qf_format_count(samples->enough_window_cycles).text, shorter);
}

void qf_time_explain_shortfall(const struct qf_library *library, const struct qf_recipe *recipe,
                               size_t index, struct qf_shortfall soonest, size_t count,
                               struct qf_error *error)
{
    struct qf_samples *remedies = g_new0(struct qf_samples, 1);
    report_shortfalls(remedies, &(struct qf_unit_store){.library = library, .recipe = recipe},
                      &(struct shortfalls){count, index, soonest}, error);
    g_free(remedies);
}

static bool collect(struct qf_samples *samples, const struct qf_unit_store *store,
                    struct qf_error *error)
{
    struct shortfalls found = {0};
    for (size_t i = 0; i < samples->count; i++) {
        struct qf_unit unit;
        size_t index = qf_samples_point(samples, i);
        if (!qf_unit_load(store, index, &unit)) {
            g_autofree char *point = qf_library_path(store->library, index);
            qf_fail(error, "the unit of %s in %s is missing or damaged", point,
                    store->study->units);
            return qf_hint(error, "run again to time it again");
        }
        if (unit.ran_out && (found.count++ == 0 || unit.shortfall.cycle < found.soonest.cycle)) {
            found.index = index;
            found.soonest = unit.shortfall;
        }
        qf_samples_put(samples, i, unit.cores);
        memcpy(samples->slices[i], unit.slices, sizeof unit.slices);
    }
    return found.count == 0 || report_shortfalls(samples, store, &found, error);
}

bool qf_time_collect(struct qf_samples *samples, const struct qf_study *study,
                     const struct qf_library *library, const struct qf_recipe *recipe,
                     struct qf_error *error)
{
    qf_samples_init(samples, library->count, qf_target_cores(&recipe->target));
    struct qf_unit_store store;
    return qf_unit_store_init(&store, study, library, recipe, error) &&
           collect(samples, &store, error);
}

static bool collect_head(struct qf_samples *samples, const struct qf_unit_store *store,
                         const struct qf_queue *queue, size_t count, struct qf_error *error)
{
    qf_samples_init(samples, count, qf_target_cores(&store->recipe->target));
    samples->indices = count < store->library->count ? qf_queue_head(queue, count) : NULL;
    return collect(samples, store, error);
}

/* Gives how many points to have at the next look, which is no more than now if these will do. */
static bool look(size_t *next, const struct qf_samples *samples, const struct qf_unit_store *store,
                 struct qf_error *error)
{
    const struct qf_sampling *sampling = &store->recipe->sampling;
    size_t points = store->library->count;
    double *uipcs = g_new(double, samples->count);
    for (size_t i = 0; i < samples->count; i++) {
        uipcs[i] = qf_metric_value(qf_metric_named("uipc"), &samples->totals[i], samples->cores,
                                   sampling->unit);
    }
    struct qf_estimate uipc;
    bool found = qf_estimate_compute(&uipc, uipcs, samples->count, sampling->confidence,
                                     sampling->error, error);
    if (found) {
        *next = qf_early_stop_next_size(&uipc, uipcs, points, sampling->error);
        qf_say("time: %zu of the %zu points give UIPC +/- %.3g%%; %s", samples->count, points,
               100 * uipc.rel_error, *next > samples->count ? "timing more" : "stopping early");
    }
    g_free(uipcs);
    return found;
}

/* Each look depends on the turns before it alone, and never on what other units the study has. */
static bool time_in_turns(struct qf_samples *samples, const struct qf_unit_store *store,
                          const struct qf_queue *queue, const struct qf_executor *executor,
                          size_t timed_ahead, struct qf_error *error)
{
    size_t points = store->library->count;
    struct qf_turns turns = qf_first_turns(store->recipe, points);
    for (; turns.first < turns.end; timed_ahead = 0) {
        qf_samples_release(samples);
        memset(samples, 0, sizeof *samples);
        if (!qf_chain_time(store, turns, timed_ahead, executor, error)) {
            return false;
        }
        bool collected = collect_head(samples, store, queue, turns.end, error);
        if (turns.end == points) {
            return collected;
        }
        /* If a window ran out, all are timed: the remedy must suit the one that does so soonest. */
        turns = (struct qf_turns){turns.end, points};
        if (collected ? !look(&turns.end, samples, store, error) : !samples->ran_out) {
            return false;
        }
    }
    return true;
}

bool qf_time_rest(struct qf_samples *samples, const struct qf_study *study,
                  const struct qf_library *library, const struct qf_recipe *recipe,
                  const struct qf_executor *executor, size_t timed_ahead, struct qf_error *error)
{
    *samples = (struct qf_samples){0};
    bool sound = qf_study_remove_results(study, error);
    for (size_t i = 0; sound && i < library->count; i++) {
        sound = qf_library_check_point(library, i, error);
    }
    struct qf_unit_store store;
    struct qf_queue queue;
    qf_queue_init(&queue, library, recipe);
    bool done = sound && qf_unit_store_init(&store, study, library, recipe, error) &&
                time_in_turns(samples, &store, &queue, executor, timed_ahead, error);
    qf_queue_release(&queue);
    return done;
}

bool qf_time_on(struct qf_samples *samples, const struct qf_study *study,
                const struct qf_library *library, const struct qf_recipe *recipe,
                const struct qf_executor *executor, struct qf_error *error)
{
    return qf_time_rest(samples, study, library, recipe, executor, 0, error);
}

bool qf_time(struct qf_samples *samples, const struct qf_study *study,
             const struct qf_library *library, const struct qf_recipe *recipe, unsigned jobs,
             struct qf_error *error)
{
    struct qf_executor local;
    *samples = (struct qf_samples){0};
    return qf_executor_init(&local, NULL, jobs, &recipe->slurm, error) &&
           qf_time_on(samples, study, library, recipe, &local, error);
}

void qf_samples_release(struct qf_samples *samples)
{
    g_clear_pointer(&samples->units, g_free);
    g_clear_pointer(&samples->totals, g_free);
    g_clear_pointer(&samples->indices, g_free);
    g_clear_pointer(&samples->slices, g_free);
}
