/*
 * qflex complete -- BEFORE WORD: what scripts/completion.bash asks. WORD is the text that the shell
 * will replace, and BEFORE is the command line up to it. The first line of the answer is "paths" or
 * "words", and each other line can replace WORD. All of it follows from the tables of commands and
 * of keys.
 */
#include <stdio.h>
#include <string.h>

#include "qflex/cli/key-tables.h"
#include "qflex/cli/options.h"
#include "qflex/cli/recipes.h"
#include "qflex/study/metrics.h"

struct completion {
    const char *word; /* the whole argument so far, less its quotes */
    const char *stem; /* the end of `word` that is being completed: what follows "--option=", say */
    size_t kept;      /* how much of `word` the shell does not replace */
    bool has_paths;
    GString *lines;
};

static void offer(struct completion *completion, const char *candidate)
{
    if (candidate[0] && g_str_has_prefix(candidate, completion->stem) && !strchr(candidate, '\n')) {
        g_autofree char *whole = g_strdup_printf(
            "%.*s%s", (int)(completion->stem - completion->word), completion->word, candidate);
        g_string_append_printf(completion->lines, "%s\n",
                               whole + MIN(completion->kept, strlen(whole)));
    }
}

static void offer_all(struct completion *completion, char **owned)
{
    for (char **candidate = owned; *candidate; candidate++) {
        offer(completion, *candidate);
    }
    g_strfreev(owned);
}

/* Folders, and the files whose names match `pattern`, which may be NULL for none. */
static void offer_paths(struct completion *completion, const char *pattern)
{
    const char *stem = completion->stem, *slash = strrchr(stem, '/');
    const char *begun = slash ? slash + 1 : stem;
    g_autofree char *typed = g_strndup(stem, (size_t)(begun - stem));
    g_autofree char *folder = g_str_has_prefix(typed, "~/")
                                  ? g_build_filename(g_get_home_dir(), typed + 1, NULL)
                                  : g_strconcat(typed, ".", NULL);
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_autofree char *candidate = g_strconcat(typed, name, NULL);
        if (g_str_has_prefix(name, begun) && (name[0] != '.' || begun[0]) &&
            ((pattern && g_pattern_match_simple(pattern, name)) ||
             g_file_test(path, G_FILE_TEST_IS_DIR))) {
            offer(completion, candidate);
        }
    }
    completion->has_paths = true;
}

/* A sweep takes values parted by commas, of which only the last is unfinished. */
static void pass_listed_values(struct completion *completion)
{
    const char *comma = strrchr(completion->stem, ',');
    completion->stem = comma ? comma + 1 : completion->stem;
}

/* `kind` is what --help calls the operand or the value. Returns whether it is a kind of path. */
static bool offer_kind(struct completion *completion, const char *kind)
{
    static const struct {
        const char *kind, *files;
        char **(*bundled)(void);
    } kinds[] = {
        {"RECIPE", "*.y*ml", qf_recipe_names},
        {"WORKLOAD", "*.y*ml", qf_workload_names},
        {"T", "*.y*ml", qf_target_names},
        {"POINT", "*.flex", NULL},
        {"LIBRARY", NULL, NULL},
        {"DIR*", NULL, NULL},
        {"FILE*", "*", NULL},
        {"PATH", "*", NULL},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        if (g_pattern_match_simple(kinds[i].kind, kind)) {
            offer_paths(completion, kinds[i].files);
            if (kinds[i].bundled) {
                pass_listed_values(completion);
                offer_all(completion, kinds[i].bundled());
            }
            return true;
        }
    }
    return false;
}

static void offer_key_values(struct completion *completion, const char *name)
{
    const struct qf_key *key = qf_key_named(name);
    if (strcmp(name, "workload") == 0 || strcmp(name, "target") == 0) {
        offer_kind(completion, name[0] == 'w' ? "WORKLOAD" : "T");
        return;
    }
    pass_listed_values(completion);
    for (const char *const *choice = key ? key->choices : NULL; choice && *choice; choice++) {
        offer(completion, *choice);
    }
    if (key && key->flags & QF_KEY_MAY_BE_AUTO) {
        offer(completion, "auto");
    }
    if (key && key->flags & QF_KEY_MAY_BE_ALL) {
        offer(completion, "all");
    }
}

static void offer_assignments(struct completion *completion)
{
    const char *equals = strchr(completion->stem, '=');
    if (equals) {
        g_autofree char *name = g_strndup(completion->stem, (size_t)(equals - completion->stem));
        completion->stem = equals + 1;
        offer_key_values(completion, name);
        return;
    }
    for (const struct qf_key_table *table = qf_key_tables; table->keys; table++) {
        for (size_t i = 0; i < table->keys->count; i++) {
            g_autofree char *candidate =
                g_strconcat(table->keys->prefix, table->keys->rows[i].name, "=", NULL);
            offer(completion, candidate);
        }
    }
}

/* The words of help that reads "...: a (default), b or c", or "a, b or c (default: ...)". */
static void offer_listed(struct completion *completion, const char *help)
{
    g_autoptr(GRegex) list = g_regex_new("(?<=: )(?=[a-z])([\\w-]+( \\(default\\))?)((, | or "
                                         ")(?1))*$|^(?=[a-z])(?1)(, (?1))* or (?1)",
                                         0, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (g_regex_match(list, help, 0, &match)) {
        g_autofree char *words = g_match_info_fetch(match, 0);
        offer_all(completion, g_regex_split_simple(" \\(default\\)|, | or ", words, 0, 0));
    }
}

static void offer_metrics(struct completion *completion)
{
    for (size_t i = 0; i < qf_metric_count; i++) {
        offer(completion, qf_metrics[i].name);
    }
    for (size_t i = 0; i < qf_stack_part_count; i++) {
        g_autofree char *candidate = g_strconcat(QF_STACK_PREFIX, qf_stack_parts[i].name, NULL);
        offer(completion, candidate);
    }
}

static void offer_values(struct completion *completion, const GOptionEntry *option)
{
    const char *kind = option->arg_description ? option->arg_description : "";
    if (g_str_has_prefix(kind, "KEY=")) {
        offer_assignments(completion);
    } else if (strcmp(option->long_name, "metric") == 0) {
        offer_metrics(completion);
    } else if (!offer_kind(completion, kind) && option->description) {
        offer_listed(completion, option->description);
    }
}

static void offer_options(struct completion *completion, const GOptionEntry *options)
{
    const GOptionEntry *named = qf_option_named(options, completion->word);
    if (named && strchr(completion->word, '=')) {
        completion->stem = strchr(completion->word, '=') + 1;
        offer_values(completion, named);
        return;
    }
    for (const GOptionEntry *option = options; option->long_name; option++) {
        g_autofree char *candidate = g_strconcat("--", option->long_name, NULL);
        if (!(option->flags & G_OPTION_FLAG_HIDDEN)) {
            offer(completion, candidate);
        }
    }
    offer(completion, "--help");
}

static void offer_operands(struct completion *completion, const struct qf_command *command,
                           unsigned index)
{
    g_autofree char *kind = qf_command_operand(command, index);
    if (command->operand_word) {
        for (size_t i = 0; command->operand_word(i); i++) {
            offer(completion, command->operand_word(i));
        }
    } else if (!offer_kind(completion, kind)) {
        offer_paths(completion, "*");
    }
}

/* `earlier` are the arguments between the command's name and the word. */
static void offer_arguments(struct completion *completion, const struct qf_command *command,
                            char **earlier)
{
    g_autofree GOptionEntry *options = qf_options_of(command);
    const GOptionEntry *awaiting = NULL; /* its value */
    bool options_ended = false;
    unsigned operands = 0;
    for (; *earlier; earlier++) {
        if (awaiting) {
            awaiting = NULL;
        } else if (options_ended || (*earlier)[0] != '-' || !(*earlier)[1]) {
            operands++;
        } else {
            const GOptionEntry *option = qf_option_named(options, *earlier);
            awaiting = option && option->arg_description && !strchr(*earlier, '=') ? option : NULL;
            options_ended = strcmp(*earlier, "--") == 0;
        }
    }
    if (awaiting) {
        offer_values(completion, awaiting);
    } else if (operands >= command->max_operands ||
               (completion->word[0] == '-' && !options_ended)) {
        offer_options(completion, options);
    } else {
        offer_operands(completion, command, operands);
    }
}

static void offer_commands(struct completion *completion)
{
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if ((*command)->summary) {
            offer(completion, (*command)->name);
        }
    }
    if (completion->word[0] == '-') {
        offer(completion, "--help");
        offer(completion, "--version");
    }
}

/* Splits an unfinished line as the shell would. Its last word may be empty. NULL if it cannot. */
static char **split(const char *start, const char *end)
{
    static const char *const closings[] = {"", "'", "\""};
    for (size_t i = 0; i < G_N_ELEMENTS(closings); i++) {
        /* The dot makes sure of a last word, and is taken off it again. */
        g_autofree char *line = g_strconcat(start, end, ".", closings[i], NULL);
        char **words;
        int count;
        if (g_shell_parse_argv(line, &count, &words, NULL)) {
            char *dot = strrchr(words[count - 1], '.');
            *(dot ? dot : words[count - 1]) = '\0';
            return words;
        }
    }
    return NULL;
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    g_auto(GStrv) before = split(invocation->operands[0], "");
    g_auto(GStrv) words = split(invocation->operands[0], invocation->operands[1]);
    unsigned count = words ? g_strv_length(words) : 0;
    if (!before || count < 2 || g_strv_length(before) != count) {
        return qf_reject(error, "there is no argument to complete");
    }
    g_autofree char *word = g_steal_pointer(&words[count - 1]);
    g_autoptr(GString) lines = g_string_new(NULL);
    struct completion completion = {word, word, strlen(before[count - 1]), false, lines};
    if (count == 2 || (count == 3 && strcmp(words[1], "help") == 0)) {
        offer_commands(&completion);
    } else if (qf_command_named(words[1])) {
        offer_arguments(&completion, qf_command_named(words[1]), words + 2);
    }
    printf("%s\n%s", completion.has_paths ? "paths" : "words", lines->str);
    return true;
}

const struct qf_command qf_command_complete = {.name = "complete",
                                               .operands = "BEFORE WORD",
                                               .min_operands = 2,
                                               .max_operands = 2,
                                               .run = run};
