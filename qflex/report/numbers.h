/* Numbers as a paper gives them. Each is returned by value, so its `text` can be an argument. */
#ifndef QF_QFLEX_REPORT_NUMBERS_H
#define QF_QFLEX_REPORT_NUMBERS_H

struct qf_number {
    char text[96];
};

/* With so many decimals, commas between thousands and a true minus. NaN is "n/a". */
struct qf_number qf_number_fixed(double value, int decimals);

/* A whole number, such as "150,000". */
struct qf_number qf_number_whole(double value);

/* To three digits, with no zeros after the last that counts: "8.33". */
struct qf_number qf_number_rough(double value);

/* The same for a count, which is whole below a million: "750,000", or "8.33 million". */
struct qf_number qf_number_large(double value);

/* A share as a percentage to three digits: "3.96%". */
struct qf_number qf_number_percent(double share);

/* The decimals that give `margin` two digits, or if that is 0, `value` three. */
int qf_number_decimals(double value, double margin);

/* To those decimals: "3.06 ± 0.12". */
struct qf_number qf_number_with_margin(double value, double margin);

#endif
