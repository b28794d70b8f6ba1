/* Whole files and folders. A file that we write is either complete or absent. */
#ifndef QF_BASE_FILE_H
#define QF_BASE_FILE_H

#include <glib.h>
#include <stdio.h>

#include "base/error.h"

/*
 * Reads a file or pipe of at most `limit` bytes; a NUL follows the data. A file that is missing,
 * unreadable or too large is QF_BAD_INPUT. Returns NULL on failure.
 */
GBytes *qf_file_read(const char *path, size_t limit, struct qf_error *error);

/* A file being written under a temporary name, which is its own with ".partial-XXXXXX" added. */
struct qf_new_file {
    FILE *stream;
    char *path, *temporary;
};

bool qf_new_file_open(struct qf_new_file *file, const char *path, struct qf_error *error);
/* Reports any failed write to the stream, syncs, and renames into place. Releases `file`. */
bool qf_new_file_commit(struct qf_new_file *file, struct qf_error *error);
void qf_new_file_abandon(struct qf_new_file *file);

/* The three steps above in one. */
bool qf_file_write(const char *path, const void *data, size_t size, struct qf_error *error);

/* Makes the folder and its parents. */
bool qf_folder_make(const char *path, struct qf_error *error);

/* Removes a file, or a folder with all in it, following no link. Absence is success. */
bool qf_path_remove(const char *path, struct qf_error *error);

#endif
