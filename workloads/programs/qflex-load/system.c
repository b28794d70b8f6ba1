#include "workloads/programs/qflex-load/system.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void qf_quit(enum qf_exit status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    flockfile(stderr); /* for good, so that only one thread has its say */
    fputs("qflex-load: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _exit((int)status);
}

int qf_must(int result, const char *action)
{
    if (result < 0) {
        qf_quit(QF_EXIT_FAILED, "cannot %s: %s", action, strerror(errno));
    }
    return result;
}

void *qf_allocate(size_t count, size_t size)
{
    void *memory = calloc(qf_most(count, 1), size);
    if (!memory) {
        qf_quit(QF_EXIT_FAILED, "out of memory; lower the load, or raise workload.memory");
    }
    return memory;
}
