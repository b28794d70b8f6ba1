#include "qflex/export/xz-file.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>

/* Levels from 4 up search by binary trees, which is many times slower on a trace's long repeats. */
#define LEVEL "2"

/* It flushes, so that a full disk shows before any file is put in place. */
static la_ssize_t pass_on(struct archive *archive, void *stream, const void *data, size_t size)
{
    if (fwrite(data, 1, size, stream) != size || fflush(stream) != 0) {
        archive_set_error(archive, errno, "%s", strerror(errno));
        return -1;
    }
    return (la_ssize_t)size;
}

static bool fail_to_write(const struct qf_xz_file *file, struct qf_error *error)
{
    const char *reason = archive_error_string(file->archive);
    qf_fail(error, "cannot write %s: %s", file->file.path, reason ? reason : "xz failed");
    return qf_hint(error, "check the folder's free space, then run again");
}

bool qf_xz_file_open(struct qf_xz_file *file, const char *path, struct qf_error *error)
{
    *file = (struct qf_xz_file){0};
    if (!qf_new_file_open(&file->file, path, error)) {
        return false;
    }
    struct archive *archive = file->archive = archive_write_new();
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_filetype(entry, AE_IFREG);
    /* The raw format is one entry's bytes alone. With no blocks, nothing pads the stream. */
    bool opened =
        archive_write_add_filter_xz(archive) == ARCHIVE_OK &&
        archive_write_set_filter_option(archive, "xz", "compression-level", LEVEL) == ARCHIVE_OK &&
        archive_write_set_format_raw(archive) == ARCHIVE_OK &&
        archive_write_set_bytes_per_block(archive, 0) == ARCHIVE_OK &&
        archive_write_open(archive, file->file.stream, NULL, pass_on, NULL) == ARCHIVE_OK &&
        archive_write_header(archive, entry) == ARCHIVE_OK;
    archive_entry_free(entry);
    return opened || fail_to_write(file, error);
}

bool qf_xz_file_write(struct qf_xz_file *file, const void *data, size_t size,
                      struct qf_error *error)
{
    return archive_write_data(file->archive, data, size) == (la_ssize_t)size ||
           fail_to_write(file, error);
}

bool qf_xz_file_finish(struct qf_xz_file *file, struct qf_error *error)
{
    if (archive_write_close(file->archive) != ARCHIVE_OK) {
        return fail_to_write(file, error);
    }
    g_clear_pointer(&file->archive, archive_write_free);
    return true;
}

void qf_xz_file_abandon(struct qf_xz_file *file)
{
    g_clear_pointer(&file->archive, archive_write_free);
    qf_new_file_abandon(&file->file);
}
