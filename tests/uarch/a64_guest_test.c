/*
 * The decoder against GNU binutils on all the code of the Redis guest. It prints the counts.
 * `make validate` adds the guest's other programs, and the kernel's read-only data.
 */
#include <archive.h>
#include <archive_entry.h>
#include <elf.h>
#include <stdlib.h>

#include "functional-warm/qemu-internals.h"
#include "qflex/guest/image.h"
#include "qflex/host/program.h"
#include "qflex/host/qemu-find.h"
#include "qflex/qemu/machine.h"
#include "qflex/study/recipe.h"
#include "tests/support/suite.h"
#include "tests/uarch/a64_binutils.h"

static struct qf_image redis_image(void)
{
    struct qf_error error;
    struct qf_recipe recipe;
    struct qf_image image;
    g_setenv("QFLEX_PREFIX", test_built(""), true);
    assert_ok(qf_recipe_load(&recipe, "recipes/quickstart.yaml", (char *[]){NULL}, &error) &&
                  qf_image_get(&image, &recipe.workload, &error),
              &error);
    qf_recipe_release(&recipe);
    return image;
}

static GBytes *map_file(const char *path)
{
    g_autoptr(GMappedFile) file = g_mapped_file_new(path, false, NULL);
    ck_assert_msg(file, "cannot read %s", path);
    return g_mapped_file_get_bytes(file);
}

static const void *part_of(GBytes *file, uint64_t offset, uint64_t bytes)
{
    const void *part = g_bytes_get_region(file, 1, offset, bytes);
    ck_assert_ptr_nonnull(part);
    return part;
}

static GArray *new_words(void)
{
    return g_array_new(false, false, sizeof(uint32_t));
}

/* On a host that is little-endian, like the guest. */
static GArray *add_words(GArray *words, GBytes *file, uint64_t offset, uint64_t bytes)
{
    return g_array_append_vals(words, part_of(file, offset, bytes),
                               (guint)(bytes / sizeof(uint32_t)));
}

static bool is_elf(GBytes *file, uint64_t start)
{
    const Elf64_Ehdr *header = g_bytes_get_region(file, sizeof *header, start, 1);
    return header && memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
           header->e_machine == EM_AARCH64;
}

static void add_executable_sections(GArray *words, GBytes *file, uint64_t start)
{
    const Elf64_Ehdr *header = part_of(file, start, sizeof *header);
    const Elf64_Shdr *sections =
        part_of(file, start + header->e_shoff, header->e_shnum * sizeof *sections);
    for (unsigned i = 0; i < header->e_shnum; i++) {
        if (sections[i].sh_flags & SHF_EXECINSTR) {
            add_words(words, file, start + sections[i].sh_offset, sections[i].sh_size);
        }
    }
}

/* The code of the guest's programs and libraries whose paths match. */
static GArray *code_of_files(const char *pattern)
{
    struct qf_image image = redis_image();
    struct archive *archive = archive_read_new();
    archive_read_support_format_cpio(archive);
    ck_assert_int_eq(archive_read_open_filename(archive, image.initramfs, 1 << 16), ARCHIVE_OK);
    GArray *words = new_words();
    for (struct archive_entry *entry; archive_read_next_header(archive, &entry) == ARCHIVE_OK;) {
        if (archive_entry_filetype(entry) == AE_IFREG &&
            g_regex_match_simple(pattern, archive_entry_pathname(entry), 0, 0)) {
            size_t size = (size_t)archive_entry_size(entry);
            void *data = g_malloc(size);
            ck_assert_int_eq(archive_read_data(archive, data, size), (la_ssize_t)size);
            g_autoptr(GBytes) file = g_bytes_new_take(data, size);
            if (is_elf(file, 0)) {
                add_executable_sections(words, file, 0);
            }
        }
    }
    archive_read_free(archive);
    qf_image_release(&image);
    return words;
}

/* Debian's redis-server is a link to redis-check-rdb. */
static const struct {
    const char *title, *pattern;
    bool has_data; /* only code written by hand keeps tables among its instructions */
} programs[] = {
    {"libc, libm and the loader", "/(lib[cm]\\.so\\.6|ld-linux-aarch64\\.so\\.1)$", false},
    {"Redis and its allocator", "/(redis-(server|check-rdb)|libjemalloc\\.so\\..*)$", false},
    {"All programs but the cryptographic libraries", "^(?!.*/libg?crypto?\\.so)", false},
    {"The cryptographic libraries", "/libg?crypto?\\.so", true},
};

START_TEST(programs_decode_as_binutils_reads_them)
{
    struct a64_tally tally = a64_check(code_of_files(programs[_i].pattern));
    a64_print_tally(programs[_i].title, &tally);
    ck_assert_uint_gt(tally.words[A64_SAME], 50000);
    ck_assert_int_eq(tally.words[A64_DATA] > 0, programs[_i].has_data);
}
END_TEST

/*
 * The kernel's file has no symbols, and Linux patches its code as it boots. So this boots it on an
 * N1 whose RAM is a file, and returns the console, on which it has said where its code is.
 */
static const char *boot_into_file(const struct qf_image *image, const char *ram)
{
    struct qf_error error;
    struct qf_qemu qemu;
    assert_ok(qf_qemu_find(&qemu, &error), &error);
    g_autofree char *quoted = qf_option_quote(ram);
    g_autofree char *backend =
        g_strconcat("memory-backend-file,id=ram,size=192M,share=on,mem-path=", quoted, NULL);
    const char *line = "console=ttyAMA0 quiet nokaslr mitigations=off cryptomgr.notests panic=-1 "
                       "initcall_blacklist=init_kprobe_trace,trace_eval_init,tracer_init_tracefs "
                       "rdinit=/bin/busybox -- sh -c \"busybox mount -t proc proc /proc; busybox "
                       "grep -hF -e 'Kernel code' -e text /proc/iomem /proc/kallsyms | busybox "
                       "grep -e Kernel -e ' _[se]'; busybox poweroff -f\"";
    /* clang-format off */
    const char *command[] = {
        qemu.program, "-M", "virt,gic-version=3,memory-backend=ram", "-cpu", "neoverse-n1",
        "-object", backend, "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot",
        "-kernel", image->kernel, "-initrd", image->initramfs, "-append", line, NULL};
    /* clang-format on */
    g_auto(QfProgramResult) result = {0};
    assert_ok(qf_program_run(command, qemu.environment, &result, &error), &error);
    ck_assert_msg(result.status == 0, "%s", result.messages);
    qf_qemu_release(&qemu);
    return g_intern_string(result.output);
}

/* The number that starts the line which ends in `name`. */
static uint64_t address_of(const char *console, const char *name)
{
    g_autofree char *ending = g_strconcat(" ", name, "\r\n", NULL);
    assert_contains(console, ending);
    const char *line = strstr(console, ending);
    while (line > console && line[-1] != '\n') {
        line--;
    }
    return strtoull(line, NULL, 16);
}

/* The first section of the PE header that UEFI boots by: the text, read-only data and init text. */
struct span {
    uint32_t bytes, offset;
};

static struct span executable_span(GBytes *kernel)
{
    enum { PE_POINTER = 0x3c, OPTIONAL_HEADER_SIZE = 20, PE_HEADER = 24, RAW_SIZE = 16 };
    uint32_t pe = *(const uint32_t *)part_of(kernel, PE_POINTER, 4);
    uint32_t section =
        pe + PE_HEADER + *(const uint16_t *)part_of(kernel, pe + OPTIONAL_HEADER_SIZE, 2);
    ck_assert_str_eq(part_of(kernel, section, 8), ".text");
    return *(const struct span *)part_of(kernel, section + RAW_SIZE, sizeof(struct span));
}

/* LDADD, SWP and their like. Linux patches them over loops of exclusives. */
static bool is_lse_atomic(uint32_t word)
{
    return (word & 0x3f200c00) == 0x38200000;
}

static void assert_same_text_but_patched(const uint32_t *stored, const uint32_t *live, size_t count)
{
    size_t patched = 0;
    bool has_atomics = false;
    for (size_t i = 0; i < count; i++) {
        patched += stored[i] != live[i];
        has_atomics = has_atomics || (stored[i] != live[i] && is_lse_atomic(live[i]));
    }
    ck_assert(patched > 0 && patched < count / 10 && has_atomics);
}

START_TEST(the_kernel_decodes_as_binutils_reads_it_before_and_after_patching)
{
    struct qf_image image = redis_image();
    const char *console = boot_into_file(&image, test_path("ram"));
    g_autoptr(GBytes) kernel = map_file(image.kernel), ram = map_file(test_path("ram"));
    struct span span = executable_span(kernel);
    uint64_t start = address_of(console, "_stext"), bytes = address_of(console, "_etext") - start;
    uint64_t init = address_of(console, "_sinittext");

    GArray *words = add_words(new_words(), kernel, span.offset, bytes);
    add_words(words, ram, address_of(console, "Kernel code") - QF_RAM_BASE, bytes);
    const uint32_t *stored = (const void *)words->data;
    assert_same_text_but_patched(stored, stored + words->len / 2, words->len / 2);
    add_words(words, kernel, span.offset + init - start, address_of(console, "_einittext") - init);
    guint before_vdso = words->len;
    for (uint64_t page = span.offset; page < span.offset + span.bytes; page += 4096) {
        if (is_elf(kernel, page)) {
            add_executable_sections(words, kernel, page);
        }
    }
    ck_assert_uint_gt(words->len, before_vdso);

    struct a64_tally tally = a64_check(words);
    a64_print_tally("The kernel's text as stored and as patched, its init text and vDSO", &tally);
    ck_assert_uint_gt(tally.words[A64_SAME], 300000);
    ck_assert_uint_lt(tally.words[A64_DATA], 100); /* a few addresses, in pools of literals */
    qf_image_release(&image);
}
END_TEST

/* This also covers the trampolines and exit code, which no symbol bounds. */
START_TEST(all_that_the_kernels_header_calls_executable_decodes_as_binutils_reads_it)
{
    struct qf_image image = redis_image();
    g_autoptr(GBytes) kernel = map_file(image.kernel);
    struct span span = executable_span(kernel);
    struct a64_tally tally = a64_check(add_words(new_words(), kernel, span.offset, span.bytes));
    a64_print_tally("The kernel with its read-only data", &tally);
    ck_assert_uint_gt(tally.words[A64_SAME], 300000);
    qf_image_release(&image);
}
END_TEST

void test_register(TCase *tests)
{
    bool is_long = test_is_long();
    tcase_add_loop_test(tests, programs_decode_as_binutils_reads_them, 0,
                        is_long ? G_N_ELEMENTS(programs) : 2);
    tcase_add_test(tests, the_kernel_decodes_as_binutils_reads_it_before_and_after_patching);
    if (is_long) {
        tcase_add_test(tests,
                       all_that_the_kernels_header_calls_executable_decodes_as_binutils_reads_it);
    }
}
