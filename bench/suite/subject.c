#include "bench/suite/subject.h"

#include <unistd.h>

#include "base/file.h"
#include "qflex/host/paths.h"
#include "qflex/progress.h"
#include "qflex/study/warm.h"

#define STAMP "plugin.id"

enum { MOST_SETTINGS = 8, POLL_MICROSECONDS = 100 * 1000 };

static const struct {
    const char *name, *recipe;
    const char *settings[MOST_SETTINGS];
} subjects[] = {
    [POSTGRES] = {"postgres", "recipes/postgres.yaml", {NULL}},
    /* The same graph, and memory bandwidth for each core. An iteration then takes 0.96 ms. */
    [PAGERANK_64] = {"pagerank-64",
                     "recipes/pagerank.yaml",
                     {"target.mesh=8x8", "target.memory.controllers=16", "sampling.round=2k",
                      "sampling.threshold=2ms", "sampling.population=0.9ms",
                      "sampling.initial_size=3"}},
    /* With the pace of recipes/web.yaml, it needs no pilot. */
    [WEB_16] = {"web-16", "recipes/web-16.yaml", {"sampling.ipc=0.75"}},
    [PAGERANK] = {"pagerank", "recipes/pagerank.yaml", {NULL}},
    [QUICKSTART] = {"quickstart", "recipes/quickstart.yaml", {NULL}},
};

const char *subject_name(enum subject_id id)
{
    return subjects[id].name;
}

void subject_study(struct qf_study *study, const struct bench *bench, enum subject_id id)
{
    g_autofree char *folder = g_build_filename(bench->folder, "studies", subjects[id].name, NULL);
    qf_study_init(study, folder);
}

static char **command_line(const struct bench *bench, enum subject_id id, const char *folder,
                           const char **words)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, bench->qflex);
    g_strv_builder_addv(builder, words);
    g_strv_builder_add_many(builder, subjects[id].recipe, "-o", folder, NULL);
    for (const char *const *setting = subjects[id].settings; *setting; setting++) {
        g_strv_builder_add_many(builder, "--set", *setting, NULL);
    }
    return g_strv_builder_end(builder);
}

bool subject_run(struct cost *cost, const struct bench *bench, enum subject_id id,
                 const char *folder, const char **words, struct qf_error *error)
{
    g_auto(GStrv) argv = command_line(bench, id, folder, words);
    return process_run(cost, NULL, (const char **)argv, error);
}

static bool load_recipe(struct qf_recipe *recipe, enum subject_id id, struct qf_error *error)
{
    return qf_recipe_load(recipe, subjects[id].recipe, (char **)subjects[id].settings, error);
}

bool subject_fetch(enum subject_id id, struct qf_error *error)
{
    struct qf_recipe recipe;
    struct qf_image image = {0};
    bool fetched = load_recipe(&recipe, id, error) && qf_image_get(&image, &recipe.workload, error);
    qf_image_release(&image);
    qf_recipe_release(&recipe);
    return fetched;
}

bool study_forget(const struct qf_study *study, struct qf_error *error)
{
    g_autofree char *decisions = qf_study_path(study, QF_STUDY_DECISIONS);
    return qf_path_remove(study->library, error) && qf_path_remove(study->units, error) &&
           qf_path_remove(decisions, error);
}

static bool plugin_id(struct qf_id *id, struct qf_error *error)
{
    g_autofree char *path = qf_path_in_prefix(QF_PLUGIN);
    g_autoptr(GBytes) plugin = qf_file_read(path, SIZE_MAX / 2, error);
    if (plugin) {
        *id = qf_id_of(g_bytes_get_data(plugin, NULL), g_bytes_get_size(plugin));
    }
    return plugin != NULL;
}

bool study_stamp(const struct qf_study *study, struct qf_error *error)
{
    struct qf_id id;
    g_autofree char *path = qf_study_path(study, STAMP);
    return plugin_id(&id, error) && qf_file_write(path, id.text, QF_ID_DIGITS, error);
}

/* qflex would keep another build's points, whose size and cost of loading are not this build's. */
static bool forget_if_stale(const struct qf_study *study, struct qf_error *error)
{
    struct qf_id id;
    g_autofree char *path = qf_study_path(study, STAMP), *stamp = NULL;
    g_file_get_contents(path, &stamp, NULL, NULL);
    return plugin_id(&id, error) && (g_strcmp0(stamp, id.text) == 0 ||
                                     (qf_path_remove(path, error) && study_forget(study, error)));
}

struct making {
    struct qf_study study;
    struct qf_child child;
    bool warms;
};

static bool start_making(struct making *making, const struct bench *bench, enum subject_id id,
                         struct qf_error *error)
{
    const char *command = making->warms ? "warm" : "prepare";
    g_auto(GStrv) argv = command_line(bench, id, making->study.folder, WORDS(command, "-j", "1"));
    qf_say("bench: qflex %s, for %s", command, making->study.folder);
    return forget_if_stale(&making->study, error) &&
           qf_child_start(&making->child, argv, NULL, NULL, 0, error);
}

static bool poll_making(struct making *making, unsigned *running, struct qf_error *error)
{
    int status;
    if (making->child.pid == 0 || !qf_child_poll(&making->child, &status)) {
        return true;
    }
    --*running;
    if (status != 0) {
        g_autofree char *tail = qf_log_tail(making->child.log, 8);
        return qf_fail(error, "cannot make %s:%s", making->study.folder, tail);
    }
    return !making->warms || study_stamp(&making->study, error);
}

bool subjects_make(const struct bench *bench, unsigned booted, unsigned warmed,
                   struct qf_error *error)
{
    struct making makings[SUBJECTS];
    for (unsigned id = 0; id < SUBJECTS; id++) {
        makings[id] = (struct making){.child.log = -1, .warms = warmed >> id & 1};
        subject_study(&makings[id].study, bench, id);
    }
    unsigned waiting = booted | warmed, running = 0;
    bool sound = true;
    while (sound && (waiting || running)) {
        for (unsigned id = 0; sound && id < SUBJECTS; id++) {
            if (waiting >> id & 1 && running < g_get_num_processors()) {
                waiting &= ~(1U << id);
                running++;
                sound = start_making(&makings[id], bench, id, error);
            }
            sound = sound && poll_making(&makings[id], &running, error);
        }
        g_usleep(POLL_MICROSECONDS);
    }
    for (unsigned id = 0; id < SUBJECTS; id++) {
        qf_child_stop(&makings[id].child);
        qf_study_release(&makings[id].study);
    }
    return sound;
}

bool subject_open(struct subject *subject, const struct bench *bench, enum subject_id id,
                  struct qf_error *error)
{
    *subject = (struct subject){.launch = {.qemu = &bench->qemu, .state = -1}};
    subject_study(&subject->study, bench, id);
    const struct qf_library *library = &subject->library;
    struct qf_job *job = &subject->launch.job;
    struct qf_checkpoint checkpoint = {0};
    g_autofree char *scratch = bench_scratch(bench, "points", error);
    bool opened =
        scratch && load_recipe(&subject->recipe, id, error) &&
        qf_library_read(&subject->library, subject->study.library, error) &&
        qf_warm_job(job, &subject->recipe, library->checkpoint,
                    (struct qf_library_size){library->base_count, library->window_cycles}, scratch,
                    error) &&
        qf_checkpoint_read(&checkpoint, &subject->launch.state, subject->study.checkpoint, error);
    qf_checkpoint_release(&checkpoint);
    if (opened) {
        subject->threshold = library->threshold_cycles / job->schedule.round_cycles;
        job->points.span = 0;
        job->points.span_covers_threshold = job->has_spare_core = false;
    }
    return opened;
}

void subject_release(struct subject *subject)
{
    if (subject->launch.state >= 0) {
        close(subject->launch.state);
    }
    qf_library_release(&subject->library);
    qf_recipe_release(&subject->recipe);
    qf_study_release(&subject->study);
}
