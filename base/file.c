#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool reject_size(const char *path, size_t limit, struct qf_error *error)
{
    g_autofree char *text = g_format_size_full(limit, G_FORMAT_SIZE_IEC_UNITS);
    g_autofree char *plain = g_str_to_ascii(text, "C");
    qf_reject(error, "%s is larger than the limit of %s", path, plain);
    return qf_hint(error, "check that this is the file you meant");
}

static bool read_all(int descriptor, const char *path, size_t limit, GString *data,
                     struct qf_error *error)
{
    struct stat status;
    if (fstat(descriptor, &status) == 0 && (size_t)status.st_size > limit) {
        return reject_size(path, limit, error);
    }
    for (;;) {
        char chunk[1 << 16];
        ssize_t size = read(descriptor, chunk, sizeof chunk);
        if (size == 0) {
            return true;
        }
        if (size < 0 && errno != EINTR) {
            return qf_reject(error, "cannot read %s: %s", path, strerror(errno));
        }
        g_string_append_len(data, chunk, MAX(size, 0));
        if (data->len > limit) {
            return reject_size(path, limit, error);
        }
    }
}

GBytes *qf_file_read(const char *path, size_t limit, struct qf_error *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        qf_reject(error, "cannot read %s: %s", path, strerror(errno));
        qf_hint(error, "check the path and its permissions");
        return NULL;
    }
    g_autoptr(GString) data = g_string_new(NULL);
    bool whole = read_all(descriptor, path, limit, data, error);
    close(descriptor);
    return whole ? g_string_free_to_bytes(g_steal_pointer(&data)) : NULL;
}

static bool fail_to_write(struct qf_new_file *file, struct qf_error *error)
{
    qf_fail(error, "cannot write %s: %s", file->path, strerror(errno));
    qf_new_file_abandon(file);
    return qf_hint(error, "check the folder's permissions and free space, then run again");
}

bool qf_new_file_open(struct qf_new_file *file, const char *path, struct qf_error *error)
{
    file->path = g_strdup(path);
    file->temporary = g_strconcat(path, ".partial-XXXXXX", NULL);
    int descriptor = g_mkstemp_full(file->temporary, O_RDWR | O_CLOEXEC, 0666);
    file->stream = descriptor < 0 ? NULL : fdopen(descriptor, "w+b");
    return file->stream || fail_to_write(file, error);
}

bool qf_new_file_commit(struct qf_new_file *file, struct qf_error *error)
{
    if (fflush(file->stream) != 0 || ferror(file->stream) || fsync(fileno(file->stream)) != 0 ||
        fclose(g_steal_pointer(&file->stream)) != 0 || rename(file->temporary, file->path) != 0) {
        return fail_to_write(file, error);
    }
    g_clear_pointer(&file->path, g_free);
    g_clear_pointer(&file->temporary, g_free);
    return true;
}

void qf_new_file_abandon(struct qf_new_file *file)
{
    if (file->stream) {
        fclose(g_steal_pointer(&file->stream));
    }
    if (file->temporary) {
        unlink(file->temporary);
    }
    g_clear_pointer(&file->path, g_free);
    g_clear_pointer(&file->temporary, g_free);
}

bool qf_file_write(const char *path, const void *data, size_t size, struct qf_error *error)
{
    struct qf_new_file file;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    fwrite(data, 1, size, file.stream);
    return qf_new_file_commit(&file, error);
}

bool qf_folder_make(const char *path, struct qf_error *error)
{
    if (g_mkdir_with_parents(path, 0777) != 0) {
        qf_fail(error, "cannot make the folder %s: %s", path, strerror(errno));
        return qf_hint(error, "choose a path that is not a file, in a folder you may write to");
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

bool qf_path_remove(const char *path, struct qf_error *error)
{
    if (nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS) != 0 && errno != ENOENT) {
        return qf_fail(error, "cannot remove %s: %s", path, strerror(errno));
    }
    return true;
}
