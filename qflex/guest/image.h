/*
 * Builds a workload's guest from Debian's arm64 packages and the user's kernel, disk and files: the
 * same bytes each time, in the cache.
 */
#ifndef QF_QFLEX_GUEST_IMAGE_H
#define QF_QFLEX_GUEST_IMAGE_H

#include "qflex/guest/workload.h"

/* The folder, in the prefix, of the programs that every guest holds. */
#define QF_GUEST_PROGRAMS "lib/qflex/guest"

/* In a guest with a shell, the program that the kernel starts in place of /init, and the relay. */
#define QF_GUEST_SHELL "/qflex/shell"
#define QF_GUEST_RELAY "/qflex/relay"

/* The script that exports a workload's parameters and components, if it has any. */
#define QF_GUEST_VARIABLES "/qflex/variables"

enum qf_guest_use {
    QF_GUEST_AT_WORK,
    /*
     * It has a shell and runs none of the workload's scripts, which lie in QF_GUEST_IDLE_SCRIPTS.
     * Once it is up, it prints an empty frame (see relay.h) of the kind QF_GUEST_BOOTED.
     */
    QF_GUEST_IDLE,
};
#define QF_GUEST_IDLE_SCRIPTS "/qflex/workload"
enum { QF_GUEST_BOOTED = 'u' };

static inline bool qf_image_has_shell(const struct qf_workload *workload, enum qf_guest_use use)
{
    return workload->shell == QF_SHELL_CONSOLE || use == QF_GUEST_IDLE;
}

struct qf_image {
    char *kernel, *initramfs; /* paths */
    uint64_t initramfs_bytes;
    char *digest;   /* in hexadecimal, of those two files and of kernel_arguments */
    char *packages; /* a line "NAME VERSION" for each package in them */
    bool has_shell;
    char *kernel_arguments; /* beyond the usual ones, each after a space; may be NULL */
    bool has_own_kernel;
};

/* Fetches what the cache lacks, and says so. Release `image` whether or not this succeeds. */
bool qf_image_get(struct qf_image *image, const struct qf_workload *workload,
                  struct qf_error *error);
bool qf_image_get_for(struct qf_image *image, const struct qf_workload *workload,
                      enum qf_guest_use use, struct qf_error *error);
void qf_image_release(struct qf_image *image);

#endif
