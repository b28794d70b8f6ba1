/* The options of a command that reads files of samples. */
#ifndef QF_QFLEX_SAMPLES_OPTIONS_H
#define QF_QFLEX_SAMPLES_OPTIONS_H

#include "qflex/samples/dataset.h"

struct qf_dataset_options {
    char *format, *dumps, *counters;
};

/* Rows for the command's table, which fill in a static struct. */
/* clang-format off */
#define QF_DATASET_OPTIONS(options) \
    {"format", 0, 0, G_OPTION_ARG_FILENAME, &(options).format, \
     "table, gem5 or champsim (default: auto, by content)", "FORMAT"}, \
    {"dumps", 0, 0, G_OPTION_ARG_FILENAME, &(options).dumps, \
     "The dumps of each gem5 file to take, such as 2, 2-9 or 2- (default: all)", "RANGE"}, \
    {"counters", 0, 0, G_OPTION_ARG_FILENAME, &(options).counters, \
     "reset or cumulative, between gem5's dumps (default: auto, by their ticks)", "KIND"}
/* clang-format on */

/* `column` may be NULL. The request borrows it. */
bool qf_dataset_request_of(struct qf_dataset_request *request,
                           const struct qf_dataset_options *options, const char *column,
                           struct qf_error *error);

#endif
