/* Holds a process at a chosen file event, or fills the disk there. See shim.h. */
#undef _FORTIFY_SOURCE /* which would define open itself */
#include "tests/qflex/shim/shim.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value ? value : "";
}

static long nth(void)
{
    return strtol(setting(SHIM_NTH), NULL, 10);
}

static long count_event(void)
{
    int file = openat(AT_FDCWD, setting(SHIM_COUNT), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (file < 0 || write(file, ".", 1) != 1) {
        abort();
    }
    long count = lseek(file, 0, SEEK_CUR);
    close(file);
    return count;
}

static void hold(const char *link)
{
    char id[16];
    struct stat status;
    snprintf(id, sizeof id, "%d", getpid());
    if (symlink(id, link) != 0) {
        abort();
    }
    while (lstat(link, &status) == 0) {
        usleep(10000);
    }
}

static void notice(const char *verb, const char *path)
{
    int saved = errno;
    char event[PATH_MAX + 16];
    snprintf(event, sizeof event, "%s %s", verb, path);
    if (fnmatch(setting(SHIM_EVENT), event, 0) == 0 && count_event() == nth() &&
        setting(SHIM_HOLD)[0]) {
        hold(setting(SHIM_HOLD));
    }
    errno = saved;
}

static bool has_no_space(const char *path)
{
    const char *folder = setting(SHIM_FULL);
    struct stat count;
    return folder[0] && strncmp(path, folder, strlen(folder)) == 0 &&
           stat(setting(SHIM_COUNT), &count) == 0 && count.st_size >= nth();
}

/*
 * The writes of stdio cannot be intercepted, so a file with no space is made, but its descriptor is
 * one of /dev/full. Locks are opened with neither of the two flags, and need no space.
 */
static int open_file(const char *path, int flags, va_list rest)
{
    mode_t mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
    if (!(flags & (O_EXCL | O_TRUNC))) {
        return openat(AT_FDCWD, path, flags, mode);
    }
    char target[PATH_MAX];
    bool is_inherited = strncmp(path, "/dev/fd/", strlen("/dev/fd/")) == 0;
    notice("create", is_inherited && realpath(path, target) ? target : path);
    int file = openat(AT_FDCWD, path, flags, mode);
    if (file < 0 || !has_no_space(path)) {
        return file;
    }
    close(file);
    return openat(AT_FDCWD, "/dev/full", flags & (O_ACCMODE | O_CLOEXEC));
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
EXPORTED int open(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    int file = open_file(path, flags, rest);
    va_end(rest);
    return file;
}

EXPORTED int open64(const char *path, int flags, ...) __attribute__((alias("open")));

EXPORTED int rename(const char *from, const char *to)
{
    notice("rename", to);
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

EXPORTED int unlink(const char *path)
{
    notice("remove", path);
    return unlinkat(AT_FDCWD, path, 0);
}

EXPORTED int remove(const char *path)
{
    int status = unlink(path);
    return status != 0 && errno == EISDIR ? rmdir(path) : status;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
