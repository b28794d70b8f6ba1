#include "qflex/cli/shares.h"

#include <glib.h>

#include "base/units.h"

bool qf_parse_share_option(const char *option, const char *text, const char *usual, double *share,
                           struct qf_error *error)
{
    if (!qf_parse_share(text ? text : usual, share, error)) {
        return qf_context(error, "%s", option);
    }
    if (*share <= 0 || *share >= 1) {
        qf_reject(error, "%s must be above 0%% and below 100%%, not %s", option,
                  qf_format_share(*share).text);
        return qf_hint(error, "write a percentage such as %s", usual);
    }
    return true;
}

/* A bare 90 can only be a percentage. A bare 5 could also be meant as the share that misses. */
bool qf_parse_confidence(const char *text, double *confidence, struct qf_error *error)
{
    double bare = 0;
    if (!text || !qf_parse_real(text, &bare, error)) {
        bare = 0;
    }
    if (bare >= 1 && bare < 50) {
        qf_reject(error, "--confidence: '%g' is ambiguous: it could mean %g%% or %g%%", bare, bare,
                  bare == 1 ? 100 : 100 - bare);
        return qf_hint(error, "write a percentage such as 95%%");
    }
    g_autofree char *percent = bare > 1 ? g_strconcat(text, "%", NULL) : NULL;
    return qf_parse_share_option("--confidence", percent ? percent : text, "95%", confidence,
                                 error);
}
