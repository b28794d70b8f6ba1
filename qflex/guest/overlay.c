#include "qflex/guest/overlay.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "qflex/guest/components.h"
#include "qflex/guest/image.h"
#include "qflex/guest/parameters.h"
#include "qflex/host/paths.h"

enum { MAX_DEPTH = 32, MAX_FILES = 100000 };

struct reader {
    GArray *files;
    uint64_t bytes;
    struct qf_error *error;
};

static void release_file(void *element)
{
    struct qf_overlay_file *file = element;
    g_free(file->path);
    g_bytes_unref(file->entry.data);
}

static void add(struct reader *reader, const char *place, unsigned mode, GBytes *owned_data)
{
    struct qf_overlay_file file = {g_strdup(place), {mode, owned_data}};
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
static void add_scripts(struct reader *reader, const struct qf_workload *workload)
{
    g_autoptr(GString) variables = g_string_new(NULL);
    qf_parameters_export(workload, variables);
    qf_components_export(workload, variables);
    if (variables->len > 0) {
        add_script(reader, QF_GUEST_VARIABLES, variables->str);
    }
    const char *const scripts[][2] = {{"/qflex/setup", workload->setup},
                                      {"/qflex/run", workload->run},
                                      {"/qflex/client", workload->client},
                                      {"/qflex/ready", workload->ready}};
    for (size_t i = 0; i < G_N_ELEMENTS(scripts); i++) {
        g_autofree char *text = g_strconcat(variables->len > 0 ? ". " QF_GUEST_VARIABLES "; " : "",
                                            scripts[i][1], NULL);
        add_script(reader, scripts[i][0], text);
    }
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

GArray *qf_overlay_read(const struct qf_workload *workload, struct qf_error *error)
{
    g_autoptr(GArray) files = g_array_new(false, false, sizeof(struct qf_overlay_file));
    g_array_set_clear_func(files, release_file);
    struct reader reader = {.files = files, .error = error};
    for (char **pair = workload->files; *pair; pair += 2) {
        g_autofree char *source = g_canonicalize_filename(pair[0], workload->folder);
        if (!add_path(&reader, source, pair[1], 0)) {
            qf_context(error, "workload.files");
            return NULL;
        }
    }
    add_scripts(&reader, workload);
    bool added =
        add_listed_programs(&reader, workload) && add_program(&reader, "init", "/init") &&
        add_program(&reader, "qflex-signal", "/usr/bin/qflex-signal") &&
        (workload->shell == QF_SHELL_NONE || (add_program(&reader, "qflex-shell", QF_GUEST_SHELL) &&
                                              add_program(&reader, "qflex-relay", QF_GUEST_RELAY)));
    return added ? g_steal_pointer(&files) : NULL;
}
