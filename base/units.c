#include "base/units.h"

#include <glib.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

enum { MAX_DIGITS = 25, MAX_EXPONENT = 9999, MAX_SHAPE_SIDE = 65535 };

/* Holds MAX_DIGITS digits times the largest factor. */
typedef unsigned __int128 wide;

/* A unit is worth factor * 10^exponent. Output uses its first spelling. */
struct unit {
    const char *spellings; /* with '|' between them; any letter case is taken */
    uint64_t factor;
    int exponent;
};

/* Each list goes from large to small. */
static const struct unit count_units[] = {
    {"T", 1000000000000, 0}, {"G", 1000000000, 0}, {"M", 1000000, 0},
    {"k", 1000, 0},          {"", 1, 0},           {0},
};
static const struct unit byte_units[] = {
    {"TiB|TB|Ti|T", 1ULL << 40, 0}, {"GiB|GB|Gi|G", 1 << 30, 0}, {"MiB|MB|Mi|M", 1 << 20, 0},
    {"KiB|KB|Ki|K", 1 << 10, 0},    {"B|byte|bytes|", 1, 0},     {0},
};
static const struct unit hertz_units[] = {
    {"GHz", 1, 9}, {"MHz", 1, 6}, {"kHz", 1, 3}, {"Hz", 1, 0}, {0},
};
static const struct unit time_units[] = {
    {"h|hr|hour|hours", 3600, 0},
    {"min|mins|minute|minutes", 60, 0},
    {"s|sec|secs|second|seconds", 1, 0},
    {"ms|msec", 1, -3},
    {"us|usec|\u00b5s|\u03bcs", 1, -6},
    {"ns|nsec", 1, -9},
    {"ps", 1, -12},
    {0},
};
static const struct unit share_units[] = {{"", 1, 0}, {"%", 1, -2}, {0}};
static const struct unit rate_units[] = {
    {"M/s|M", 1, 6},
    {"k/s|k", 1, 3},
    {"/s|", 1, 0},
    {0},
};
static const struct unit no_units[] = {{"", 1, 0}, {0}};

struct kind {
    const char *noun, *hint;
    const struct unit *units;
    bool may_be_negative;
};

static const struct kind counts = {
    "a count", "write a whole number such as 30, 50k or 1.5M; k, M and G are powers of 1000",
    count_units, false};
static const struct kind sizes = {
    "a size", "write a size such as 64B, 32KiB or 1.5MiB; K, M and G are powers of 1024",
    byte_units, false};
static const struct kind frequencies = {
    "a frequency", "write a number and Hz, kHz, MHz or GHz, such as 2.5GHz", hertz_units, false};
static const struct kind times = {
    "a time", "write a number and ns, us, ms, s, min or h, such as 200ms", time_units, false};
static const struct kind shares = {
    "a share", "write a percentage such as 5%, or a fraction such as 0.05", share_units, false};
static const struct kind rates = {"a rate", "write so many in a second, such as 3000/s or 50k/s",
                                  rate_units, false};
static const struct kind reals = {"a number", "write a number such as 1.5", no_units, true};
static const struct kind spans = {"a count or a time",
                                  "write a count such as 400M, or a time such as 200ms or 10min",
                                  NULL, false};

/* A number exactly as written, digits * 10^exponent, and what follows it. */
struct decimal {
    bool negative;
    wide digits;
    int exponent;
    char unit[32];
};

static bool refuse(const char *text, const struct kind *kind, const char *reason,
                   struct qf_error *error)
{
    qf_reject(error, "'%s' is not %s: %s", qf_text_excerpt(text).text, kind->noun, reason);
    return qf_hint(error, "%s", kind->hint);
}

static const char *skip_blanks(const char *text)
{
    while (qf_text_blank(text)) {
        text += qf_text_blank(text);
    }
    return text;
}

/* Returns the end of a run of digits, which may hold underscores as in 1_000, or NULL if long. */
static const char *scan_digits(const char *at, int exponent_step, struct decimal *number,
                               unsigned *count)
{
    for (; g_ascii_isdigit(*at); at += at[1] == '_' && g_ascii_isdigit(at[2]) ? 2 : 1) {
        if (++*count > MAX_DIGITS) {
            return NULL;
        }
        number->digits = number->digits * 10 + (unsigned)(*at - '0');
        number->exponent += exponent_step;
    }
    return at;
}

static const char *scan_exponent(const char *at, struct decimal *number)
{
    if (g_ascii_tolower(*at) != 'e' || !g_ascii_isdigit(at[at[1] == '-' || at[1] == '+' ? 2 : 1])) {
        return at;
    }
    char *end;
    int64_t exponent = g_ascii_strtoll(at + 1, &end, 10);
    number->exponent += (int)CLAMP(exponent, -MAX_EXPONENT, MAX_EXPONENT);
    return end;
}

static bool scan(const char *text, const struct kind *kind, struct decimal *number,
                 struct qf_error *error)
{
    const char *at = skip_blanks(text);
    *number = (struct decimal){.negative = *at == '-'};
    unsigned count = 0;
    at = scan_digits(at + (*at == '-' || *at == '+'), 0, number, &count);
    if (at && *at == '.') {
        at = scan_digits(at + 1, -1, number, &count);
    }
    if (!at) {
        return refuse(text, kind, "it has too many digits", error);
    }
    if (count == 0) {
        return refuse(text, kind, *text ? "it does not start with a digit" : "it is empty", error);
    }
    if (number->negative && !kind->may_be_negative) {
        return refuse(text, kind, "it is negative", error);
    }
    if (*at == ',') {
        return refuse(text, kind, "a comma is ambiguous; use a decimal point and no grouping",
                      error);
    }
    g_autofree char *rest = g_strdup(scan_exponent(at, number));
    g_strlcpy(number->unit, qf_text_trim(rest), sizeof number->unit);
    return true;
}

static const struct unit *find_unit(const struct unit *units, const char *name)
{
    for (const struct unit *unit = units; unit->spellings; unit++) {
        for (const char *at = unit->spellings;; at++) {
            size_t length = strcspn(at, "|");
            if (length == strlen(name) && g_ascii_strncasecmp(at, name, length) == 0) {
                return unit;
            }
            at += length;
            if (!*at) {
                break;
            }
        }
    }
    return NULL;
}

static bool refuse_unit(const char *text, const struct kind *kind, const char *unit,
                        struct qf_error *error)
{
    g_autofree char *reason =
        g_strdup_printf("'%s' is not one of its units", qf_text_excerpt(unit).text);
    return refuse(text, kind, *unit ? reason : "it has no unit", error);
}

/* Leaves the number in the kind's base unit. */
static bool scan_with_unit(const char *text, const struct kind *kind, struct decimal *number,
                           struct qf_error *error)
{
    if (!scan(text, kind, number, error)) {
        return false;
    }
    const struct unit *unit = find_unit(kind->units, number->unit);
    if (!unit) {
        return refuse_unit(text, kind, number->unit, error);
    }
    number->digits *= unit->factor;
    number->exponent += unit->exponent;
    return true;
}

static bool parse_whole(const char *text, const struct kind *kind, uint64_t *value,
                        struct qf_error *error)
{
    struct decimal number;
    if (!scan_with_unit(text, kind, &number, error)) {
        return false;
    }
    for (; number.exponent < 0; number.exponent++, number.digits /= 10) {
        if (number.digits % 10 != 0) {
            return refuse(text, kind, "it does not come to a whole number", error);
        }
    }
    for (; number.exponent > 0 && number.digits <= UINT64_MAX; number.exponent--) {
        number.digits *= 10;
    }
    if (number.digits > UINT64_MAX) {
        return refuse(text, kind, "it is too large for 64 bits", error);
    }
    *value = (uint64_t)number.digits;
    return true;
}

/* Rounds once, so that 200ms and 0.2s are the same double. */
static bool parse_double(const char *text, const struct kind *kind, double *value,
                         struct qf_error *error)
{
    struct decimal number;
    if (!scan_with_unit(text, kind, &number, error)) {
        return false;
    }
    const uint64_t split = 10000000000000000000ULL;
    char plain[64];
    snprintf(plain, sizeof plain, "%" PRIu64 "%019" PRIu64 "e%d", (uint64_t)(number.digits / split),
             (uint64_t)(number.digits % split), number.exponent);
    double magnitude = g_ascii_strtod(plain, NULL);
    if (isinf(magnitude) || (magnitude == 0 && number.digits != 0)) {
        return refuse(text, kind, isinf(magnitude) ? "it is too large" : "it is too small", error);
    }
    *value = number.negative && magnitude != 0 ? -magnitude : magnitude;
    return true;
}

bool qf_parse_count(const char *text, uint64_t *count, struct qf_error *error)
{
    return parse_whole(text, &counts, count, error);
}

bool qf_parse_bytes(const char *text, uint64_t *bytes, struct qf_error *error)
{
    return parse_whole(text, &sizes, bytes, error);
}

bool qf_parse_hertz(const char *text, uint64_t *hertz, struct qf_error *error)
{
    return parse_whole(text, &frequencies, hertz, error);
}

bool qf_parse_seconds(const char *text, double *seconds, struct qf_error *error)
{
    return parse_double(text, &times, seconds, error);
}

bool qf_parse_real(const char *text, double *real, struct qf_error *error)
{
    return parse_double(text, &reals, real, error);
}

bool qf_parse_rate(const char *text, double *per_second, struct qf_error *error)
{
    return parse_double(text, &rates, per_second, error);
}

bool qf_parse_share(const char *text, double *share, struct qf_error *error)
{
    double value;
    if (!parse_double(text, &shares, &value, error)) {
        return false;
    }
    if (value > 1 && !strchr(text, '%')) {
        refuse(text, &shares, "without a percent sign it is a fraction, which is at most 1", error);
        return qf_hint(error, "for a percentage, write %s%%", qf_format_real(value).text);
    }
    *share = value;
    return true;
}

bool qf_parse_span(const char *text, struct qf_span *span, struct qf_error *error)
{
    struct decimal number;
    if (!scan(text, &spans, &number, error)) {
        return false;
    }
    if (strcmp(number.unit, "m") == 0) {
        return refuse(text, &spans, "'m' could be M (million), ms or min", error);
    }
    if (find_unit(time_units, number.unit)) {
        *span = (struct qf_span){.kind = QF_SPAN_TIME};
        return qf_parse_seconds(text, &span->seconds, error);
    }
    if (!find_unit(count_units, number.unit)) {
        return refuse_unit(text, &spans, number.unit, error);
    }
    *span = (struct qf_span){.kind = QF_SPAN_COUNT};
    return qf_parse_count(text, &span->count, error) || qf_hint(error, "%s", spans.hint);
}

/* Returns what follows the side, or NULL. */
static const char *scan_side(const char *at, unsigned *side)
{
    at = skip_blanks(at);
    char *end;
    uint64_t value = g_ascii_strtoull(at, &end, 10);
    *side = (unsigned)value;
    return g_ascii_isdigit(*at) && value >= 1 && value <= MAX_SHAPE_SIDE ? skip_blanks(end) : NULL;
}

bool qf_parse_shape(const char *text, struct qf_shape *shape, struct qf_error *error)
{
    struct qf_shape sides;
    const char *at = scan_side(text, &sides.columns);
    bool crossed = at && (g_ascii_tolower(*at) == 'x' || g_str_has_prefix(at, "\u00d7"));
    at = crossed ? scan_side(g_utf8_next_char(at), &sides.rows) : NULL;
    if (!at || *at) {
        qf_reject(error, "'%s' is not a shape", qf_text_excerpt(text).text);
        return qf_hint(error, "write columns and rows, each from 1 to %d, such as 4x2",
                       MAX_SHAPE_SIDE);
    }
    *shape = sides;
    return true;
}

static struct qf_quantity with_unit(const char *number, const struct unit *unit)
{
    struct qf_quantity quantity;
    snprintf(quantity.text, sizeof quantity.text, "%.32s%.*s", number,
             (int)strcspn(unit->spellings, "|"), unit->spellings);
    return quantity;
}

static struct qf_quantity format_whole(uint64_t value, const struct unit *unit)
{
    while (unit->factor > 1 && (value == 0 || value % unit->factor != 0)) {
        unit++;
    }
    char number[24];
    snprintf(number, sizeof number, "%" PRIu64, value / unit->factor);
    return with_unit(number, unit);
}

struct qf_quantity qf_format_count(uint64_t count)
{
    return format_whole(count, count_units);
}

struct qf_quantity qf_format_bytes(uint64_t bytes)
{
    return format_whole(bytes, byte_units);
}

struct qf_quantity qf_format_hertz(uint64_t hertz)
{
    const struct unit *unit = hertz_units;
    uint64_t scale = 1000000000;
    for (; scale > 1 && hertz < scale; scale /= 1000) {
        unit++;
    }
    char number[48];
    int end = snprintf(number, sizeof number, "%" PRIu64 ".%0*" PRIu64, hertz / scale,
                       unit->exponent, hertz % scale);
    while (number[end - 1] == '0') {
        end--;
    }
    number[end - (number[end - 1] == '.')] = '\0';
    return with_unit(number, unit);
}

static double in_unit(double value, const struct unit *unit)
{
    return value * pow(10, -unit->exponent) / (double)unit->factor;
}

/* Writes the fewest digits that read back exactly, and says whether there are any. */
static bool format_double(double value, const struct kind *kind, const struct unit *unit,
                          struct qf_quantity *quantity)
{
    static const char *const formats[] = {"%.15g", "%.16g", "%.17g"};
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        char number[G_ASCII_DTOSTR_BUF_SIZE];
        g_ascii_formatd(number, sizeof number, formats[i], in_unit(value, unit));
        *quantity = with_unit(number, unit);
        double back;
        struct qf_error unused;
        if (parse_double(quantity->text, kind, &back, &unused) && back == value) {
            return true;
        }
    }
    return false;
}

struct qf_quantity qf_format_seconds(double seconds)
{
    struct qf_quantity quantity;
    for (const struct unit *unit = time_units; unit->spellings; unit++) {
        double number = in_unit(seconds, unit);
        bool suits = number >= 1 && (unit->factor == 1 || number == floor(number));
        if (suits && format_double(seconds, &times, unit, &quantity)) {
            return quantity;
        }
        if (suits && unit->factor == 1) {
            break;
        }
    }
    format_double(seconds, &times, find_unit(time_units, "s"), &quantity);
    return quantity;
}

struct qf_quantity qf_format_share(double share)
{
    struct qf_quantity quantity;
    if (!format_double(share, &shares, find_unit(share_units, "%"), &quantity)) {
        /* Scaling rounded it, so move the point in its digits instead. */
        char digits[G_ASCII_DTOSTR_BUF_SIZE];
        char *exponent = strchr(g_ascii_formatd(digits, sizeof digits, "%.16e", share), 'e');
        if (exponent) {
            snprintf(quantity.text, sizeof quantity.text, "%.*se%d%%", (int)(exponent - digits),
                     digits, (int)g_ascii_strtoll(exponent + 1, NULL, 10) + 2);
        }
    }
    return quantity;
}

struct qf_quantity qf_format_rate(double per_second)
{
    struct qf_quantity quantity;
    for (const struct unit *unit = rate_units; unit->spellings; unit++) {
        bool suits = in_unit(per_second, unit) >= 1 || unit->exponent == 0;
        if (suits && format_double(per_second, &rates, unit, &quantity)) {
            break;
        }
    }
    return quantity;
}

struct qf_quantity qf_format_real(double real)
{
    struct qf_quantity quantity;
    format_double(real, &reals, no_units, &quantity);
    return quantity;
}
