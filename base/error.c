#include "base/error.h"

#include <glib.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void qf_make_printable(char *text)
{
    for (unsigned char *c = (unsigned char *)text; *c; c++) {
        if (c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0) { /* the C1 codes, in UTF-8 */
            c[0] = c[1] = '?';
        } else if (g_ascii_iscntrl(*c) && *c != '\t' && *c != '\n') {
            *c = '?';
        }
    }
}

void qf_error_set(struct qf_error *error, enum qf_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments); /* may quote the old one */
    va_end(arguments);
    error->status = status;
    g_strlcpy(error->message, message, sizeof error->message);
    qf_make_printable(error->message);
    error->hint[0] = '\0';
}

void qf_error_set_hint(struct qf_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->hint, sizeof error->hint, format, arguments);
    va_end(arguments);
    qf_make_printable(error->hint);
}

void qf_error_add_context(struct qf_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *context = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *message = g_strconcat(context, ": ", error->message, NULL);
    g_strlcpy(error->message, message, sizeof error->message);
    qf_make_printable(error->message);
}

void qf_bug(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("qflex: internal error: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    abort();
}
