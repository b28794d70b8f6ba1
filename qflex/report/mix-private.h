/* What the sections of a mix's report share. `results` are sampled or of fixed work, and checked.
 */
#ifndef QF_QFLEX_REPORT_MIX_PRIVATE_H
#define QF_QFLEX_REPORT_MIX_PRIVATE_H

#include "qflex/report/mix.h"
#include "qflex/report/study-private.h"

enum { QF_VACANT = -1 };

struct qf_seats {
    int vm[QF_MAX_CORES]; /* of each tile, or QF_VACANT */
    unsigned taken;
};

struct qf_seats qf_seats_of(const json_t *results);

/* "web ×2 + java: 3 VMs on 12 of 16 in-order cores". The caller frees these. */
char *qf_mix_title(const json_t *results, const struct qf_target *target);
/* "VM 2, java" */
char *qf_vm_label(const json_t *results, size_t vm);

/* The first cells of a VM's row: its number, and its workload. */
void qf_vm_cells(struct qf_page *page, const json_t *results, size_t vm);
/* "0–1, 4–5" */
void qf_vm_tiles_cell(struct qf_page *page, const json_t *vm);

/* Sharing, mapping and protocol, and how warm the L2 started. It adds its heading. */
void qf_section_chip(struct qf_page *page, const json_t *results, const struct qf_target *target);
void qf_figure_seats(struct qf_page *page, const json_t *results, const struct qf_target *target);
/* The libraries, and the command with `options` added. */
void qf_section_repeat(struct qf_page *page, const json_t *results, const char *options);

/* At how many points each VM was also timed alone. 0 for a lone VM. */
double qf_mix_alone_points(const json_t *results);

void qf_section_vms(struct qf_page *page, const struct qf_subject *subject);
/* Adds nothing if the folder has no fixed-work run. */
void qf_section_fixed_work(struct qf_page *page, const struct qf_subject *subject);

struct qf_page *qf_mix_page(const struct qf_subject *subject);

#endif
