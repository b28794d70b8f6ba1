#include "qflex/stages/chain.h"

#include "base/file.h"
#include "qflex/stages/forward.h"
#include "qflex/stages/needs.h"
#include "qflex/stages/order.h"
#include "qflex/stages/watch.h"

enum stage { FORWARD, WARM, LIST, TIME, STAGES };

static const char *const stage_names[STAGES] = {"forward", "warm", "list", "time"};

struct chain {
    const struct qf_study *study;
    const struct qf_recipe *recipe;
    const struct qf_executor *executor;
    const char *library;
    struct qf_order order;
    struct qf_watch watches[STAGES]; /* a stage that has no tasks is left out */
    uint64_t memory_bytes[STAGES];
    size_t shown, had_units, timed_ahead;
};

static char *checkpoint_path(const struct qf_study *study, uint64_t epoch)
{
    return qf_study_epoch_path(study, epoch, QF_EPOCH_CHECKPOINT);
}

static char *point_path(const struct qf_study *study, uint64_t number)
{
    return qf_library_point_path(study->library, number);
}

static struct qf_watch *add_stage(struct chain *chain, enum stage stage, size_t tasks,
                                  uint64_t memory_bytes)
{
    static qf_watched_path *const paths[STAGES] = {checkpoint_path, point_path, NULL, qf_unit_path};
    struct qf_watch *watch = &chain->watches[stage];
    *watch = (struct qf_watch){.study = chain->study,
                               .path_of = paths[stage],
                               .stage = stage_names[stage],
                               .noun = stage == FORWARD ? "checkpoints" : "points"};
    qf_watch_init(watch, tasks);
    chain->memory_bytes[stage] = memory_bytes;
    return watch;
}

static void add_forward(struct chain *chain, const struct qf_layout *layout)
{
    struct qf_watch *watch = NULL;
    for (uint64_t epoch = 1; epoch < layout->epochs; epoch++) {
        if (!qf_forward_has_reached(layout, epoch)) {
            watch = watch ? watch
                          : add_stage(chain, FORWARD, 1, qf_forward_memory_bytes(chain->recipe));
            qf_watch_await(watch, 0, epoch);
        }
    }
}

static void add_warming(struct chain *chain, const struct qf_layout *layout)
{
    struct qf_watch *watch =
        add_stage(chain, WARM, layout->epochs,
                  qf_warm_memory_bytes(chain->recipe, layout->extent.window_cycles));
    for (size_t number = 0; number < layout->extent.points; number++) {
        if (!qf_layout_has_point(layout, number)) {
            qf_watch_await(watch, layout->places[number].epoch, number);
        }
    }
    add_stage(chain, LIST, 1, qf_list_memory_bytes());
}

/* Stale units are removed, so that a unit's file shows that its point has been timed. */
static bool find_untimed(GArray *untimed, const struct chain *chain,
                         const struct qf_unit_store *store, const struct qf_queue *queue,
                         struct qf_error *error)
{
    if (!qf_folder_make(chain->study->units, error)) {
        return false;
    }
    for (size_t turn = chain->order.turns.first; turn < chain->order.turns.end; turn++) {
        struct qf_unit unit;
        size_t index = queue->indices[turn];
        if (!qf_unit_load(store, index, &unit)) {
            g_autofree char *path = qf_unit_path(chain->study, qf_unit_name(store->library, index));
            g_array_append_val(untimed, turn);
            if (!qf_path_remove(path, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool add_timing(struct chain *chain, const struct qf_unit_store *store,
                       struct qf_error *error)
{
    const struct qf_library *library = store->library;
    g_autoptr(GArray) untimed = g_array_new(false, false, sizeof(size_t));
    struct qf_queue queue;
    qf_queue_init(&queue, library, chain->recipe);
    bool found = find_untimed(untimed, chain, store, &queue, error);
    size_t tasks = qf_executor_timing_tasks(chain->executor, MAX(untimed->len, 1));
    struct qf_watch *watch =
        add_stage(chain, TIME, tasks, qf_time_memory_bytes(chain->recipe, library->window_cycles));
    for (unsigned i = 0; i < untimed->len; i++) {
        size_t turn = g_array_index(untimed, size_t, i);
        qf_watch_await(watch, qf_queue_task_of(&queue, turn, tasks),
                       qf_unit_name(library, queue.indices[turn]));
    }
    chain->had_units = chain->order.turns.end - chain->order.turns.first - untimed->len;
    qf_queue_release(&queue);
    return found;
}

static void say_finished(struct chain *chain, enum stage stage)
{
    struct qf_watch *watch = &chain->watches[stage];
    const char *plural = watch->tasks == 1 ? "" : "s";
    if (stage == TIME && watch->tasks > 0) {
        size_t ahead = MIN(chain->timed_ahead, chain->had_units), kept = chain->had_units - ahead;
        qf_progress_finish(&watch->progress,
                           kept ? "%zu points timed, %zu kept" : "%zu points timed",
                           watch->files + ahead, kept);
    } else if (stage == WARM && watch->files > 0) {
        qf_progress_finish(&watch->progress, "%zu points, in %zu epoch%s", watch->files,
                           watch->tasks, plural);
    } else if (stage == FORWARD && watch->files > 0) {
        qf_progress_finish(&watch->progress, "%zu checkpoint%s", watch->files,
                           watch->files == 1 ? "" : "s");
    }
}

/* The last stage's end is told only once its tasks have succeeded. */
static void tick(void *context)
{
    struct chain *chain = context;
    while (qf_watch_look(&chain->watches[chain->shown]) && chain->shown < TIME) {
        say_finished(chain, chain->shown++);
    }
}

static void finish(struct chain *chain)
{
    for (; chain->shown < STAGES; chain->shown++) {
        qf_watch_look(&chain->watches[chain->shown]);
        say_finished(chain, chain->shown);
    }
}

static bool execute(struct chain *chain, struct qf_error *error)
{
    struct qf_id order;
    if (!qf_order_write(&order, &chain->order, chain->recipe, chain->study, error)) {
        return false;
    }
    struct qf_batch batches[STAGES];
    struct qf_work work = {
        .folder = chain->study->folder, .batches = batches, .tick = tick, .context = chain};
    for (enum stage stage = 0; stage < STAGES; stage++) {
        if (chain->watches[stage].tasks > 0) {
            batches[work.batch_count++] =
                (struct qf_batch){stage_names[stage],
                                  qf_order_arguments(stage_names[stage], order, chain->study,
                                                     stage == TIME ? chain->library : NULL),
                                  chain->watches[stage].tasks, chain->memory_bytes[stage]};
        }
    }
    tick(chain);
    bool done = qf_execute(chain->executor, &work, error);
    for (size_t i = 0; i < work.batch_count; i++) {
        g_strfreev(batches[i].arguments);
    }
    struct qf_error ignored; /* the next command tries again */
    qf_study_remove_partials(chain->study, &ignored);
    return done;
}

static bool conclude(struct chain *chain, bool done)
{
    if (done) {
        finish(chain);
    }
    for (enum stage stage = 0; stage < STAGES; stage++) {
        qf_watch_release(&chain->watches[stage]);
    }
    return done;
}

bool qf_chain_warm(const struct qf_layout *layout, struct qf_chain_options options,
                   const struct qf_executor *executor, struct qf_error *error)
{
    struct chain chain = {.study = layout->study,
                          .recipe = layout->recipe,
                          .executor = executor,
                          .library = layout->study->library,
                          .order = qf_order_of(layout, options.must_be_warm)};
    const struct qf_library to_come = qf_order_library(layout);
    struct qf_unit_store store;
    add_forward(&chain, layout);
    add_warming(&chain, layout);
    return conclude(&chain, (!options.times || (qf_unit_store_init(&store, chain.study, &to_come,
                                                                   chain.recipe, error) &&
                                                add_timing(&chain, &store, error))) &&
                                execute(&chain, error));
}

bool qf_chain_time(const struct qf_unit_store *store, struct qf_turns turns, size_t timed_ahead,
                   const struct qf_executor *executor, struct qf_error *error)
{
    struct chain chain = {.study = store->study,
                          .recipe = store->recipe,
                          .executor = executor,
                          .library = store->library->folder,
                          .order = {.library = store->library->id, .turns = turns},
                          .timed_ahead = timed_ahead};
    return conclude(&chain, add_timing(&chain, store, error) &&
                                (chain.watches[TIME].files == 0 || execute(&chain, error)));
}
