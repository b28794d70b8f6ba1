/*
 * The decoder against GNU binutils. What an instruction should decode to is worked out from
 * objdump's text alone, and the assembler says which of those a Neoverse N1 does not have.
 */
#include <stdlib.h>

#include "tests/support/suite.h"
#include "tests/uarch/a64_expected.h"
#include "tests/uarch/a64_tools.h"

/* Cuts "ADDRESS:\tWORD \tNAME\tOPERANDS // COMMENT" apart in place. */
static bool parse_line(char *text, struct a64_line *line)
{
    char *end = NULL;
    *line = (struct a64_line){.address = strtoll(text, &end, 16)};
    if (!g_str_has_prefix(end, ":\t")) {
        return false;
    }
    line->word = (uint32_t)strtoul(end + 1, &end, 16);
    char *comment = strstr(end, "//");
    if (comment) {
        *comment = '\0';
    }
    end = g_strstrip(end);
    line->name = strsep(&end, "\t");
    line->operands = end ? end : "";
    line->is_on_n1 = strcmp(line->name, ".inst") != 0;
    return true;
}

/* The lines point into *text. */
static GArray *disassemble(const GArray *words, char **text)
{
    uint32_t *stored = g_new(uint32_t, words->len);
    for (guint i = 0; i < words->len; i++) {
        stored[i] = GUINT32_TO_LE(g_array_index(words, uint32_t, i));
    }
    const char *path = test_write_bytes("words.bin", stored, words->len * sizeof *stored);
    g_free(stored);
    *text = a64_run((const char *[]){"aarch64-linux-gnu-objdump", "-Dz", "-bbinary", "-maarch64",
                                     "-Mno-aliases", path, NULL});
    GArray *lines = g_array_new(false, false, sizeof(struct a64_line));
    for (char *rest = *text; rest;) {
        struct a64_line line;
        if (parse_line(strsep(&rest, "\n"), &line)) {
            g_array_append_val(lines, line);
        }
    }
    ck_assert_uint_eq(lines->len, words->len);
    return lines;
}

static void mark_later_extensions(GArray *lines)
{
    GString *source = g_string_new(NULL);
    for (guint i = 0; i < lines->len; i++) {
        const struct a64_line *line = &g_array_index(lines, struct a64_line, i);
        /* Any system register decodes, so the assembler is not asked about those. */
        bool any_register = strcmp(line->name, "mrs") == 0 ||
                            (strcmp(line->name, "msr") == 0 && !strchr(line->operands, '#'));
        if (line->is_on_n1 && !any_register) {
            g_string_append_printf(source, "%s %s", line->name, line->operands);
        }
        g_string_append_c(source, '\n');
    }
    char *messages = a64_assemble(source->str);
    for (char *rest = messages; rest;) {
        const char *message = strsep(&rest, "\n"), *place = strstr(message, "code.s:");
        if (place && strstr(message, "selected processor does not support")) {
            size_t number = strtoul(place + strlen("code.s:"), NULL, 10);
            g_array_index(lines, struct a64_line, number - 1).is_on_n1 = false;
        }
    }
    g_free(messages);
    g_string_free(source, true);
}

/* Returns how many of the words are known. */
static unsigned check_against_binutils(GArray *words)
{
    char *text = NULL;
    GArray *lines = disassemble(words, &text);
    mark_later_extensions(lines);
    GString *report = g_string_new(NULL);
    unsigned known = 0, wrong = 0;
    for (guint i = 0; i < lines->len; i++) {
        struct a64_line *line = &g_array_index(lines, struct a64_line, i);
        struct qf_insn decoded, expected = a64_expected_of(line);
        qf_a64_decode(line->word, &decoded);
        decoded.flags &= (uint8_t)~QF_INSN_SERIALISING; /* our choice, not the architecture's */
        known += decoded.insn_class != QF_CLASS_UNKNOWN;
        char *got = a64_describe(&decoded), *wanted = a64_describe(&expected);
        if (strcmp(got, wanted) != 0 && wrong++ < 20) {
            g_string_append_printf(report, "\n%08x %s %s: '%s', not '%s'", line->word, line->name,
                                   line->operands, got, wanted);
        }
        g_free(got);
        g_free(wanted);
    }
    ck_assert_msg(wrong == 0, "%u of %u words differ:%s", wrong, lines->len, report->str);
    g_string_free(report, true);
    g_array_unref(lines);
    g_array_unref(words);
    g_free(text);
    return known;
}

/*
 * The architecture leaves open whether these run: LDAR with a zero where it should have a one, and
 * LDPSW whose registers overlap. objdump refuses them, though not their like; we decode them all.
 */
static bool is_unpredictable(uint32_t word)
{
    uint32_t first = word & 31, base = word >> 5 & 31, second = word >> 10 & 31;
    bool writes_back = word >> 23 & 1;
    if ((word & 0xfe400000) == 0x68400000) {
        return first == second || (writes_back && (base == first || base == second));
    }
    return (word & 0x3fe08000) == 0x08c08000 && (word & 0x001f7c00) != 0x001f7c00;
}

/* Drops repeated and unpredictable words. */
static GArray *sift(GArray *words)
{
    GHashTable *seen = g_hash_table_new(NULL, NULL);
    guint kept = 0;
    for (guint i = 0; i < words->len; i++) {
        uint32_t word = g_array_index(words, uint32_t, i);
        if (!is_unpredictable(word) && g_hash_table_add(seen, GUINT_TO_POINTER(word))) {
            g_array_index(words, uint32_t, kept++) = word;
        }
    }
    g_hash_table_unref(seen);
    return g_array_set_size(words, kept);
}

static const char *const libraries[] = {"libc.so.6", "libm.so.6"};

START_TEST(the_c_library_decodes_as_binutils_reads_it)
{
    char *option = g_strconcat("-print-file-name=", libraries[_i], NULL);
    char *path = g_strstrip(a64_run((const char *[]){"aarch64-linux-gnu-gcc", option, NULL}));
    ck_assert_uint_gt(check_against_binutils(sift(a64_code_of(path))), 10000);
    g_free(path);
    g_free(option);
}
END_TEST

/* Random words with the bits of `mask` set to `value`, to reach the crowded corners. */
static const struct {
    uint32_t mask, value;
    unsigned count;
} regions[] = {
    {0x00000000, 0x00000000, 40000}, /* anything */
    {0x0a000000, 0x08000000, 30000}, /* loads and stores */
    {0x3f007c00, 0x08007c00, 2000},  /* exclusives and CAS */
    {0xbe1f0000, 0x0c000000, 3000},  /* structures with no post-index */
    {0x1f200000, 0x1a000000, 10000}, /* carries, conditions, and one or two sources */
    {0x7fffe000, 0x5ac00000, 200},   /* one source */
    {0x8e000000, 0x0e000000, 60000}, /* SIMD and FP */
    {0x8f260c00, 0x0e200800, 30000}, /* SIMD of one source, and across lanes */
    {0x9ff80400, 0x0f000400, 1000},  /* SIMD immediates */
    {0x7f203c00, 0x1e200000, 8000},  /* FP of one source, and conversions */
    {0xff20fc07, 0x1e202000, 300},   /* FP comparisons */
    {0xffc00000, 0xd5000000, 2000},  /* system */
    {0xfff8801f, 0xd500001f, 4000},  /* hints, barriers and processor state */
    {0xfe1ff01e, 0xd61f0000, 1000},  /* branches to registers */
};

START_TEST(random_words_decode_as_binutils_reads_them)
{
    unsigned count =
        regions[_i].count * (g_strcmp0(g_getenv("QFLEX_LONG_TESTS"), "1") == 0 ? 10 : 1);
    GRand *random = g_rand_new_with_seed((guint32)_i);
    GArray *words = g_array_new(false, false, sizeof(uint32_t));
    for (unsigned i = 0; i < count; i++) {
        uint32_t word = (g_rand_int(random) & ~regions[_i].mask) | regions[_i].value;
        g_array_append_val(words, word);
    }
    g_rand_free(random);
    ck_assert_uint_gt(check_against_binutils(sift(words)), 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, the_c_library_decodes_as_binutils_reads_it, 0,
                        G_N_ELEMENTS(libraries));
    tcase_add_loop_test(tests, random_words_decode_as_binutils_reads_them, 0,
                        G_N_ELEMENTS(regions));
}
