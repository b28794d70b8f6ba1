/*
 * What a study has decided, or found out at some cost, kept as decisions/NAME.json. A memo names
 * what it came from, so it is never used for anything else. Losing one only costs time.
 */
#ifndef QF_QFLEX_STUDY_MEMO_H
#define QF_QFLEX_STUDY_MEMO_H

#include <jansson.h>

#include "qflex/study/folder.h"

/* A new reference to the memo's value; NULL if it is absent, damaged or of other inputs. */
json_t *qf_memo_get(const struct qf_study *study, const char *name, const char *inputs);

/* Replaces the memo. */
bool qf_memo_put(const struct qf_study *study, const char *name, const char *inputs,
                 const json_t *value, struct qf_error *error);

/* Names this very program, for the inputs of what another build may time otherwise. */
bool qf_build_id(struct qf_id *id, struct qf_error *error);

#endif
