#include "tests/uarch/a64_binutils.h"

#include <stdio.h>
#include <stdlib.h>

#include "tests/support/suite.h"
#include "tests/uarch/a64_expected.h"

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

/* Any system register decodes, so the assembler is not asked about those. */
static bool names_system_register(const struct a64_line *line)
{
    return strcmp(line->name, "mrs") == 0 ||
           (strcmp(line->name, "msr") == 0 && !strchr(line->operands, '#'));
}

/* Of the lines with the verdict `from`, gives `to` to those that an N1 with `extensions` lacks. */
static void pass_on_refused(const GArray *lines, uint8_t *verdicts, const char *extensions,
                            enum a64_verdict from, enum a64_verdict to)
{
    g_autoptr(GArray) asked = g_array_new(false, false, sizeof(guint));
    g_autoptr(GString) source = g_string_new(NULL);
    g_string_printf(source, ".cpu neoverse-n1+crypto+ssbs%s\n", extensions);
    for (guint i = 0; i < lines->len; i++) {
        const struct a64_line *line = &g_array_index(lines, struct a64_line, i);
        if (verdicts[i] == from && !names_system_register(line)) {
            g_string_append_printf(source, "%s %s\n", line->name, line->operands);
            g_array_append_val(asked, i);
        }
    }
    g_autofree char *messages = a64_assemble(source->str);
    for (char *rest = messages; rest;) {
        const char *message = strsep(&rest, "\n"), *place = strstr(message, "code.s:");
        if (place && strstr(message, "selected processor does not support")) {
            size_t number = strtoul(place + strlen("code.s:"), NULL, 10);
            verdicts[g_array_index(asked, guint, number - 2)] = (uint8_t)to;
        }
    }
}

/* The verdict that each line gets if the decoder is right, by binutils alone. For g_free. */
static uint8_t *sort_by_extension(const GArray *lines)
{
    uint8_t *verdicts = g_malloc(lines->len);
    for (guint i = 0; i < lines->len; i++) {
        verdicts[i] = g_array_index(lines, struct a64_line, i).is_on_n1 ? A64_SAME : A64_DATA;
    }
    pass_on_refused(lines, verdicts, "", A64_SAME, A64_SVE);
    pass_on_refused(lines, verdicts, "+sve2", A64_SVE, A64_OTHER);
    return verdicts;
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

static void drop_repeats(GArray *words)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    guint kept = 0;
    for (guint i = 0; i < words->len; i++) {
        uint32_t word = g_array_index(words, uint32_t, i);
        if (g_hash_table_add(seen, GUINT_TO_POINTER(word))) {
            g_array_index(words, uint32_t, kept++) = word;
        }
    }
    g_array_set_size(words, kept);
}

static uint64_t set_of(const uint8_t *registers, unsigned count, unsigned first)
{
    uint64_t set = 0;
    for (unsigned i = 0; i < count; i++) {
        set |= registers[i] - first < 64 ? UINT64_C(1) << (registers[i] - first) : 0;
    }
    return set;
}

static bool same_registers(const uint8_t *a, unsigned a_count, const uint8_t *b, unsigned b_count)
{
    return a_count == b_count && set_of(a, a_count, 0) == set_of(b, b_count, 0) &&
           set_of(a, a_count, QF_REG_FLAGS) == set_of(b, b_count, QF_REG_FLAGS);
}

/* To serialise is our choice and not the architecture's, and the text has no latency. */
static bool same(const struct qf_insn *a, const struct qf_insn *b)
{
    return a->insn_class == b->insn_class && a->branch == b->branch &&
           ((a->flags ^ b->flags) & ~QF_INSN_SERIALISING) == 0 &&
           a->memory_bytes == b->memory_bytes && a->writeback == b->writeback &&
           a->branch_offset == b->branch_offset &&
           same_registers(a->sources, a->source_count, b->sources, b->source_count) &&
           same_registers(a->results, a->result_count, b->results, b->result_count);
}

static enum a64_verdict judge(struct a64_line *line, enum a64_verdict if_right,
                              const struct qf_insn *decoded, GString *differences)
{
    line->is_on_n1 = if_right == A64_SAME;
    struct qf_insn expected = a64_expected_of(line);
    if (same(decoded, &expected)) {
        return line->is_on_n1 && expected.insn_class == QF_CLASS_UNKNOWN ? A64_OTHER : if_right;
    }
    if (if_right == A64_DATA && is_unpredictable(line->word)) {
        return A64_UNPREDICTABLE;
    }
    if (differences->len < 2000) {
        g_autofree char *got = a64_describe(decoded), *wanted = a64_describe(&expected);
        g_string_append_printf(differences, "\n%08x %s %s: '%s', not '%s'", line->word, line->name,
                               line->operands, got, wanted);
    }
    return A64_DIFFERENT;
}

static void list_name(GString *list, const char *name)
{
    g_autofree char *entry = g_strconcat(" ", name, " ", NULL);
    if (!strstr(list->str, entry) && list->len < 100) {
        g_string_append(list, entry + 1);
    }
}

struct a64_tally a64_compare(GArray *words, void (*decode)(uint32_t word, struct qf_insn *insn))
{
    drop_repeats(words);
    g_autofree char *text = NULL;
    g_autoptr(GArray) lines = disassemble(words, &text);
    uint8_t *verdicts = sort_by_extension(lines);
    g_autoptr(GString) differences = g_string_new(NULL), others = g_string_new(" ");
    struct a64_tally tally = {.distinct = words->len};
    for (guint i = 0; i < lines->len; i++) {
        struct qf_insn decoded;
        decode(g_array_index(words, uint32_t, i), &decoded);
        struct a64_line *line = &g_array_index(lines, struct a64_line, i);
        enum a64_verdict verdict = judge(line, verdicts[i], &decoded, differences);
        tally.words[verdict]++;
        if (verdict == A64_OTHER) {
            list_name(others, line->name);
        }
    }
    tally.others = g_intern_string(others->str);
    tally.differences = g_intern_string(differences->str);
    g_array_unref(words);
    g_free(verdicts);
    return tally;
}

struct a64_tally a64_check(GArray *words)
{
    struct a64_tally tally = a64_compare(words, qf_a64_decode);
    ck_assert_msg(tally.words[A64_DIFFERENT] == 0, "%u of %u words differ:%s",
                  tally.words[A64_DIFFERENT], tally.distinct, tally.differences);
    return tally;
}

void a64_print_tally(const char *title, const struct a64_tally *tally)
{
    const unsigned *words = tally->words;
    printf("%s: %u distinct words\n"
           "  agree %u, differ %u, data to both %u, unpredictable %u\n"
           "  not on an N1: SVE %u, others %u%s\n",
           title, tally->distinct, words[A64_SAME], words[A64_DIFFERENT], words[A64_DATA],
           words[A64_UNPREDICTABLE], words[A64_SVE], words[A64_OTHER], tally->others);
    fflush(stdout);
}
