/* Quantities as people write them. Parsing and printing ignore the locale. */
#ifndef QF_BASE_UNITS_H
#define QF_BASE_UNITS_H

#include <stdint.h>

#include "base/error.h"

/* A length given either as a count (of cycles or instructions) or as a time. */
struct qf_span {
    enum { QF_SPAN_COUNT, QF_SPAN_TIME, QF_SPAN_AUTO, QF_SPAN_ALL } kind;
    uint64_t count;
    double seconds;
};

struct qf_shape {
    unsigned columns, rows;
};

/* Each takes the whole of `text`. A failure is QF_BAD_INPUT, quotes it and hints at the form. */
bool qf_parse_count(const char *text, uint64_t *count, struct qf_error *error);
bool qf_parse_bytes(const char *text, uint64_t *bytes, struct qf_error *error);
bool qf_parse_hertz(const char *text, uint64_t *hertz, struct qf_error *error);
bool qf_parse_seconds(const char *text, double *seconds, struct qf_error *error);
bool qf_parse_share(const char *text, double *share, struct qf_error *error);
bool qf_parse_real(const char *text, double *real, struct qf_error *error);
bool qf_parse_rate(const char *text, double *per_second, struct qf_error *error);
bool qf_parse_span(const char *text, struct qf_span *span, struct qf_error *error);
bool qf_parse_shape(const char *text, struct qf_shape *shape, struct qf_error *error);

/* Returned by value, so that `qf_format_bytes(n).text` can be an argument of printf. */
struct qf_quantity {
    char text[48];
};

/* Short text that the matching parser reads back exactly. */
struct qf_quantity qf_format_count(uint64_t count);
struct qf_quantity qf_format_bytes(uint64_t bytes);
struct qf_quantity qf_format_hertz(uint64_t hertz);
struct qf_quantity qf_format_seconds(double seconds);
struct qf_quantity qf_format_share(double share);
struct qf_quantity qf_format_real(double real);
struct qf_quantity qf_format_rate(double per_second);

#endif
