#include "qflex/guest/workload.h"

#include <string.h>

#include "qflex/guest/components.h"
#include "qflex/guest/kernel.h"
#include "qflex/guest/parameters.h"
#include "qflex/guest/programs.h"

enum { MAX_PACKAGES = 256, MAX_GUEST_PATH = 1024, MEBIBYTE = 1 << 20 };

static const char *const shells[] = {"none", "console", NULL};

#define KEY(field, kind, default, least, most, ...)                                           \
    {                                                                                         \
        .name = #field, .type = QF_KEY_##kind, .offset = offsetof(struct qf_workload, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__             \
    }

static const struct qf_key rows[] = {
    KEY(packages, LIST, "[]", NULL, NULL, "Debian 12 arm64 packages; busybox is always there"),
    KEY(files, MAP, "{}", NULL, NULL, "Files and folders to copy, each with its path in the guest"),
    KEY(setup, TEXT, "", NULL, NULL, "Shell, run once on the modelled cores; it must succeed"),
    KEY(run, TEXT, NULL, NULL, NULL, "Shell, measured on the modelled cores; it must not end"),
    KEY(client, TEXT, "", NULL, NULL, "Shell, run on the client cores; it must not end"),
    KEY(ready, TEXT, "sleep 0.02", NULL, NULL,
        "Shell that ends when the checkpoint should be taken; the default lets `run` start up"),
    KEY(memory, BYTES, "512MiB", "128MiB", "256GiB", "The guest's RAM, which holds its files too"),
    KEY(memory_per_core, BYTES, "0B", "0B", "4GiB",
        "Raises `memory` to at least this much for each modelled core"),
    KEY(client_cores, COUNT, "0", "0", "32", "Cores for `client`, neither modelled nor counted"),
    KEY(client_share, REAL, "1", "0.01", "100",
        "Instructions of all the client cores, as a multiple of all the modelled cores'"),
    KEY(shell, CHOICE, "console", NULL, NULL,
        "Whether a shell waits, asleep, on the guest's console for `qflex restore`",
        .choices = shells),
    KEY(programs, LIST, "[]", NULL, NULL,
        "Programs of qflex's own to put in the guest, such as `qflex-load`"),
    KEY(parameters, MAP, "{}", NULL, NULL,
        "Values that the scripts get as variables, in capitals; a recipe may change those that "
        "`workload.yaml` declares"),
    KEY(components, MAP, "{}", NULL, NULL,
        "Parts that get results of their own, each with its weight in sharing out the modelled "
        "cores"),
    KEY(kernel, TEXT, "", NULL, NULL,
        "An arm64 Linux `Image` to boot in place of Debian's, from the workload's folder"),
    KEY(kernel_arguments, TEXT, "", NULL, NULL, "Added to the end of the kernel's command line"),
    KEY(disk, TEXT, "", NULL, NULL,
        "A raw or qcow2 image, from the workload's folder, whose ext2, ext3 or ext4 file system is "
        "copied to the guest's root; it is only read"),
    KEY(disk_partition, COUNT, "auto", "1", "256",
        "The partition of `disk` to copy; `auto` takes the only one that could be a root",
        .flags = QF_KEY_MAY_BE_AUTO),
    KEY(disk_omit, LIST, "[]", NULL, NULL,
        "Files and folders of `disk` to leave out, by full path"),
};

const struct qf_keys qf_workload_keys = {"workload.", rows, G_N_ELEMENTS(rows)};

bool qf_workload_add_settings(struct qf_settings *settings, const char *folder,
                              struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, "workload.yaml", NULL);
    return qf_settings_add_file(settings, path, qf_workload_keys.prefix, error);
}

/* Debian's rule for names. It also keeps out what apt would take as an option or a pattern. */
static bool check_packages(const struct qf_workload *workload, struct qf_error *error)
{
    if (g_strv_length(workload->packages) > MAX_PACKAGES) {
        qf_reject(error, "more than %d packages are listed", MAX_PACKAGES);
        return qf_hint(error, "leave out dependencies, which are fetched anyway");
    }
    for (char **name = workload->packages; *name; name++) {
        if (!g_regex_match_simple("^[a-z0-9][a-z0-9+.-]{0,126}[a-z0-9+]\\z", *name, 0, 0)) {
            qf_reject(error, "'%.200s' is not the name of a Debian package", *name);
            return qf_hint(error, "list plain names, as in [redis-server, sqlite3]");
        }
    }
    return true;
}

static bool is_within(const char *path, const char *folder)
{
    size_t length = strlen(folder);
    return strncmp(path, folder, length) == 0 && (path[length] == '\0' || path[length] == '/');
}

static bool is_full_and_plain(const char *path)
{
    g_autofree char *plain = g_canonicalize_filename(path, "/");
    return strcmp(path, plain) == 0 && path[1] != '\0' && path[1] != '/' &&
           strlen(path) <= MAX_GUEST_PATH;
}

static bool check_place(const char *place, struct qf_error *error)
{
    static const char *const reserved[] = {"/dev", "/init", "/proc", "/qflex", "/sys"};
    if (!is_full_and_plain(place)) {
        qf_reject(error, "'%.200s' is not a full, plain path in the guest", place);
        return qf_hint(error, "write it as in {schema.sql: /srv/schema.sql}, in at most %d bytes",
                       MAX_GUEST_PATH);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(reserved); i++) {
        if (is_within(place, reserved[i])) {
            qf_reject(error, "%s cannot be used, because the guest needs %s", place, reserved[i]);
            return qf_hint(error, "choose another place, such as one under /srv");
        }
    }
    return true;
}

static bool check_source(const struct qf_workload *workload, const char *path,
                         struct qf_error *error)
{
    g_autofree char *source = g_canonicalize_filename(path, workload->folder);
    if (!g_file_test(source, G_FILE_TEST_EXISTS)) {
        qf_reject(error, "there is no file %s", source);
        return qf_hint(error, "give its path from the folder that holds workload.yaml");
    }
    return true;
}

static bool check_files(const struct qf_workload *workload, struct qf_error *error)
{
    g_autoptr(GHashTable) places = g_hash_table_new(g_str_hash, g_str_equal);
    for (char **pair = workload->files; *pair; pair += 2) {
        if (!check_source(workload, pair[0], error) || !check_place(pair[1], error)) {
            return false;
        }
        if (!g_hash_table_add(places, pair[1])) {
            qf_reject(error, "two files go to %s", pair[1]);
            return qf_hint(error, "give each file its own path, with its name");
        }
    }
    return true;
}

static bool is_blank(const char *script)
{
    return script[strspn(script, " \t\r\n")] == '\0';
}

static bool check_run(const struct qf_workload *workload, struct qf_error *error)
{
    if (is_blank(workload->run)) {
        qf_reject(error, "there is nothing to measure");
        return qf_hint(error, "give a shell command that does not end");
    }
    return true;
}

static bool check_client(const struct qf_workload *workload, struct qf_error *error)
{
    if (!is_blank(workload->client) && workload->client_cores == 0) {
        qf_reject(error, "a client needs cores to run on");
        return qf_hint(error, "set client_cores to 1 or more");
    }
    return true;
}

static bool check_client_cores(const struct qf_workload *workload, struct qf_error *error)
{
    if (is_blank(workload->client) && workload->client_cores > 0) {
        qf_reject(error, "there is no client to run on these cores");
        return qf_hint(error, "give a client, or set client_cores to 0");
    }
    return true;
}

static bool check_memory(const struct qf_workload *workload, struct qf_error *error)
{
    if (workload->memory % MEBIBYTE != 0) {
        qf_reject(error, "%s is not a whole number of MiB", qf_format_bytes(workload->memory).text);
        return qf_hint(error, "write it as 512MiB or 2GiB");
    }
    return true;
}

static bool check_kernel(const struct qf_workload *workload, struct qf_error *error)
{
    return !workload->kernel[0] || check_source(workload, workload->kernel, error);
}

static bool check_disk(const struct qf_workload *workload, struct qf_error *error)
{
    return !workload->disk[0] || check_source(workload, workload->disk, error);
}

static bool require_disk(const struct qf_workload *workload, struct qf_error *error)
{
    if (!workload->disk[0]) {
        qf_reject(error, "the workload has no disk");
        return qf_hint(error, "give the image as `disk`, or remove this key");
    }
    return true;
}

static bool check_disk_partition(const struct qf_workload *workload, struct qf_error *error)
{
    return workload->disk_partition == QF_AUTO_COUNT || require_disk(workload, error);
}

static bool check_disk_omit(const struct qf_workload *workload, struct qf_error *error)
{
    for (char **path = workload->disk_omit; *path; path++) {
        if (!is_full_and_plain(*path)) {
            qf_reject(error, "'%.200s' is not a full, plain path on the disk", *path);
            return qf_hint(error, "write it as in [/boot, /usr/share/doc]");
        }
    }
    return !workload->disk_omit[0] || require_disk(workload, error);
}

/* The settings would blame the last file that they read, which is the recipe. */
static bool reject_without_run(const struct qf_workload *workload, struct qf_error *error)
{
    qf_reject(error, "%s/workload.yaml: the required key workload.run is not set",
              workload->folder);
    return qf_hint(error, "add a line 'run: COMMAND', with a shell command that does not end; "
                          "'qflex shell' gives a guest to try it in");
}

bool qf_workload_read(struct qf_workload *workload, const char *folder,
                      struct qf_settings *settings, struct qf_error *error)
{
    static const struct {
        const char *key;
        bool (*passes)(const struct qf_workload *workload, struct qf_error *error);
    } checks[] = {
        {"workload.packages", check_packages},
        {"workload.files", check_files},
        {"workload.run", check_run},
        {"workload.client", check_client},
        {"workload.client_cores", check_client_cores},
        {"workload.memory", check_memory},
        {"workload.programs", qf_programs_check},
        {"workload.components", qf_components_check},
        {"workload.kernel", check_kernel},
        {"workload.kernel_arguments", qf_kernel_check_arguments},
        {"workload.disk", check_disk},
        {"workload.disk_partition", check_disk_partition},
        {"workload.disk_omit", check_disk_omit},
    };
    *workload = (struct qf_workload){.folder = g_canonicalize_filename(folder, NULL)};
    if (!qf_keys_read(&qf_workload_keys, settings, workload, error)) {
        return g_str_has_suffix(error->message, "workload.run is not set") &&
               !strstr(error->message, ": found '") && reject_without_run(workload, error);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(checks); i++) {
        if (!checks[i].passes(workload, error)) {
            return qf_keys_blame(settings, checks[i].key, error);
        }
    }
    return qf_parameters_resolve(workload, settings, error);
}

bool qf_workload_has_requests(const struct qf_workload *workload)
{
    const char *const *programs = (const char *const *)workload->programs;
    return g_strv_contains(programs, "qflex-load") || g_strv_contains(programs, "qflex-drive");
}

void qf_workload_release(struct qf_workload *workload)
{
    qf_keys_release(&qf_workload_keys, workload);
    g_clear_pointer(&workload->folder, g_free);
}

uint64_t qf_workload_memory(const struct qf_workload *workload, unsigned cores)
{
    uint64_t mebibytes = (workload->memory_per_core * cores + MEBIBYTE - 1) / MEBIBYTE;
    return MAX(workload->memory, mebibytes * MEBIBYTE);
}
