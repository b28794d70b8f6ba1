/*
 * A study's folder. Each file in it is written by an atomic rename, and each stage's output says
 * what it was made from, so a command goes on from what is there and never mixes old with new.
 */
#ifndef QF_QFLEX_STUDY_FOLDER_H
#define QF_QFLEX_STUDY_FOLDER_H

#include "qflex/study/lock.h"
#include "qflex/study/recipe.h"

/* Folders in a study's. */
#define QF_STUDY_DECISIONS "decisions"
#define QF_STUDY_EPOCHS "epochs"
#define QF_STUDY_SPARE "spare" /* points of the library that its present size leaves out */
#define QF_STUDY_REFERENCE "reference"
#define QF_STUDY_CLOSED_REFERENCE "reference-closed-loop"
#define QF_STUDY_FIXED_WORK "fixed-work"

/* Files in it: the calibration of its recipe, and that one's curve. */
#define QF_STUDY_CALIBRATION "calibration.json"
#define QF_STUDY_CURVE "calibration.csv"

/* For a workload with requests: the load that was chosen, and two distributions. */
#define QF_STUDY_TUNING "tuning.json"
#define QF_STUDY_LATENCIES "request-latencies.csv"
#define QF_STUDY_SERVICE_TIMES "service-times.csv"

struct qf_study {
    /* Paths. */
    char *folder, *recipe, *checkpoint, *library, *units, *samples, *results, *boot_log, *warm_log;
    int lock;
    char *tuned_checkpoint;
};

/* The paths alone. */
void qf_study_init(struct qf_study *study, const char *folder);
void qf_study_release(struct qf_study *study);

/*
 * Makes the folder and takes it for this process, waiting for any other that has it. Writes the
 * recipe, and removes results that came from another. Refuses to overwrite what is not a study's.
 * `library` is the folder of the library that is to be timed, or NULL if the study makes its own.
 */
bool qf_study_take(struct qf_study *study, const struct qf_recipe *recipe, const char *library,
                   struct qf_error *error);

/* The same for a member of a crew. One that joins others changes nothing. */
bool qf_study_take_in_crew(struct qf_study *study, const struct qf_recipe *recipe,
                           struct qf_crew *crew, struct qf_error *error);

/* Whether a release from before QF_OLDER_DEFAULTS changed began the study. */
bool qf_study_is_older(const struct qf_study *study);

/* Likewise for QF_STEPPED_DEFAULTS. Ask that first, since its defaults include these. */
bool qf_study_predates_engines(const struct qf_study *study);

/* Removes the unfinished files of processes that were killed. None may be running. */
bool qf_study_remove_partials(const struct qf_study *study, struct qf_error *error);

/* For a study that is taken: writes the recipe, and removes results that came from another. */
bool qf_study_set_recipe(const struct qf_study *study, const struct qf_recipe *recipe,
                         struct qf_error *error);

/* For a stage that is about to replace what the results came from. The report goes first. */
bool qf_study_remove_results(const struct qf_study *study, struct qf_error *error);

/* The same, with the calibration and the references' results: for another recipe or guest. */
bool qf_study_remove_findings(const struct qf_study *study, struct qf_error *error);

/* The path of the checkpoint that the recipe's library starts from: the tuned one, or the ready. */
const char *qf_study_start(const struct qf_study *study, const struct qf_recipe *recipe);

/* A file or folder in the study's. The caller frees it. */
char *qf_study_path(const struct qf_study *study, const char *name);

/* A file or folder of one epoch, such as QF_EPOCH_CHECKPOINT. The caller frees it. */
char *qf_study_epoch_path(const struct qf_study *study, uint64_t epoch, const char *name);
#define QF_EPOCH_CHECKPOINT "start.checkpoint" /* but for epoch 0, which has the study's own */

/*
 * Keeps other commands from changing the study that `library` lies in, if it lies in one, until the
 * caller closes the result. That is -1 if there is nothing to lock. A command must not call it for
 * a study that it takes.
 */
int qf_library_hold(const char *library);

/* The study's folder, if `library` is that of a study or of one of its epochs. The caller frees it.
 */
char *qf_study_folder_of(const char *library);

bool qf_is_same_folder(const char *a, const char *b);

/* Removes the files in `folder` whose names match a glob pattern. */
bool qf_remove_matching(const char *folder, const char *pattern, struct qf_error *error);

/* The library that `path` means: its own library/ if it is a study's folder. The caller frees it.
 */
char *qf_library_folder_of(const char *path);

/* The same, but first waits for a command that is at work in a study with no library yet. */
char *qf_library_await(const char *path);

#endif
