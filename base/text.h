/*
 * The one place where a user's file becomes text: UTF-8 with LF line ends, no byte-order mark and
 * no NUL. The file may be UTF-8, UTF-16 or UTF-32, with LF, CRLF or CR.
 *
 * Any other file is in some code page, and those cannot be told apart. Its bytes above ASCII become
 * legacy bytes: private characters that stand for them. A reader lets them pass where they cannot
 * change its result, as in a comment. Three that are the same in the Western code pages, and that
 * quantities use, become themselves: the no-break space, the micro sign and the multiplication
 * sign.
 */
#ifndef QF_BASE_TEXT_H
#define QF_BASE_TEXT_H

#include <stddef.h>

#include "base/error.h"

/* Each returns a string for g_free, or NULL with QF_BAD_INPUT. `limit` is in bytes as stored. */
char *qf_text_read(const char *path, size_t limit, struct qf_error *error);
char *qf_text_read_stdin(size_t limit, struct qf_error *error);
/* The same for bytes in memory; messages call them `name`. */
char *qf_text_decode(const void *data, size_t size, const char *name, struct qf_error *error);

#define QF_STDIN_NAME "standard input"

/* The first legacy byte in the `size` bytes of `text`, or 0. */
unsigned qf_text_legacy_byte(const char *text, size_t size);

/* A copy with its legacy bytes read as Windows-1252. Free with g_free. */
char *qf_text_as_windows_1252(const char *text);

/* The length in bytes of the blank that starts `text`, or 0. No-break spaces are blanks too. */
size_t qf_text_blank(const char *text);

/* Cuts the blanks off both ends in place, and returns the new start. */
char *qf_text_trim(char *text);

/* Returned by value, so that `qf_text_excerpt(text).text` can be an argument of printf. */
struct qf_excerpt {
    char text[128];
};

/* The start of any bytes, fit for one line of a message: what would not show is escaped. */
struct qf_excerpt qf_text_excerpt(const char *text);

#endif
