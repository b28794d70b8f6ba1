/* What the readers of simulators' output share. */
#ifndef QF_QFLEX_SAMPLES_READER_H
#define QF_QFLEX_SAMPLES_READER_H

#include <string.h>

#include "qflex/samples/dataset.h"

enum { QF_DATASET_MAX_CORES = 4096 };

/* One file that is being read. */
struct qf_reading {
    struct qf_dataset *samples;
    const struct qf_dataset_request *request;
    const char *text, *file;
    char *name; /* of the quantity; the reader sets it, and the caller frees it */
};

bool qf_gem5_recognise(const char *text);
bool qf_gem5_read(struct qf_reading *reading, struct qf_error *error);
bool qf_champsim_recognise(const char *text);
bool qf_champsim_read(struct qf_reading *reading, struct qf_error *error);

/* Each is told the line to blame. A ratio's counts are finite, and its denominator is above 0. */
bool qf_reading_add(struct qf_reading *reading, double value, size_t line, struct qf_error *error);
bool qf_reading_add_ratio(struct qf_reading *reading, double numerator, double denominator,
                          size_t line, struct qf_error *error);

void qf_reading_warn(struct qf_reading *reading, const char *format, ...) QF_PRINTF(2);

/* Names the quantity `what`, taken over so many cores. */
void qf_reading_name(struct qf_reading *reading, const char *what, unsigned cores);

/* Part of the text. */
struct qf_word {
    const char *start;
    size_t size;
};

/* The next run of what is not blank, which is empty at the line's end. Moves `at` past it. */
struct qf_word qf_word_next(const char **at);
/* NaN unless it is a decimal number that a double holds. */
double qf_word_number(struct qf_word word);

static inline bool qf_word_is(struct qf_word word, const char *text)
{
    return word.size == strlen(text) && g_ascii_strncasecmp(word.start, text, word.size) == 0;
}

static inline const char *qf_line_after(const char *at)
{
    at = strchrnul(at, '\n');
    return at + (*at != '\0');
}

/* What follows if the line goes on with `words`, in any case and with any blanks; else NULL. */
const char *qf_line_skip(const char *at, const char *words);

#endif
