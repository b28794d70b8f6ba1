#include "base/error.h"

#include <glib.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void qf_error_set(struct qf_error *error, enum qf_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments); /* may quote the old one */
    va_end(arguments);
    error->status = status;
    g_strlcpy(error->message, message, sizeof error->message);
    error->hint[0] = '\0';
}

void qf_error_set_hint(struct qf_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->hint, sizeof error->hint, format, arguments);
    va_end(arguments);
}

void qf_error_add_context(struct qf_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *context = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *message = g_strconcat(context, ": ", error->message, NULL);
    g_strlcpy(error->message, message, sizeof error->message);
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
