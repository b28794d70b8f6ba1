#include "qflex/report/numbers.h"

#include <glib.h>
#include <math.h>
#include <string.h>

enum { MOST_DECIMALS = 9 };

struct qf_number qf_number_fixed(double value, int decimals)
{
    struct qf_number number = {"n/a"};
    if (!(fabs(value) < 1e18)) {
        if (isfinite(value)) {
            g_snprintf(number.text, sizeof number.text, "%.3g", value);
        }
        return number;
    }
    g_autofree char *digits =
        g_strdup_printf("%.*f", CLAMP(decimals, 0, MOST_DECIMALS), fabs(value));
    g_autoptr(GString) text = g_string_new(digits);
    for (gssize at = (gssize)strcspn(digits, ".") - 3; at > 0; at -= 3) {
        g_string_insert_c(text, at, ',');
    }
    g_snprintf(number.text, sizeof number.text, "%s%s",
               value < 0 && strpbrk(digits, "123456789") ? "\u2212" : "", text->str);
    return number;
}

struct qf_number qf_number_whole(double value)
{
    return qf_number_fixed(value, 0);
}

static int decimals_for(double value, int digits)
{
    return value == 0 || !isfinite(value) ? 0 : digits - 1 - (int)floor(log10(fabs(value)));
}

struct qf_number qf_number_rough(double value)
{
    struct qf_number number = qf_number_fixed(value, decimals_for(value, 3));
    char *end = number.text + strlen(number.text);
    while (strchr(number.text, '.') && !strchr(number.text, 'e') && strchr("0.", end[-1])) {
        *--end = '\0';
    }
    return number;
}

static struct qf_number followed_by(struct qf_number number, const char *suffix)
{
    if (!g_str_equal(number.text, "n/a")) {
        g_strlcat(number.text, suffix, sizeof number.text);
    }
    return number;
}

struct qf_number qf_number_large(double value)
{
    return value >= 1e9   ? followed_by(qf_number_rough(value / 1e9), " billion")
           : value >= 1e6 ? followed_by(qf_number_rough(value / 1e6), " million")
                          : qf_number_whole(value);
}

struct qf_number qf_number_percent(double share)
{
    return followed_by(qf_number_rough(100 * share), "%");
}

int qf_number_decimals(double value, double margin)
{
    return margin > 1e-9 * fabs(value) ? decimals_for(margin, 2) : decimals_for(value, 3);
}

struct qf_number qf_number_with_margin(double value, double margin)
{
    int decimals = qf_number_decimals(value, margin);
    return followed_by(followed_by(qf_number_fixed(value, decimals), " \u00b1 "),
                       qf_number_fixed(margin, decimals).text);
}
