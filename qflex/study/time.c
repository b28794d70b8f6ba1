#include "qflex/study/time.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/host/child.h"
#include "qflex/progress.h"

static bool produce_part(const struct qf_unit_store *store, size_t first, size_t step, int progress,
                         struct qf_error *error)
{
    for (size_t i = first; i < store->library->count; i += step) {
        struct qf_unit unit;
        if (qf_unit_load(store, i, &unit)) {
            continue;
        }
        if (!qf_unit_produce(store, i, error)) {
            return false;
        }
        if (write(progress, ".", 1) != 1) {
            return qf_fail(error, "cannot report progress: %s", strerror(errno));
        }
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
                qf_unit_store_init(&store, &study, &library, &recipe, error) &&
                produce_part(&store, first, step, progress, error);
    qf_recipe_release(&recipe);
    qf_library_release(&library);
    qf_study_release(&study);
    return done;
}

static bool start_worker(struct qf_child *worker, const struct qf_unit_store *store, unsigned part,
                         unsigned parts, int progress, struct qf_error *error)
{
    g_autofree char *output = g_strconcat("--output=", store->study->folder, NULL);
    g_autofree char *share = g_strdup_printf("--part=%u/%u", part, parts);
    g_autofree char *library = g_canonicalize_filename(store->library->folder, NULL);
    /* Through /proc, a worker is this very build even if the program's file is replaced. */
    char *argv[] = {"/proc/self/exe", "time", library, output, share, NULL};
    return qf_child_start(worker, argv, NULL, &progress, 1, error);
}

static bool run_workers(const struct qf_unit_store *store, size_t missing, unsigned jobs,
                        struct qf_progress *progress, struct qf_error *error)
{
    int channel[2];
    if (pipe2(channel, O_CLOEXEC) != 0) {
        return qf_fail(error, "cannot open a channel to the workers: %s", strerror(errno));
    }
    struct qf_child *workers = g_new(struct qf_child, jobs);
    unsigned started = 0;
    bool sound = true;
    for (; sound && started < jobs; started++) {
        sound = start_worker(&workers[started], store, started, jobs, channel[1], error);
    }
    close(channel[1]);
    char byte;
    for (size_t done = 1; sound && read(channel[0], &byte, 1) == 1; done++) {
        qf_progress_update(progress, (double)done / (double)missing, "%zu of %zu points", done,
                           missing);
    }
    for (unsigned i = 0; i < started; i++) {
        g_autofree char *failure = sound ? qf_child_wait(&workers[i]) : NULL;
        if (failure) {
            qf_fail(error, "a timing worker %s", failure);
            sound = qf_hint(error, "the points timed so far are kept; run again to go on");
        }
        qf_child_stop(&workers[i]);
    }
    close(channel[0]);
    g_free(workers);
    return sound;
}

static void add_counters(struct qf_timing_counters *sum, const struct qf_timing_counters *more)
{
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        qf_counter_set(sum, i, qf_counter_get(sum, i) + qf_counter_get(more, i));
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
    g_autofree char *path = qf_library_point_path(store->library->folder, found->index);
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

static bool collect(struct qf_samples *samples, const struct qf_unit_store *store,
                    struct qf_error *error)
{
    struct shortfalls found = {0};
    for (size_t i = 0; i < samples->count; i++) {
        struct qf_unit unit;
        if (!qf_unit_load(store, i, &unit)) {
            qf_fail(error, "the unit of point %zu in %s is missing or damaged", i,
                    store->study->units);
            return qf_hint(error, "run again to time it again");
        }
        if (unit.ran_out && (found.count++ == 0 || unit.shortfall.cycle < found.soonest.cycle)) {
            found.index = i;
            found.soonest = unit.shortfall;
        }
        for (unsigned core = 0; core < samples->cores; core++) {
            samples->units[i * samples->cores + core] = unit.cores[core];
            add_counters(&samples->totals[i], &unit.cores[core].counts);
            add_counters(&samples->per_core[core], &unit.cores[core].counts);
        }
    }
    return found.count == 0 || report_shortfalls(samples, store, &found, error);
}

bool qf_time(struct qf_samples *samples, const struct qf_study *study,
             const struct qf_library *library, const struct qf_recipe *recipe, unsigned jobs,
             struct qf_error *error)
{
    *samples = (struct qf_samples){
        .count = library->count,
        .cores = qf_target_cores(&recipe->target),
        .units = g_new(struct qf_core_unit, library->count * qf_target_cores(&recipe->target)),
        .totals = g_new0(struct qf_timing_counters, library->count)};
    struct qf_unit_store store;
    struct qf_progress progress;
    qf_progress_start(&progress, "time");
    if (!qf_study_remove_results(study, error) ||
        !qf_unit_store_init(&store, study, library, recipe, error) ||
        !qf_folder_make(study->units, error) ||
        !qf_remove_matching(study->units, "*.partial-??????", error)) {
        return false;
    }
    size_t missing = 0;
    for (size_t i = 0; i < library->count; i++) {
        struct qf_unit unit;
        if (!qf_library_check_point(library, i, error)) {
            return false;
        }
        missing += !qf_unit_load(&store, i, &unit);
    }
    if ((missing > 0 &&
         !run_workers(&store, missing, (unsigned)MIN(jobs, missing), &progress, error)) ||
        !collect(samples, &store, error)) {
        return false;
    }
    qf_progress_finish(&progress,
                       missing < library->count ? "%zu points timed, %zu kept" : "%zu points timed",
                       missing, library->count - missing);
    return true;
}

void qf_samples_release(struct qf_samples *samples)
{
    g_clear_pointer(&samples->units, g_free);
    g_clear_pointer(&samples->totals, g_free);
}
