/* The machine that QEMU emulates, as command-line arguments. */
#ifndef QF_QFLEX_QEMU_MACHINE_H
#define QF_QFLEX_QEMU_MACHINE_H

#include <glib.h>

#include "flexpoint/checkpoint.h"
#include "qflex/guest/image.h"
#include "qflex/host/qemu-find.h"

/* Appends arguments, up to a NULL, to an array that frees them. */
void qf_arguments_add(GPtrArray *arguments, ...) G_GNUC_NULL_TERMINATED;
/* Appends `option`, then one argument made from `format`. */
void qf_arguments_add_option(GPtrArray *arguments, const char *option, const char *format, ...)
    QF_PRINTF(3);

/* A path as part of an option's value, where a comma would end it. The caller frees it. */
char *qf_option_quote(const char *text);

/* The program and the arguments that a boot and every restore of it share. */
GPtrArray *qf_machine_arguments(const struct qf_qemu *qemu, const struct qf_machine *machine);

/*
 * Adds what boots `image`, but for the device tree. Its initramfs may be NULL.
 * qf_machine_device_tree then gives the file for -dtb: open, in memory, for the caller to close.
 */
void qf_machine_add_boot(GPtrArray *arguments, const struct qf_machine *machine,
                         const struct qf_image *image);
bool qf_machine_device_tree(int *file, const struct qf_qemu *qemu, const struct qf_machine *machine,
                            struct qf_error *error);

/*
 * The program and the arguments that boot `image` with no plugin, on the host's clock. That is
 * faster, and costs nothing while the guest idles, but never repeats.
 */
GPtrArray *qf_machine_plain_boot(const struct qf_qemu *qemu, const struct qf_machine *machine,
                                 const struct qf_image *image);

#endif
