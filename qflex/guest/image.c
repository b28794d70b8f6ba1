#include "qflex/guest/image.h"

#include <inttypes.h>
#include <string.h>
#include <xxhash.h>

#include "base/file.h"
#include "qflex/guest/binaries.h"
#include "qflex/guest/disk.h"
#include "qflex/guest/graft.h"
#include "qflex/guest/kernel.h"
#include "qflex/guest/overlay.h"
#include "qflex/guest/packages.h"
#include "qflex/host/paths.h"
#include "qflex/progress.h"

/* Change this whenever the same inputs come to give other bytes, so that caches are rebuilt. */
#define LAYOUT "1"

#define KERNEL_PACKAGE "linux-image-cloud-arm64"
#define KERNEL_PREFIX "/boot/vmlinuz-"

enum { MEBIBYTE = 1 << 20, KERNEL_RESERVE_BYTES = 80 * MEBIBYTE };
enum { USUAL_KERNEL_BYTES = 24 * MEBIBYTE }; /* that the reserve allows for */

/* What an image is made from. */
struct inputs {
    struct qf_packages kernel, packages;
    GArray *overlay; /* of struct qf_overlay_file */
    const struct qf_workload *workload;
    GBytes *own_kernel;   /* then `kernel` is empty */
    struct qf_disk *disk; /* or NULL */
};

typedef bool file_writer(const struct inputs *inputs, FILE *stream, struct qf_error *error);

static char *digest_of(const void *data, size_t size)
{
    XXH128_hash_t hash = XXH3_128bits(data, size);
    return g_strdup_printf("%016" PRIx64 "%016" PRIx64, hash.high64, hash.low64);
}

static char *digest_of_bytes(GBytes *bytes)
{
    return digest_of(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

static bool is_kernel(const char *path)
{
    return g_str_has_prefix(path, KERNEL_PREFIX);
}

static bool write_kernel(const struct inputs *inputs, FILE *stream, struct qf_error *error)
{
    if (inputs->own_kernel) {
        fwrite(g_bytes_get_data(inputs->own_kernel, NULL), 1, g_bytes_get_size(inputs->own_kernel),
               stream);
        return true;
    }
    g_autoptr(QfTree) tree = qf_tree_new();
    if (!qf_packages_unpack(&inputs->kernel, is_kernel, tree, error)) {
        return false;
    }
    /* The package linux-image-RELEASE holds vmlinuz-RELEASE. */
    for (char **file = inputs->kernel.files; *file; file++) {
        g_autoptr(GString) path = g_string_new_len(*file, (gssize)strcspn(*file, "_"));
        g_string_replace(path, "linux-image-", KERNEL_PREFIX, 1);
        const struct qf_tree_entry *kernel = qf_tree_find(tree, path->str);
        if (kernel) {
            fwrite(g_bytes_get_data(kernel->data, NULL), 1, g_bytes_get_size(kernel->data), stream);
            return true;
        }
    }
    qf_fail(error, "the packages in %s hold no kernel", inputs->kernel.folder);
    return qf_hint(error, "remove that folder, and it will be fetched again");
}

static bool add_system(const struct inputs *inputs, struct qf_tree *tree, struct qf_error *error)
{
    if (!inputs->disk) {
        qf_tree_add_top_folders(tree);
        return qf_packages_unpack(&inputs->packages, qf_is_needed_to_run, tree, error);
    }
    return (qf_disk_read(inputs->disk, inputs->workload, tree, error) &&
            qf_graft_packages(tree, &inputs->packages, inputs->workload->packages, error)) ||
           qf_context(error, "workload.disk");
}

/* Not compressed: the guest would spend longer on that than on the rest of its boot. */
static bool write_initramfs(const struct inputs *inputs, FILE *stream, struct qf_error *error)
{
    qf_say("building the guest image");
    g_autoptr(QfTree) tree = qf_tree_new_empty();
    if (!add_system(inputs, tree, error)) {
        return false;
    }
    for (unsigned i = 0; i < inputs->overlay->len; i++) {
        const struct qf_overlay_file *file =
            &g_array_index(inputs->overlay, struct qf_overlay_file, i);
        if (!qf_tree_add(tree, file->path, file->entry, error)) {
            return qf_context(error, "workload.files");
        }
    }
    if (inputs->disk) {
        qf_graft_put_programs_in_path(tree);
    }
    qf_tree_write(tree, stream);
    return true;
}

/* The cache names a file by the digest of a description of all that decides its bytes. */
static char *cached_path(const char *kind, const char *description)
{
    g_autofree char *digest = digest_of(description, strlen(description));
    g_autofree char *relative = g_strdup_printf("images/%s-" LAYOUT "-%s", kind, digest);
    return qf_path_in_cache(relative);
}

static char *describe_initramfs(const struct inputs *inputs)
{
    GString *description = g_string_new(inputs->packages.versions);
    for (unsigned i = 0; i < inputs->overlay->len; i++) {
        const struct qf_overlay_file *file =
            &g_array_index(inputs->overlay, struct qf_overlay_file, i);
        g_autofree char *digest = digest_of_bytes(file->entry.data);
        g_string_append_printf(description, "%o %s %zu %s\n", file->entry.mode, digest,
                               strlen(file->path), file->path);
    }
    if (inputs->disk) {
        const struct qf_workload *workload = inputs->workload;
        g_autofree char *listed = g_strjoinv(" ", workload->packages);
        g_string_append_printf(description, "disk %s %" PRIu64 " %s\n",
                               qf_disk_digest(inputs->disk), workload->disk_partition, listed);
        for (char **path = workload->disk_omit; *path; path++) {
            g_string_append_printf(description, "omit %zu %s\n", strlen(*path), *path);
        }
    }
    return g_string_free(description, false);
}

/* A file in the cache. Its digest is kept beside it, so that damage is seen and mended. */
struct cached {
    GBytes *data;
    char *digest;
};

static void release_cached(struct cached *cached)
{
    g_clear_pointer(&cached->data, g_bytes_unref);
    g_clear_pointer(&cached->digest, g_free);
}

static bool load(struct cached *cached, const char *path, struct qf_error *error)
{
    release_cached(cached);
    g_autoptr(GMappedFile) file = g_mapped_file_new(path, false, NULL);
    if (!file) {
        qf_fail(error, "cannot read %s", path);
        return qf_hint(error, "check its permissions, or remove it");
    }
    cached->data = g_mapped_file_get_bytes(file);
    cached->digest = digest_of_bytes(cached->data);
    return true;
}

static bool build(const char *path, file_writer *writer, const struct inputs *inputs,
                  struct qf_error *error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    struct qf_new_file file;
    if (!qf_folder_make(folder, error) || !qf_new_file_open(&file, path, error)) {
        return false;
    }
    if (!writer(inputs, file.stream, error)) {
        qf_new_file_abandon(&file);
        return false;
    }
    return qf_new_file_commit(&file, error);
}

/* Processes that build one file at once write the same bytes, so they need no lock. */
static bool load_or_build(struct cached *cached, const char *path, file_writer *writer,
                          const struct inputs *inputs, struct qf_error *error)
{
    g_autofree char *digest_path = g_strconcat(path, ".digest", NULL);
    g_autofree char *recorded = NULL;
    if (g_file_get_contents(digest_path, &recorded, NULL, NULL)) {
        if (load(cached, path, error) && strcmp(cached->digest, recorded) == 0) {
            return true;
        }
        qf_say("%s is damaged or gone, so it will be built again", path);
    }
    return build(path, writer, inputs, error) && load(cached, path, error) &&
           qf_file_write(digest_path, cached->digest, strlen(cached->digest), error);
}

/*
 * While Linux unpacks the archive, the archive is in RAM too, and the files may fill only half of
 * what is left. Past that, Linux drops the rest of them and boots all the same.
 */
static bool check_memory(GBytes *initramfs, const struct inputs *inputs, struct qf_error *error)
{
    uint64_t bytes = g_bytes_get_size(initramfs), memory = inputs->workload->memory;
    const char *trim = inputs->disk ? "; or leave folders out with workload.disk_omit" : "";
    if (bytes >= QF_TREE_MAX_BYTES) {
        qf_reject(error, "the guest's files come to %" PRIu64 " MiB, and QEMU loads less than %s",
                  bytes / MEBIBYTE, qf_format_bytes(QF_TREE_MAX_BYTES).text);
        return qf_hint(error, "let `setup` generate the data%s", trim);
    }
    uint64_t needed = KERNEL_RESERVE_BYTES + bytes + 2 * qf_tree_unpacked_bytes(initramfs);
    if (inputs->own_kernel) {
        needed +=
            MAX(g_bytes_get_size(inputs->own_kernel), USUAL_KERNEL_BYTES) - USUAL_KERNEL_BYTES;
    }
    needed += needed / 32; /* Linux's own records of each page */
    if (memory >= needed) {
        return true;
    }
    qf_reject(error, "workload.memory is %s, too little to boot an image of %" PRIu64 " MiB",
              qf_format_bytes(memory).text, bytes / MEBIBYTE);
    return qf_hint(error, "set it to %" PRIu64 "MiB, and more for what the workload allocates%s",
                   (needed + MEBIBYTE - 1) / MEBIBYTE, trim);
}

static bool gather_own(struct inputs *inputs, struct qf_error *error)
{
    const struct qf_workload *workload = inputs->workload;
    if (workload->kernel[0]) {
        inputs->own_kernel = qf_kernel_read(workload, error);
        if (!inputs->own_kernel) {
            return qf_context(error, "workload.kernel");
        }
    }
    if (workload->disk[0]) {
        inputs->disk = qf_disk_open(workload, error);
        if (!inputs->disk) {
            return qf_context(error, "workload.disk");
        }
    }
    return true;
}

static bool gather(struct inputs *inputs, enum qf_guest_use use, struct qf_error *error)
{
    /* Not busybox-static, whose shell runs its own applet in place of a package's program. */
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add(builder, "busybox");
    g_strv_builder_addv(builder, (const char **)inputs->workload->packages);
    g_auto(GStrv) names = g_strv_builder_end(builder);
    inputs->overlay = qf_overlay_read(inputs->workload, use, error);
    return inputs->overlay && gather_own(inputs, error) &&
           qf_packages_get(&inputs->packages, (const char *const *)names, error) &&
           (inputs->own_kernel ||
            qf_packages_get(&inputs->kernel, (const char *[]){KERNEL_PACKAGE, NULL}, error));
}

static char *describe_kernel(const struct inputs *inputs)
{
    if (!inputs->own_kernel) {
        return g_strdup(inputs->kernel.versions);
    }
    g_autofree char *digest = digest_of_bytes(inputs->own_kernel);
    return g_strdup_printf("workload.kernel %s\n", digest);
}

static char *list_sources(const struct inputs *inputs, const char *of_kernel)
{
    GString *lines = g_string_new(of_kernel);
    if (inputs->disk) {
        g_string_append_printf(lines, "workload.disk %s\n", qf_disk_digest(inputs->disk));
    }
    return g_string_free(g_string_append(lines, inputs->packages.versions), false);
}

static bool assemble(struct qf_image *image, const struct inputs *inputs, struct qf_error *error)
{
    g_autofree char *of_kernel = describe_kernel(inputs);
    g_autofree char *description = describe_initramfs(inputs);
    image->kernel = cached_path("kernel", of_kernel);
    image->initramfs = cached_path("initramfs", description);
    image->packages = list_sources(inputs, of_kernel);

    struct cached kernel = {0}, initramfs = {0};
    bool fit = load_or_build(&kernel, image->kernel, write_kernel, inputs, error) &&
               load_or_build(&initramfs, image->initramfs, write_initramfs, inputs, error) &&
               check_memory(initramfs.data, inputs, error);
    if (fit) {
        g_autofree char *all =
            g_strconcat(kernel.digest, initramfs.digest, image->kernel_arguments, NULL);
        image->digest = digest_of(all, strlen(all));
        image->initramfs_bytes = g_bytes_get_size(initramfs.data);
        qf_binaries_warn(inputs->overlay, initramfs.data);
    }
    release_cached(&kernel);
    release_cached(&initramfs);
    return fit;
}

bool qf_image_get_for(struct qf_image *image, const struct qf_workload *workload,
                      enum qf_guest_use use, struct qf_error *error)
{
    *image = (struct qf_image){.has_shell = qf_image_has_shell(workload, use),
                               .kernel_arguments = qf_kernel_arguments(workload),
                               .has_own_kernel = workload->kernel[0] != '\0'};
    struct inputs inputs = {.workload = workload};
    bool made = gather(&inputs, use, error) && assemble(image, &inputs, error);
    qf_packages_release(&inputs.kernel);
    qf_packages_release(&inputs.packages);
    g_clear_pointer(&inputs.overlay, g_array_unref);
    g_clear_pointer(&inputs.own_kernel, g_bytes_unref);
    g_clear_pointer(&inputs.disk, qf_disk_close);
    return made;
}

bool qf_image_get(struct qf_image *image, const struct qf_workload *workload,
                  struct qf_error *error)
{
    return qf_image_get_for(image, workload, QF_GUEST_AT_WORK, error);
}

void qf_image_release(struct qf_image *image)
{
    g_clear_pointer(&image->kernel, g_free);
    g_clear_pointer(&image->initramfs, g_free);
    g_clear_pointer(&image->digest, g_free);
    g_clear_pointer(&image->packages, g_free);
    g_clear_pointer(&image->kernel_arguments, g_free);
}
