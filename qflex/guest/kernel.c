#include "qflex/guest/kernel.h"

#include <archive.h>
#include <elf.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "qflex/progress.h"

enum { MAX_KERNEL_BYTES = 512 << 20, MAX_ARGUMENT_BYTES = 1024, READ_BYTES = 1 << 16 };

/* An Image's header, as Linux's Documentation/arm64/booting.rst gives it. */
enum { FLAGS_AT = 24, MAGIC_AT = 56, BIG_ENDIAN_FLAG = 1, PAGE_SIZE_SHIFT = 1 };
enum { PAGES_OF_16K = 2, PAGES_OF_64K = 3 };

/* The EFI program in which some distributions wrap a compressed Image; and an x86 bzImage. */
enum { WRAPPER_MAGIC_AT = 4, PAYLOAD_START_AT = 8, PAYLOAD_BYTES_AT = 12, X86_MAGIC_AT = 0x202 };

#define BLANKS " \t\r\n"

/* Few kernels carry their configuration, but most of these options leave a text in the Image. */
static const struct {
    const char *option, *trace;
    bool only_for_clients;
} needs[] = {
    {"BLK_DEV_INITRD", "TRAILER!!!", false},
    {"BINFMT_ELF", NULL, false},
    {"BINFMT_SCRIPT", NULL, false},
    {"SERIAL_AMBA_PL011", "uart-pl011", false},
    {"SERIAL_AMBA_PL011_CONSOLE", NULL, false},
    {"DEVTMPFS", "devtmpfs", false},
    {"PROC_FS", NULL, false},
    {"PROC_SYSCTL", NULL, false},
    {"SYSFS", NULL, false},
    {"INET", "ip_local_port_range", false},
    {"RPS", "rps_sock_flow_entries", true},
};

typedef struct archive Archive;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Archive, archive_read_free)

bool qf_kernel_hint(struct qf_error *error)
{
    g_autoptr(GString) options = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(needs); i++) {
        g_string_append_printf(options, "%sCONFIG_%s%s", i ? ", " : "", needs[i].option,
                               needs[i].only_for_clients ? " (for a client)" : "");
    }
    return qf_hint(error,
                   "workload.kernel needs these built in, not as modules: %s; to see all of its "
                   "boot, add ignore_loglevel to workload.kernel_arguments",
                   options->str);
}

static bool has_magic(GBytes *bytes, size_t at, const char *magic)
{
    const void *found = g_bytes_get_region(bytes, 1, at, strlen(magic));
    return found && memcmp(found, magic, strlen(magic)) == 0;
}

static uint32_t word_at(GBytes *bytes, size_t at)
{
    uint32_t word = 0;
    const void *found = g_bytes_get_region(bytes, 1, at, sizeof word);
    if (found) {
        memcpy(&word, found, sizeof word);
    }
    return GUINT32_FROM_LE(word);
}

static GBytes *unwrap(GBytes *file)
{
    size_t start = word_at(file, PAYLOAD_START_AT), size = word_at(file, PAYLOAD_BYTES_AT);
    return has_magic(file, 0, "MZ") && has_magic(file, WRAPPER_MAGIC_AT, "zimg") &&
                   start + size <= g_bytes_get_size(file)
               ? g_bytes_new_from_bytes(file, start, size)
               : g_bytes_ref(file);
}

/* What is not compressed comes back as it is. */
static GBytes *decompress(GBytes *packed, const char *path, struct qf_error *error)
{
    g_autoptr(Archive) archive = archive_read_new();
    archive_read_support_filter_gzip(archive);
    archive_read_support_filter_xz(archive);
    archive_read_support_filter_zstd(archive);
    archive_read_support_format_raw(archive);
    g_autoptr(GByteArray) plain = g_byte_array_new();
    struct archive_entry *member;
    bool opened = archive_read_open_memory(archive, g_bytes_get_data(packed, NULL),
                                           g_bytes_get_size(packed)) == ARCHIVE_OK &&
                  archive_read_next_header(archive, &member) == ARCHIVE_OK;
    la_ssize_t size = opened ? 1 : -1;
    while (size > 0 && plain->len <= MAX_KERNEL_BYTES) {
        uint8_t block[READ_BYTES];
        size = archive_read_data(archive, block, sizeof block);
        g_byte_array_append(plain, block, (unsigned)MAX(size, 0));
    }
    if (size != 0) {
        const char *reason = size > 0 ? "it is too large" : archive_error_string(archive);
        qf_reject(error, "cannot unpack %s: %s", path, reason ? reason : "it is cut short");
        qf_hint(error, "give a whole arm64 Image, of at most %s",
                qf_format_bytes(MAX_KERNEL_BYTES).text);
        return NULL;
    }
    return g_byte_array_free_to_bytes(g_steal_pointer(&plain));
}

static bool check_header(GBytes *image, const char *path, struct qf_error *error)
{
    if (!has_magic(image, MAGIC_AT, "ARM\x64")) {
        qf_reject(error, "%s is %snot an arm64 Linux Image", path,
                  has_magic(image, 0, ELFMAG)              ? "an ELF file, as vmlinux is, "
                  : has_magic(image, X86_MAGIC_AT, "HdrS") ? "a kernel for x86, "
                                                           : "");
        return qf_hint(error, "give arch/arm64/boot/Image of a kernel's build, or an arm64 "
                              "system's /boot/vmlinuz; gzip, xz and zstd are unpacked");
    }
    uint32_t flags = word_at(image, FLAGS_AT), pages = flags >> PAGE_SIZE_SHIFT & 3;
    if (flags & BIG_ENDIAN_FLAG) {
        qf_reject(error, "%s is big-endian", path);
        return qf_hint(error, "build it without CONFIG_CPU_BIG_ENDIAN");
    }
    if (pages == PAGES_OF_16K || pages == PAGES_OF_64K) {
        qf_reject(error, "%s has pages of %d KiB, and only 4 KiB are modelled", path,
                  pages == PAGES_OF_16K ? 16 : 64);
        return qf_hint(error, "build it with CONFIG_ARM64_4K_PAGES");
    }
    return true;
}

static void warn_of_lacks(GBytes *image, const char *path, bool has_client)
{
    for (size_t i = 0; i < G_N_ELEMENTS(needs); i++) {
        const char *trace = needs[i].trace;
        if (trace && (has_client || !needs[i].only_for_clients) &&
            !memmem(g_bytes_get_data(image, NULL), g_bytes_get_size(image), trace, strlen(trace))) {
            qf_warn("workload.kernel: %s seems to be built without CONFIG_%s=y, which the guest "
                    "needs",
                    path, needs[i].option);
        }
    }
}

GBytes *qf_kernel_read(const struct qf_workload *workload, struct qf_error *error)
{
    g_autofree char *path = g_canonicalize_filename(workload->kernel, workload->folder);
    g_autoptr(GBytes) file = qf_file_read(path, MAX_KERNEL_BYTES, error);
    if (!file) {
        return NULL;
    }
    g_autoptr(GBytes) packed = unwrap(file);
    g_autoptr(GBytes) image =
        g_bytes_get_size(packed) > 0 ? decompress(packed, path, error) : g_bytes_ref(packed);
    if (!image || !check_header(image, path, error)) {
        return NULL;
    }
    warn_of_lacks(image, path, workload->client_cores > 0);
    return g_steal_pointer(&image);
}

bool qf_kernel_check_arguments(const struct qf_workload *workload, struct qf_error *error)
{
    if (strlen(workload->kernel_arguments) > MAX_ARGUMENT_BYTES) {
        qf_reject(error, "they are longer than %d bytes", MAX_ARGUMENT_BYTES);
        return qf_hint(error, "leave some out, or write them to /proc/sys or /sys in `setup`");
    }
    g_auto(GStrv) words = g_strsplit_set(workload->kernel_arguments, BLANKS, -1);
    for (char **word = words; *word; word++) {
        if (!g_regex_match_simple("^[!-~]*\\z", *word, G_REGEX_RAW, 0)) {
            qf_reject(error, "'%s' is not plain ASCII", qf_text_excerpt(*word).text);
            return qf_hint(error, "type it again, with plain spaces, dashes and quotes");
        }
        if (g_regex_match_simple("^\"?((console|init|panic|rdinit|root)=|qflex\\.|--\\z)", *word, 0,
                                 0)) {
            qf_reject(error, "'%s' cannot be given", qf_text_excerpt(*word).text);
            return qf_hint(error, "leave it out: qflex chooses the console, the root, the first "
                                  "process and what follows a panic");
        }
    }
    return true;
}

char *qf_kernel_arguments(const struct qf_workload *workload)
{
    /* So that a kernel which fails before it has its console still says why. */
    GString *line = g_string_new(workload->kernel[0] ? " earlycon" : "");
    g_auto(GStrv) words = g_strsplit_set(workload->kernel_arguments, BLANKS, -1);
    for (char **word = words; *word; word++) {
        if (**word) {
            g_string_append_printf(line, " %s", *word);
        }
    }
    return g_string_free(line, false);
}

/* Cores that Linux never starts would be measured as idle ones. */
const char *qf_kernel_self_check(const struct qf_workload *workload)
{
    return !workload->kernel[0] && !workload->kernel_arguments[0]
               ? ""
               : "(started=$(/bin/busybox grep -c ^processor /proc/cpuinfo); "
                 "wanted=$((QFLEX_CORES + QFLEX_CLIENT_CORES)); [ $started = $wanted ] || "
                 "{ echo \"the kernel started $started of $wanted cores; see CONFIG_NR_CPUS and "
                 "workload.kernel_arguments\"; exit 1; }); ";
}
