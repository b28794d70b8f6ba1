#include "qflex/study/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <sys/file.h>
#include <unistd.h>

#include "qflex/progress.h"

#define STUDY_LOCK ".lock"
/*
 * Whoever means to change the study passes this first. So no one can slip in while a crew's first
 * member turns its sole lock into a shared one, which flock does not promise to do in one step.
 */
#define GATE ".gate.lock"
/* Names the crew's work. Each member has a read lock on it, which others can see without taking. */
#define ROLL ".crew.lock"

enum { CREW_POLL_US = 100 * 1000 };

/* The folder may have come from elsewhere, with a pipe or a link where a lock should be. */
enum { LOCK_FLAGS = O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW };

static void say_waiting(const char *name)
{
    qf_say("waiting for another qflex to finish with %s", name);
}

static bool await_lock(int file, int kind, const char *name)
{
    if (flock(file, kind | LOCK_NB) == 0) {
        return true;
    }
    if (errno != EWOULDBLOCK) {
        return false;
    }
    say_waiting(name);
    return flock(file, kind) == 0;
}

static bool fail_to_lock(const char *path, struct qf_error *error)
{
    qf_fail(error, "cannot lock %s: %s", path, strerror(errno));
    return qf_hint(error, "choose a folder that you may write to, on a disk with free space");
}

static bool lock_as(int *lock, const char *path, int kind, const char *name, struct qf_error *error)
{
    *lock = open(path, O_RDWR | O_CREAT | LOCK_FLAGS, 0666);
    return (*lock >= 0 && await_lock(*lock, kind, name)) || fail_to_lock(path, error);
}

static bool lock_in(int *lock, const char *folder, const char *file, int kind,
                    struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, file, NULL);
    return lock_as(lock, path, kind, folder, error);
}

bool qf_lock(int *lock, const char *path, const char *name, struct qf_error *error)
{
    return lock_as(lock, path, LOCK_EX, name, error);
}

void qf_unlock(int *lock)
{
    if (*lock >= 0) {
        close(*lock);
    }
    *lock = -1;
}

bool qf_lock_study(int *lock, const char *folder, struct qf_error *error)
{
    int gate;
    bool locked = lock_in(&gate, folder, GATE, LOCK_EX, error) &&
                  lock_in(lock, folder, STUDY_LOCK, LOCK_EX, error);
    qf_unlock(&gate);
    return locked;
}

static int open_to_read(const char *folder, const char *file)
{
    g_autofree char *path = g_build_filename(folder, file, NULL);
    return open(path, O_RDONLY | LOCK_FLAGS);
}

static bool has_members(int roll)
{
    struct flock query = {.l_type = F_WRLCK};
    return roll >= 0 && fcntl(roll, F_OFD_GETLK, &query) == 0 && query.l_type != F_UNLCK;
}

int qf_lock_for_reading(const char *folder, const char *name)
{
    int lock = open_to_read(folder, STUDY_LOCK);
    if (lock < 0 || !await_lock(lock, LOCK_SH, name)) {
        return lock; /* where nothing can be locked, no study can be taken either */
    }
    int roll = open_to_read(folder, ROLL);
    if (has_members(roll)) {
        say_waiting(name);
    }
    while (has_members(roll)) {
        g_usleep(CREW_POLL_US);
    }
    qf_unlock(&roll);
    return lock;
}

void qf_crew_init(struct qf_crew *crew, struct qf_id work)
{
    *crew = (struct qf_crew){.work = work, .gate = -1, .roll = -1};
}

void qf_crew_release(struct qf_crew *crew)
{
    qf_unlock(&crew->gate);
    qf_unlock(&crew->roll);
}

bool qf_crew_enter(struct qf_crew *crew, int *lock, const char *folder, struct qf_error *error)
{
    if (!lock_in(&crew->gate, folder, GATE, LOCK_EX, error)) {
        return false;
    }
    struct qf_id theirs = {0};
    int roll = open_to_read(folder, ROLL);
    crew->joined = has_members(roll) && pread(roll, theirs.text, QF_ID_DIGITS, 0) == QF_ID_DIGITS &&
                   qf_id_equal(theirs, crew->work);
    qf_unlock(&roll);
    return lock_in(lock, folder, STUDY_LOCK, crew->joined ? LOCK_SH : LOCK_EX, error);
}

bool qf_crew_admit(struct qf_crew *crew, int lock, const char *folder, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, ROLL, NULL);
    crew->roll = open(path, O_RDWR | O_CREAT | LOCK_FLAGS, 0666);
    if (crew->roll < 0 || pwrite(crew->roll, crew->work.text, QF_ID_DIGITS, 0) != QF_ID_DIGITS ||
        fsync(crew->roll) != 0 ||
        fcntl(crew->roll, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK}) != 0 ||
        flock(lock, LOCK_SH) != 0) {
        return fail_to_lock(path, error);
    }
    qf_unlock(&crew->gate);
    return true;
}
