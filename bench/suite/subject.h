/* The studies that are measured. Their checkpoints stay from one run of the benchmark to the next.
 */
#ifndef QF_BENCH_SUITE_SUBJECT_H
#define QF_BENCH_SUITE_SUBJECT_H

#include "bench/suite/process.h"
#include "bench/suite/suite.h"
#include "qflex/qemu/guest.h"
#include "qflex/study/folder.h"

/* The slowest to make come first. */
enum subject_id { POSTGRES, PAGERANK_64, WEB_16, PAGERANK, QUICKSTART, SUBJECTS };

const char *subject_name(enum subject_id id);

/* The paths of its study. The caller releases them. */
void subject_study(struct qf_study *study, const struct bench *bench, enum subject_id id);

/* Runs qflex with `words`, a command and its options, on the subject's recipe and on `folder`. */
bool subject_run(struct cost *cost, const struct bench *bench, enum subject_id id,
                 const char *folder, const char **words, struct qf_error *error);

/* Fetches its guest's packages and builds its image, unless the cache has them. */
bool subject_fetch(enum subject_id id, struct qf_error *error);

/* Removes all that a study has made since its checkpoint. */
bool study_forget(const struct qf_study *study, struct qf_error *error);

/*
 * Gives a checkpoint to each subject in `booted`, and to each in `warmed` also a library that this
 * very build of the plugin wrote. Both have a bit for each subject. It uses all the host's cores.
 */
bool subjects_make(const struct bench *bench, unsigned booted, unsigned warmed,
                   struct qf_error *error);

/* Notes that the study's library is of this build, for subjects_make. */
bool study_stamp(const struct qf_study *study, struct qf_error *error);

/* A subject that is warmed. */
struct subject {
    struct qf_study study;
    struct qf_recipe recipe;
    struct qf_library library;
    /* Warms such a library again, into scratch: every structure all the time, on one thread. */
    struct qf_launch launch;
    uint64_t threshold; /* in rounds */
};

/* Release `subject` whether or not this succeeds. */
bool subject_open(struct subject *subject, const struct bench *bench, enum subject_id id,
                  struct qf_error *error);
void subject_release(struct subject *subject);

#endif
