#include "tests/qflex/qemu-stand-in.h"

#include <glib.h>

#include "tests/support/command.h"

const char *make_qemu(const char *folder, const char *banner, const char *symbols)
{
    g_autofree char *source = g_strdup_printf(
        "%s int puts(const char *); int main(void) { puts(\"%s\"); }", symbols, banner);
    g_autofree char *name = g_strconcat(folder, "/qemu-system-aarch64", NULL);
    const char *program = test_write(name, "");
    const char *compile[] = {"gcc", "-rdynamic", test_write("qemu.c", source), "-o", program, NULL};
    ck_assert_int_eq(test_run(compile).status, 0);
    return program;
}
