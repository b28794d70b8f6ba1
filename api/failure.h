/* Hands an error of ours to a library's caller. */
#ifndef QF_API_FAILURE_H
#define QF_API_FAILURE_H

#include <glib.h>
#include <qflex/error.h>

#include "base/error.h"

/* `to` may be NULL. Returns false. */
static inline bool qf_api_fail(struct qflex_error *to, const struct qf_error *from)
{
    if (to) {
        to->status = from->status == QF_BAD_INPUT ? QFLEX_BAD_INPUT : QFLEX_FAILED;
        g_strlcpy(to->message, from->message, sizeof to->message);
        g_strlcpy(to->hint, from->hint, sizeof to->hint);
    }
    return false;
}

#endif
