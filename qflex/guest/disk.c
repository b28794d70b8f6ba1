#include "qflex/guest/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"
#include "qflex/guest/ext.h"
#include "qflex/guest/partition.h"
#include "qflex/host/paths.h"
#include "qflex/host/program.h"

enum { READ_BYTES = 1 << 17 };

/* A qcow2 header, which is big-endian. */
#define QCOW2_MAGIC "QFI\xfb"
enum { VERSION_AT = 7, BACKING_FILE_AT = 8, FEATURES_AT = 79, DATA_FILE_FEATURE = 4 };

struct qf_disk {
    char *path, *digest;
    int file;
    struct stat opened;
};

static bool reject_unreadable(const struct qf_disk *disk, struct qf_error *error)
{
    qf_reject(error, "cannot read %s: %s", disk->path, strerror(errno));
    return qf_hint(error, "check the path and its permissions");
}

/* Passes over holes, which are most of a raw image. */
static bool hash_data(XXH3_state_t *hash, const struct qf_disk *disk)
{
    char block[READ_BYTES];
    for (off_t at = 0; at < disk->opened.st_size;) {
        off_t data = lseek(disk->file, at, SEEK_DATA);
        if (data < 0 && errno == ENXIO) {
            break;
        }
        at = MAX(data, at);
        ssize_t size = pread(disk->file, block, READ_BYTES, at);
        if (size <= 0) {
            return size == 0;
        }
        XXH3_128bits_update(hash, &at, sizeof at);
        XXH3_128bits_update(hash, block, (size_t)size);
        at += size;
    }
    return true;
}

static bool take_digest(struct qf_disk *disk, struct qf_error *error)
{
    XXH3_state_t *hash = XXH3_createState();
    XXH3_128bits_reset_withSeed(hash, (uint64_t)disk->opened.st_size);
    bool read = hash_data(hash, disk) || reject_unreadable(disk, error);
    XXH128_hash_t sum = XXH3_128bits_digest(hash);
    XXH3_freeState(hash);
    disk->digest = g_strdup_printf("%016" PRIx64 "%016" PRIx64, sum.high64, sum.low64);
    return read;
}

static bool open_file(struct qf_disk *disk, struct qf_error *error)
{
    disk->file = open(disk->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (disk->file < 0 || fstat(disk->file, &disk->opened) != 0) {
        return reject_unreadable(disk, error);
    }
    if (!S_ISREG(disk->opened.st_mode)) {
        qf_reject(error, "%s is not a file", disk->path);
        return qf_hint(error, "give an image; to make one of a folder, run: "
                              "mke2fs -t ext4 -d FOLDER root.img SIZE");
    }
    return true;
}

struct qf_disk *qf_disk_open(const struct qf_workload *workload, struct qf_error *error)
{
    struct qf_disk *disk = g_new0(struct qf_disk, 1);
    disk->path = g_canonicalize_filename(workload->disk, workload->folder);
    if (!open_file(disk, error) || !take_digest(disk, error)) {
        qf_disk_close(disk);
        return NULL;
    }
    return disk;
}

void qf_disk_close(struct qf_disk *disk)
{
    if (disk->file >= 0) {
        close(disk->file);
    }
    g_free(disk->path);
    g_free(disk->digest);
    g_free(disk);
}

const char *qf_disk_digest(const struct qf_disk *disk)
{
    return disk->digest;
}

/* A file with no name, which is gone however qflex ends. */
static bool open_scratch(int *file, struct qf_error *error)
{
    g_autofree char *folder = qf_path_in_cache("images");
    g_autofree char *path = g_build_filename(folder, "disk.partial-XXXXXX", NULL);
    if (!qf_folder_make(folder, error)) {
        return false;
    }
    *file = g_mkstemp_full(path, O_RDWR | O_CLOEXEC, 0600);
    return (*file >= 0 && unlink(path) == 0) ||
           qf_fail(error, "cannot write in %s: %s", folder, strerror(errno));
}

static bool run_qemu_img(const char *program, int from, int to, struct qf_error *error)
{
    g_autofree char *source = g_strdup_printf("/proc/%d/fd/%d", getpid(), from);
    g_autofree char *target = g_strdup_printf("/proc/%d/fd/%d", getpid(), to);
    const char *command[] = {program, "convert", "-f", "qcow2", "-O", "raw", source, target, NULL};
    g_auto(QfProgramResult) result = {0};
    if (!qf_program_run(command, NULL, &result, error)) {
        return false;
    }
    if (result.status != 0) {
        qf_reject(error, "qemu-img cannot unpack it: %s", result.messages);
        return qf_hint(error, "stop any machine that uses it, try 'qemu-img check' on it, and see "
                              "that the cache folder has room");
    }
    return true;
}

/* Leaves `*raw` at -1 if the image is raw already. */
static bool unpack_qcow2(const struct qf_disk *disk, int *raw, struct qf_error *error)
{
    unsigned char header[FEATURES_AT + 1] = {0};
    if (pread(disk->file, header, sizeof header, 0) < 0 ||
        memcmp(header, QCOW2_MAGIC, strlen(QCOW2_MAGIC)) != 0) {
        return true;
    }
    /* The digest would miss a change in the other file. */
    bool needs_another = memcmp(header + BACKING_FILE_AT, &(uint64_t){0}, sizeof(uint64_t)) != 0 ||
                         (header[VERSION_AT] > 2 && header[FEATURES_AT] & DATA_FILE_FEATURE);
    g_autofree char *program = g_find_program_in_path("qemu-img");
    if (needs_another || !program) {
        g_autofree char *quoted = g_shell_quote(disk->path);
        qf_reject(error, needs_another ? "it is a qcow2 image that keeps data in another file"
                                       : "it is a qcow2 image, and PATH has no qemu-img");
        return qf_hint(error, "%smake a raw copy: qemu-img convert -O raw %s root.img",
                       needs_another ? "" : "install Debian's qemu-utils, or elsewhere ", quoted);
    }
    return open_scratch(raw, error) && run_qemu_img(program, disk->file, *raw, error);
}

/* Or else the cache would keep these files under the digest of others. */
static bool check_unchanged(const struct qf_disk *disk, struct qf_error *error)
{
    struct stat now;
    if (fstat(disk->file, &now) != 0 || now.st_size != disk->opened.st_size ||
        memcmp(&now.st_mtim, &disk->opened.st_mtim, sizeof now.st_mtim) != 0) {
        qf_reject(error, "it changed while it was read");
        return qf_hint(error, "stop whatever writes to it");
    }
    return true;
}

bool qf_disk_read(const struct qf_disk *disk, const struct qf_workload *workload,
                  struct qf_tree *tree, struct qf_error *error)
{
    int raw = -1;
    struct qf_partition partition;
    bool read = unpack_qcow2(disk, &raw, error) &&
                qf_partition_find(&partition, raw >= 0 ? raw : disk->file, workload->disk_partition,
                                  error) &&
                qf_ext_read(&partition, workload->disk_omit, tree, error) &&
                check_unchanged(disk, error);
    if (raw >= 0) {
        close(raw);
    }
    return read || qf_context(error, "%s", disk->path);
}
