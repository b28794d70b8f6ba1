/*
 * Locks: a merge shares the lock of each study that it reads or writes in, which keeps out commands
 * that would replace a library. Last of all it takes the output folder for itself, against other
 * merges. It waits for nothing once it has that, so no two commands can wait for each other.
 */
#include "flexpoint/merge.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/progress.h"
#include "qflex/study/folder.h"

enum { MOST_EPOCHS_NAMED = 20 };

struct merge {
    GPtrArray *sources; /* the libraries' folders */
    char *output;
    GArray *locks; /* open files */
    GArray *parts; /* struct qf_library, as last read */
    struct qf_library merged;
};

static void close_lock(void *file)
{
    if (*(int *)file >= 0) {
        close(*(int *)file);
    }
}

static void hold_study_of(struct merge *merge, const char *folder)
{
    int file = qf_library_hold(folder);
    if (file >= 0) {
        g_array_append_val(merge->locks, file);
    }
}

static void merge_init(struct merge *merge, const struct qf_invocation *invocation)
{
    *merge = (struct merge){.sources = g_ptr_array_new_with_free_func(g_free),
                            .output = qf_library_folder_of(invocation->output),
                            .locks = g_array_new(false, false, sizeof(int)),
                            .parts = g_array_new(false, true, sizeof(struct qf_library))};
    g_array_set_clear_func(merge->parts, (GDestroyNotify)qf_library_release);
    g_array_set_clear_func(merge->locks, close_lock);
    for (char **operand = invocation->operands; *operand; operand++) {
        char *folder = qf_library_await(*operand);
        g_ptr_array_add(merge->sources, folder);
        hold_study_of(merge, folder);
    }
}

static void merge_release(struct merge *merge)
{
    qf_library_release(&merge->merged);
    g_array_unref(merge->parts);
    g_free(merge->output);
    g_ptr_array_unref(merge->sources);
    g_array_unref(merge->locks);
}

static struct qf_library *parts_of(const struct merge *merge)
{
    return &g_array_index(merge->parts, struct qf_library, 0);
}

static bool read_parts(struct merge *merge, struct qf_error *error)
{
    g_array_set_size(merge->parts, 0);
    g_array_set_size(merge->parts, merge->sources->len);
    for (size_t i = 0; i < merge->sources->len; i++) {
        if (!qf_library_read(&parts_of(merge)[i], merge->sources->pdata[i], error)) {
            return false;
        }
    }
    return true;
}

/* What can be refused without making the output folder. */
static bool check_request(struct merge *merge, struct qf_error *error)
{
    if (g_file_test(merge->output, G_FILE_TEST_EXISTS) &&
        !g_file_test(merge->output, G_FILE_TEST_IS_DIR)) {
        qf_reject(error, "%s is a file, and a library is a folder", merge->output);
        return qf_hint(error, "give -o a new folder");
    }
    struct qf_library joined = {0};
    bool fit = read_parts(merge, error) &&
               qf_library_join(&joined, parts_of(merge), merge->parts->len, error);
    qf_library_release(&joined);
    return fit;
}

static bool is_still_at(int folder, const char *path)
{
    struct stat opened, named;
    return fstat(folder, &opened) == 0 && stat(path, &named) == 0 &&
           opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

static bool lock_folder(int folder, const char *path)
{
    bool locked = flock(folder, LOCK_EX | LOCK_NB) == 0;
    if (!locked && errno == EWOULDBLOCK) {
        qf_say("waiting for another merge to finish with %s", path);
        locked = flock(folder, LOCK_EX) == 0;
    }
    return locked;
}

/*
 * The lock is on the folder itself, so a library holds nothing but its points and its list. Whoever
 * we waited for may have removed the folder.
 */
static bool take_output(struct merge *merge, struct qf_error *error)
{
    while (qf_folder_make(merge->output, error)) {
        hold_study_of(merge, merge->output);
        int folder = open(merge->output, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (folder < 0 ? errno != ENOENT : !lock_folder(folder, merge->output)) {
            qf_fail(error, "cannot lock %s: %s", merge->output, strerror(errno));
            close_lock(&folder);
            return qf_hint(error, "choose a folder that you may write to");
        }
        if (is_still_at(folder, merge->output)) {
            g_array_append_val(merge->locks, folder);
            return true;
        }
        close_lock(&folder);
    }
    return false;
}

/* The lists are read anew, as the output may be among them and may have grown meanwhile. */
static bool write_output(struct merge *merge, struct qf_error *error)
{
    bool is_new = !g_file_test(merge->output, G_FILE_TEST_EXISTS);
    if (!take_output(merge, error)) {
        return false;
    }
    bool written =
        read_parts(merge, error) &&
        qf_library_merge(&merge->merged, parts_of(merge), merge->parts->len, merge->output, error);
    if (!written && is_new) {
        rmdir(merge->output); /* which leaves a folder that holds anything */
    }
    return written;
}

/* Such as "1, 4, 5". The caller frees it. */
static char *epochs_with_gaps(const struct qf_library *library, size_t *count)
{
    g_autoptr(GArray) gaps = qf_library_gaps(library);
    GString *text = g_string_new(NULL);
    uint64_t epoch = 0;
    *count = 0;
    for (size_t i = 0; i < gaps->len; i++) {
        const struct qf_gap *gap = &g_array_index(gaps, struct qf_gap, i);
        for (epoch = MAX(epoch, gap->first_epoch); epoch <= gap->last_epoch; epoch++) {
            if (++*count <= MOST_EPOCHS_NAMED) {
                g_string_append_printf(text, "%s%" PRIu64, text->len ? ", " : "", epoch);
            }
        }
    }
    if (*count > MOST_EPOCHS_NAMED) {
        g_string_append_printf(text, " and %zu more", *count - MOST_EPOCHS_NAMED);
    }
    return g_string_free(text, false);
}

static void warn_of_gaps(const struct qf_library *library)
{
    g_autofree char *gaps = qf_library_gaps_text(library);
    if (!gaps) {
        return;
    }
    size_t count;
    g_autofree char *epochs = epochs_with_gaps(library, &count);
    qf_warn("%s has gaps: %s; to fill them, run 'qflex warm RECIPE -o DIR --epoch %s'%s%s, and "
            "merge again",
            library->folder, gaps, count == 1 ? epochs : "K",
            count == 1 ? "" : " for K = ", count == 1 ? "" : epochs);
}

static void report(const struct qf_library *library, bool json)
{
    warn_of_gaps(library);
    if (json) {
        json_auto_t *description = qf_describe_library(library);
        qf_print_description(description, true);
    } else {
        printf("%s: %zu of %zu points\n", library->folder, library->count, library->planned);
    }
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct merge merge;
    merge_init(&merge, invocation);
    bool done = check_request(&merge, error) && write_output(&merge, error);
    if (done) {
        report(&merge.merged, invocation->json);
    }
    merge_release(&merge);
    return done;
}

const struct qf_command qf_command_merge = {
    .name = "merge",
    .operands = "LIBRARY...",
    .summary = "Join the libraries of epochs into one",
    .min_operands = 1,
    .max_operands = UINT_MAX,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_JSON,
    .run = run,
};
