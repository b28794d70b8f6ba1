/* Completion, typed into an interactive bash. */

#include "qflex/command.h"
#include "tests/install/tools.h"

#define INSERT_ALL "\033*"

/* The command line after those keys. Ctrl-T prints it, between bars. */
static const char *line_after(const char *keys)
{
    g_autofree char *script = g_canonicalize_filename("scripts/completion.bash", NULL);
    static const char *const files[] = {"my study/library/000001.flex",
                                        "my study/samples.csv",
                                        "mine.yaml",
                                        "mine.txt",
                                        "at:noon.csv",
                                        ".hidden/x"};
    for (size_t i = 0; i < G_N_ELEMENTS(files); i++) {
        test_write(in("home", files[i]), "");
    }
    const char *typed = test_write(
        "keys", format("source \"$SCRIPT\"; cd\n"
                       "bind -x '\"\\C-t\": printf \"|%%s|\" \"$READLINE_LINE\"; exit 0'\n%s\024",
                       keys));
    struct test_outcome outcome = test_run_with_input(
        (const char *[]){"env", "-i", format("PATH=%s:/usr/bin:/bin", test_built("bin")),
                         format("HOME=%s", test_path("home")), format("SCRIPT=%s", script),
                         "TERM=vt100", "INPUTRC=/dev/null", "HISTFILE=", "setsid", "--wait", "bash",
                         "--norc", "-i", NULL},
        typed);
    assert_status(outcome, 0);
    return outcome.out;
}

static const char *const cases[][2] = {
    {"qflex insp\t", "qflex inspect "},
    {"qflex --v\t", "qflex --version "},
    {"qflex help cali\t", "qflex help calibrate "},
    {"qflex wo\t", "qflex wo"},
    {"qflex warm --ep\t", "qflex warm --epoch "},
    {"qflex run --ep\t", "qflex run --ep"},
    {"qflex run quick\t", "qflex run quickstart "},
    {"qflex run mi\t", "qflex run mine.yaml "},
    {"qflex run -o out -j 2 --json quick\t", "qflex run -o out -j 2 --json quickstart "},
    {"qflex run web --executor s\t", "qflex run web --executor slurm "},
    {"qflex run web --executor=l\t", "qflex run web --executor=local "},
    {"qflex run web -j m\t", "qflex run web -j m"},
    {"qflex run web --set target.l1d.si\t", "qflex run web --set target.l1d.size="},
    {"qflex run web --set=slurm.part\t", "qflex run web --set=slurm.partition="},
    {"qflex run web --set target.core.model=i\t", "qflex run web --set target.core.model=inorder "},
    {"qflex run web --set=sampling.epochs=\t", "qflex run web --set=sampling.epochs=auto "},
    {"qflex run web --set 'target.memory.model=d\t",
     "qflex run web --set 'target.memory.model=ddr4' "},
    {"qflex run web --set workload=page\t", "qflex run web --set workload=pagerank "},
    {"qflex time x --target virt\t", "qflex time x --target virtual-gems "},
    {"qflex time m\t", "qflex time my\\ study/"},
    {"qflex time \"my s\tl\t", "qflex time my\\ study/library/"},
    {"qflex time x --output=m\t", "qflex time x --output=my\\ study/"},
    {"qflex stats at:\t", "qflex stats at:noon.csv "},
    {"qflex time ~/m\t", "qflex time ~/my\\ study/"},
    {"qflex restore my\t\t\t", "qflex restore my\\ study/library/000001.flex "},
    {"qflex stats mine.txt my\\ study/s\t", "qflex stats mine.txt my\\ study/samples.csv "},
    {"qflex export x --format \t", "qflex export x --format champsim "},
    {"qflex stats --format g\t", "qflex stats --format gem5 "},
    {"qflex stats --counters " INSERT_ALL, "qflex stats --counters cumulative reset "},
    {"qflex compare my\t m\t", "qflex compare my\\ study/ my\\ study/"},
    {"qflex compare a b --metric branch_mp\t", "qflex compare a b --metric branch_mpki "},
    {"qflex sweep x --target server-4,v\t", "qflex sweep x --target server-4,virtual-gems "},
    {"qflex sweep x --set target.core.model=ooo,i\t",
     "qflex sweep x --set target.core.model=ooo,inorder "},
    {"qflex shell barn\t", "qflex shell barnes-hut "},
    {"qflex doctor qemu sl\t", "qflex doctor qemu slurm "},
    {"true; A=b qflex veri\t", "true; A=b qflex verify "},
    {"qflex run quick -o out\033b\033b\002\002\t", "qflex run quickstart -o out"},
    {"qflex run '$(exit)\t", "qflex run '$(exit)"},
};

START_TEST(a_tab_completes)
{
    ck_assert_str_eq(line_after(cases[_i][0]), format("|%s|", cases[_i][1]));
}
END_TEST

START_TEST(every_command_option_and_key_is_offered)
{
    const char *commands = line_after("qflex " INSERT_ALL), *qflex = test_built("bin/qflex");
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        const char *name = (*command)->name;
        ck_assert(!strstr(commands, format(" %s ", name)) == !(*command)->summary);
        const char *listed = bash("\"$1\" \"$2\" --help | grep -oP '^  (-\\w, )?\\K--[\\w-]+' | "
                                  "LC_ALL=C sort | tr '\\n' ' '",
                                  qflex, name);
        const char *keys = format("qflex %s --", name);
        ck_assert_str_eq(line_after(format("%s" INSERT_ALL, keys)),
                         format("|qflex %s %s|", name, listed));
    }
    const char *documented = bash("sed '/^## Metrics/,$d' \"$1\" | grep -oP '^\\| `\\K[^`]+' | "
                                  "sed 's/$/=/' | LC_ALL=C sort | tr '\\n' ' '",
                                  "docs/keys.md");
    ck_assert(strcmp(line_after("qflex run --set " INSERT_ALL),
                     format("|qflex run --set %s|", documented)) == 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_tab_completes, 0, G_N_ELEMENTS(cases));
    tcase_add_test(tests, every_command_option_and_key_is_offered);
}
