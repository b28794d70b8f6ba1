/* Finds the encodings behind a count of unknown instructions, in the points that had them. */
#ifndef QF_QFLEX_STUDY_UNKNOWN_WORDS_H
#define QF_QFLEX_STUDY_UNKNOWN_WORDS_H

#include "qflex/study/time.h"

/*
 * Names the first few, each with the place where it first ran, or says why they cannot be read. It
 * searches whole windows, so a word may have run outside the unit. The caller frees the text.
 */
char *qf_name_unknown_words(const struct qf_library *library, const struct qf_samples *samples);

#endif
