#include "tests/install/tools.h"

#include <unistd.h>

const char *const run_time_tools[] = {
    "apt-get",   "bash",  "cat",  "dirname", "dpkg", "dpkg-deb", "find",
    "flock",     "grep",  "id",   "mkdir",   "mv",   "realpath", "rm",
    "sha256sum", "sleep", "sync", "tar",     "uniq", "wc",       NULL};

const char *output_of(const char *const *argv)
{
    struct test_outcome outcome = test_run(argv);
    ck_assert_msg(outcome.status == 0, "status %d: %.1500s%.1500s", outcome.status, outcome.out,
                  outcome.err);
    return outcome.out;
}

const char *output_of_make(const char *const *arguments)
{
    /* A relative name, where the build has one, keeps make from building all of it again. */
    const char *build = bash("realpath --relative-base=. \"$1\" | tr -d '\\n'", test_built(""));
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "env", "-u", "MAKEFLAGS", "-u", "MAKELEVEL", "-u", "DESTDIR",
                            "-u", "PREFIX", "make", format("BUILD=%s", build), NULL);
    g_strv_builder_addv(builder, (const char **)arguments);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    return output_of((const char *const *)argv);
}

const char *format(const char *pattern, ...)
{
    va_list arguments;
    va_start(arguments, pattern);
    g_autofree char *text = g_strdup_vprintf(pattern, arguments);
    va_end(arguments);
    return g_intern_string(text);
}

const char *make_path_of_tools(void)
{
    const char *folder = test_path("tools");
    ck_assert_int_eq(g_mkdir_with_parents(folder, 0755), 0);
    for (const char *const *tool = run_time_tools; *tool; tool++) {
        g_autofree char *program = g_find_program_in_path(*tool);
        ck_assert_msg(program != NULL, "PATH has no %s", *tool);
        ck_assert(access(in(folder, *tool), X_OK) == 0 || symlink(program, in(folder, *tool)) == 0);
    }
    return folder;
}
