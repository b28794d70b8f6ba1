#include "tests/uarch/a64_tools.h"

#include "tests/support/suite.h"

static bool spawn(const char *const *argv, char **output, char **messages)
{
    int status = 0;
    char **environment = g_environ_setenv(g_get_environ(), "LC_ALL", "C", true);
    bool started = g_spawn_sync(NULL, (char **)argv, environment, G_SPAWN_SEARCH_PATH, NULL, NULL,
                                output, messages, &status, NULL);
    g_strfreev(environment);
    ck_assert_msg(started, "cannot start %s: install gcc-aarch64-linux-gnu", argv[0]);
    return status == 0;
}

char *a64_run(const char *const *argv)
{
    char *output = NULL, *messages = NULL;
    bool succeeded = spawn(argv, &output, &messages);
    ck_assert_msg(succeeded, "%s failed: %.1000s", argv[0], messages);
    g_free(messages);
    return output;
}

char *a64_assemble(const char *source)
{
    char *messages = NULL;
    spawn((const char *[]){"aarch64-linux-gnu-as", "-mcpu=neoverse-n1+crypto+ssbs", "--no-warn",
                           "-o", test_path("code.o"), test_write("code.s", source), NULL},
          NULL, &messages);
    return messages;
}

GArray *a64_code_of(const char *elf_path)
{
    g_free(a64_run((const char *[]){"aarch64-linux-gnu-objcopy", "-O", "binary", "-j", ".text",
                                    elf_path, test_path("text.bin"), NULL}));
    char *bytes = NULL;
    gsize size = 0;
    ck_assert(g_file_get_contents(test_path("text.bin"), &bytes, &size, NULL));
    GArray *words = g_array_new(false, false, sizeof(uint32_t));
    g_array_append_vals(words, bytes, (guint)(size / sizeof(uint32_t)));
    for (guint i = 0; i < words->len; i++) {
        g_array_index(words, uint32_t, i) = GUINT32_FROM_LE(g_array_index(words, uint32_t, i));
    }
    g_free(bytes);
    return words;
}

static void append_register(GString *text, unsigned reg)
{
    if (reg == QF_REG_SP) {
        g_string_append(text, "sp");
    } else if (reg == QF_REG_FLAGS) {
        g_string_append(text, "nzcv");
    } else {
        g_string_append_printf(text, "%c%u", "xv?"[reg / 32], reg % 32);
    }
}

static void append_registers(GString *text, const uint8_t *list, unsigned count)
{
    for (unsigned reg = 0; reg < QF_REG_COUNT; reg++) {
        for (unsigned i = 0; i < count; i++) {
            if (list[i] == reg) {
                g_string_append_c(text, ' ');
                append_register(text, reg);
            }
        }
    }
}

char *a64_describe(const struct qf_insn *insn)
{
    static const char *const flags[] = {"acquire",   "release", "exclusive",  "pair",
                                        "structure", "vector",  "zero-block", "serialising"};
    static const char *const kinds[] = {
        "", " conditional", " jump", " call", " indirect-jump", " indirect-call", " return"};
    GString *text = g_string_new(qf_class_name(insn->insn_class));
    append_registers(text, insn->results, insn->result_count);
    g_string_append(text, insn->source_count > 0 ? " <-" : "");
    append_registers(text, insn->sources, insn->source_count);
    if (insn->writeback != QF_REG_NO_RESULT) {
        g_string_append(text, " writeback=");
        append_register(text, insn->writeback);
    }
    if (insn->memory_bytes != 0) {
        g_string_append_printf(text, " bytes=%u", insn->memory_bytes);
    }
    for (unsigned bit = 0; bit < G_N_ELEMENTS(flags); bit++) {
        if (insn->flags & 1U << bit) {
            g_string_append_printf(text, " %s", flags[bit]);
        }
    }
    g_string_append(text, kinds[insn->branch]);
    if (insn->branch_offset != 0) {
        g_string_append_printf(text, " %+d", insn->branch_offset);
    }
    return g_string_free(text, false);
}
