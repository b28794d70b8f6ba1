#include "qflex/guest/overlay.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "qflex/guest/components.h"
#include "qflex/guest/kernel.h"
#include "qflex/guest/parameters.h"
#include "qflex/guest/relay.h"
#include "qflex/host/paths.h"

enum { MAX_DEPTH = 32, MAX_FILES = 100000, CONSOLE_MAJOR = 5, CONSOLE_MINOR = 1 };

struct reader {
    GArray *files;
    uint64_t bytes;
    struct qf_error *error;
    bool reads_users;
};

static void release_file(void *element)
{
    struct qf_overlay_file *file = element;
    g_free(file->path);
    g_bytes_unref(file->entry.data);
}

static void add(struct reader *reader, const char *place, unsigned mode, GBytes *owned_data)
{
    struct qf_overlay_file file = {
        g_strdup(place), {.mode = mode, .data = owned_data}, reader->reads_users};
    g_array_append_val(reader->files, file);
    reader->bytes += g_bytes_get_size(owned_data);
}

static bool add_file(struct reader *reader, const char *source, const char *place, unsigned mode)
{
    GBytes *data = qf_file_read(source, QF_TREE_MAX_BYTES, reader->error);
    if (data) {
        add(reader, place, S_IFREG | mode, data);
    }
    return data != NULL;
}

static int compare_names(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static bool reject_unreadable(struct reader *reader, const char *source)
{
    qf_reject(reader->error, "cannot read %s: %s", source, strerror(errno));
    return qf_hint(reader->error, "check the path and its permissions");
}

static bool add_path(struct reader *reader, const char *source, const char *place, unsigned depth);

static bool add_folder(struct reader *reader, const char *source, const char *place, unsigned depth)
{
    struct dirent **children;
    int count = scandir(source, &children, NULL, compare_names);
    if (count < 0) {
        return reject_unreadable(reader, source);
    }
    add(reader, place, S_IFDIR | 0755, g_bytes_new(NULL, 0));
    bool added = true;
    for (int i = 0; i < count; i++) {
        const char *name = children[i]->d_name;
        if (added && strcmp(name, ".") != 0 && strcmp(name, "..") != 0) {
            g_autofree char *child_source = g_build_filename(source, name, NULL);
            g_autofree char *child_place = g_build_filename(place, name, NULL);
            added = add_path(reader, child_source, child_place, depth + 1);
        }
        free(children[i]);
    }
    free(children);
    return added;
}

static bool add_path(struct reader *reader, const char *source, const char *place, unsigned depth)
{
    struct stat status;
    if (stat(source, &status) != 0) {
        return reject_unreadable(reader, source);
    }
    if (depth > MAX_DEPTH || reader->files->len >= MAX_FILES ||
        reader->bytes + (uint64_t)status.st_size > QF_TREE_MAX_BYTES) {
        qf_reject(reader->error, "%s is past the limit of %s in %d files, %d folders deep", source,
                  qf_format_bytes(QF_TREE_MAX_BYTES).text, MAX_FILES, MAX_DEPTH);
        return qf_hint(reader->error, "look for a loop of links, or let `setup` generate the data");
    }
    if (S_ISDIR(status.st_mode)) {
        return add_folder(reader, source, place, depth);
    }
    if (!S_ISREG(status.st_mode)) {
        qf_reject(reader->error, "%s is neither a file nor a folder", source);
        return qf_hint(reader->error, "leave it out");
    }
    return add_file(reader, source, place, status.st_mode & S_IXUSR ? 0755 : 0644);
}

static bool add_program(struct reader *reader, const char *name, const char *place)
{
    g_autofree char *folder = qf_path_in_prefix(QF_GUEST_PROGRAMS);
    g_autofree char *source = g_build_filename(folder, name, NULL);
    if (!add_file(reader, source, place, 0755)) {
        qf_fail(reader->error, "%s", reader->error->message);
        return qf_hint(reader->error, "see 'qflex doctor'");
    }
    return true;
}

static void add_script(struct reader *reader, const char *place, const char *text)
{
    add(reader, place, S_IFREG | 0644, g_bytes_new(text, strlen(text)));
}

/* A workload with no variables has its scripts as they are, which keeps its image's digest. */
static void add_scripts(struct reader *reader, const struct qf_workload *workload,
                        const char *folder)
{
    g_autoptr(GString) variables = g_string_new(NULL);
    qf_parameters_export(workload, variables);
    qf_components_export(workload, variables);
    if (variables->len > 0) {
        add_script(reader, QF_GUEST_VARIABLES, variables->str);
    }
    g_autofree char *setup = g_strconcat(qf_kernel_self_check(workload), workload->setup, NULL);
    const char *const scripts[][2] = {{"setup", setup},
                                      {"run", workload->run},
                                      {"client", workload->client},
                                      {"ready", workload->ready}};
    for (size_t i = 0; i < G_N_ELEMENTS(scripts); i++) {
        g_autofree char *place = g_build_filename(folder, scripts[i][0], NULL);
        g_autofree char *text = g_strconcat(variables->len > 0 ? ". " QF_GUEST_VARIABLES "; " : "",
                                            scripts[i][1], NULL);
        add_script(reader, place, text);
    }
}

/* What init runs in place of the workload's scripts. */
static void add_idle_scripts(struct reader *reader)
{
    static const char wait[] = "while :; do /bin/busybox sleep 1000000; done";
    g_autofree char *mark = g_strescape(QF_RELAY_MARK, NULL);
    g_autofree char *announce = g_strdup_printf("printf '%s%c\\000'", mark, QF_GUEST_BOOTED);
    add_script(reader, "/qflex/run", wait);
    add_script(reader, "/qflex/client", wait);
    add_script(reader, "/qflex/ready", announce);
}

/* Debian's kernel brings its own, but another may not, and a disk may have a plain file there. */
static void add_console(struct reader *reader)
{
    struct qf_overlay_file console = {.path = g_strdup("/dev/console"),
                                      .entry = {.mode = S_IFCHR | 0600,
                                                .data = g_bytes_new(NULL, 0),
                                                .major = CONSOLE_MAJOR,
                                                .minor = CONSOLE_MINOR}};
    g_array_append_val(reader->files, console);
}

static bool add_listed_programs(struct reader *reader, const struct qf_workload *workload)
{
    for (char **name = workload->programs; *name; name++) {
        g_autofree char *source = g_build_filename("programs", *name, NULL);
        g_autofree char *place = g_build_filename("/usr/bin", *name, NULL);
        if (!add_program(reader, source, place)) {
            return false;
        }
    }
    return true;
}

GArray *qf_overlay_read(const struct qf_workload *workload, enum qf_guest_use use,
                        struct qf_error *error)
{
    g_autoptr(GArray) files = g_array_new(false, false, sizeof(struct qf_overlay_file));
    g_array_set_clear_func(files, release_file);
    struct reader reader = {.files = files, .error = error, .reads_users = true};
    for (char **pair = workload->files; *pair; pair += 2) {
        g_autofree char *source = g_canonicalize_filename(pair[0], workload->folder);
        if (!add_path(&reader, source, pair[1], 0)) {
            qf_context(error, "workload.files");
            return NULL;
        }
    }
    reader.reads_users = false;
    add_scripts(&reader, workload, use == QF_GUEST_IDLE ? QF_GUEST_IDLE_SCRIPTS : "/qflex");
    if (use == QF_GUEST_IDLE) {
        add_idle_scripts(&reader);
    }
    if (workload->kernel[0] || workload->disk[0]) {
        add_console(&reader);
    }
    bool added = add_listed_programs(&reader, workload) && add_program(&reader, "init", "/init") &&
                 add_program(&reader, "qflex-signal", "/usr/bin/qflex-signal") &&
                 (!qf_image_has_shell(workload, use) ||
                  (add_program(&reader, "qflex-shell", QF_GUEST_SHELL) &&
                   add_program(&reader, "qflex-relay", QF_GUEST_RELAY)));
    return added ? g_steal_pointer(&files) : NULL;
}
