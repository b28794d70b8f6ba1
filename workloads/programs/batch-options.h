/* The command line of a batch program: the options that all have, and a table of its own. */
#ifndef QF_WORKLOADS_PROGRAMS_BATCH_OPTIONS_H
#define QF_WORKLOADS_PROGRAMS_BATCH_OPTIONS_H

#include <errno.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>

#include "workloads/programs/batch-tools.h"

enum { QF_MAX_THREADS = 256 };

struct qf_batch {
    uint32_t threads;    /* 0 for one on each CPU that the program may use */
    uint32_t iterations; /* 0 for no end */
    uint32_t seed, ready_after;
    const char *ready_file;
};

/* One of `count`, `real` and `path` is set, and holds the default. A row with no name is last. */
struct qf_batch_option {
    const char *name, *help;
    double least, most;
    uint32_t *count;
    double *real;
    const char **path;
};

static inline void qf_batch_describe(const struct qf_batch_option *option)
{
    for (; option->name; option++) {
        printf("  %-14s %s", option->name, option->help);
        if (!option->path) {
            printf(" (%.10g; from %.10g to %.10g)", option->count ? *option->count : *option->real,
                   option->least, option->most);
        }
        putchar('\n');
    }
}

static inline const struct qf_batch_option *qf_batch_find(const struct qf_batch_option *option,
                                                          const char *name)
{
    while (option->name && strcmp(option->name, name) != 0) {
        option++;
    }
    return option->name ? option : NULL;
}

static inline void qf_batch_set(const struct qf_batch_option *option, const char *text)
{
    if (option->path) {
        *option->path = text;
        return;
    }
    char *end;
    double value = strtod(text, &end);
    bool is_in_range = value >= option->least && value <= option->most;
    if (end == text || *end != '\0' || !is_in_range || (option->count && value != floor(value))) {
        errx(QF_BATCH_BAD_USAGE, "%s takes a %s from %.10g to %.10g, not '%s'", option->name,
             option->count ? "whole number" : "number", option->least, option->most, text);
    }
    if (option->count) {
        *option->count = (uint32_t)value;
    } else {
        *option->real = value;
    }
}

/* Ends the program on bad usage, and after --help. */
static inline struct qf_batch qf_batch_parse(char **argv, const struct qf_batch_option *own)
{
    struct qf_batch batch = {.seed = 1, .ready_after = 2};
    const struct qf_batch_option common[] = {
        {"--threads", "Threads, pinned to the allowed CPUs in turn; 0 is one for each", 0,
         QF_MAX_THREADS, .count = &batch.threads},
        {"--seed", "Chooses the input", 0, UINT32_MAX, .count = &batch.seed},
        {"--iterations", "End after so many, and print the state as JSON; 0 never ends", 0,
         UINT32_MAX, .count = &batch.iterations},
        {"--ready-file", "A file to create, or a FIFO to open, once warm",
         .path = &batch.ready_file},
        {"--ready-after", "The iterations that come before that", 1, UINT32_MAX,
         .count = &batch.ready_after},
        {0},
    };
    for (char **word = argv + 1; *word; word += 2) {
        if (strcmp(*word, "--help") == 0) {
            printf("usage: %s [OPTION VALUE]...\n", program_invocation_short_name);
            qf_batch_describe(own);
            qf_batch_describe(common);
            exit(EXIT_SUCCESS);
        }
        const struct qf_batch_option *option = qf_batch_find(own, *word);
        option = option ? option : qf_batch_find(common, *word);
        if (!option) {
            errx(QF_BATCH_BAD_USAGE, "there is no option '%s'; --help lists them", *word);
        }
        if (!word[1]) {
            errx(QF_BATCH_BAD_USAGE, "%s needs a value", *word);
        }
        qf_batch_set(option, word[1]);
    }
    return batch;
}

#endif
