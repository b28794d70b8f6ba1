#include "qflex/progress.h"

#include <glib.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "base/error.h"

enum { TERMINAL_PERIOD_US = 200 * 1000, LOG_PERIOD_US = 5 * 1000 * 1000 };

static bool is_quiet, line_is_open;

#define FORMAT_INTO(text, format)                       \
    va_list arguments;                                  \
    va_start(arguments, format);                        \
    vsnprintf(text, sizeof(text), (format), arguments); \
    va_end(arguments);                                  \
    qf_make_printable(text)

void qf_progress_set_quiet(bool quiet)
{
    is_quiet = quiet;
}

void qf_progress_clear(void)
{
    if (line_is_open) {
        fputs("\r\033[K", stderr);
        line_is_open = false;
    }
}

void qf_say(const char *format, ...)
{
    char text[2048];
    FORMAT_INTO(text, format);
    if (!is_quiet) {
        qf_progress_clear();
        fprintf(stderr, "%s\n", text);
    }
}

void qf_warn(const char *format, ...)
{
    char text[2048];
    FORMAT_INTO(text, format);
    qf_progress_clear();
    fprintf(stderr, "qflex: warning: %s\n", text);
}

void qf_progress_start(struct qf_progress *progress, const char *stage)
{
    int64_t now = g_get_monotonic_time();
    *progress = (struct qf_progress){.stage = stage, .started_us = now, .shown_us = now};
}

static char *format_duration(double microseconds)
{
    double seconds = microseconds / 1e6;
    if (seconds < 100) {
        return g_strdup_printf(seconds < 10 ? "%.1f s" : "%.0f s", seconds);
    }
    return seconds < 6000 ? g_strdup_printf("%.1f min", seconds / 60)
                          : g_strdup_printf("%.1f h", seconds / 3600);
}

void qf_progress_update(struct qf_progress *progress, double done, const char *format, ...)
{
    bool terminal = isatty(STDERR_FILENO);
    int64_t now = g_get_monotonic_time();
    if (is_quiet || now - progress->shown_us < (terminal ? TERMINAL_PERIOD_US : LOG_PERIOD_US)) {
        return;
    }
    progress->shown_us = now;
    char text[256];
    FORMAT_INTO(text, format);
    double spent = (double)(now - progress->started_us);
    g_autofree char *time = format_duration(done > 0 ? spent * MAX(1 - done, 0) / done : spent);
    qf_progress_clear();
    fprintf(stderr, "%s: %s, %s %s%s", progress->stage, text, time, done > 0 ? "left" : "so far",
            terminal ? "" : "\n");
    line_is_open = terminal;
}

void qf_progress_finish(struct qf_progress *progress, const char *format, ...)
{
    char text[256];
    FORMAT_INTO(text, format);
    g_autofree char *time =
        format_duration((double)(g_get_monotonic_time() - progress->started_us));
    qf_say("%s: %s (%s)", progress->stage, text, time);
}
