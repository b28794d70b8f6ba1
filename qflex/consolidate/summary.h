/* A mix's results, as they are printed. */
#ifndef QF_QFLEX_CONSOLIDATE_SUMMARY_H
#define QF_QFLEX_CONSOLIDATE_SUMMARY_H

#include <jansson.h>

/* The table of VMs in a sampled mix's results. */
void qf_mix_print_vms(const json_t *results);

/* All of a fixed-work run's. */
void qf_mix_print_fixed_work(const json_t *results);

#endif
