#include "timing/counters.h"

const struct qf_counter qf_timing_counter_table[QF_TIMING_COUNTER_COUNT] = {
    QF_TIMING_COUNTERS(QF_COUNTER_ROW)};
