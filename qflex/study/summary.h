/* A study's results on about one screen. */
#ifndef QF_QFLEX_STUDY_SUMMARY_H
#define QF_QFLEX_STUDY_SUMMARY_H

#include <jansson.h>

/* All but UIPC, from the object that qf_explain gives. The caller frees it. */
char *qf_summary_text(const json_t *explanation);

#endif
