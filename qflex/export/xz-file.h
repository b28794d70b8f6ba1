/* A file that is compressed with xz as it is written, and is either complete or absent. */
#ifndef QF_QFLEX_EXPORT_XZ_FILE_H
#define QF_QFLEX_EXPORT_XZ_FILE_H

#include "base/file.h"

struct qf_xz_file {
    struct qf_new_file file;
    struct archive *archive;
};

/* Abandon the file if this, or any step below, fails. */
bool qf_xz_file_open(struct qf_xz_file *file, const char *path, struct qf_error *error);
bool qf_xz_file_write(struct qf_xz_file *file, const void *data, size_t size,
                      struct qf_error *error);
/* Ends the stream. Then qf_new_file_commit on `file->file` puts it in place. */
bool qf_xz_file_finish(struct qf_xz_file *file, struct qf_error *error);

/* Harmless on a file that is committed, or all zero. */
void qf_xz_file_abandon(struct qf_xz_file *file);

#endif
