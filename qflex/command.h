/* A command of the qflex program: one file, one of these structs, and a row in command.c. */
#ifndef QF_QFLEX_COMMAND_H
#define QF_QFLEX_COMMAND_H

#include <glib.h>

#include "base/error.h"

/* The options that several commands share. */
enum qf_shared_option {
    QF_OPTION_OUTPUT = 1 << 0, /* -o DIR, which is then required */
    QF_OPTION_SET = 1 << 1,
    QF_OPTION_JOBS = 1 << 2,
    QF_OPTION_JSON = 1 << 3,
    QF_OPTION_REQUIRE = 1 << 4,
    QF_OPTION_EXECUTOR = 1 << 5,
};

/* A parsed command line. Every command takes --quiet and --help. */
struct qf_invocation {
    char **operands; /* ends in NULL */
    unsigned operand_count;
    char *output;
    char **assignments; /* of --set; ends in NULL, and is never NULL itself */
    unsigned jobs;      /* the host's cores, unless -j was given */
    bool json, require;
    char *executor; /* NULL unless given */
    bool jobs_given;
};

/*
 * The man page and completion follow from this. They go by the names of operands and of options'
 * values, such as RECIPE and DIR, and by help that starts or ends with a list, as "a, b or c".
 */
struct qf_command {
    const char *name, *operands,
        *summary; /* "stats", "FILE...", "Estimate a mean"; no summary hides it */
    unsigned min_operands, max_operands;
    unsigned shared_options;     /* enum qf_shared_option */
    const GOptionEntry *options; /* its own, or NULL; give text as G_OPTION_ARG_FILENAME */
    /* Prints results on standard output. To end with QF_UNMET, print them and then fail. */
    bool (*run)(const struct qf_invocation *invocation, struct qf_error *error);
    /* If its operands are fixed words: each in turn, then NULL. Otherwise NULL itself. */
    const char *(*operand_word)(size_t index);
};

/* In the order of `qflex --help`; ends in NULL. */
extern const struct qf_command *const qf_commands[];

/* NULL if there is none. */
const struct qf_command *qf_command_named(const char *name);

/* What operand `index` is called, such as "FILE" for any of "FILE...". The caller frees it. */
char *qf_command_operand(const struct qf_command *command, unsigned index);

extern const struct qf_command qf_command_doctor, qf_command_inspect, qf_command_keys,
    qf_command_prepare, qf_command_run, qf_command_stats, qf_command_time, qf_command_verify,
    qf_command_warm, qf_command_calibrate, qf_command_merge, qf_command_reference,
    qf_command_restore, qf_command_work, qf_command_tune, qf_command_shell, qf_command_export,
    qf_command_compare, qf_command_sweep, qf_command_report, qf_command_setup, qf_command_man,
    qf_command_complete, qf_command_consolidate;

#endif
