/* Builds a workload's guest from Debian's arm64 packages, the same bytes each time, in the cache.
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

struct qf_image {
    char *kernel, *initramfs; /* paths */
    uint64_t initramfs_bytes;
    char *digest;   /* in hexadecimal; it changes if and only if a byte of those two files does */
    char *packages; /* a line "NAME VERSION" for each package in them */
    bool has_shell;
};

/* Fetches what the cache lacks, and says so. Release `image` whether or not this succeeds. */
bool qf_image_get(struct qf_image *image, const struct qf_workload *workload,
                  struct qf_error *error);
void qf_image_release(struct qf_image *image);

#endif
