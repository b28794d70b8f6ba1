/* qflex man: prints the man page, from the table of commands. The build keeps it as qflex.1. */
#include <stdio.h>

#include "qflex/cli/options.h"
#include "qflex/cli/recipes.h"
#include "qflex/version.h"

static const char opening[] =
    ".TH QFLEX 1 \"\" \"qflex " QF_VERSION "\" \"User Commands\"\n"
    ".nh\n.ad l\n"
    ".SH NAME\n"
    "qflex \\- sampled simulation of server workloads\n"
    ".SH SYNOPSIS\n"
    "\\fBqflex\\fR \\fICOMMAND\\fR [\\fIOPTION\\fR...] [\\fIOPERAND\\fR...]\n.br\n"
    "\\fBqflex\\fR [\\fICOMMAND\\fR] \\fB\\-\\-help\\fR\n.br\n"
    "\\fBqflex \\-\\-version\\fR\n"
    ".SH DESCRIPTION\n"
    "qflex boots Linux and a server in QEMU, warms caches, TLBs and branch predictors, and writes\n"
    "a library of \\fIflex points\\fR.\n"
    "It times each point on a cycle-level model of a tiled multicore, and reports user\n"
    "instructions per cycle (UIPC) with a confidence interval and the sample size needed.\n"
    ".PP\n"
    "A study is a folder, and a command that is run again goes on from what it holds.\n"
    "Results go to standard output, and progress and messages to standard error.\n"
    "The first study fetches QEMU 10, if this machine has none, and its guest's packages.\n"
    "They come from the Debian mirror in apt's sources, and need no root.\n"
    ".SH COMMANDS\n";

static const char closing[] =
    ".SH EXIT STATUS\n"
    ".TP\n.B 0\nDone.\n"
    ".TP\n.B 1\nThe run failed, or stored data is damaged.\n"
    ".TP\n.B 2\nWrong usage or input.\n"
    ".TP\n.B 3\nResults are written, but a precision or a gate was not met.\n"
    ".SH ENVIRONMENT\n"
    ".TP\n.B QFLEX_QEMU\nThe only QEMU to consider. With it set, none is fetched.\n"
    ".TP\n.B QFLEX_CACHE\nThe cache folder, in place of \\fI$XDG_CACHE_HOME/qflex\\fR or\n"
    "\\fI\\(ti/.cache/qflex\\fR.\n"
    ".TP\n.B QFLEX_PREFIX\nThe folder that holds \\fIlib/qflex\\fR and \\fIshare/qflex\\fR, in\n"
    "place of the one above the program's.\n"
    ".SH FILES\n"
    "\\fIPREFIX\\fR is the folder above the program's, such as \\fI/usr\\fR.\n"
    ".TP\n.I PREFIX/share/qflex\nThe bundled recipes, targets and workloads, and the formats'\n"
    "schemas.\n"
    ".TP\n.I PREFIX/share/doc/qflex\nThe manual, which starts at \\fIREADME.md\\fR, and examples\n"
    "for the C libraries.\n"
    ".TP\n.I \\(ti/.cache/qflex\nQEMU, and the guests' packages and images.\n"
    ".SH EXAMPLES\n"
    "Sample Redis, time the same points with a smaller cache, and compare the two:\n"
    ".PP\n.RS\n.EX\n"
    "qflex run quickstart \\-o study\n"
    "qflex time study \\-o small \\-\\-set target.l1d.size=16KiB\n"
    "qflex compare study small\n"
    ".EE\n.RE\n"
    ".SH SEE ALSO\n"
    "\\fBqflex keys\\fR lists every key, metric and counter.\n"
    ".PP\n"
    "\\fBqemu\\-system\\fR(1), \\fBsbatch\\fR(1)\n";

/* Prints text so that roff shows it as it is, in the font R, B or I. */
static void print_text(char font, const char *text)
{
    printf("\\f%c", font); /* which also keeps a leading full stop from being a request */
    for (; *text; text++) {
        const char *escape = *text == '-'    ? "\\-"
                             : *text == '\\' ? "\\e"
                             : *text == '\'' ? "\\(aq"
                             : *text == '\n' ? " "
                                             : NULL;
        fputs(escape ? escape : (const char[]){*text, '\0'}, stdout);
    }
    fputs("\\fR", stdout);
}

static void print_option(const GOptionEntry *option)
{
    puts(".TP");
    if (option->short_name) {
        printf("\\fB\\-%c\\fR, ", option->short_name);
    }
    g_autofree char *name = g_strconcat("--", option->long_name, NULL);
    print_text('B', name);
    if (option->arg_description) {
        putchar(' ');
        print_text('I', option->arg_description);
    }
    putchar('\n');
    print_text('R', option->description);
    puts(".");
}

static void print_command(const struct qf_command *command)
{
    printf(".SS \"qflex %s%s%s%s\"\n", command->name, command->operands[0] ? " " : "",
           command->operands, command->shared_options & QF_OPTION_OUTPUT ? " \\-o DIR" : "");
    print_text('R', command->summary);
    puts(".");
    g_autofree GOptionEntry *options = qf_options_of(command);
    for (const GOptionEntry *option = options; option->long_name; option++) {
        if (!(option->flags & G_OPTION_FLAG_HIDDEN)) {
            print_option(option);
        }
    }
}

static void print_names(const char *heading, char **owned_names)
{
    g_autofree char *list = g_strjoinv(", ", owned_names);
    printf(".TP\n%s\n", heading);
    print_text('R', list);
    putchar('\n');
    g_strfreev(owned_names);
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    (void)invocation, (void)error;
    fputs(opening, stdout);
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if ((*command)->summary) {
            print_command(*command);
        }
    }
    puts(".SH BUNDLED NAMES\nEach of these can stand in place of a path.");
    print_names("Recipes", qf_recipe_names());
    print_names("Workloads", qf_workload_names());
    print_names("Targets", qf_target_names());
    fputs(closing, stdout);
    return true;
}

const struct qf_command qf_command_man = {.name = "man", .operands = "", .run = run};
