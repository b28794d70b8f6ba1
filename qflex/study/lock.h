/*
 * Who may use a study's folder: one command that changes it, or any number that read it, or a crew.
 * A crew is the `warm --epoch` commands that work on one plan side by side. A lock is an open file,
 * so it ends with its process, however that ends. Each function says so if it has to wait.
 */
#ifndef QF_QFLEX_STUDY_LOCK_H
#define QF_QFLEX_STUDY_LOCK_H

#include "base/error.h"
#include "flexpoint/id.h"

/* Takes the file at `path` for this process alone. Messages call what it guards `name`. */
bool qf_lock(int *lock, const char *path, const char *name, struct qf_error *error);
/* `*lock` may be -1, and is so afterwards. */
void qf_unlock(int *lock);

bool qf_lock_study(int *lock, const char *folder, struct qf_error *error);

/* Gives -1 if the folder is no study's. */
int qf_lock_for_reading(const char *folder, const char *name);

struct qf_crew {
    struct qf_id work; /* all members have the same */
    int gate, roll;
    bool joined; /* others were at work, so the folder is set up and must stay as it is */
};

void qf_crew_init(struct qf_crew *crew, struct qf_id work);
void qf_crew_release(struct qf_crew *crew);

/* Joins the crew that is doing this work, or else takes the study alone. No one else enters yet. */
bool qf_crew_enter(struct qf_crew *crew, int *lock, const char *folder, struct qf_error *error);

/* The folder is set up: lets others join. */
bool qf_crew_admit(struct qf_crew *crew, int lock, const char *folder, struct qf_error *error);

#endif
