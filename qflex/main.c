/* Finds the command, parses its options, and prints its error. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "qflex/command.h"
#include "qflex/progress.h"
#include "qflex/version.h"

enum { MAX_JOBS = 1024 };

static void print_usage(FILE *stream)
{
    fputs("Usage: qflex COMMAND [OPTION...]\n\n"
          "Sampled simulation of server workloads.\n\nCommands:\n",
          stream);
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if ((*command)->summary) {
            fprintf(stream, "  %-9s %-10s %s\n", (*command)->name, (*command)->operands,
                    (*command)->summary);
        }
    }
    fputs("\n'qflex COMMAND --help' lists a command's options.\n", stream);
}

static bool parse_jobs(const char *text, unsigned *jobs, struct qf_error *error)
{
    uint64_t count = g_get_num_processors();
    if (text && !qf_parse_count(text, &count, error)) {
        return qf_context(error, "-j");
    }
    if (text && (count < 1 || count > MAX_JOBS)) {
        return qf_reject(error, "-j takes 1 to %d, not %s", MAX_JOBS, text);
    }
    *jobs = (unsigned)count;
    return true;
}

static bool check_operands(const struct qf_command *command, const struct qf_invocation *given,
                           struct qf_error *error)
{
    if (given->operand_count < command->min_operands) {
        return qf_reject(error, "%s needs %s", command->name, command->operands);
    }
    if (given->operand_count > command->max_operands) {
        return qf_reject(error, "unexpected argument '%s'", given->operands[command->max_operands]);
    }
    if (command->shared_options & QF_OPTION_OUTPUT && (!given->output || !given->output[0])) {
        return qf_reject(error, "%s needs a folder to write to, as -o DIR", command->name);
    }
    return true;
}

/* GLib takes "-j 2" but not "-j2". The caller frees the result. */
static char **detach_values(char **argv)
{
    g_autoptr(GStrvBuilder) detached = g_strv_builder_new();
    bool options_ended = false;
    for (; *argv; argv++) {
        bool attached = !options_ended && g_pattern_match_simple("-j?*", *argv);
        if (attached) {
            g_strv_builder_add(detached, "-j");
        }
        g_strv_builder_add(detached, *argv + (attached ? 2 : 0));
        options_ended |= strcmp(*argv, "--") == 0;
    }
    return g_strv_builder_end(detached);
}

/* The invocation's strings live until the program ends. */
static bool parse(const struct qf_command *command, char **argv, struct qf_invocation *invocation,
                  struct qf_error *error)
{
    static char *none[] = {NULL};
    g_autofree char *jobs = NULL;
    gboolean json = false, require = false, quiet = false;
    const struct {
        unsigned option; /* 0 if every command has it */
        GOptionEntry entry[2];
    } shared[] = {
        {QF_OPTION_OUTPUT,
         {{"output", 'o', 0, G_OPTION_ARG_FILENAME, &invocation->output,
           "The folder to write to, or to go on from", "DIR"}}},
        {QF_OPTION_SET,
         {{"set", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &invocation->assignments,
           "Override a key; 'qflex keys' lists them", "KEY=VALUE"}}},
        {QF_OPTION_JOBS,
         {{"jobs", 'j', 0, G_OPTION_ARG_FILENAME, &jobs,
           "Processes to run at once (default: one for each host core)", "N"}}},
        {QF_OPTION_EXECUTOR,
         {{"executor", 0, 0, G_OPTION_ARG_FILENAME, &invocation->executor,
           "Where epochs and timing run: local (default) or slurm", "NAME"}}},
        {QF_OPTION_JSON,
         {{"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print the result as one JSON object", NULL}}},
        {QF_OPTION_REQUIRE,
         {{"require", 0, 0, G_OPTION_ARG_NONE, &require,
           "Exit with status 3 if the sample is too small", NULL}}},
        {0, {{"quiet", 'q', 0, G_OPTION_ARG_NONE, &quiet, "Print no progress", NULL}}},
        {0,
         {{G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &invocation->operands, NULL,
           command->operands}}},
    };
    g_autofree char *name = g_strconcat("qflex ", command->name, NULL);
    g_set_prgname(name);
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_option_context_set_summary(context, command->summary);
    if (command->options) {
        g_option_context_add_main_entries(context, command->options, NULL);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(shared); i++) {
        if (shared[i].option == 0 || command->shared_options & shared[i].option) {
            g_option_context_add_main_entries(context, shared[i].entry, NULL);
        }
    }
    g_autoptr(GError) failure = NULL;
    g_auto(GStrv) arguments = detach_values(argv);
    if (!g_option_context_parse_strv(context, &arguments, &failure)) {
        return qf_reject(error, "%s", failure->message);
    }
    invocation->operands = invocation->operands ? invocation->operands : none;
    invocation->assignments = invocation->assignments ? invocation->assignments : none;
    invocation->operand_count = g_strv_length(invocation->operands);
    invocation->json = json;
    invocation->jobs_given = jobs != NULL;
    invocation->require = require;
    qf_progress_set_quiet(quiet);
    return check_operands(command, invocation, error) && parse_jobs(jobs, &invocation->jobs, error);
}

static bool dispatch(char **argv, struct qf_error *error)
{
    static struct qf_invocation invocation;
    const char *name = argv[1];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return true;
    }
    if (strcmp(name, "--version") == 0) {
        puts("qflex " QF_VERSION);
        return true;
    }
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if (strcmp(name, (*command)->name) != 0) {
            continue;
        }
        if (!parse(*command, argv + 1, &invocation, error)) {
            return qf_hint(error, "see 'qflex %s --help'", name);
        }
        return (*command)->run(&invocation, error);
    }
    qf_reject(error, "unknown command '%s'", name);
    return qf_hint(error, "see 'qflex --help'");
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return QF_BAD_INPUT;
    }
    signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is a write error like any other */
    struct qf_error error = {0};
    bool succeeded = dispatch(argv, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && (succeeded || error.status == QF_UNMET)) {
        succeeded = qf_fail(&error, "cannot write to standard output: %s", strerror(errno));
    }
    if (succeeded) {
        return QF_OK;
    }
    qf_progress_clear();
    fprintf(stderr, "qflex: %s%s\n", error.status == QF_UNMET ? "" : "error: ", error.message);
    if (error.hint[0]) {
        fprintf(stderr, "hint: %s\n", error.hint);
    }
    return (int)error.status;
}
