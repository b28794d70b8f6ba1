/* Fetches Debian's QEMU into the cache, for a machine that has no fit one. It needs no root. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "qflex/host/paths.h"
#include "qflex/host/program.h"
#include "qflex/host/qemu-find.h"
#include "qflex/progress.h"
#include "qflex/study/lock.h"

#define OWN_QEMU "set QFLEX_QEMU to a qemu-system-aarch64 of version 10"

/* Where this release of Debian has version 10. */
static const char *suite(void)
{
    g_autofree char *release = g_get_os_info(G_OS_INFO_KEY_VERSION_CODENAME);
    return g_strcmp0(release, "trixie") == 0 ? "trixie" : "bookworm-backports";
}

static bool unpack(const char *folder, struct qf_error *error)
{
    g_autofree char *script = qf_path_in_prefix("share/qflex/scripts/fetch-packages");
    g_autofree char *state = qf_path_in_cache("apt");
    g_autofree char *program = g_build_filename(folder, QF_QEMU_IN_FOLDER, NULL);
    const char *command[] = {script, "--unpack", state, suite(), folder, "qemu-system-arm", NULL};
    g_auto(QfProgramResult) result = {0};
    return qf_path_remove(folder, error) && qf_program_run(command, NULL, &result, error) &&
           (result.status == 0 || qf_fail(error, "%s", result.messages)) &&
           qf_qemu_check(program, error);
}

/* What the cache holds may suit another host that shares it, so only a fit QEMU replaces it. */
static bool fetch(struct qf_error *error)
{
    g_autofree char *folder = qf_path_in_cache(QF_QEMU_FOLDER);
    g_autofree char *fresh = g_strconcat(folder, ".new", NULL);
    if (strpbrk(folder, ":;")) { /* the loader would part the path of its libraries there */
        qf_reject(error, "QEMU cannot run from %s, since that has a colon or a semicolon", folder);
        return qf_hint(error, "set QFLEX_CACHE to a path without one, or " OWN_QEMU);
    }
    qf_say("fetching QEMU 10 from Debian's %s into %s", suite(), folder);
    if (!unpack(fresh, error)) {
        struct qf_error ignored;
        qf_path_remove(fresh, &ignored);
        return qf_hint(error, "check that 'apt-get update' works here, and see 'qflex doctor'; "
                              "or " OWN_QEMU);
    }
    return qf_path_remove(folder, error) &&
           (rename(fresh, folder) == 0 ||
            qf_fail(error, "cannot rename %s: %s", fresh, strerror(errno)));
}

static bool take_turn(int *lock, struct qf_error *error)
{
    g_autofree char *cache = qf_path_in_cache("");
    g_autofree char *path = qf_path_in_cache(QF_QEMU_FOLDER ".lock");
    return (qf_folder_make(cache, error) && qf_lock(lock, path, "fetching QEMU", error)) ||
           qf_hint(error, "set QFLEX_CACHE to a folder that you may write to, or " OWN_QEMU);
}

bool qf_qemu_find(struct qf_qemu *qemu, struct qf_error *error)
{
    if (qf_qemu_chosen()) {
        return qf_qemu_look(qemu, error);
    }
    struct qf_error absence;
    if (qf_qemu_look(qemu, &absence)) {
        return true;
    }
    int lock = -1;
    bool found = take_turn(&lock, error) &&
                 (qf_qemu_look(qemu, &absence) || (fetch(error) && qf_qemu_look(qemu, error)));
    qf_unlock(&lock);
    return found || qf_context(error, "%s\nand cannot fetch one", absence.message);
}
