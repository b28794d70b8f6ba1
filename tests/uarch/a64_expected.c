#include "tests/uarch/a64_expected.h"

#include <glib.h>
#include <stdlib.h>

enum trait {
    NO_RESULT = 1 << 0,
    READS_RESULT = 1 << 1,
    READS_FLAGS = 1 << 2,
    WRITES_FLAGS = 1 << 3,
    STATUS_FIRST = 1 << 4,
    BYTE = 1 << 5,
    HALFWORD = 1 << 6,
    SIGNED_WORD = 1 << 7,
    REPLICATES = 1 << 8,
    LINKS = 1 << 9,
};

#define OPERATION "(add|clr|eor|set|[su]max|[su]min)"

struct rule {
    const char *pattern;
    unsigned value;
};

/* The first that matches the whole mnemonic gives the class. QF_CLASS_INTEGER is the default. */
static const struct rule class_rules[] = {
    /* Later extensions that the assembler fails to refuse as such. */
    {"bc\\..*|(ld|st)64b.*|sha512.*", QF_CLASS_UNKNOWN},
    {"(cas|swp|ld" OPERATION ").*", QF_CLASS_ATOMIC},
    {"ld.*", QF_CLASS_LOAD},
    {"st.*", QF_CLASS_STORE},
    {"prfu?m", QF_CLASS_PREFETCH},
    {"bl?r?|b\\..*|[ct]bn?z|ret", QF_CLASS_BRANCH},
    {"[su]div", QF_CLASS_DIVIDE},
    {"[su]?m(add|sub)l?|[su]mulh|crc32.*", QF_CLASS_MULTIPLY},
    {"fdiv|fsqrt", QF_CLASS_FP_DIVIDE},
    {"f.*|[su]cvtf", QF_CLASS_FP},
    {"aes.*|sha(1|256).*", QF_CLASS_CRYPTO},
    {"hint", QF_CLASS_NOP},
    {"d[ms]b", QF_CLASS_BARRIER},
    {"mrs|msr|sysl?|isb|clrex", QF_CLASS_SYSTEM},
    {"svc|hvc|smc|brk|hlt|udf|eret", QF_CLASS_EXCEPTION},
    {"dcps.|drps", QF_CLASS_UNKNOWN}, /* undefined outside a halting debugger */
};

static const struct rule trait_rules[] = {
    {"br|blr|ret|[ct]bn?z|ccm[np]|fc?cmpe?|msr|sys|prfu?m", NO_RESULT},
    {"movk|bfm|bsl|bi[tf]|ins|tbx|s[lr]i|.*(xtu?n|hn|shru?n|cvtx?n)2", READS_RESULT},
    {"[su]r?sra|[su]abal?2?|[su]adalp|suqadd|usqadd|[su]dot", READS_RESULT},
    {"f?ml[as]|([su]|sqd)ml[as]l2?|sqrdml[as]h", READS_RESULT},
    {"aes[ed]|sha1[cpm]|sha1su.|sha256.*|cas.*", READS_RESULT},
    {"b\\..*|adcs?|sbcs?|f?csel|csin[cv]|csneg|ccm[np]|fccmpe?", READS_FLAGS},
    {"(add|sub|and|bic|adc|sbc)s|ccm[np]|fc?cmpe?|eret", WRITES_FLAGS},
    {"stl?x[rp].?", STATUS_FIRST},
    {"(ld|st|cas|swp).*b", BYTE},
    {"(ld|st|cas|swp).*h", HALFWORD},
    {"ld.*sw", SIGNED_WORD},
    {"ld[1-4]r", REPLICATES},
    {"blr?", LINKS},
};

static const struct rule flag_rules[] = {
    {"ld(a|la|ap|ax)r[bh]?|ldaxp|(casp?|swp|ld" OPERATION ")al?[bh]?", QF_INSN_ACQUIRE},
    {"st(l|ll|lx)r[bh]?|stlxp|(casp?|swp|ld" OPERATION ")a?l[bh]?", QF_INSN_RELEASE},
    {"(lda?|stl?)x[rp].?", QF_INSN_EXCLUSIVE},
    {"(ld|st)(n|[al]?x)?p(sw)?|casp.*", QF_INSN_PAIR},
    {"(ld|st)[1-4]r?", QF_INSN_STRUCTURE},
};

struct mnemonic {
    unsigned insn_class, traits, flags;
};

static unsigned apply_rules(const struct rule *rules, size_t count, const char *name)
{
    unsigned values = 0;
    for (size_t i = 0; i < count; i++) {
        char *whole = g_strdup_printf("^(%s)$", rules[i].pattern);
        values |= g_regex_match_simple(whole, name, 0, 0) ? rules[i].value : 0;
        g_free(whole);
    }
    return values;
}

static const struct mnemonic *mnemonic_named(const char *name)
{
    static GHashTable *known;
    known = known ? known : g_hash_table_new(g_str_hash, g_str_equal);
    struct mnemonic *mnemonic = g_hash_table_lookup(known, name);
    if (mnemonic) {
        return mnemonic;
    }
    mnemonic = g_new(struct mnemonic, 1);
    *mnemonic = (struct mnemonic){QF_CLASS_INTEGER,
                                  apply_rules(trait_rules, G_N_ELEMENTS(trait_rules), name),
                                  apply_rules(flag_rules, G_N_ELEMENTS(flag_rules), name)};
    for (size_t i = 0; i < G_N_ELEMENTS(class_rules); i++) {
        if (apply_rules(&(struct rule){class_rules[i].pattern, true}, 1, name)) {
            mnemonic->insn_class = class_rules[i].value;
            break;
        }
    }
    g_hash_table_insert(known, g_strdup(name), mnemonic);
    return mnemonic;
}

static unsigned bytes_of_letter(char letter)
{
    const char *letters = "bhsdq", *found = strchr(letters, letter);
    return found ? 1U << (found - letters) : letter == 'w' ? 4 : 8;
}

/* Reads a token such as x3, wzr, sp, d4 or v0.16b. */
static bool parse_register(const char *token, struct a64_named *named)
{
    *named = (struct a64_named){.bytes = bytes_of_letter(token[0])};
    if (strcmp(token, "sp") == 0 || strcmp(token, "wsp") == 0 || strcmp(token + 1, "zr") == 0) {
        named->reg = token[strlen(token) - 1] == 'p' ? QF_REG_SP : QF_REG_NO_SOURCE;
        return true;
    }
    if (!strchr("xwbhsdqv", token[0]) || !g_ascii_isdigit(token[1])) {
        return false;
    }
    char *end = NULL;
    named->reg = (unsigned)strtoul(token + 1, &end, 10) + (strchr("xw", *token) ? 0 : QF_REG_V0);
    if (*end != '.') {
        return *end == '\0';
    }
    unsigned lanes = (unsigned)strtoul(end + 1, &end, 10);
    named->element_bytes = bytes_of_letter(*end);
    named->bytes = MAX(lanes, 1) * named->element_bytes;
    return true;
}

static void parse_operands(struct a64_line *line)
{
    bool in_address = false;
    for (const char *at = line->operands; *at; at++) {
        size_t length = strspn(at, "abcdefghijklmnopqrstuvwxyz0123456789._");
        char token[64];
        struct a64_named named;
        g_strlcpy(token, at, MIN(length + 1, sizeof token));
        if (length > 0 && parse_register(token, &named)) {
            const char *before = at == line->operands ? "" : at - 1;
            while (*before == '-' && line->registers[line->count - 1].reg + 1 < named.reg) {
                line->registers[line->count] = line->registers[line->count - 1];
                line->registers[line->count++].reg++;
            }
            in_address = in_address || *before == '[';
            line->registers[line->count++] = named;
            line->before_address = in_address ? line->before_address : line->count;
            line->vectors += named.reg >= QF_REG_V0 && named.reg < QF_REG_FLAGS;
        }
        at += length > 0 ? length - 1 : 0;
    }
}

static bool is(const struct a64_line *line, const char *name, const char *operands_start)
{
    return strcmp(line->name, name) == 0 && g_str_has_prefix(line->operands, operands_start);
}

static unsigned expected_class(const struct a64_line *line, const struct mnemonic *mnemonic)
{
    if ((is(line, "fmov", "") && line->count > line->vectors) ||
        (mnemonic->insn_class == QF_CLASS_INTEGER && line->vectors > 0)) {
        return strstr(line->operands, ".1q") ? QF_CLASS_CRYPTO : QF_CLASS_SIMD;
    }
    bool is_wait = strcmp(line->operands, "#0x2") == 0 || strcmp(line->operands, "#0x3") == 0;
    if (is(line, "hint", "") && is_wait) {
        return QF_CLASS_WAIT;
    }
    return mnemonic->insn_class;
}

static void list_once(uint8_t *list, uint8_t *count, unsigned reg)
{
    if (reg != QF_REG_NO_SOURCE && !memchr(list, (int)reg, *count)) {
        list[(*count)++] = (uint8_t)reg;
    }
}

/* The results are the registers from *first up to the one returned. */
static unsigned find_results(const struct a64_line *line, const struct mnemonic *mnemonic,
                             unsigned *first)
{
    *first = 0;
    switch (mnemonic->insn_class) {
    case QF_CLASS_LOAD:
        return line->before_address;
    case QF_CLASS_STORE:
        return mnemonic->traits & STATUS_FIRST ? 1 : 0;
    case QF_CLASS_ATOMIC:
        *first = line->name[0] == 'c' ? 0 : 1;
        return *first + line->before_address / 2;
    default:
        return mnemonic->traits & NO_RESULT ? 0 : 1;
    }
}

static void expect_registers(const struct a64_line *line, const struct mnemonic *mnemonic,
                             struct qf_insn *insn)
{
    unsigned first = 0, end = find_results(line, mnemonic, &first);
    bool modifies = (is(line, "orr", "v") || is(line, "bic", "v")) && line->count == 1;
    bool keeps = mnemonic->traits & READS_RESULT || modifies || strstr(line->operands, "}[") ||
                 (is(line, "fmov", "v") && line->count == 2);
    for (unsigned i = 0; i < line->count; i++) {
        bool is_result = i >= first && i < end;
        if (is_result) {
            list_once(insn->results, &insn->result_count, line->registers[i].reg);
        }
        if (!is_result || keeps) {
            list_once(insn->sources, &insn->source_count, line->registers[i].reg);
        }
    }
    if (mnemonic->traits & READS_FLAGS || g_str_has_suffix(line->operands, "nzcv")) {
        list_once(insn->sources, &insn->source_count, QF_REG_FLAGS);
    }
    if (mnemonic->traits & WRITES_FLAGS || is(line, "msr", "nzcv")) {
        list_once(insn->results, &insn->result_count, QF_REG_FLAGS);
    }
    if (mnemonic->traits & LINKS) {
        list_once(insn->results, &insn->result_count, 30);
    }
    if (is(line, "ret", "") && line->count == 0) {
        list_once(insn->sources, &insn->source_count, 30);
    }
}

static void expect_access(const struct a64_line *line, const struct mnemonic *mnemonic,
                          struct qf_insn *insn)
{
    const struct a64_named *last = &line->registers[line->before_address - 1];
    unsigned traits = mnemonic->traits, moved = line->before_address;
    unsigned each = traits & REPLICATES ? last->element_bytes : last->bytes;
    each = traits & BYTE ? 1 : traits & HALFWORD ? 2 : traits & SIGNED_WORD ? 4 : each;
    moved = insn->insn_class == QF_CLASS_ATOMIC ? moved / 2 : moved - !!(traits & STATUS_FIRST);
    insn->memory_bytes = (uint8_t)(moved * each);
    insn->flags = (uint8_t)(mnemonic->flags | (line->vectors > 0 ? QF_INSN_VECTOR : 0));
    if (insn->insn_class == QF_CLASS_ATOMIC && line->name[0] != 'c' && insn->result_count == 0) {
        insn->flags &= (uint8_t)~QF_INSN_ACQUIRE;
    }
    const char *address = strrchr(line->operands, '[');
    if (address && (strstr(address, "]!") || strstr(address, "], "))) {
        insn->writeback = (uint8_t)line->registers[line->before_address].reg;
    }
}

static void expect_branch(const struct a64_line *line, struct qf_insn *insn)
{
    static const char *const names[] = {
        [QF_BRANCH_JUMP] = "b",           [QF_BRANCH_CALL] = "bl",
        [QF_BRANCH_INDIRECT_JUMP] = "br", [QF_BRANCH_INDIRECT_CALL] = "blr",
        [QF_BRANCH_RETURN] = "ret",
    };
    insn->branch = QF_BRANCH_CONDITIONAL;
    for (unsigned kind = QF_BRANCH_JUMP; kind <= QF_BRANCH_RETURN; kind++) {
        insn->branch = is(line, names[kind], "") ? (uint8_t)kind : insn->branch;
    }
    const char *target = g_strrstr(line->operands, "0x");
    if (target) {
        insn->branch_offset = (int32_t)((int64_t)strtoull(target, NULL, 16) - line->address);
    }
}

/* objdump shows any unallocated word among the system instructions as a register "s0_...". */
static bool is_unallocated_system_word(const struct a64_line *line)
{
    return (is(line, "msr", "") || is(line, "mrs", "")) && strstr(line->operands, "s0_");
}

struct qf_insn a64_expected_of(struct a64_line *line)
{
    struct qf_insn insn = {.writeback = QF_REG_NO_RESULT};
    if (!line->is_on_n1 || is_unallocated_system_word(line) ||
        mnemonic_named(line->name)->insn_class == QF_CLASS_UNKNOWN) {
        return insn;
    }
    const struct mnemonic *mnemonic = mnemonic_named(line->name);
    parse_operands(line);
    insn.insn_class = (uint8_t)expected_class(line, mnemonic);
    expect_registers(line, mnemonic, &insn);
    if (insn.insn_class >= QF_CLASS_LOAD && insn.insn_class <= QF_CLASS_ATOMIC) {
        expect_access(line, mnemonic, &insn);
    } else if (insn.insn_class == QF_CLASS_BRANCH) {
        expect_branch(line, &insn);
    } else if (is(line, "sys", "#3, C7, C4, #1")) { /* DC ZVA */
        insn.insn_class = QF_CLASS_STORE;
        insn.flags = QF_INSN_ZERO_BLOCK;
        insn.memory_bytes = 64;
    }
    return insn;
}
