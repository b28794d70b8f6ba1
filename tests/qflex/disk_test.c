/* Disk images from mke2fs, sfdisk and qemu-img, read into archives that libarchive then lists. */
#include <archive.h>
#include <archive_entry.h>

#include "base/file.h"
#include "qflex/guest/disk.h"
#include "tests/qflex/own-tools.h"
#include "tests/qflex/workload-text.h"

/* `put NAME SECTOR` writes a file system into the disk. */
#define TWO_PARTITIONS(label)                                        \
    "truncate -s 12M disk; printf 'label: " label                    \
    "\\n2048,8192\\n12288,8192\\n' | sfdisk -q disk; "               \
    "put() { dd if=$1 of=disk seek=$2 conv=notrunc status=none; }; " \
    "mke2fs -q -t ext4 -L system -d root system 4M; put system 12288; "

#define PLAIN "mke2fs -q -t ext4 -d root disk 4M; "
#define DEBUG(request) "debugfs -w -R '" request "' disk; "

static struct qf_error error;

static void set_up(void)
{
    g_setenv("QFLEX_PREFIX", test_built(""), true);
    g_setenv("QFLEX_CACHE", test_path("cache"), true);
    assert_ok(qf_path_remove(test_path("workload"), &error), &error);
    in_workload("umask 022; mkdir -p root/etc root/var/cache/apt; printf mine >root/etc/name; "
                "printf old >root/var/cache/apt/list");
}

static bool try_to_read(struct qf_tree *tree, const char *keys)
{
    struct qf_workload workload;
    g_autofree char *yaml = g_strconcat("run: x\ndisk: disk\n", keys, NULL);
    assert_ok(test_read_workload(&workload, yaml, &error), &error);
    struct qf_disk *disk = qf_disk_open(&workload, &error);
    bool read = disk && qf_disk_read(disk, &workload, tree, &error);
    g_clear_pointer(&disk, qf_disk_close);
    qf_workload_release(&workload);
    return read;
}

static void describe(GString *listing, struct archive *archive, struct archive_entry *member)
{
    char text[9] = "";
    ck_assert_int_ge(archive_read_data(archive, text, sizeof text - 1), 0);
    const char *target = archive_entry_symlink(member), *same = archive_entry_hardlink(member);
    g_string_append_printf(listing, "%s %o %s\n", archive_entry_pathname(member),
                           archive_entry_mode(member),
                           target ? target
                           : same ? same
                                  : text);
    g_string_append_printf(listing, "%s of %ld:%ld at %ld\n%s is device %ld,%ld\n",
                           archive_entry_pathname(member), (long)archive_entry_uid(member),
                           (long)archive_entry_gid(member), (long)archive_entry_mtime(member),
                           archive_entry_pathname(member), (long)archive_entry_rdevmajor(member),
                           (long)archive_entry_rdevminor(member));
}

static const char *list(const char *keys)
{
    g_autoptr(QfTree) tree = qf_tree_new_empty();
    assert_ok(try_to_read(tree, keys), &error);
    FILE *stream = fopen(test_path("archive"), "w");
    qf_tree_write(tree, stream);
    ck_assert_int_eq(fclose(stream), 0);

    g_autoptr(GString) listing = g_string_new("\n");
    struct archive *archive = archive_read_new();
    archive_read_support_format_cpio(archive);
    ck_assert_int_eq(archive_read_open_filename(archive, test_path("archive"), 4096), ARCHIVE_OK);
    for (struct archive_entry *member; archive_read_next_header(archive, &member) == ARCHIVE_OK;) {
        describe(listing, archive, member);
    }
    archive_read_free(archive);
    return g_intern_string(listing->str);
}

static const char *const kinds[] = {"ext2", "ext3", "ext4 -b 4096", "ext4 -I 256 -O inline_data"};

START_TEST(files_keep_all_that_stat_shows)
{
    g_autofree char *script = g_strdup_printf(
        "umask 022; cd root; printf tool >tool; chmod 4750 tool; ln tool etc/twin; mkdir -m 1777 "
        "tmp;"
        "ln -s etc/name near; ln -s /$(printf %%0100d 0) far; mkfifo pipe; : >'an empty one';"
        "touch -d @1234567890 etc/name; cd ..; mke2fs -q -t %s -d root disk 4M;"
        "printf '%%s\\n' 'sif /etc/name uid 70000' 'sif /etc/name gid 80000' 'mknod old c 4 64' "
        "'mknod new b 259 300' | debugfs -w -f - disk",
        kinds[_i]);
    in_workload(script);
    const char *listing = list("");
    assert_contains(listing, "\netc/name 100644 mine\netc/name of 70000:80000 at 1234567890\n");
    assert_contains(listing, "\netc/twin 104750 tool\n");
    assert_contains(listing, "\ntool 104750 etc/twin\n");
    assert_contains(listing, "\ntmp 41777 \n");
    assert_contains(listing, "\nnear 120777 etc/name\n");
    g_autofree char *far = g_strdup_printf("\nfar 120777 /%0100d\n", 0);
    assert_contains(listing, far);
    assert_contains(listing, "\npipe 10644 \n");
    assert_contains(listing, "\nan empty one 100644 \n");
    assert_contains(listing, "\nold is device 4,64\n");
    assert_contains(listing, "\nnew is device 259,300\n");
}
END_TEST

START_TEST(a_large_file_with_a_hole_is_read_whole)
{
    g_autofree char *script =
        g_strdup_printf("seq 100000 >root/data; truncate -s 2M root/data; seq 1000 >>root/data; "
                        "mke2fs -q -t %s -d root disk 8M",
                        kinds[_i]);
    in_workload(script);
    g_autoptr(QfTree) tree = qf_tree_new_empty();
    assert_ok(try_to_read(tree, ""), &error);
    g_autoptr(GBytes) source = qf_file_read(test_path("workload/root/data"), 4 << 20, &error);
    ck_assert(g_bytes_equal(qf_tree_find(tree, "/data")->data, source));
}
END_TEST

static const struct {
    const char *script, *keys;
} layouts[] = {
    {TWO_PARTITIONS("dos"), ""},
    {TWO_PARTITIONS("gpt") "truncate -s 4M swap; mkswap -q swap; put swap 2048", ""},
    {TWO_PARTITIONS("gpt") "mke2fs -q boot 4M; put boot 2048", "disk_partition: 2\n"},
    {TWO_PARTITIONS("gpt") "mv disk raw; qemu-img convert -c -O qcow2 raw disk", ""},
    {PLAIN "chmod 444 disk", ""},
};

START_TEST(the_root_is_found_and_the_image_is_left_as_it_was)
{
    static const char state[] = "sha256sum disk; stat -c '%y %z' disk";
    in_workload(layouts[_i].script);
    const char *before = in_workload(state);
    assert_contains(list(layouts[_i].keys), "\netc/name 100644 mine\n");
    ck_assert_str_eq(in_workload(state), before);
    ck_assert_str_eq(in_workload("[ ! -d ../cache ] || find ../cache -type f"), "");
}
END_TEST

START_TEST(omitted_folders_are_left_out)
{
    in_workload(PLAIN);
    const char *listing = list("disk_omit: [/var/cache, /var/cache/apt]\n");
    assert_contains(listing, "\nvar 40755 \n");
    ck_assert(!strstr(listing, "cache"));
}
END_TEST

static const struct {
    const char *script, *keys, *message, *hint;
} faults[] = {
    {"mkdir disk", "", "is not a file", "mke2fs"},
    {": >disk", "", "holds no file system", "qemu-img convert"},
    {PLAIN "gzip disk; mv disk.gz disk", "", "holds no file system", "unpack"},
    {"mkfs.cramfs root disk", "", "holds cramfs, and only ext2", "mke2fs -t ext4 -d"},
    {PLAIN, "disk_partition: 1\n", "no partition table", "remove workload.disk_partition"},
    {TWO_PARTITIONS("dos"), "disk_partition: 3\n", "no partition 3", "disk_partition"},
    {TWO_PARTITIONS("dos"), "disk_partition: 1\n", "partition 1 holds no file system", ""},
    {TWO_PARTITIONS("gpt") "mke2fs -q boot 4M; put boot 2048", "",
     "could be the root:\n    1: ext2, 4 MiB\n    2: ext4, 4 MiB, system", "disk_partition"},
    {TWO_PARTITIONS("gpt") "mkfs.cramfs root other; put other 2048", "", "1: cramfs",
     "disk_partition"},
    {PLAIN DEBUG("feature needs_recovery"), "", "journal that was not replayed", "e2fsck"},
    {PLAIN DEBUG("ssv state 0"), "", "was not unmounted", "e2fsck"},
    {PLAIN DEBUG("ssv state 3"), "", "marked as having errors", "e2fsck"},
    {PLAIN "truncate -s 3M disk", "", "cut short", "again"},
    {PLAIN DEBUG("zap_block -f /etc -p 85 0"), "", "cannot read /etc", "e2fsck"},
    {PLAIN DEBUG("link /var /var/cache/loop"), "", "/var/cache/loop", "e2fsck"},
    {PLAIN DEBUG("sif /etc flags 0x80800"), "", "/etc is encrypted", "disk_omit"},
    {PLAIN DEBUG("sif /var/cache/apt/list size 0xc0000000"), "",
     "past the limit of 2GiB, with:\n      3072 MiB in /var/cache/apt\n", "disk_omit"},
    {PLAIN, "disk_omit: [/var/cash]\n", "no /var/cash to leave out", "disk_omit"},
    {PLAIN "mv disk base; qemu-img create -q -f qcow2 -F raw -b base disk", "", "in another file",
     "qemu-img convert -O raw '/"},
    {"printf 'QFI\\373' >disk; truncate -s 1M disk", "", "qemu-img cannot unpack it", "check"},
};

START_TEST(an_image_that_cannot_be_used_is_refused_with_a_remedy)
{
    in_workload(faults[_i].script);
    g_autoptr(QfTree) tree = qf_tree_new_empty();
    ck_assert(!try_to_read(tree, faults[_i].keys));
    assert_contains(error.message, "workload/disk");
    assert_contains(error.message, faults[_i].message);
    assert_contains(error.hint, faults[_i].hint);
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
}
END_TEST

START_TEST(qcow2_without_qemu_img_gets_the_command)
{
    in_workload("qemu-img create -q -f qcow2 disk 1M");
    g_setenv("PATH", test_scratch(), true);
    g_autoptr(QfTree) tree = qf_tree_new_empty();
    ck_assert(!try_to_read(tree, ""));
    assert_contains(error.hint, "qemu-utils");
    assert_contains(error.hint, "qemu-img convert -O raw");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_loop_test(tests, files_keep_all_that_stat_shows, 0, G_N_ELEMENTS(kinds));
    tcase_add_loop_test(tests, a_large_file_with_a_hole_is_read_whole, 0, G_N_ELEMENTS(kinds));
    tcase_add_loop_test(tests, the_root_is_found_and_the_image_is_left_as_it_was, 0,
                        G_N_ELEMENTS(layouts));
    tcase_add_test(tests, omitted_folders_are_left_out);
    tcase_add_loop_test(tests, an_image_that_cannot_be_used_is_refused_with_a_remedy, 0,
                        G_N_ELEMENTS(faults));
    tcase_add_test(tests, qcow2_without_qemu_img_gets_the_command);
}
