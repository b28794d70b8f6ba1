/* The manual's links lead somewhere, and the commands, options and keys that it shows exist. */
#include "qflex/cli/key-tables.h"
#include "qflex/cli/options.h"
#include "tests/install/tools.h"

#define FENCE "(?ms)^ *```.*?^ *```"
#define SPAN "`([^`]+)`"

/* Each fault goes on a line of its own, so that one run shows them all. */
typedef void (*page_check)(const char *path, const char *text, GString *faults);

/* Group 1 of every match, or all of it if there is no group. The caller frees them. */
static char **find_all(const char *pattern, const char *text)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, 0, 0, NULL);
    g_autoptr(GStrvBuilder) found = g_strv_builder_new();
    g_autoptr(GMatchInfo) match = NULL;
    for (g_regex_match(regex, text, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_autofree char *part = g_match_info_fetch(match, g_regex_get_capture_count(regex) > 0);
        g_strv_builder_add(found, part);
    }
    return g_strv_builder_end(found);
}

static const char *replace(const char *pattern, const char *text, const char *with)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, 0, 0, NULL);
    g_autofree char *result = g_regex_replace(regex, text, -1, 0, with, 0, NULL);
    return g_intern_string(result);
}

/* As GitHub names a heading: in lower case, with hyphens for spaces and no other punctuation. */
static bool has_anchor(const char *page, const char *anchor)
{
    g_auto(GStrv) headings = find_all("(?m)^#+ +(.*)$", replace(FENCE, page, ""));
    for (char **heading = headings; *heading; heading++) {
        g_autofree char *lower = g_utf8_strdown(replace("\\]\\(.*?\\)", *heading, ""), -1);
        if (strcmp(replace(" ", replace("[^\\w -]", lower, ""), "-"), anchor) == 0) {
            return true;
        }
    }
    return false;
}

static void check_links(const char *path, const char *text, GString *faults)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_auto(GStrv) links =
        find_all("\\]\\((?![a-z]+:)([^)\\s]+)", replace(SPAN, replace(FENCE, text, ""), ""));
    for (char **link = links; *link; link++) {
        g_auto(GStrv) parts = g_strsplit(*link, "#", 2);
        const char *file = parts[0][0] ? in(folder, parts[0]) : path;
        if (!g_file_test(file, G_FILE_TEST_EXISTS) ||
            (parts[1] && !has_anchor(text_of(file), parts[1]))) {
            g_string_append_printf(faults, "%s: the link %s leads nowhere\n", path, *link);
        }
    }
}

/* The lines of code blocks, joined where they end in a backslash, and the spans of code. */
static char **code_of(const char *text)
{
    g_auto(GStrv) blocks = find_all(FENCE, text);
    g_auto(GStrv) spans = find_all(SPAN, replace("\n", replace(FENCE, text, ""), " "));
    g_autofree char *lines = g_strjoinv("\n", blocks), *more = g_strjoinv("\n", spans);
    return g_strsplit(replace("\\\\\n", format("%s\n%s", lines, more), " "), "\n", -1);
}

static void check_command(const char *path, const char *line, GString *faults)
{
    g_auto(GStrv) words = find_all("[^\\s\\[\\]]+", line);
    const struct qf_command *command = qf_command_named(words[0]);
    if (!command) {
        if (strcmp(words[0], "help") != 0) {
            g_string_append_printf(faults, "%s: there is no command %s\n", path, words[0]);
        }
        return;
    }
    g_autofree GOptionEntry *options = qf_options_of(command);
    for (char **word = words; *word; word++) {
        if (g_regex_match_simple("^(-[a-z]$|--(?!help$)[a-z])", *word, 0, 0) &&
            !qf_option_named(options, *word)) {
            g_string_append_printf(faults, "%s: %s has no option %s\n", path, words[0], *word);
        }
    }
}

/* Whether it is a key, a group of keys, or an entry of a key that takes a mapping. */
static bool is_key(const char *name)
{
    for (const struct qf_key_table *table = qf_key_tables; table->keys; table++) {
        for (size_t i = 0; i < table->keys->count; i++) {
            const struct qf_key *key = &table->keys->rows[i];
            const char *whole = format("%s%s.", table->keys->prefix, key->name);
            if (g_str_has_prefix(whole, format("%s.", name)) ||
                (key->type == QF_KEY_MAP && g_str_has_prefix(name, whole))) {
                return true;
            }
        }
    }
    return false;
}

static void check_code(const char *path, const char *text, GString *faults)
{
    g_auto(GStrv) code = code_of(text);
    for (char **line = code; *line; line++) {
        g_auto(GStrv) keys = find_all("(?:--set[ =]['\"]?|^(?=(?:sampling|target)\\.))"
                                      "([a-z][a-z0-9_.]*[a-z0-9])(?<!\\.yaml|\\.c|\\.h)(?:[=:]|$)",
                                      *line);
        for (char **key = keys; *key; key++) {
            if (!is_key(*key)) {
                g_string_append_printf(faults, "%s: there is no key %s\n", path, *key);
            }
        }
        /* Where a shell would take it as a command, and less what is quoted or follows it. */
        g_auto(GStrv) commands = find_all(
            "(?:^|[|&;(]|\\$ |^ *- |run:|\\b(?:do|then|if) |bin/) *qflex ([a-z][^|&;<>#)]*)",
            replace("'[^']*'|\"[^\"]*\"", *line, "TEXT"));
        for (char **command = commands; *command; command++) {
            check_command(path, *command, faults);
        }
    }
}

static const char *faults_in(page_check check, const char *const *paths)
{
    g_autoptr(GString) faults = g_string_new(NULL);
    for (; *paths; paths++) {
        check(*paths, text_of(*paths), faults);
    }
    return g_intern_string(faults->str);
}

static const page_check checks[] = {check_links, check_code};

START_TEST(the_manual_has_no_fault)
{
    g_auto(GStrv) pages = find_all(".+", bash("find README.md \"$1\" -name '*.md'", "docs"));
    ck_assert_uint_gt(g_strv_length(pages), 30);
    const char *faults = faults_in(checks[_i], (const char *const *)pages);
    ck_assert_msg(!faults[0], "\n%.3500s", faults);
}
END_TEST

static const char *faults_of(page_check check, const char *text)
{
    const char *page = test_write("page.md", text);
    return replace("(?m)^.*page.md: ", faults_in(check, (const char *[]){page, NULL}), "");
}

START_TEST(faults_are_seen)
{
    test_write("other.md", "## The `L2`'s fill\n```\n# Comment\n```\n");
    ck_assert_str_eq(faults_of(check_links,
                               "# Top\n[a](other.md#the-l2s-fill) [b](#top) `[c](d)`\n"
                               "[e](absent.md) [f](other.md#comment) [g](https://a.b)"),
                     "the link absent.md leads nowhere\nthe link other.md#comment leads nowhere\n");
    ck_assert_str_eq(
        faults_of(check_code, "```sh\nqflex run a -o b \\\n  --target c | sort --stable\n"
                              "qflex shell a -c 'ls --all' --set workload.parameters.n=1\n"
                              "qflex time a --set=target.l3.size=1\n```\n"
                              "`qflex\nrnu` and `sampling.eror`, but `target.l2` or `--set KEY=1`"),
        "run has no option --target\nthere is no key target.l3.size\nthere is no command rnu\n"
        "there is no key sampling.eror\n");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, the_manual_has_no_fault, 0, G_N_ELEMENTS(checks));
    tcase_add_test(tests, faults_are_seen);
}
