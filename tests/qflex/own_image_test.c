/* Images with the user's own kernel, disk and programs, on Debian's real packages. None boots. */
#include "base/file.h"
#include "qflex/guest/elf.h"
#include "qflex/guest/tree.h"
#include "tests/qflex/own-tools.h"

#define CC "aarch64-linux-gnu-gcc "
#define OWN_KERNEL "run: x\nkernel: kernel\n"
#define OWN_DISK "run: x\ndisk: disk\n"

/* The header of an Image with these flags, then the texts of a kernel that has all it needs. */
#define HEADER(flags)                                                                 \
    "{ head -c 24 /dev/zero; printf '" flags "'; head -c 31 /dev/zero; printf ARMd; " \
    "echo 'TRAILER!!! uart-pl011 devtmpfs ip_local_port_range'; } >kernel; "

static struct qf_error error;
static const char *warnings;

static void set_up(void)
{
    keep_images_in_scratch();
    assert_ok(qf_path_remove(test_path("workload"), &error), &error);
}

static struct qf_image get(const char *yaml)
{
    struct qf_image image;
    assert_ok(try_image(&image, yaml, &warnings, &error), &error);
    return image;
}

static void assert_refused(const char *yaml, const char *message, const char *hint)
{
    struct qf_image image;
    ck_assert(!try_image(&image, yaml, NULL, &error));
    qf_image_release(&image);
    assert_contains(error.message, message);
    assert_contains(error.hint, hint);
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
}

static const char *const packings[] = {
    "gzip -k kernel; mv kernel.gz kernel",
    "xz -k kernel; mv kernel.xz kernel",
    /* As Linux's drivers/firmware/efi/libstub/zboot-header.S lays it out. */
    ("gzip -nk kernel; { printf 'MZ\\0\\0zimg\\20\\0\\0\\0'; printf \"\\\\$(printf %o $(wc -c "
     "<kernel.gz))\\0\\0\\0\"; cat kernel.gz; echo more; } >kernel"),
};

START_TEST(a_packed_kernel_is_the_same_guest)
{
    in_workload(HEADER("\\2"));
    const char *plain = get(OWN_KERNEL).digest;
    ck_assert_str_eq(warnings, "");
    in_workload(packings[_i]);
    ck_assert_str_eq(get(OWN_KERNEL).digest, plain);
}
END_TEST

static const struct {
    const char *script, *message, *hint;
} bad_kernels[] = {
    {": >kernel", "is not an arm64 Linux Image", "arch/arm64/boot/Image"},
    {"cp /bin/sh kernel", "an ELF file, as vmlinux is", "arch/arm64/boot/Image"},
    {"{ head -c 514 /dev/zero; printf HdrS; } >kernel", "a kernel for x86", "arm64"},
    {HEADER("\\6"), "pages of 64 KiB", "CONFIG_ARM64_4K_PAGES"},
    {HEADER("\\3"), "big-endian", "CONFIG_CPU_BIG_ENDIAN"},
    {"seq 100000 | gzip | head -c 9000 >kernel", "cannot unpack", "whole"},
};

START_TEST(what_is_no_usable_kernel_is_refused)
{
    in_workload(bad_kernels[_i].script);
    assert_refused(OWN_KERNEL, bad_kernels[_i].message, bad_kernels[_i].hint);
    assert_contains(error.message, "workload.kernel: ");
}
END_TEST

START_TEST(only_a_client_needs_packet_steering)
{
    in_workload(HEADER("\\2"));
    get(OWN_KERNEL "client: x\nclient_cores: 1\n");
    assert_contains(warnings, "without CONFIG_RPS=y");
    copy_debians_kernel();
    get("run: x\nkernel: Image\nclient: x\nclient_cores: 1\n");
    ck_assert_str_eq(warnings, "");
}
END_TEST

START_TEST(a_changed_kernel_command_line_or_disk_is_another_guest)
{
    g_autoptr(GHashTable) digests = g_hash_table_new(g_str_hash, g_str_equal);
    in_workload(HEADER("\\2") "mkdir root; echo one >root/data; mke2fs -q -d root disk 4M");
    ck_assert(g_hash_table_add(digests, get(OWN_KERNEL).digest));
    ck_assert(g_hash_table_add(digests, get(OWN_KERNEL "kernel_arguments: a b\n").digest));
    ck_assert(!g_hash_table_add(digests, get(OWN_KERNEL "kernel_arguments: |\n a\n b\n").digest));
    ck_assert(g_hash_table_add(digests, get(OWN_KERNEL "kernel_arguments: a c\n").digest));
    in_workload("echo >>kernel");
    ck_assert(g_hash_table_add(digests, get(OWN_KERNEL).digest));

    ck_assert(g_hash_table_add(digests, get(OWN_DISK).digest));
    ck_assert(g_hash_table_add(digests, get(OWN_DISK "disk_omit: [/data]\n").digest));
    in_workload(
        "cp -p disk old; debugfs -w -R 'zap_block -f /data -p 50 0' disk; touch -r old disk");
    ck_assert(g_hash_table_add(digests, get(OWN_DISK).digest));
    in_workload("tune2fs -L renamed disk"); /* which changes no file */
    ck_assert(!g_hash_table_add(digests, get(OWN_DISK).digest));
}
END_TEST

static bool holds(const struct qf_tree *tree, const char *path, const char *text)
{
    const struct qf_tree_entry *entry = qf_tree_follow(tree, path);
    ck_assert_msg(entry != NULL, "the guest has no %s", path);
    g_autoptr(GBytes) expected = g_bytes_new(text, strlen(text));
    return g_bytes_equal(entry->data, expected);
}

/* sqlite3 depends on zlib1g and libc6. */
START_TEST(files_and_listed_packages_replace_a_disks_files_but_dependencies_do_not)
{
    in_workload(
        "mkdir -p root/usr/bin root/lib/aarch64-linux-gnu root/etc; printf own >name; cd root;"
        "for file in usr/bin/sqlite3 etc/name lib/aarch64-linux-gnu/libz.so.1 "
        "lib/ld-linux-aarch64.so.1; do printf disk >$file; done; cd ..;"
        "mke2fs -q -d root disk 4M");
    struct qf_image image = get(OWN_DISK "packages: [sqlite3]\nfiles: {name: /etc/name}\n");
    g_autoptr(GBytes) archive = qf_file_read(image.initramfs, 1 << 30, &error);
    g_autoptr(QfTree) tree = qf_tree_read(archive);
    ck_assert(holds(tree, "/etc/name", "own"));
    ck_assert(!holds(tree, "/usr/bin/sqlite3", "disk"));
    ck_assert(holds(tree, "/lib/aarch64-linux-gnu/libz.so.1", "disk"));
    ck_assert(holds(tree, "/lib/ld-linux-aarch64.so.1", "disk"));
    ck_assert_ptr_null(qf_tree_find(tree, "/lib/aarch64-linux-gnu/libc.so.6"));
    ck_assert_ptr_nonnull(qf_tree_follow(tree, "/usr/lib/aarch64-linux-gnu/libsqlite3.so.0"));
}
END_TEST

/* Makes an arm64 program one for x86-64, whatever the host is. */
#define TO_X86(file) "printf '\\76' | dd of=" file " bs=1 seek=18 conv=notrunc status=none; "
#define EMPTY_PROGRAM "echo 'int main(void) { return 0; }' >main.c; "

START_TEST(a_disk_that_cannot_boot_is_refused)
{
    in_workload(EMPTY_PROGRAM "mkdir -p root/bin; " CC "main.c -o root/bin/sh; " TO_X86(
        "root/bin/sh") "truncate -s 20M root/data; echo >>root/data; mke2fs -q -d root disk 4M");
    assert_refused(OWN_DISK, "its /bin/sh is built for x86-64", "arm64");
    /* 80 MiB for Linux and three times 20 MiB make 140 MiB, before busybox and our programs. */
    assert_refused(OWN_DISK "disk_omit: [/bin]\nmemory: 140MiB\n", "workload.memory is 140MiB",
                   "workload.disk_omit");
    g_autofree char *advised = g_strdup_printf(OWN_DISK "disk_omit: [/bin]\nmemory: %luMiB\n",
                                               strtoul(error.hint + strlen("set it to"), NULL, 10));
    get(advised);
}
END_TEST

/* `user` calls a function of libown.so, at version OWN_2. */
#define LIBRARY_AND_USER                                                \
    "mkdir srv; echo 'int own(void) { return 0; }' >own.c;"             \
    "echo 'int own(void); int main(void) { return own(); }' >user.c;"   \
    "library() { echo \"$1 { own; };\" >map; " CC                       \
    "-shared -fPIC own.c -Wl,--version-script=map -o srv/libown.so; };" \
    "library OWN_2; " CC "user.c -Lsrv -lown -o srv/user; "

#define WITH_FILES "run: x\nfiles: {srv: /srv}\n"

START_TEST(sound_files_draw_no_warning)
{
    in_workload(EMPTY_PROGRAM LIBRARY_AND_USER CC
                "-static main.c -o srv/static; cd srv;"
                "cp user data; chmod -x data; " TO_X86(
                    "data") "printf '#!/bin/sh -e\\n' >a; printf '#! /usr/bin/env sh\\n' >b; "
                            "printf '#!/srv/user\\n' >c; : >d; chmod +x a b c d; printf "
                            "'a,b\\r\\n' >e.csv");
    get(WITH_FILES);
    ck_assert_str_eq(warnings, "");
}
END_TEST

START_TEST(a_program_that_would_not_run_draws_a_warning_each_time)
{
    in_workload(
        EMPTY_PROGRAM LIBRARY_AND_USER
        "mv srv/libown.so libgone.so; " CC "user.c -L. -lgone -o srv/lonely; library OWN_1;" CC
        "main.c -Wl,--dynamic-linker=/lib/ld-musl-aarch64.so.1 -o srv/musl; cd srv;"
        "cp user plain; chmod -x plain; cp user x86; " TO_X86(
            "x86") "{ printf '\\317\\372\\355\\376'; head -c 99 /dev/zero; } >mac; chmod +x mac");
    for (int use = 0; use < 2; use++) {
        get(WITH_FILES);
        assert_contains(warnings, "/srv/x86 is built for x86-64");
        assert_contains(warnings, "/srv/mac is built for macOS");
        assert_contains(warnings, "/srv/musl needs the dynamic loader /lib/ld-musl-aarch64.so.1");
        assert_contains(warnings, "/srv/lonely needs libgone.so, which the guest lacks");
        assert_contains(warnings, "/srv/user needs OWN_2, which the guest's libown.so lacks");
        assert_contains(warnings, "/srv/plain is a program that may not be executed");
    }
}
END_TEST

START_TEST(a_script_that_would_not_run_draws_a_warning)
{
    in_workload("mkdir srv; cd srv; printf '#!/bin/sh\\r\\n' >crlf; printf '#!/bin/bash\\n' >bash1;"
                "printf '\\357\\273\\277#!/bin/sh\\n' >mark; printf '#!/usr/bin/env python3' >py;"
                "chmod +x *; printf 'a=1\\nb=2\\r\\n' >read.sh; printf '\\377\\376a\\0' >wide.sh;"
                "for n in 1 2 3 4; do cp -p crlf z$n; done");
    get(WITH_FILES);
    assert_contains(warnings, "/srv/crlf has CRLF line ends");
    assert_contains(warnings, "/srv/read.sh has CRLF line ends");
    assert_contains(warnings, "/srv/mark starts with a byte-order mark");
    assert_contains(warnings, "/srv/wide.sh starts with a byte-order mark");
    assert_contains(warnings, "/srv/bash1 is run by /bin/bash, which the guest lacks");
    assert_contains(warnings, "/srv/py is run by python3, which the guest lacks");
    assert_contains(warnings, "2 more may not run"); /* 10 in all, and 8 are shown */
}
END_TEST

START_TEST(a_damaged_program_is_read_within_its_bounds)
{
    in_workload(LIBRARY_AND_USER);
    g_autoptr(GBytes) whole = qf_file_read(test_path("workload/srv/user"), 1 << 20, &error);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (int trial = 0; trial < 2000; trial++) {
        size_t size = g_bytes_get_size(whole) - (trial % 4 ? 0 : (size_t)trial * 30);
        char *bytes = g_memdup2(g_bytes_get_data(whole, NULL), size);
        for (int i = 0; i < 20; i++) {
            bytes[g_rand_int_range(random, 20, 2048)] = (char)g_rand_int(random);
        }
        g_autoptr(GBytes) damaged = g_bytes_new_take(bytes, size);
        g_autoptr(GArray) needs = qf_elf_needs(damaged);
        for (unsigned i = 0; i < needs->len; i++) {
            const char *name = g_array_index(needs, struct qf_elf_need, i).library;
            ck_assert(name >= bytes && name + strlen(name) < bytes + size);
        }
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_loop_test(tests, a_packed_kernel_is_the_same_guest, 0, G_N_ELEMENTS(packings));
    tcase_add_loop_test(tests, what_is_no_usable_kernel_is_refused, 0, G_N_ELEMENTS(bad_kernels));
    tcase_add_test(tests, only_a_client_needs_packet_steering);
    tcase_add_test(tests, a_changed_kernel_command_line_or_disk_is_another_guest);
    tcase_add_test(tests, files_and_listed_packages_replace_a_disks_files_but_dependencies_do_not);
    tcase_add_test(tests, a_disk_that_cannot_boot_is_refused);
    tcase_add_test(tests, sound_files_draw_no_warning);
    tcase_add_test(tests, a_program_that_would_not_run_draws_a_warning_each_time);
    tcase_add_test(tests, a_script_that_would_not_run_draws_a_warning);
    tcase_add_test(tests, a_damaged_program_is_read_within_its_bounds);
}
