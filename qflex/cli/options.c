#include "qflex/cli/options.h"

#include <stdio.h>
#include <string.h>

#include "base/spelling.h"
#include "base/units.h"
#include "qflex/progress.h"

enum { MAX_JOBS = 1024 };

static struct {
    char *output, **assignments, *jobs, *executor;
    gboolean json, require, quiet;
} given;

static const struct {
    unsigned option; /* 0 if every command has it */
    GOptionEntry entry;
} shared[] = {
    {QF_OPTION_OUTPUT,
     {"output", 'o', 0, G_OPTION_ARG_FILENAME, &given.output,
      "The folder to write to, or to go on from", "DIR"}},
    {QF_OPTION_SET,
     {"set", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &given.assignments,
      "Override a key; 'qflex keys' lists them", "KEY=VALUE"}},
    {QF_OPTION_JOBS,
     {"jobs", 'j', 0, G_OPTION_ARG_FILENAME, &given.jobs,
      "Processes to run at once (default: one for each host core)", "N"}},
    {QF_OPTION_EXECUTOR,
     {"executor", 0, 0, G_OPTION_ARG_FILENAME, &given.executor,
      "Where epochs and timing run: local (default) or slurm", "NAME"}},
    {QF_OPTION_JSON,
     {"json", 0, 0, G_OPTION_ARG_NONE, &given.json, "Print the result as one JSON object", NULL}},
    {QF_OPTION_REQUIRE,
     {"require", 0, 0, G_OPTION_ARG_NONE, &given.require,
      "Exit with status 3 if the sample is too small", NULL}},
    {0, {"quiet", 'q', 0, G_OPTION_ARG_NONE, &given.quiet, "Print no progress", NULL}},
};

GOptionEntry *qf_options_of(const struct qf_command *command)
{
    GArray *options = g_array_new(true, true, sizeof(GOptionEntry));
    for (const GOptionEntry *own = command->options; own && own->long_name; own++) {
        g_array_append_vals(options, own, 1);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(shared); i++) {
        if (shared[i].option == 0 || command->shared_options & shared[i].option) {
            g_array_append_vals(options, &shared[i].entry, 1);
        }
    }
    return (GOptionEntry *)g_array_free(options, false);
}

const GOptionEntry *qf_option_named(const GOptionEntry *options, const char *word)
{
    g_autofree char *name = g_strndup(word, strcspn(word, "="));
    for (const GOptionEntry *option = options; option->long_name; option++) {
        const char letter[] = {'-', option->short_name, '\0'};
        if (g_str_has_prefix(name, "--") ? strcmp(name + 2, option->long_name) == 0
                                         : option->short_name && strcmp(word, letter) == 0) {
            return option;
        }
    }
    return NULL;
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

static bool check_operands(const struct qf_command *command, const struct qf_invocation *invocation,
                           struct qf_error *error)
{
    if (invocation->operand_count < command->min_operands) {
        return qf_reject(error, "%s needs %s", command->name, command->operands);
    }
    if (invocation->operand_count > command->max_operands) {
        return qf_reject(error, "unexpected argument '%s'",
                         invocation->operands[command->max_operands]);
    }
    if (command->shared_options & QF_OPTION_OUTPUT && (!given.output || !given.output[0])) {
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

/* In the C locale, GLib would print the ellipsis of its usage line as a question mark. */
static void print_help(const char *text)
{
    g_autoptr(GString) plain = g_string_new(text);
    g_string_replace(plain, "\u2026", "...", 0);
    fputs(plain->str, stdout);
}

/* The option that the first unknown one is a misspelling of, or NULL. */
static const char *option_meant(const GOptionEntry *options, char **argv)
{
    for (; *argv && strcmp(*argv, "--") != 0; argv++) {
        if (g_str_has_prefix(*argv, "--") && !qf_option_named(options, *argv)) {
            g_autofree char *typed = g_strndup(*argv + 2, strcspn(*argv + 2, "="));
            struct qf_spelling nearest = {.word = typed};
            for (const GOptionEntry *option = options; option->long_name; option++) {
                qf_spelling_offer(&nearest, option->long_name);
            }
            return nearest.best[0] ? g_intern_string(nearest.best) : NULL;
        }
    }
    return NULL;
}

bool qf_options_parse(const struct qf_command *command, char **argv,
                      struct qf_invocation *invocation, struct qf_error *error)
{
    static char *none[] = {NULL};
    char **operands = NULL;
    const GOptionEntry remaining[] = {
        {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &operands, NULL, command->operands},
        G_OPTION_ENTRY_NULL};
    g_autofree GOptionEntry *options = qf_options_of(command);
    g_autofree char *name = g_strconcat("qflex ", command->name, NULL);
    g_set_prgname(name);
    g_set_print_handler(print_help);
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_option_context_set_summary(context, command->summary);
    g_option_context_add_main_entries(context, options, NULL);
    g_option_context_add_main_entries(context, remaining, NULL);

    g_autoptr(GError) failure = NULL;
    g_auto(GStrv) arguments = detach_values(argv);
    if (!g_option_context_parse_strv(context, &arguments, &failure)) {
        const char *meant =
            failure->code == G_OPTION_ERROR_UNKNOWN_OPTION ? option_meant(options, argv) : NULL;
        qf_reject(error, "%s", failure->message);
        return meant ? qf_hint(error, "did you mean '--%s'? See '%s --help'", meant, name)
                     : qf_hint(error, "see '%s --help'", name);
    }
    *invocation =
        (struct qf_invocation){.operands = operands ? operands : none,
                               .operand_count = operands ? g_strv_length(operands) : 0,
                               .output = given.output,
                               .assignments = given.assignments ? given.assignments : none,
                               .json = given.json,
                               .require = given.require,
                               .executor = given.executor,
                               .jobs_given = given.jobs != NULL};
    qf_progress_set_quiet(given.quiet);
    return (check_operands(command, invocation, error) &&
            parse_jobs(given.jobs, &invocation->jobs, error)) ||
           qf_hint(error, "see '%s --help'", name);
}
