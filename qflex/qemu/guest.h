/* A guest running in QEMU under the plugin. */
#ifndef QF_QFLEX_QEMU_GUEST_H
#define QF_QFLEX_QEMU_GUEST_H

#include "functional-warm/job.h"
#include "qflex/guest/image.h"
#include "qflex/host/child.h"
#include "qflex/host/qemu-find.h"

enum { QF_GUEST_SILENCE_SECONDS = 300 }; /* a guest that reports nothing for so long has hung */

/* What to run, and from where. */
struct qf_launch {
    const struct qf_qemu *qemu;
    struct qf_job job;
    const struct qf_image *image;         /* to boot, or NULL */
    int state;                            /* to restore otherwise: from qf_checkpoint_read */
    const char *console;                  /* the file that gets the console; NULL for memory */
    const struct qf_listed_point *listed; /* if the job's plan lists its points */
    /* Then the guest's `console` is a socket, and a restored guest awaits qf_guest_continue. */
    bool interactive;
    /* Boots `image` by qf_machine_plain_boot. The only report is then the failure at QEMU's end. */
    bool plain;
    const char *const *more_arguments; /* for QEMU; it ends in NULL, or is NULL */
};

struct qf_guest {
    struct qf_child qemu;
    int reports, monitor, console, state;
    const struct qf_launch *launch;
    uint64_t round; /* of the last report */
};

/* Stop the guest whether or not this succeeds. `launch` must outlive it. */
bool qf_guest_start(struct qf_guest *guest, const struct qf_launch *launch, struct qf_error *error);

/* Lets a restored guest run, once its serial port holds the start of what was typed so far. */
bool qf_guest_continue(struct qf_guest *guest, struct qf_error *error);

/*
 * Waits for the next report. Whatever ends a job badly is an error that explains it: the plugin's
 * own, a workload that fails or ends, a panic, QEMU's death, or a guest that stands still.
 */
bool qf_guest_next_report(struct qf_guest *guest, struct qf_report *report, struct qf_error *error);

/* What follows a report. It fails as qf_guest_next_report does. */
bool qf_guest_receive(struct qf_guest *guest, void *data, size_t size, struct qf_error *error);

/* After QF_REPORT_READY: saves the guest into `state`, which closes when the guest is stopped. */
bool qf_guest_save(struct qf_guest *guest, struct qf_error *error);

/* Adds the last lines of the console to the error's message. Returns false. */
bool qf_guest_quote_console(const struct qf_guest *guest, struct qf_error *error);

/* Gives the hint for a guest that did not come up. Returns false. */
bool qf_guest_hint_at_boot(const struct qf_guest *guest, struct qf_error *error);

void qf_guest_stop(struct qf_guest *guest);

/* The target's time at a report, for messages. */
struct qf_quantity qf_guest_time(const struct qf_guest *guest, const struct qf_report *report);

#endif
