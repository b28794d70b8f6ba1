#include "tests/support/command.h"

#include <fcntl.h>
#include <glib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* Keeps a pointer reachable, so that a leak checker reports only the code under test. */
static void *keep(void *pointer)
{
    static GPtrArray *kept;
    kept = kept ? kept : g_ptr_array_new();
    g_ptr_array_add(kept, pointer);
    return pointer;
}

static char *read_and_close(int descriptor)
{
    off_t size = lseek(descriptor, 0, SEEK_END);
    ck_assert_int_ge(size, 0);
    char *text = keep(g_malloc0((size_t)size + 1));
    ck_assert_int_eq(pread(descriptor, text, (size_t)size, 0), size);
    close(descriptor);
    return text;
}

/* Output goes to files, since a child that the program left behind would hold a pipe open. */
struct test_outcome test_run_with_input(const char *const *argv, const char *input)
{
    int in = open(input, O_RDONLY | O_CLOEXEC);
    int out = memfd_create("out", MFD_CLOEXEC), err = memfd_create("err", MFD_CLOEXEC);
    ck_assert(in >= 0 && out >= 0 && err >= 0);
    ck_assert(fcntl(out, F_SETFL, O_APPEND) == 0 && fcntl(err, F_SETFL, O_APPEND) == 0);
    GPid child;
    GError *failure = NULL;
    bool started = g_spawn_async_with_fds(NULL, (char **)argv, NULL,
                                          G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, NULL,
                                          NULL, &child, in, out, err, &failure);
    ck_assert_msg(started, "%s", failure ? failure->message : "");
    close(in);
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    return (struct test_outcome){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                                 read_and_close(out), read_and_close(err)};
}

struct test_outcome test_run(const char *const *argv)
{
    return test_run_with_input(argv, "/dev/null");
}

json_t *test_json(const char *text)
{
    json_error_t failure;
    json_t *json = json_loads(text, JSON_REJECT_DUPLICATES, &failure);
    ck_assert_msg(json != NULL, "not JSON (%s): %.3000s", failure.text, text);
    return keep(json);
}
