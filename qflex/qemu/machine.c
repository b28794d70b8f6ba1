#include "qflex/qemu/machine.h"

#include <errno.h>
#include <inttypes.h>
#include <libfdt.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "functional-warm/schedule.h"
#include "qflex/host/child.h"
#include "qflex/host/paths.h"

#define PROCESSOR "neoverse-n1"
#define CALENDAR "base=2020-01-01,clock=vm"

enum { FIRMWARE_ADDRESS = 0x3c00, MAX_TREE_BYTES = 4 << 20 };

void qf_arguments_add(GPtrArray *arguments, ...)
{
    va_list list;
    va_start(list, arguments);
    for (const char *text; (text = va_arg(list, const char *));) {
        g_ptr_array_add(arguments, g_strdup(text));
    }
    va_end(list);
}

void qf_arguments_add_option(GPtrArray *arguments, const char *option, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    g_ptr_array_add(arguments, g_strdup(option));
    g_ptr_array_add(arguments, g_strdup_vprintf(format, list));
    va_end(list);
}

char *qf_option_quote(const char *text)
{
    GString *quoted = g_string_new(text);
    g_string_replace(quoted, ",", ",,", 0);
    return g_string_free(quoted, false);
}

static GPtrArray *common_arguments(const struct qf_qemu *qemu)
{
    GPtrArray *arguments = g_ptr_array_new_null_terminated(64, g_free, true);
    /* The machine type has a version, so that a checkpoint also fits a later QEMU. The size
     * of the translation cache would otherwise depend on the host's memory. */
    qf_arguments_add(arguments, qemu->program, "-M", "virt-10.0,gic-version=3", "-accel",
                     "tcg,tb-size=1024", "-nodefaults", "-no-user-config", "-display", "none",
                     "-no-reboot", NULL);
    return arguments;
}

GPtrArray *qf_machine_arguments(const struct qf_qemu *qemu, const struct qf_machine *machine)
{
    GPtrArray *arguments = common_arguments(qemu);
    qf_arguments_add_option(arguments, "-cpu", PROCESSOR ",cntfrq=%" PRIu64,
                            qf_machine_counter_property(machine));
    qf_arguments_add_option(arguments, "-smp", "%u", qf_machine_vcpus(machine));
    qf_arguments_add_option(arguments, "-m", "%" PRIu64 "B", machine->memory_bytes);
    /*
     * Repeatability: time comes from instructions alone, and randomness from a seed. A timer on the
     * host's clock, such as that of the announcements after a restore, would cut slices short.
     */
    qf_arguments_add(arguments, "-icount", "shift=0,sleep=off", "-seed", "1", "-rtc", CALENDAR,
                     "-global", "migration.announce-rounds=0", NULL);
    return arguments;
}

static void add_kernel(GPtrArray *arguments, const struct qf_machine *machine,
                       const struct qf_image *image)
{
    qf_arguments_add(arguments, "-kernel", image->kernel, NULL);
    if (image->initramfs) {
        qf_arguments_add(arguments, "-initrd", image->initramfs, NULL);
    }
    /* Self-tests and tracing are a good part of the boot's instructions, and no workload's. */
    qf_arguments_add_option(
        arguments, "-append",
        "console=ttyAMA0 quiet nokaslr mitigations=off cryptomgr.notests "
        "initcall_blacklist=init_kprobe_trace,slab_sysfs_init,trace_eval_init,tracer_init_tracefs "
        "panic=-1 qflex.cores=%u qflex.client_cores=%u%s%s",
        machine->cores, machine->client_cores, image->has_shell ? " rdinit=" QF_GUEST_SHELL : "",
        image->kernel_arguments ? image->kernel_arguments : "");
}

void qf_machine_add_boot(GPtrArray *arguments, const struct qf_machine *machine,
                         const struct qf_image *image)
{
    g_autofree char *firmware = qf_path_in_prefix(QF_GUEST_PROGRAMS "/firmware.bin");
    g_autofree char *quoted = qf_option_quote(firmware);
    qf_arguments_add_option(arguments, "-device", "loader,file=%s,addr=%d,cpu-num=0,force-raw=on",
                            quoted, FIRMWARE_ADDRESS);
    add_kernel(arguments, machine, image);
}

GPtrArray *qf_machine_plain_boot(const struct qf_qemu *qemu, const struct qf_machine *machine,
                                 const struct qf_image *image)
{
    GPtrArray *arguments = common_arguments(qemu);
    qf_arguments_add(arguments, "-cpu", PROCESSOR, "-rtc", CALENDAR, NULL);
    qf_arguments_add_option(arguments, "-smp", "%u", machine->cores + machine->client_cores);
    qf_arguments_add_option(arguments, "-m", "%" PRIu64 "B", machine->memory_bytes);
    add_kernel(arguments, machine, image);
    return arguments;
}

/* QEMU renames its dump into place, so that needs a real folder. */
static GBytes *dump_tree(const char *folder, const struct qf_qemu *qemu,
                         const struct qf_machine *machine, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, "machine.dtb", NULL);
    g_autofree char *quoted = qf_option_quote(path);
    g_autoptr(GPtrArray) arguments = qf_machine_arguments(qemu, machine);
    qf_arguments_add_option(arguments, "-M", "dumpdtb=%s", quoted);
    struct qf_child child;
    if (!qf_child_start(&child, (char **)arguments->pdata, qemu->environment, NULL, 0, error)) {
        qf_child_stop(&child);
        return NULL;
    }
    g_autofree char *failure = qf_child_wait(&child);
    qf_child_stop(&child);
    if (failure) {
        qf_fail(error, "QEMU %s", failure);
        qf_hint(error, "run 'qflex doctor'");
        return NULL;
    }
    GBytes *tree = qf_file_read(path, MAX_TREE_BYTES, error);
    error->status = tree ? error->status : QF_FAILED;
    return tree;
}

/* Tells Linux the counter's rate in the target's time, and hides the ballast from it. */
static int edit_tree(void *tree, const struct qf_machine *machine)
{
    g_autofree char *ballast = g_strdup_printf("/cpus/cpu@%u", qf_machine_vcpus(machine) - 1);
    int status =
        fdt_setprop_u32(tree, fdt_path_offset(tree, "/timer"), "clock-frequency", QF_COUNTER_HERTZ);
    status = status ? status : fdt_del_node(tree, fdt_path_offset(tree, ballast));
    status = status ? status : fdt_del_node(tree, fdt_path_offset(tree, "/cpus/cpu-map"));
    return status ? status : fdt_pack(tree);
}

static bool write_tree(int *file, GBytes *dump, const struct qf_machine *machine,
                       struct qf_error *error)
{
    g_autoptr(GByteArray) tree = g_byte_array_set_size(g_byte_array_new(), MAX_TREE_BYTES);
    int status = fdt_check_full(g_bytes_get_data(dump, NULL), g_bytes_get_size(dump));
    status =
        status ? status : fdt_open_into(g_bytes_get_data(dump, NULL), tree->data, MAX_TREE_BYTES);
    status = status ? status : edit_tree(tree->data, machine);
    if (status != 0) {
        return qf_fail(error, "cannot edit QEMU's device tree: %s", fdt_strerror(status));
    }
    *file = memfd_create("qflex-device-tree", MFD_CLOEXEC);
    if (write(*file, tree->data, fdt_totalsize(tree->data)) != fdt_totalsize(tree->data)) {
        return qf_fail(error, "cannot write the device tree: %s", strerror(errno));
    }
    return true;
}

bool qf_machine_device_tree(int *file, const struct qf_qemu *qemu, const struct qf_machine *machine,
                            struct qf_error *error)
{
    g_autoptr(GError) failure = NULL;
    g_autofree char *folder = g_dir_make_tmp("qflex-XXXXXX", &failure);
    if (!folder) {
        qf_fail(error, "%s", failure->message);
        return qf_hint(error, "set TMPDIR to a folder that you may write to");
    }
    g_autoptr(GBytes) dump = dump_tree(folder, qemu, machine, error);
    struct qf_error ignored;
    qf_path_remove(folder, &ignored);
    return dump && write_tree(file, dump, machine, error);
}
