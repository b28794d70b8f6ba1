#include "qflex/executor/slurm-folder.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/executor/slurm-client.h"

enum { OWNER_BYTES = 1 << 16, ORPHAN_PATIENCE_SECONDS = 60, STUDY_DEPTH = 3 };

/* The file "owner" in a run's folder has these three, each but the last on a line. */
struct owner {
    unsigned user;
    uint64_t inode; /* of the study's folder */
    const char *study;
};

static void locate(struct qf_slurm_folder *folder, const char *study, const char *name)
{
    *folder = (struct qf_slurm_folder){.name = g_strdup(name),
                                       .study = g_strdup(study),
                                       .jobs = g_build_filename(study, "jobs", NULL),
                                       .path = g_build_filename(study, "jobs", name, NULL)};
}

/* Links stay as they are: sites use them to give a folder the same path on every host. */
static char *absolute(const char *path)
{
    g_autofree char *here = g_get_current_dir();
    return g_path_is_absolute(path) ? g_strdup(path) : g_build_filename(here, path, NULL);
}

bool qf_slurm_folder_make(struct qf_slurm_folder *folder, const char *study, size_t batches,
                          struct qf_error *error)
{
    g_autoptr(GRand) random = g_rand_new(); /* seeded by the kernel */
    g_autofree char *name =
        g_strdup_printf("qflex-%08x%08x", g_rand_int(random), g_rand_int(random));
    g_autofree char *whole = absolute(study);
    locate(folder, whole, name);
    for (size_t i = 0; i < batches; i++) {
        g_autofree char *done = g_strdup_printf("%s/done-%zu", folder->path, i);
        if (!qf_folder_make(done, error)) {
            return false;
        }
    }
    struct stat status;
    if (stat(study, &status) != 0) {
        return qf_fail(error, "cannot read %s: %s", study, strerror(errno));
    }
    g_autofree char *path = g_build_filename(folder->path, "owner", NULL);
    g_autofree char *text =
        g_strdup_printf("%u\n%" PRIu64 "\n%s", getuid(), (uint64_t)status.st_ino, whole);
    return qf_file_write(path, text, strlen(text), error);
}

void qf_slurm_folder_release(struct qf_slurm_folder *folder)
{
    g_free(folder->name);
    g_free(folder->study);
    g_free(folder->jobs);
    g_free(folder->path);
}

bool qf_slurm_folder_remove(const struct qf_slurm_folder *folder, struct qf_error *error)
{
    bool removed = qf_path_remove(folder->path, error);
    rmdir(folder->jobs); /* if it is empty */
    return removed;
}

char *qf_slurm_folder_log(const struct qf_slurm_folder *folder, const char *batch, size_t task,
                          uint32_t job)
{
    return g_strdup_printf("%s/%s-%zu.%" PRIu32 ".log", folder->path, batch, task, job);
}

char *qf_slurm_folder_keep_log(const struct qf_slurm_folder *folder, const char *log)
{
    g_autofree char *name = g_path_get_basename(log);
    g_autofree char *kept = g_build_filename(folder->jobs, name, NULL);
    return rename(log, kept) == 0 ? g_steal_pointer(&kept) : NULL;
}

static void list_folders(const char *path, unsigned depth)
{
    g_autoptr(GDir) entries = g_dir_open(path, 0, NULL);
    for (const char *name; entries && depth > 0 && (name = g_dir_read_name(entries));) {
        if (!strchr(name, '.')) { /* a study's files all have a suffix, and its folders none */
            g_autofree char *inner = g_build_filename(path, name, NULL);
            list_folders(inner, depth - 1);
        }
    }
}

void qf_slurm_folder_refresh(const struct qf_slurm_folder *folder)
{
    list_folders(folder->study, STUDY_DEPTH);
}

static bool parse_owner(const char *text, struct owner *owner)
{
    char *end;
    owner->user = (unsigned)strtoul(text, &end, 10);
    if (*end != '\n') {
        return false;
    }
    owner->inode = strtoull(end + 1, &end, 10);
    owner->study = end + 1;
    return *end == '\n';
}

/* True for the folder that the jobs were submitted for, even if it was renamed; not for a copy. */
static bool is_original(const struct qf_slurm_folder *folder, const struct owner *owner)
{
    struct stat ours, theirs;
    g_autofree char *first_place = g_build_filename(owner->study, "jobs", folder->name, NULL);
    if (stat(first_place, &theirs) == 0) {
        return stat(folder->path, &ours) == 0 && ours.st_dev == theirs.st_dev &&
               ours.st_ino == theirs.st_ino;
    }
    return stat(folder->study, &ours) == 0 && ours.st_ino == owner->inode;
}

static bool end_run(const struct qf_slurm_folder *folder, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder->path, "owner", NULL);
    if (access(path, F_OK) != 0 && errno == ENOENT) {
        return true; /* nothing was submitted yet */
    }
    g_autoptr(GBytes) text = qf_file_read(path, OWNER_BYTES, error);
    struct owner owner;
    if (!text) {
        return false;
    }
    if (!parse_owner(g_bytes_get_data(text, NULL), &owner)) {
        return qf_fail(error, "%s is damaged", path);
    }
    struct qf_slurm_client client = {
        .name = folder->name, .user = owner.user, .patience_seconds = ORPHAN_PATIENCE_SECONDS};
    return !is_original(folder, &owner) || qf_slurm_cancel_all(&client, error);
}

static bool end_and_remove(const struct qf_slurm_folder *folder, struct qf_error *error)
{
    if (!end_run(folder, error)) {
        error->status = QF_FAILED;
        qf_context(error, "cannot end the Slurm jobs that an earlier qflex left for %s",
                   folder->study);
        return qf_hint(
            error,
            "run again where Slurm answers; or, once 'squeue --name=%s' lists none, remove %s",
            folder->name, folder->path);
    }
    return qf_slurm_folder_remove(folder, error);
}

bool qf_slurm_end_orphans(const char *study, struct qf_error *error)
{
    g_autofree char *jobs = g_build_filename(study, "jobs", NULL);
    g_autoptr(GDir) entries = g_dir_open(jobs, 0, NULL);
    bool sound = true;
    for (const char *name; sound && entries && (name = g_dir_read_name(entries));) {
        if (g_regex_match_simple("^qflex-[0-9a-f]{16}\\z", name, G_REGEX_RAW, 0)) {
            struct qf_slurm_folder folder;
            locate(&folder, study, name);
            sound = end_and_remove(&folder, error);
            qf_slurm_folder_release(&folder);
        }
    }
    return sound;
}
