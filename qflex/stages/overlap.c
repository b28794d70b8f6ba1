#include "qflex/stages/overlap.h"

#include <sys/resource.h>

#include "base/file.h"
#include "qflex/host/memory.h"
#include "qflex/progress.h"
#include "qflex/stages/epoch.h"
#include "qflex/stages/needs.h"
#include "qflex/study/unit.h"

enum {
    POLL_US = 20 * 1000,
    /* Warming is the longer path, and may have a thread of its own to run on the free core. */
    TIMING_NICENESS = 10,
};

/* The points that a helper may time: those that are sure to be needed, and have no unit. */
struct backlog {
    struct qf_library library;
    struct qf_unit_store store;
    GArray *numbers; /* of size_t, rising */
};

/* Release `self` whether or not this succeeds, and do not move it. */
static bool backlog_init(struct backlog *self, const struct qf_layout *layout, struct qf_part part,
                         struct qf_error *error)
{
    *self = (struct backlog){.library = qf_order_library(layout),
                             .numbers = g_array_new(false, false, sizeof(size_t))};
    if (!qf_unit_store_init(&self->store, layout->study, &self->library, layout->recipe, error)) {
        return false;
    }
    struct qf_queue queue;
    qf_queue_init(&queue, &self->library, layout->recipe);
    size_t count = qf_first_turns(layout->recipe, self->library.count).end;
    bool *is_ours = g_new0(bool, self->library.count);
    for (size_t turn = 0; turn < count; turn++) {
        is_ours[queue.indices[turn]] = qf_queue_task_of(&queue, turn, part.step) == part.first;
    }
    qf_queue_release(&queue);
    for (size_t number = 0; number < self->library.count; number++) {
        struct qf_unit unit;
        if (is_ours[number] && !qf_unit_load(&self->store, number, &unit)) {
            g_array_append_val(self->numbers, number);
        }
    }
    g_free(is_ours);
    return true;
}

static void backlog_release(struct backlog *self)
{
    g_array_unref(self->numbers);
    g_free(self->library.checksums);
}

static bool count_untimed(size_t *untimed, const struct qf_layout *layout, struct qf_error *error)
{
    struct backlog backlog;
    bool counted = backlog_init(&backlog, layout, (struct qf_part){0, 1}, error);
    *untimed = backlog.numbers->len;
    backlog_release(&backlog);
    return counted;
}

static bool lacks_requests(const struct qf_layout *layout)
{
    struct qf_population population;
    g_autofree char *requests =
        qf_epoch_population(&population, layout) ? qf_requests_recall(&population) : NULL;
    return qf_workload_has_requests(&layout->recipe->workload) && !requests;
}

/* Memory is judged before any guest has started, so theirs is set aside. */
static size_t count_spare_slots(const struct qf_layout *layout, const struct qf_executor *executor)
{
    size_t busy = 0;
    for (uint64_t epoch = 0; epoch < layout->epochs; epoch++) {
        busy += !qf_epoch_is_finished(layout, epoch);
    }
    size_t slots = qf_executor_is_local(executor) ? qf_executor_slots(executor, 0) : 0;
    if (busy == 0 || busy >= slots) {
        return 0;
    }
    uint64_t window = layout->extent.window_cycles, available = qf_memory_available_bytes("/");
    uint64_t guests =
        (busy + lacks_requests(layout)) * qf_warm_memory_bytes(layout->recipe, window);
    uint64_t fitting =
        (available - MIN(guests, available)) / qf_time_memory_bytes(layout->recipe, window);
    return MIN(slots - busy, fitting);
}

static bool start_helpers(struct qf_overlap *self, size_t count, const struct qf_order *order,
                          struct qf_error *error)
{
    const struct qf_study *study = self->layout->study;
    struct qf_id id;
    if (!qf_order_write(&id, order, self->layout->recipe, study, error) ||
        (self->untimed > 0 && !qf_folder_make(study->units, error))) {
        return false;
    }
    g_auto(GStrv) arguments =
        qf_order_arguments(self->untimed > 0 ? "follow" : "requests", id, study, NULL);
    self->helpers = g_new(struct qf_child, count);
    bool started = true;
    for (size_t task = 0; started && task < count; task++) {
        started = qf_task_start(&self->helpers[self->helper_count++], NULL, arguments, task, count,
                                error);
    }
    return started;
}

bool qf_overlap_start(struct qf_overlap *overlap, const struct qf_layout *layout,
                      const struct qf_order *order, bool times, const struct qf_executor *executor,
                      struct qf_error *error)
{
    *overlap = (struct qf_overlap){.layout = layout};
    size_t slots = count_spare_slots(layout, executor);
    if (slots > 0 && times && !count_untimed(&overlap->untimed, layout, error)) {
        return false;
    }
    size_t count = MIN(slots, MAX(overlap->untimed, (size_t)lacks_requests(layout)));
    return count == 0 || start_helpers(overlap, count, order, error);
}

size_t qf_overlap_stop(struct qf_overlap *overlap)
{
    for (size_t i = 0; i < overlap->helper_count; i++) {
        qf_child_stop(&overlap->helpers[i]);
    }
    g_free(overlap->helpers);
    if (overlap->helper_count == 0) {
        return 0;
    }
    struct qf_error ignored; /* the next stage, or the next command, meets the same */
    size_t left;
    qf_study_remove_partials(overlap->layout->study, &ignored);
    if (!count_untimed(&left, overlap->layout, &ignored) || left >= overlap->untimed) {
        return 0;
    }
    qf_say("time: %zu of the points were timed beside warming", overlap->untimed - left);
    return overlap->untimed - left;
}

static bool find_threshold(uint64_t *cycles, const void *layout)
{
    struct qf_population population;
    bool is_known = qf_epoch_population(&population, layout);
    *cycles = population.threshold_cycles;
    return is_known;
}

bool qf_overlap_count_requests(const struct qf_layout *layout, const struct qf_qemu *qemu,
                               struct qf_error *error)
{
    struct qf_population population;
    qf_epoch_population(&population, layout);
    population.source.qemu = qemu;
    return !lacks_requests(layout) ||
           qf_requests_measure_ahead(&population, find_threshold, layout, error);
}

/* The unit is sealed with the file's own checksum, so it is of use only if the list has the same.
 */
static bool time_point(struct backlog *backlog, size_t number, struct qf_error *error)
{
    struct qf_library *library = &backlog->library;
    g_autofree char *path = qf_library_path(library, number);
    struct qf_origin origin;
    return qf_point_read_origin(&origin, &library->checksums[number], path, error) &&
           ((qf_id_equal(origin.library, library->id) &&
             origin.index == library->places[number].index) ||
            qf_fail(error, "%s is not the point that belongs there", path)) &&
           qf_unit_produce(&backlog->store, number, error);
}

/* Each epoch writes its points in order, so only the first that it lacks is looked for. */
static bool find_written(unsigned *at, const GArray *numbers, const struct qf_layout *layout)
{
    uint64_t awaited_epoch = UINT64_MAX;
    for (*at = 0; *at < numbers->len; ++*at) {
        size_t number = g_array_index(numbers, size_t, *at);
        uint64_t epoch = layout->places[number].epoch;
        if (epoch != awaited_epoch && qf_layout_has_point(layout, number)) {
            return true;
        }
        awaited_epoch = epoch;
    }
    return false;
}

bool qf_overlap_time(const struct qf_layout *layout, struct qf_part part, struct qf_error *error)
{
    /* A refusal only costs speed. */
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + TIMING_NICENESS);
    qf_unit_keep_heap();
    struct backlog backlog;
    bool sound = backlog_init(&backlog, layout, part, error);
    backlog.library.checksums = g_new0(uint64_t, backlog.library.count);
    while (sound && backlog.numbers->len > 0) {
        unsigned at;
        if (find_written(&at, backlog.numbers, layout)) {
            sound = time_point(&backlog, g_array_index(backlog.numbers, size_t, at), error);
            g_array_remove_index(backlog.numbers, at);
        } else {
            g_usleep(POLL_US);
        }
    }
    backlog_release(&backlog);
    return sound;
}
