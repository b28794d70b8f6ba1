/* Reads a workload that a test gives as text. */
#ifndef QF_TESTS_QFLEX_WORKLOAD_TEXT_H
#define QF_TESTS_QFLEX_WORKLOAD_TEXT_H

#include "qflex/guest/workload.h"

bool test_read_workload_in(struct qf_workload *workload, const char *folder,
                           struct qf_error *error);

/* Writes `yaml` as workload/workload.yaml in the scratch folder, and reads that workload. */
bool test_read_workload(struct qf_workload *workload, const char *yaml, struct qf_error *error);

#endif
