/* A comparison's results in words. */
#ifndef QF_QFLEX_COMPARE_SUMMARY_H
#define QF_QFLEX_COMPARE_SUMMARY_H

#include "qflex/compare/sheet.h"

/* The caller frees each. */
struct qf_sheet *qf_comparison_sheet(const json_t *results);

/* "-4.20%, from -4.98% to -3.42% at 95% confidence: significant" */
char *qf_comparison_headline(const json_t *results);

/* What an element of `gates` found, and why. */
char *qf_gate_reason(const json_t *results, const json_t *gate);

/* A JUnit report with a test case for each gate, or with one that passes if there is no gate. */
char *qf_comparison_junit(const json_t *results);

/* Fails with QF_UNMET if a gate is not met, and warns of one that is undecided. */
bool qf_comparison_check_gates(const json_t *results, struct qf_error *error);

#endif
