/*
 * The hypervisor: it gives each page of a VM a frame of the chip's memory when it is first touched.
 * A frame's number chooses its slice, among all of them or, under partial sharing, among the VM's.
 * It takes no time. docs/consolidation.md describes the model.
 *
 * A line has three numbers.
 *   guest     Its address in its VM / 64. Cores and the arrays of their L1s use this.
 *   physical  Its frame * 64, and its place in the page. Memory uses this.
 *   chip      The same bits, with the slice moved to the bottom: the slice is `line % tiles`, and
 *             the rest, `line / tiles`, chooses the set. Protocols use this, and so find a line's
 *             home just as they do with no hypervisor.
 */
#ifndef QF_TIMING_HYPERVISOR_HYPERVISOR_H
#define QF_TIMING_HYPERVISOR_HYPERVISOR_H

#include "timing/hypervisor/vm.h"

struct qf_hypervisor;

/* With no page mapped. It copies the VMs, no two of which have a tile in common. */
struct qf_hypervisor *qf_hypervisor_new(const struct qf_target *target, const struct qf_vm *vms,
                                        unsigned count);
void qf_hypervisor_free(struct qf_hypervisor *hypervisor);

/* The chip's line that the core on `tile` means. If its page has no frame yet, it gets one now. */
uint64_t qf_hypervisor_to_chip(struct qf_hypervisor *hypervisor, unsigned tile,
                               uint64_t guest_line);

/* The other way. It is QF_UNMAPPED_LINE, which no L1 holds, if that tile's VM has no such line. */
uint64_t qf_hypervisor_to_guest(const struct qf_hypervisor *hypervisor, unsigned tile,
                                uint64_t chip_line);
#define QF_UNMAPPED_LINE (UINT64_C(1) << (64 - QF_LINE_SHIFT))

uint64_t qf_hypervisor_to_physical(const struct qf_hypervisor *hypervisor, uint64_t chip_line);

/* A bit for each tile that shares the slice on `tile`. */
uint64_t qf_hypervisor_peers(const struct qf_hypervisor *hypervisor, unsigned tile);

/* Whether several VMs have the line's frame. */
bool qf_hypervisor_is_shared(const struct qf_hypervisor *hypervisor, uint64_t chip_line);

struct qf_page_counts {
    uint64_t pages;  /* of a VM that have a frame */
    uint64_t shared; /* those whose frame another VM has too */
};

struct qf_page_counts qf_hypervisor_count_pages(const struct qf_hypervisor *hypervisor,
                                                unsigned vm);

#endif
