/* What the keys under target.ddr4 must keep to together. */
#ifndef QF_UARCH_DDR4_H
#define QF_UARCH_DDR4_H

#include "uarch/target.h"

/* A line is eight transfers of 64 bits, two in each DRAM cycle. */
enum { QF_DDR4_BURST_CYCLES = 4 };

/* `settings` are those that `target` was read from. The error names the key to change. */
bool qf_ddr4_check(const struct qf_target *target, const struct qf_settings *settings,
                   struct qf_error *error);

#endif
