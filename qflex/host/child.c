#include "qflex/host/child.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_DESCRIPTORS = 8, TAIL_BYTES = 3000, LOG_LINES = 8 };

/*
 * Huge pages, since the models' tables are larger than the host's TLB reaches; and a heap that
 * keeps the tens of megabytes that each point needs, rather than fault them in again for the next.
 */
const char qf_child_heap_tuning[] =
    "glibc.malloc.hugetlb=1:glibc.malloc.mmap_threshold=0x2000000:"
    "glibc.malloc.trim_threshold=0x10000000:glibc.malloc.arena_max=1";

static void die_with_parent(gpointer parent)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != GPOINTER_TO_INT(parent)) {
        _exit(EXIT_FAILURE); /* it died before the line above */
    }
}

bool qf_child_start(struct qf_child *child, char **argv, char **environment, const int *descriptors,
                    size_t count, struct qf_error *error)
{
    int numbers[MAX_DESCRIPTORS];
    for (int i = 0; i < MAX_DESCRIPTORS; i++) {
        numbers[i] = QF_CHILD_FIRST_DESCRIPTOR + i;
    }
    signal(SIGCHLD, SIG_DFL); /* if we inherited that it is ignored, no status would be kept */
    *child = (struct qf_child){.log = memfd_create("qflex-log", MFD_CLOEXEC)};
    if (child->log < 0) {
        return qf_fail(error, "cannot start %s: %s", argv[0], strerror(errno));
    }
    g_auto(GStrv) tuned = g_environ_setenv(environment ? g_strdupv(environment) : g_get_environ(),
                                           QF_HEAP_VARIABLE, qf_child_heap_tuning, false);
    g_autoptr(GError) failure = NULL;
    if (!g_spawn_async_with_pipes_and_fds(
            NULL, (const char *const *)argv, (const char *const *)tuned,
            G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDIN_FROM_DEV_NULL, die_with_parent,
            GINT_TO_POINTER(getpid()), -1, child->log, child->log, descriptors, numbers,
            MIN(count, MAX_DESCRIPTORS), &child->pid, NULL, NULL, NULL, &failure)) {
        child->pid = 0;
        return qf_fail(error, "cannot start %s: %s", argv[0], failure->message);
    }
    return true;
}

static int reap(struct qf_child *child)
{
    int status = 0;
    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR) {
    }
    child->pid = 0;
    return status;
}

char *qf_child_wait(struct qf_child *child)
{
    int status = reap(child);
    if (status == 0) {
        return NULL;
    }
    g_autofree char *tail = qf_log_tail(child->log, LOG_LINES);
    return WIFSIGNALED(status)
               ? g_strdup_printf("died of signal %d (%s)%s", WTERMSIG(status),
                                 strsignal(WTERMSIG(status)), tail)
               : g_strdup_printf("exited with status %d%s", WEXITSTATUS(status), tail);
}

bool qf_child_poll(struct qf_child *child, int *status)
{
    if (waitpid(child->pid, status, WNOHANG) != child->pid) {
        return false;
    }
    child->pid = 0;
    return true;
}

void qf_child_stop(struct qf_child *child)
{
    if (child->pid > 0) {
        kill(child->pid, SIGKILL);
        reap(child);
    }
    if (child->log >= 0) {
        close(child->log);
    }
    child->log = -1;
}

char *qf_log_end(int descriptor, size_t most_bytes)
{
    struct stat status;
    size_t whole = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    size_t wanted = MIN(whole, most_bytes);
    g_autofree char *text = g_malloc(wanted + 1);
    ssize_t size = pread(descriptor, text, wanted, (off_t)(whole - wanted));
    size_t kept = 0;
    for (ssize_t i = 0; i < size; i++) {
        if (text[i] == '\n' || text[i] == '\t' || !g_ascii_iscntrl(text[i])) {
            text[kept++] = text[i];
        }
    }
    text[kept] = '\0';
    return g_utf8_make_valid(text, -1);
}

char *qf_log_tail(int descriptor, unsigned lines)
{
    g_autofree char *valid = qf_log_end(descriptor, TAIL_BYTES);
    g_auto(GStrv) all = g_strsplit(g_strchomp(valid), "\n", -1);
    GString *tail = g_string_new(NULL);
    unsigned count = g_strv_length(all);
    for (unsigned i = count - MIN(count, lines); i < count; i++) {
        g_string_append_printf(tail, "\n    %s", all[i]);
    }
    return g_string_free(tail, false);
}
