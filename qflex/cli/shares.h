/* Options that take a share. */
#ifndef QF_QFLEX_CLI_SHARES_H
#define QF_QFLEX_CLI_SHARES_H

#include "base/error.h"

/* Above 0% and below 100%. `usual` is the value if `text` is NULL, and the example in a hint. */
bool qf_parse_share_option(const char *option, const char *text, const char *usual, double *share,
                           struct qf_error *error);

/* That of --confidence, which may also be a bare percentage such as 90. */
bool qf_parse_confidence(const char *text, double *confidence, struct qf_error *error);

#endif
